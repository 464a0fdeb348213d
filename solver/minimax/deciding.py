"""Decide a covering model by the cheapest means that works: swaps, then the LP, then the MIP."""

from enum import IntEnum
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .. import highs
from ..arrays import Floats, Ints
from ..control import Control, Stopped
from .covering import Covering
from .weighting import search_cover

MARGIN = 1e-5  # an LP bound counts only if it passes its mark by this much
QUICK_STEPS, PATIENT_STEPS = 100, 2000
BOUNDED_NODES, BOUNDED_ENTRIES = 200, 30_000

# The swap search has looked for covers already, so the MIP is there to prove.
MIP_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_max_improving_sols": 1,
}


class Effort(IntEnum):
    """How far to go for an answer. The limits are on work, so that runs repeat."""

    RELAXED = 1  # swaps and the LP
    BOUNDED = 2  # also a short MIP on a small model
    FULL = 3


class Undecided(Exception):
    """The allowed effort found neither a cover nor a proof that there is none."""


def decide(model: Covering, start: Ints, effort: Effort, control: Control) -> Ints | None:
    """Columns that satisfy the model, or None if it is proven that none do."""
    for steps in (QUICK_STEPS, PATIENT_STEPS):
        if not model.feasible:
            return None
        chosen = search_cover(model, model.stand_ins(start), steps)
        if chosen is not None:
            break
        if steps == QUICK_STEPS:
            _prune_by_duals(model, control)
    else:
        chosen = _branch(model, effort, control)
    if chosen is None:
        return None
    return np.concatenate([np.array(model.forced, dtype=np.int64), model.columns[chosen]])


def _prune_by_duals(model: Covering, control: Control) -> None:
    """Drop each site whose reduced cost lifts the least number of sites above p."""
    while model.feasible and len(model.columns):
        relaxed = _formulate(model, [], integer=False, options={"presolve": "off"})
        answer = highs.run(relaxed, control)
        control.check()
        if answer.status == "stopped":
            return
        room = model.p + MARGIN - answer.bound
        if room < 0:
            model.feasible = False
            return
        keep = np.array(relaxed.getSolution().col_dual)[: len(model.columns)] <= room
        if not keep.all():
            model.reduce(keep)
        if keep.mean() > 0.8:
            return


def _branch(model: Covering, effort: Effort, control: Control) -> Ints | None:
    options: dict[str, Any] = {**MIP_OPTIONS, "objective_bound": model.p + 0.01}
    if effort == Effort.RELAXED:
        raise Undecided
    if effort == Effort.BOUNDED:
        if model.matrix.nnz > BOUNDED_ENTRIES:
            raise Undecided
        options["mip_max_nodes"] = BOUNDED_NODES
    cuts: list[Floats] = []
    while True:
        answer = highs.run(_formulate(model, cuts, integer=True, options=options), control)
        if answer.status == "infeasible":
            return None
        if answer.values is None:
            if effort == Effort.BOUNDED and control.remaining:
                raise Undecided
            raise Stopped
        chosen = np.flatnonzero(answer.values[: len(model.columns)] > 0.5)
        rows = model.overspent(chosen)
        if rows is None:
            return chosen
        # With large weights, HiGHS's tolerances can hide a person. One of these rows must close.
        cuts.append(np.minimum(model.matrix[rows].sum(axis=0), 1))


def _formulate(
    model: Covering, cuts: list[Floats], *, integer: bool, options: dict[str, Any]
) -> highspy.Highs:
    height, width = model.matrix.shape
    soft = np.flatnonzero(model.kind >= 0)
    budget, z = model.kind[soft], np.arange(len(soft))
    shares = model.weight[soft] / (model.budgets[budget] + 0.5)
    counts = [(model.is_new, -np.inf, model.max_new)] if model.max_new < model.p else []
    if integer:
        counts += [(np.ones(width), -np.inf, model.p), *((cut, 1, np.inf) for cut in cuts)]
    extra = np.array([row for row, _, _ in counts], dtype=float).reshape(len(counts), width)
    matrix = sparse.block_array(
        [
            [model.matrix, sparse.coo_array((np.ones(len(z)), (soft, z)), (height, len(z)))],
            [None, sparse.coo_array((shares, (budget, z)), (len(model.budgets), len(z)))],
            [sparse.coo_array(extra), None],
        ]
    )
    budgets = len(model.budgets)
    is_site = np.arange(width + len(soft)) < width
    return highs.new_model(
        is_site,
        matrix,
        np.concatenate([np.ones(height), np.full(budgets, -np.inf), [c[1] for c in counts]]),
        np.concatenate(
            [np.full(height, np.inf), np.full(budgets, 1 + 1e-6), [c[2] for c in counts]]
        ),
        integer=is_site & integer,
        options=options,
    )
