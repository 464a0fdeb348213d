"""The few sites that a relaxation opens in part, measured against every single customer.

A group's row counts as covered if one member is, and the relaxation makes the most of that. Set
against the customers, it shows which groups flatter it most, and its sites hold a good plan.
"""

import numpy as np

from ...util.arrays import Floats, Ints
from ...util.control import Control
from ...util.kernels import kernel
from .. import bitsets
from ..bitsets import Lists
from ..constants import UNIT
from ..discrete import DiscreteProblem
from ..heuristics.weighting import SwapSearch
from ..lp.relaxation import LEAST_OPEN
from ..model import CoveringModel
from ..tree.pdhg_node import BroadNode
from .witnesses import grouped

MOST_SITES, MOST_SIGNATURES = 1500, 30_000
SEARCHING = 400  # operations an entry
LEAST_GAP = 2e-3  # of the allowance; nearer than this, a few branches decide
LEAST_GAIN = 0.7  # of the gap, by what the flattered people are worth at the budget's price


def relaxed(model: CoveringModel, control: Control) -> BroadNode | None:
    """The settled root of a copy of the model; None if that proves it has no cover."""
    copy = model.branch()
    copy.operations = model.operations
    copy.presolve()
    root, settled = BroadNode(copy), False
    while True:
        control.spend(root.model.operations / UNIT)
        root.model.operations = 0.0
        if settled or not root.model.feasible:
            return root if root.model.feasible else None
        control.check()
        settled = root.settle()


class Support:
    """sites: the model's columns, as candidates. customers: those whom its budget counts."""

    def __init__(
        self, discrete: DiscreteProblem, root: BroadNode, sites: Ints, customers: Ints, level: int,
        control: Control,
    ) -> None:  # fmt: skip
        count = min(MOST_SITES, int(np.sum(root.opened > LEAST_OPEN)))
        most = np.argsort(-root.opened, kind="stable")[:count]
        self._columns, self._opened = root.model.columns[most], root.opened[most]
        self._root, self._customers, self._control = root, customers, control
        self._weights = discrete.weights[customers]
        reached = [customers[:0]]
        for block in discrete.distances.transposed.blocks(sites[self._columns]):
            control.check()
            columns = discrete.distances.columns(block) < discrete.classes.beyond(level)
            reached += [np.flatnonzero(column[customers]) for column in columns]
        ends = np.cumsum([len(part) for part in reached]).astype(np.uint32)
        by_site = Lists(ends, np.concatenate(reached).astype(np.uint32))
        self._near = bitsets.transposed(by_site, len(customers))
        control.spend((count * discrete.sweep + 10.0 * ends[-1]) / UNIT)

    def best_plan(self, model: CoveringModel) -> Ints | None:
        """Columns that leave few people out, and meet the model's other rows and budgets."""
        width, (start, members) = len(self._columns), self._near
        keys = np.random.default_rng(0).random(width)  # customers with the same sites are one row
        _, first, row = np.unique(bitsets.sums(self._near, keys), True, True)
        if not width or len(first) > MOST_SIGNATURES:
            return None
        others = np.flatnonzero(model.kind != model.asked)
        near = np.zeros((width, len(first) + len(others)), dtype=bool)
        for k, customer in enumerate(first.tolist()):
            near[members[start[customer] : start[customer + 1]], k] = True
        for k, column in enumerate(self._columns):
            near[k, len(first) :] = bitsets.flags_of(model.bits[column], len(model.kind))[others]
        budgets = model.budgets.copy()
        budgets[model.asked] = self._weights.sum()
        exact = CoveringModel(
            np.array([bitsets.mask_of(column) for column in near]),
            np.append(np.full(len(first), model.asked), model.kind[others]),
            np.append(np.bincount(row, self._weights).astype(np.int64), model.weight[others]),
            budgets, model.costs[self._columns], model.allowance,
        )  # fmt: skip
        exact.asked = model.asked
        exact.relist()
        if not np.diff(exact.by_row.start)[len(first) :].all():
            return None
        chosen, operations = SwapSearch(exact, np.arange(width)).run(SEARCHING * exact.entries)
        self._control.spend((operations + 5 * near.size) / UNIT)
        return None if chosen is None else self._columns[chosen]

    def regrouped(self, slots: Ints, splits: int) -> list[Ints]:
        """The parts of the groups that flatter most; none, if that cannot close much of the gap.

        slots: the group of every customer, counted or not.
        """
        root, customers = self._root, self._customers
        groups = np.unique(slots[customers], return_inverse=True)[1]
        order, ends = np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))
        flattery = _split(self._near, self._opened, self._weights, order, ends, groups, splits)
        self._control.spend((12.0 * len(self._near.members) + splits * len(ends)) / UNIT)
        gain = flattery * root.rates[1 + root.model.asked]
        gap = root.allowed - root.estimate
        if not (gap > LEAST_GAP * root.allowed and gain > LEAST_GAIN * gap):
            return []
        labels = np.full(len(slots), -1)
        labels[customers] = groups
        members = np.flatnonzero(np.isin(slots, slots[labels >= len(ends)]))
        return grouped(members, slots[members], labels[members])


@kernel
def _split(
    near: Lists, opened: Floats, weights: Ints, order: Ints, ends: Ints, groups: Ints, splits: int
) -> float:
    """Again and again, the group that flatters most is parted by the reach of one site."""
    count = len(ends)
    first, last = np.zeros(count + splits, np.int64), np.zeros(count + splits, np.int64)
    flattery, knife = np.zeros(count + splits), np.zeros(count + splits, np.int64)
    for g in range(count):
        first[g], last[g] = ends[g - 1] if g else 0, ends[g]
        flattery[g], knife[g] = _flattery(near, opened, weights, order[first[g] : last[g]])
    before = flattery.sum()
    for new in range(count, count + splits):
        old = int(np.argmax(flattery))
        if flattery[old] <= 1e-5 * before:
            break
        first[new] = last[new] = last[old]
        for k in range(last[old] - 1, first[old] - 1, -1):
            customer = order[k]
            for entry in range(near.start[customer], near.start[customer + 1]):
                if near.members[entry] == knife[old]:
                    first[new] -= 1
                    order[k], order[first[new]], groups[customer] = order[first[new]], customer, new
        last[old] = first[new]
        for g in (old, new):
            flattery[g], knife[g] = _flattery(near, opened, weights, order[first[g] : last[g]])
    return before


@kernel
def _flattery(near: Lists, opened: Floats, weights: Ints, members: Ints) -> tuple[float, int]:
    """How many more people one row covers than their own would; and the site to part them by."""
    reached, people, covered = np.zeros(len(opened)), 0.0, 0.0
    for customer in members:
        own = 0.0
        for entry in range(near.start[customer], near.start[customer + 1]):
            reached[near.members[entry]] += weights[customer]
            own += opened[near.members[entry]]
        people, covered = people + weights[customer], covered + weights[customer] * min(own, 1)
    together, most, knife = 0.0, 0.0, -1
    for site in range(len(opened)):
        together += opened[site] * (reached[site] > 0)
        if opened[site] * (people - reached[site]) * np.sqrt(reached[site]) > most:
            most, knife = opened[site] * (people - reached[site]) * np.sqrt(reached[site]), site
    return (people * min(together, 1) - covered if knife >= 0 else 0.0), knife
