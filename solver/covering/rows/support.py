"""The LP's support, the few sites that it opens in part, measured against every single customer.

A group's row counts as covered if one member is. Its aggregation error is the people whom the LP
covers in that way and would not cover by their own rows. The groups with the largest error are
split, and the support often holds a good plan.
"""

import numpy as np

from ...distances.vicinity import explore
from ...util.arrays import Floats, Ints
from ...util.control import Control
from ...util.kernels import kernel
from .. import bitsets
from ..bitsets import Incidence
from ..constants import (
    LEAST_OPEN,
    LEAST_SHORTFALL,
    REGROUPING_GAIN,
    REGROUPING_GAP,
    SUPPORT_ROWS,
    SUPPORT_SEARCH,
    SUPPORT_SITES,
    UNIT,
)
from ..discrete import DiscreteProblem
from ..heuristics.weighting import WeightingSearch
from ..model import CoveringModel
from ..tree.pdhg_node import PdhgNode
from .witnesses import grouped


def root_relaxation(model: CoveringModel, control: Control) -> PdhgNode | None:
    """The solved root of a copy of the model; None if that proves it has no cover."""
    copy = model.branch()
    copy.operations = model.operations
    copy.presolve()
    root, solved = PdhgNode(copy), False
    while True:
        control.spend(root.model.operations / UNIT)
        root.model.operations = 0.0
        if solved or not root.model.feasible:
            return root if root.model.feasible else None
        control.check()
        solved = root.solve_lp()


class Support:
    """sites: the model's columns, as candidates. customers: those whom its budget counts."""

    def __init__(
        self, discrete: DiscreteProblem, root: PdhgNode, sites: Ints, customers: Ints, level: int,
        control: Control,
    ) -> None:  # fmt: skip
        count = min(SUPPORT_SITES, int(np.sum(root.primal > LEAST_OPEN)))
        most = np.argsort(-root.primal, kind="stable")[:count]
        self._columns, self._primal = root.model.columns[most], root.primal[most]
        self._root, self._customers, self._control = root, customers, control
        self._weights, self._sites = discrete.weights[customers], sites[self._columns]
        self._distances = discrete.distances.subset(customers, discrete.candidates)
        reach, reached = discrete.classes.beyond(level), [customers[:0]] * (count + 1)

        def keep(positions: Ints, points: Ints, block: Floats) -> None:
            for position, near in zip(positions.tolist(), block < reach, strict=True):
                reached[position + 1] = points[near]

        explore(self._distances, self._sites, np.full(len(customers), reach), keep, control)
        ends = np.cumsum([len(part) for part in reached]).astype(np.uint32)
        by_site = Incidence(ends, np.concatenate(reached).astype(np.uint32))
        self._near = bitsets.transposed(by_site, len(customers))
        control.spend(10.0 * ends[-1] / UNIT)

    def most_violated(self, slots: Ints) -> Ints:
        """Around each site, the customer without a row whom the LP covers least, if too little."""
        covered = bitsets.sums(self._near, self._primal)
        short = np.flatnonzero((covered < 1 - LEAST_SHORTFALL) & (slots[self._customers] < 0))
        short = short[np.argsort(covered[short], kind="stable")]
        nearest = self._distances.nearest(self._sites)[1]
        return self._customers[short[np.unique(nearest[short], return_index=True)[1]]]

    def best_plan(self, model: CoveringModel) -> Ints | None:
        """Columns that leave few people out, and meet the model's other rows and budgets."""
        width, (start, members) = len(self._columns), self._near
        keys = np.random.default_rng(0).random(width)  # customers with the same sites are one row
        _, first, row = np.unique(bitsets.sums(self._near, keys), True, True)
        if not width or len(first) > SUPPORT_ROWS:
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
        chosen, operations = WeightingSearch(exact, np.arange(width)).run(
            SUPPORT_SEARCH * exact.entries
        )
        self._control.spend((operations + 5 * near.size) / UNIT)
        return None if chosen is None else self._columns[chosen]

    def regrouped(self, slots: Ints, splits: int) -> list[Ints]:
        """The parts of the groups with most error; none, if that cannot close much of the gap.

        slots: the group of every customer, counted or not.
        """
        root, customers = self._root, self._customers
        groups = np.unique(slots[customers], return_inverse=True)[1]
        order, ends = np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))
        error = _split(self._near, self._primal, self._weights, order, ends, groups, splits)
        self._control.spend((12.0 * len(self._near.members) + splits * len(ends)) / UNIT)
        gain = error * root.rates[1 + root.model.asked]
        gap = root.allowed - root.estimate
        if not (gap > REGROUPING_GAP * root.allowed and gain > REGROUPING_GAIN * gap):
            return []
        labels = np.full(len(slots), -1)
        labels[customers] = groups
        members = np.flatnonzero(np.isin(slots, slots[labels >= len(ends)]))
        return grouped(members, slots[members], labels[members])


@kernel
def _split(
    near: Incidence,
    primal: Floats,
    weights: Ints,
    order: Ints,
    ends: Ints,
    groups: Ints,
    splits: int,
) -> float:
    """Again and again, the group with most error is parted by the reach of one site."""
    count = len(ends)
    first, last = np.zeros(count + splits, np.int64), np.zeros(count + splits, np.int64)
    error, splitter = np.zeros(count + splits), np.zeros(count + splits, np.int64)
    for g in range(count):
        first[g], last[g] = ends[g - 1] if g else 0, ends[g]
        error[g], splitter[g] = _aggregation_error(near, primal, weights, order[first[g] : last[g]])
    before = error.sum()
    for new in range(count, count + splits):
        old = int(np.argmax(error))
        if error[old] <= 1e-5 * before:
            break
        first[new] = last[new] = last[old]
        for k in range(last[old] - 1, first[old] - 1, -1):
            customer = order[k]
            for entry in range(near.start[customer], near.start[customer + 1]):
                if near.members[entry] == splitter[old]:
                    first[new] -= 1
                    order[k], order[first[new]], groups[customer] = order[first[new]], customer, new
        last[old] = first[new]
        for g in (old, new):
            error[g], splitter[g] = _aggregation_error(
                near, primal, weights, order[first[g] : last[g]]
            )
    return before


@kernel
def _aggregation_error(
    near: Incidence, primal: Floats, weights: Ints, members: Ints
) -> tuple[float, int]:
    """How many more people one row covers than their own would; and the site to part them by."""
    reached, people, covered = np.zeros(len(primal)), 0.0, 0.0
    for customer in members:
        own = 0.0
        for entry in range(near.start[customer], near.start[customer + 1]):
            reached[near.members[entry]] += weights[customer]
            own += primal[near.members[entry]]
        people, covered = people + weights[customer], covered + weights[customer] * min(own, 1)
    together, most, splitter = 0.0, 0.0, -1
    for site in range(len(primal)):
        together += primal[site] * (reached[site] > 0)
        if primal[site] * (people - reached[site]) * np.sqrt(reached[site]) > most:
            most, splitter = primal[site] * (people - reached[site]) * np.sqrt(reached[site]), site
    return (people * min(together, 1) - covered if splitter >= 0 else 0.0), splitter
