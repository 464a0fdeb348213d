"""Decide a covering model by the cheapest means that works: swaps, then the LP, then the MIP."""

from enum import IntEnum
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .. import highs
from ..arrays import Floats, Ints
from ..control import Control, Stopped
from .model import Covering
from .weighting import search_cover

MARGIN = 1e-6  # a bound counts only if it passes its mark by this share
PEOPLE_SCALE = 1000.0  # a whole budget, as an objective value
QUICK_STEPS, ENTRIES_PER_SPELL, MAX_SPELLS = 100, 1_000_000_000, 20
BOUNDED_NODES, LARGE_ENTRIES = 200, 20_000

# The swap search has looked for covers already, so the MIP is there to prove.
MIP_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 2,
    "mip_allow_cut_separation_at_nodes": False,
}


class Effort(IntEnum):
    """How far to go for an answer. The limits are on work, so that runs repeat."""

    QUICK = 0  # a few swaps and the LP
    RELAXED = 1  # also a patient swap search
    BOUNDED = 2  # also a short MIP on a small model
    FULL = 3


class Undecided(Exception):
    """The allowed effort found neither a cover nor a proof that there is none."""


def decide(
    model: Covering, start: Ints, effort: Effort, control: Control, *, hopeful: bool = False
) -> Ints | None:
    """Columns that satisfy the model, or None if it is proven that none do.

    hopeful: `start` satisfied all but the newest rows.
    """
    if not model.feasible:
        return None
    chosen = search_cover(model, model.stand_ins(start), QUICK_STEPS + 2 * model.p)
    search_first = hopeful and model.matrix.nnz > LARGE_ENTRIES  # where the LP is slow
    if chosen is None and search_first:
        chosen = _search_patiently(model, start, effort, control)
    if chosen is None:
        _prune_by_duals(model, control, by_people=False)
        # Where even fractions of sites leave people out, their number is the sharper objective.
        by_people = len(model.budgets) > 0 and _prune_by_duals(model, control, by_people=True) > 0.2
        if not model.feasible:
            return None
        if not search_first:
            chosen = _search_patiently(model, start, effort, control)
        if chosen is None:
            chosen = _branch(model, effort, control, by_people=by_people)
    if chosen is None:
        return None
    return np.concatenate([np.array(model.forced, dtype=np.int64), model.columns[chosen]])


def _search_patiently(
    model: Covering, start: Ints, effort: Effort, control: Control
) -> Ints | None:
    """Search for as long as a MIP of this size deserves, in spells between looks at the clock."""
    if effort == Effort.QUICK:
        return None
    steps = (3 if effort == Effort.FULL else 1) * model.p * len(model.kind)
    spell = max(1, ENTRIES_PER_SPELL // (model.matrix.nnz + 1))
    for seed in range(1, min(steps // spell + 1, MAX_SPELLS) + 1):
        control.check()
        chosen = search_cover(model, model.stand_ins(start), min(steps, spell) + 1, seed=seed + 1)
        if chosen is not None:
            return chosen
    return None


def _prune_by_duals(model: Covering, control: Control, *, by_people: bool) -> float:
    """Drop each site whose reduced cost lifts the LP's bound above what is allowed.

    Returns that bound, as a share of what is allowed.
    """
    share = 0.0
    while model.feasible and len(model.columns):
        solver = "ipx" if model.matrix.nnz > LARGE_ENTRIES else "simplex"
        relaxed = _formulate(model, by_people, None, {"presolve": "off", "solver": solver})
        answer = highs.run(relaxed, control)
        control.check()
        if answer.status == "stopped":
            break
        allowed = _allowed(model, by_people)
        share = answer.bound / allowed
        if share > 1:
            model.feasible = False
            break
        reduced_costs = np.array(relaxed.getSolution().col_dual)[: len(model.columns)]
        keep = answer.bound + reduced_costs <= allowed
        if not keep.all():
            model.reduce(keep)
        if keep.mean() > 0.8:
            break
    return share


def _branch(model: Covering, effort: Effort, control: Control, *, by_people: bool) -> Ints | None:
    options: dict[str, Any] = {**MIP_OPTIONS, "objective_bound": _allowed(model, by_people)}
    if effort <= Effort.RELAXED:
        raise Undecided
    if effort == Effort.BOUNDED:
        if model.matrix.nnz > LARGE_ENTRIES:
            raise Undecided
        options["mip_max_nodes"] = BOUNDED_NODES
    if not by_people:
        options["mip_max_improving_sols"] = 1
    cuts: list[Floats] = []
    while True:
        answer = highs.run(_formulate(model, by_people, cuts, options), control)
        if answer.status == "infeasible":
            return None
        if answer.values is None:
            control.check()
            if effort == Effort.BOUNDED:
                raise Undecided
            raise Stopped
        chosen = np.flatnonzero(answer.values[: len(model.columns)] > 0.5)
        rows = model.overspent(chosen)
        if rows is None:
            return chosen
        # With large weights, HiGHS's tolerances can hide a person. One of these rows must close.
        cuts.append(np.minimum(model.matrix[rows].sum(axis=0), 1))


def _allowed(model: Covering, by_people: bool) -> float:
    """The most that the objective may be, with a margin for rounding errors."""
    return (PEOPLE_SCALE if by_people else model.p + 0.01) * (1 + MARGIN)


def _formulate(
    model: Covering, by_people: bool, cuts: list[Floats] | None, options: dict[str, Any]
) -> highspy.Highs:
    """Minimise the sites, or the spending of the last budget. Without `cuts`, the LP."""
    height, width = model.matrix.shape
    soft = np.flatnonzero(model.kind >= 0)
    budget, z = model.kind[soft], np.arange(len(soft))
    shares = model.weight[soft] / (model.budgets[budget] + 0.5)
    budgets = len(model.budgets)
    counts = [(np.ones(width), -np.inf, model.p), *((cut, 1, np.inf) for cut in cuts or [])]
    if model.max_new < model.p:
        counts.append((model.is_new * 1.0, -np.inf, model.max_new))
    rows, lower, upper = zip(*counts, strict=True)
    matrix = sparse.block_array(
        [
            [model.matrix, sparse.coo_array((np.ones(len(z)), (soft, z)), (height, len(z)))],
            [None, sparse.coo_array((shares, (budget, z)), (budgets, len(z)))],
            [sparse.coo_array(np.array(rows, dtype=float)), None],
        ]
    )
    is_site = np.arange(width + len(soft)) < width
    spending = np.append(np.zeros(width), PEOPLE_SCALE * shares * (budget == budgets - 1))
    return highs.new_model(
        spending if by_people else is_site,
        matrix,
        np.concatenate([np.ones(height), np.full(budgets, -np.inf), lower]),
        np.concatenate([np.full(height, np.inf), np.full(budgets, 1 + MARGIN), upper]),
        integer=is_site & (cuts is not None),
        options=options,
    )
