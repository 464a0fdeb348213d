"""Subset-row cuts on three rows, which close about half of the LP's gap on roads.

If each row is given to one of its open sites, at most one site gets two of any three rows. So the
columns that cover two of them open once in all, and once more for each time that one of the three
is covered beyond need. The inequality comes from vehicle routing, and the LP violates it where it
covers three rows with three half sites.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util import Floats, Ints, kernel
from .. import tuning
from ..bitsets import ONE, Bits, Incidence, transposed


class Overlaps(NamedTuple):
    """How much of a site each two `rows` share in the LP. Cuts and branching both go by it.

    parts, by_column, by_row: how far those columns are open, and which of the rows they cover.
    """

    rows: Ints
    together: NDArray[np.float32]
    parts: NDArray[np.float32]
    by_column: Incidence
    by_row: Incidence

    @classmethod
    def among(cls, by_column: Incidence, primal: Floats, worth: Floats) -> "Overlaps":
        """For the rows of most worth, if they have any, and the LP's support."""
        count = min(tuning.PAIRED_ROWS, np.sum(worth > 1e-9))
        rows = np.sort(np.argsort(-worth, kind="stable")[:count])
        place, support = np.full(len(worth), -1), np.flatnonzero(primal > tuning.LEAST_OPEN)
        place[rows] = np.arange(len(rows))
        parts = primal[support].astype(np.float32)
        together, lists = _together(by_column, support, parts, place, len(rows))
        return cls(rows, together, parts, lists, transposed(lists, len(rows)))


@kernel
def _together(
    by_column: Incidence, support: Ints, parts: NDArray[np.float32], place: Ints, count: int
) -> tuple[NDArray[np.float32], Incidence]:
    together, used = np.zeros((count, count), np.float32), np.uint64(0)
    start, own = np.zeros(len(support) + 1, np.uint32), np.empty_like(by_column.members)
    for k in range(len(support)):
        for entry in range(by_column.start[support[k]], by_column.start[support[k] + 1]):
            own[used] = position = place[by_column.members[entry]]
            used += np.uint64(position >= 0)
        start[k + 1], part = used, parts[k]
        for a in range(start[k], start[k + 1]):
            line = together[own[a]]
            for b in range(start[k], start[k + 1]):
                line[own[b]] += part
    return together, Incidence(start, own[:used])


class SubsetRowCuts(NamedTuple):
    """A cut's dual is taken off the bound, and off the sum of each column with two of its rows.

    That is valid if each row's dual is at least the duals of its cuts, its `row_sums`.
    """

    rows: Ints
    duals: Floats

    def row_sums(self, height: int) -> Floats:
        return np.bincount(self.rows.ravel(), self.duals.repeat(3), height).astype(float)

    def binding(self) -> "SubsetRowCuts":
        return SubsetRowCuts(self.rows[self.duals > 0], self.duals[self.duals > 0])

    def moved(self, places: Ints) -> "SubsetRowCuts":
        """On a presolved model. Any three rows make a cut, so a dominator may step in."""
        rows = np.sort(places[self.rows], axis=1)
        whole = (rows[:, 0] >= 0) & (rows[:, 0] < rows[:, 1]) & (rows[:, 1] < rows[:, 2])
        return SubsetRowCuts(rows[whole], self.duals[whole])

    def separated(self, overlaps: Overlaps, surplus: Floats) -> tuple["SubsetRowCuts", float]:
        """These and some that the LP violates; and the operations that it took."""
        tight, seed = overlaps.rows, int(1e4 * overlaps.parts.sum())
        found, excess, operations = _violated(overlaps, surplus[tight], seed)
        best = np.argsort(-excess, kind="stable")[: np.sum(excess > tuning.LEAST_VIOLATION)]
        found = np.sort(tight[found[best]], axis=1)
        digits = len(surplus) ** np.arange(3)
        found = found[~np.isin(found @ digits, self.rows @ digits)]
        found = found[_spread_out(found, len(surplus))]
        duals = np.append(self.duals, np.zeros(len(found)))
        operations += np.sum(np.diff(overlaps.by_column.start) ** 2.0) + overlaps.together.size
        return SubsetRowCuts(np.vstack([self.rows, found]), duals), operations + 1e5


@kernel
def extended(by_row: Incidence, width: int, soft: Ints, triples: Ints, cut_rows: Ints) -> Bits:
    """The columns of each row of the relaxation.

    After the model's columns comes one for leaving each soft row open, then one for the surplus of
    each row that is in a triple, `cut_rows`. After the model's rows come the triples.
    """
    (start, members), height = by_row, len(by_row.start) - 1
    words = (width + len(soft) + len(cut_rows)) // 64 + 1
    rows = np.zeros((height + len(triples), words), np.uint64)
    for row in range(height):
        for entry in range(start[row], start[row + 1]):
            _set(rows, row, members[entry])
    for k, (a, b, c) in enumerate(triples):
        for w in range(words):
            rows[height + k, w] = rows[a, w] & (rows[b, w] | rows[c, w]) | rows[b, w] & rows[c, w]
    for k, row in enumerate(soft):
        _set(rows, row, width + k)
    surplus = np.empty(height, np.int64)
    for k, row in enumerate(cut_rows):
        surplus[row] = width + len(soft) + k
        _set(rows, row, surplus[row])
    for k in range(len(triples)):
        for row in triples[k]:
            _set(rows, height + k, surplus[row])
    return rows


@kernel(inline="always")
def _set(rows: Bits, row: int, column: int) -> None:
    rows[row, np.uint64(column) >> np.uint64(6)] |= ONE << (np.uint64(column) & np.uint64(63))


@kernel
def _violated(overlaps: Overlaps, surplus: Floats, seed: int) -> tuple[Ints, Floats, float]:
    """For each row and a few that share about half a site with it, the most violating third."""
    (_, together, parts, (start, rows), (first, columns)), count = overlaps, len(surplus)
    excess = np.zeros(tuning.CUT_PARTNERS * count)
    found = np.empty((len(excess), 3), np.int64)
    near, doubt = np.empty(count, np.uint32), np.empty(count)
    common, member_of = np.zeros(count, np.float32), np.full(len(parts), -1)
    operations = 2.0 * count * count
    for a in range(count):
        size = 0
        for b in range(count):
            if together[a, b] > tuning.LEAST_OVERLAP and b != a:
                scatter = (b * 40503 + a * 30011 + seed & 1023) * 2e-4  # other partners next time
                near[size], doubt[size] = b, abs(together[a, b] - 0.5) + surplus[b] + scatter
                size += 1
        for entry in range(first[a], first[a + 1]):
            member_of[columns[entry]] = a
        for slot in range(
            tuning.CUT_PARTNERS * a, tuning.CUT_PARTNERS * a + min(tuning.CUT_PARTNERS, size)
        ):
            best = np.argmin(doubt[:size])
            b, doubt[best] = near[best], np.inf
            for i in range(size):
                common[near[i]] = 0
            for entry in range(first[b], first[b + 1]):
                column = columns[entry]
                if member_of[column] == a:
                    part = parts[column]
                    for member in range(start[column], start[column + 1]):
                        common[rows[member]] += part
                    operations += start[column + 1] - start[column]
            most, third = -np.inf, b
            for i in range(size):
                c = near[i]
                gain = together[a, c] + together[b, c] - 2 * common[c] - surplus[c]
                if gain > most and c != b:
                    most, third = gain, c
            operations += 4 * size + 200
            found[slot, 0], found[slot, 1], found[slot, 2] = a, b, third
            excess[slot] = most + together[a, b] - 1 - surplus[a] - surplus[b]
    return found, excess, operations


@kernel
def _spread_out(triples: Ints, height: int) -> Ints:
    """The first triples that leave no row in more than its share, and no two with two in common."""
    uses, partners = np.zeros(height, np.int64), np.full((height, 2 * tuning.CUTS_PER_ROW), -1)
    taken, count = np.empty(len(triples), np.int64), 0
    for k, triple in enumerate(triples):
        fits = True
        for i in range(3):
            fits &= uses[triple[i]] < tuning.CUTS_PER_ROW
            for other in partners[triple[i]]:
                fits &= other != triple[i - 1]
        if fits:
            for i in range(3):
                row = triple[i]
                partners[row, 2 * uses[row]] = triple[i - 1]
                partners[row, 2 * uses[row] + 1] = triple[i - 2]
                uses[row] += 1
            taken[count] = k
            count += 1
    return taken[:count]
