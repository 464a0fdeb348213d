"""Row weighting local search, in which the penalties of uncovered rows grow.

Each step takes a random violated row, and makes the best swap that covers it and is not tabu
(Zhang, Lü, Su and others, 2020). It finds most covers, which leaves the tree only the proofs.
"""

from typing import NamedTuple

import numpy as np

from ...util import Bools, Floats, Ints, kernel
from .. import tuning
from ..bitsets import MANDATORY, ONE, Bits, Incidence, popcount, sums
from ..model import CoveringModel


class _State(NamedTuple):
    """score: of a closed column its gain, of an open one its loss. owner: sums a row's columns.

    once: the rows that just one open column covers, which is then their owner.
    uncovered: those rows, as many as counts[UNCOVERED]; `place` is each row's place there.
    """

    sites: Ints
    covers: Ints
    owner: Ints
    once: Bits
    uncovered: Ints
    place: Ints
    penalty: Floats
    score: Floats
    moved: Ints
    spent: Ints
    counts: Ints


_Matrix = tuple[Incidence, Incidence, Ints, Ints, Ints]  # by column and row; kinds, weights, costs
SITES, UNCOVERED, COST, STEP, RANDOM = range(5)


class WeightingSearch:
    """A search that goes on in batches. Once it has a cover, it tightens the budget asked about.

    penalties: of the rows; at first, what an earlier search has added to each.
    closest: the columns that came closest to a cover in the last batch.
    shortfall: their uncovered mandatory rows, plus the shares by which they overspend the budgets.
    """

    def __init__(
        self, model: CoveringModel, start: Ints, seed: int = 1, penalties: Floats | float = 0.0
    ) -> None:
        height, width, kind = len(model.kind), len(model.columns), model.kind
        self.model, self._budgets = model, model.budgets.copy()
        self.closest, self.shortfall = model.columns[start], np.inf
        soft = kind >= 0  # a whole budget weighs as much as one mandatory row
        self._growth = (kind == MANDATORY).astype(np.float64)
        self._growth[soft] = model.weight[soft] / (model.budgets[kind[soft]] + 1)
        self.penalties = self._growth + penalties
        self._near = _neighbours(model.bits, model.by_row)
        self._state = _State(
            sites=np.empty(width, np.int64),
            covers=np.zeros(height, np.int64),
            owner=np.zeros(height, np.int64),
            once=np.zeros(model.bits.shape[1], np.uint64),
            uncovered=np.arange(height),
            place=np.arange(height),
            penalty=self.penalties,
            score=sums(model.by_column, self.penalties),
            moved=np.full(width, -9),
            spent=np.bincount(kind[soft], model.weight[soft], len(model.budgets)).astype(np.int64),
            counts=np.array([0, height, 0, 0, seed * 7919]),
        )
        self._preparing = 0.5 * model.entries * model.bits.shape[1]
        self._matrix = model.by_column, model.by_row, kind, model.weight, model.costs
        _begin(start, model.allowance, self._matrix, self._state)

    def run(self, operations: float) -> tuple[Ints | None, float]:
        """The best cover that this batch meets, and the operations used."""
        model = self.model
        best, self.shortfall, used = _search(
            model.bits, self._near, self._matrix, self._growth, self._budgets, model.allowance,
            model.asked, self._state, operations,
        )  # fmt: skip
        used, self._preparing = used + self._preparing, 0.0
        self.closest = model.columns[best]
        return None if self.shortfall else self.closest, used


@kernel
def _neighbours(bits: Bits, by_row: Incidence) -> Bits:
    """For each row, the rows that share a column with it."""
    near = np.zeros((len(by_row.start) - 1, bits.shape[1]), np.uint64)
    for row in range(len(near)):
        for entry in range(by_row.start[row], by_row.start[row + 1]):
            column = by_row.members[entry]
            for w in range(bits.shape[1]):
                near[row, w] |= bits[column, w]
    return near


@kernel(inline="always")
def _spread(by_row: Incidence, row: int, amount: float, score: Floats) -> int:
    for entry in range(by_row.start[row], by_row.start[row + 1]):
        score[by_row.members[entry]] += amount
    return np.int64(by_row.start[row + 1] - by_row.start[row])  # type: ignore[return-value]


@kernel
def _begin(start: Ints, allowance: int, matrix: _Matrix, state: _State) -> None:
    for column in start:
        if state.counts[COST] + matrix[-1][column] <= allowance:
            _flip(column, int(np.int64(1)), matrix, state)


@kernel
def _flip(column: int, sign: int, matrix: _Matrix, state: _State) -> int:
    """Open (+1) or close (-1) a column. Returns the operations."""
    by_column, by_row, kind, weight, costs = matrix
    sites, covers, owner, once, uncovered, place, penalty, score, moved, spent, counts = state
    own, operations = score[column], 100
    for entry in range(by_column.start[column], by_column.start[column + 1]):
        row = by_column.members[entry]
        others = covers[row] if sign > 0 else covers[row] - 1
        if others == 0:
            operations += _spread(by_row, row, -sign * penalty[row], score)
            counts[UNCOVERED] -= sign
            if sign > 0:
                last = uncovered[counts[UNCOVERED]]
                uncovered[place[row]], place[last] = last, place[row]
            else:
                uncovered[counts[UNCOVERED] - 1], place[row] = row, counts[UNCOVERED] - 1
            if kind[row] >= 0:
                spent[kind[row]] -= sign * weight[row]
        elif others == 1:
            score[owner[row] if sign > 0 else owner[row] - column] -= sign * penalty[row]
        once[row >> 6] ^= np.uint64(others <= 1) << np.uint64(row & 63)
        covers[row] += sign
        owner[row] += sign * column
        operations += 5
    score[column], moved[column] = own, counts[STEP]
    counts[COST] += sign * costs[column]
    counts[SITES] += sign
    if sign > 0:
        sites[counts[SITES] - 1] = column
    else:
        slot = 0
        while sites[slot] != column:
            slot += 1
        sites[slot] = sites[counts[SITES]]
    return operations


@kernel
def _search(
    bits: Bits, near: Bits, matrix: _Matrix, growth: Floats, budgets: Ints, allowance: int,
    tighten: int, state: _State, allowed: float,
) -> tuple[Bools, float, float]:  # fmt: skip
    _, by_row, kind, _, costs = matrix
    sites, _, owner, once, uncovered, _, penalty, score, moved, spent, counts = state
    best, least_short = np.zeros(len(score), np.bool_), np.inf
    violated, after = np.empty(len(kind), np.int64), np.empty(len(kind), np.int64)
    # Of an open column: the first of its rows that the step may take over, and their penalties.
    first, at_stake = np.full(len(score), -1), np.zeros(len(score))
    tried, left = np.empty(len(score), np.uint32), np.empty(len(score))
    operations, random = 0.0, counts[RANDOM]
    uneven = (costs[1:] != costs[:-1]).any()
    while operations < allowed:
        counts[STEP] += 1
        step, count, short = counts[STEP], 0, 0.0
        for row in uncovered[: counts[UNCOVERED]]:
            if kind[row] < 0 or spent[kind[row]] > budgets[kind[row]]:
                violated[count] = row
                count += 1
                short += kind[row] < 0
        for k in range(len(budgets)):
            short += max(0, spent[k] - budgets[k]) / (max(0, budgets[k]) + 1)
        operations += 300 + 3 * counts[UNCOVERED] + 3 * counts[SITES] + 2 * len(once)
        if short < least_short or count == 0:
            best[:], least_short = False, short if count else 0.0
            for column in sites[: counts[SITES]]:
                best[column] = True
        if count == 0:
            if tighten < 0 or spent[tighten] == 0:
                break
            budgets[tighten] = spent[tighten] - 1
            continue
        for k in range(min(count, tuning.PENALISED_ROWS)):
            random = random * 48271 % 2147483647
            pick = k + random % (count - k)
            violated[k], violated[pick] = violated[pick], violated[k]
            penalty[violated[k]] += growth[violated[k]]
            operations += _spread(by_row, violated[k], growth[violated[k]], score)
        row = violated[0]
        tenure = 1 + random // 7 % 2  # steps for which a moved column is tabu

        spare = allowance - counts[COST]
        best_gain, enter, leave, top = -np.inf, -1, -1, -np.inf
        options = by_row.members[by_row.start[row] : by_row.start[row + 1]]
        for column in options:
            if step - moved[column] > tenure:
                top = max(top, score[column])
                if score[column] > best_gain and costs[column] <= spare:
                    best_gain, enter = score[column], column
        operations += 3 * len(options)
        for w in range(len(once)):
            word = near[row, w] & once[w]
            while word:
                other = 64 * w + popcount(~word & (word - ONE))
                word &= word - ONE
                site = owner[other]
                after[other], first[site] = first[site], other
                at_stake[site] += penalty[other]
                operations += 6
        cheapest, least = -1, np.inf
        for site in sites[: counts[SITES]]:
            if score[site] < least and (step - moved[site] > tenure or counts[SITES] <= 2):
                cheapest, least = site, score[site]
        # The site that is missed least comes first, so that most others are dismissed at once.
        for slot in range(-1, counts[SITES] if cheapest >= 0 and enter < 0 else -1):
            site = cheapest if slot < 0 else sites[slot]
            lost = score[site] - at_stake[site]
            if top - lost < best_gain:
                continue
            tabu = step - moved[site] <= tenure and counts[SITES] > 2
            if tabu or (slot >= 0 and site == cheapest):
                continue
            count = 0
            for column in options:
                tried[count], left[count] = column, score[column] - lost
                count += left[count] >= best_gain and step - moved[column] > tenure
            operations += 2 * len(options) + 200
            other = first[site]
            while other >= 0 and count:
                kept = 0
                word, bit, amount = other >> 6, np.uint64(other & 63), penalty[other]
                for c in range(count):
                    column = tried[c]
                    gain = left[c] - amount * np.float64(~bits[column, word] >> bit & ONE)
                    tried[kept], left[kept] = column, gain
                    kept += gain >= best_gain
                operations += 3 * count
                count, other = kept, after[other]
            for c in range(count):
                column = tried[c]
                older = left[c] == best_gain and moved[column] < moved[enter]
                if (left[c] > best_gain or older) and costs[column] <= spare + costs[site]:
                    best_gain, enter, leave = left[c], column, site
        for site in sites[: counts[SITES]]:
            first[site], at_stake[site] = -1, 0.0
        # Where sites differ in cost, one may have to make room for a costlier one.
        if cheapest >= 0 and uneven and (enter < 0 or random % 23 == 0):
            enter, leave = -1, cheapest
        for moving, sign in ((enter, 1), (leave, -1)):
            if moving >= 0:
                operations += _flip(moving, sign, matrix, state)
    counts[RANDOM] = random
    return best, least_short, operations
