"""The two kinds of covering model that go to HiGHS: very sparse ones, and those of a backup.

A sparse model is many small problems side by side, whose gaps add up; cuts close them one by one,
where branching would multiply them. HiGHS sees only small whole numbers, rounded so that every
cover stays one, and what it finds is checked in the model's own.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..util import Bools, Control, Ints, highs
from . import tuning
from .emphasis import Undecided
from .model import CoveringModel

LARGEST = 100_000  # of a budget or an allowance, as HiGHS sees it
PRESOLVE_WORK = 2e-6  # per nonzero

# Where the local search has looked for covers already, the MIP is there to prove.
PROOF_OPTIONS = highs.NO_HEURISTICS | {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 2,
    "mip_allow_cut_separation_at_nodes": False,
}


def by_mip(
    model: CoveringModel, control: Control, *, truncated: bool, by_people: bool
) -> Ints | None:
    """Columns that satisfy a model, or None if none do.

    by_people: minimise the spending of the budget asked about, and not the cost.
    """
    (start, members), width = model.by_row, len(model.columns)
    shape, soft = (len(model.kind), width), np.flatnonzero(model.kind >= 0)
    if not width:
        return model.columns if model.satisfied_by(model.columns) else None
    entries, need = (np.ones(len(members)), members.astype(int), start.astype(int)), model.need
    covers = sparse.csr_array(entries, shape)
    excuses = sparse.coo_array((need[soft], (soft, np.arange(len(soft)))), (len(need), len(soft)))
    # A row for the cost, then one for each budget.
    most = np.append(model.allowance, model.budgets)
    grain = most // LARGEST + 1
    spending = np.zeros((len(most), width + len(soft)))
    spending[0, :width] = np.minimum(model.costs // grain[0], 2 * LARGEST)
    owners = 1 + model.kind[soft]
    amounts = np.minimum(model.weight[soft] // grain[owners], 2 * LARGEST)
    spending[owners, width + np.arange(len(soft))] = amounts
    rows, upper = list(spending), list(most // grain)
    goal = 1 + model.asked if by_people else 0

    options: dict[str, Any] = {} if model.twice else dict(PROOF_OPTIONS)
    if truncated:
        options["mip_max_nodes"] = tuning.MIP_NODES
    if not by_people:
        options["mip_max_improving_sols"] = 1
    while True:
        matrix = sparse.vstack([sparse.hstack([covers, excuses]), sparse.csr_array(np.array(rows))])
        answer = highs.minimise(
            spending[goal], matrix,
            np.append(need, np.full(len(rows), -np.inf)), np.append(need * np.inf, upper), control,
            integer=np.append(np.ones(width), need[soft] > 1),
            cutoff=upper[goal] + 0.5, options=options,
        )  # fmt: skip
        control.spend(PRESOLVE_WORK * matrix.nnz)
        if answer.status == "infeasible":
            return None
        if answer.values is None:
            control.check()
            raise Undecided
        chosen = answer.values[:width] > 0.5
        if model.satisfied_by(np.flatnonzero(chosen)):
            return model.columns[chosen]
        together = _overspent(model, chosen, (covers @ chosen.astype(float) < need)[soft])
        rows.append(together.astype(float))
        upper.append(together.sum() - 1)


def _overspent(model: CoveringModel, chosen: Bools, left_open: Bools) -> Bools:
    """The columns and open rows that overspend one limit, which the rounding had hidden."""
    kind, weight = model.kind[model.kind >= 0], model.weight[model.kind >= 0]
    for budget, amount in enumerate(model.budgets):
        if weight[rows := left_open & (kind == budget)].sum() > amount:
            return np.append(np.zeros_like(chosen), rows)
    if model.costs[chosen].sum() <= model.allowance:
        raise Undecided
    return np.append(chosen, np.zeros_like(left_open))
