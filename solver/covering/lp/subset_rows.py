"""Cuts on three rows, which close about half of the relaxation's gap on roads.

If each row is given to one of its open sites, at most one site gets two of any three rows. So the
columns that cover two of them open once in all, and once more for each time that one of the three
is covered beyond need. This is vehicle routing's subset-row inequality, and the relaxation breaks
it where it covers three rows with three half sites.
"""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Floats, Ints
from ...util.kernels import kernel
from ..bitsets import ONE, Bits, Lists
from ..tree.ryan_foster import Shared

LEAST_SHARED, LEAST_EXCESS, USES_OF_A_ROW = 0.05, 0.04, 2
PARTNERS = 4  # of a row, each of which is tried with every third


class Triples(NamedTuple):
    """A column that covers two rows of a triple collects less by its rebate, and so does a cover.

    That holds if each row's price is at least the rebates of its triples, its `pledge`.
    """

    rows: Ints
    rebates: Floats

    @classmethod
    def none(cls) -> "Triples":
        return cls(np.empty((0, 3), dtype=np.int64), np.empty(0))

    def pledges(self, height: int) -> Floats:
        return np.bincount(self.rows.ravel(), self.rebates.repeat(3), height).astype(float)

    def priced(self) -> "Triples":
        return Triples(self.rows[self.rebates > 0], self.rebates[self.rebates > 0])

    def moved(self, places: Ints) -> "Triples":
        """On the rows of a reduced model. Any three rows make a triple, so an heir may step in."""
        rows = np.sort(places[self.rows], axis=1)
        whole = (rows[:, 0] >= 0) & (rows[:, 0] < rows[:, 1]) & (rows[:, 1] < rows[:, 2])
        return Triples(rows[whole], self.rebates[whole])

    def with_broken(self, shared: Shared, surplus: Floats) -> tuple["Triples", float]:
        """These and some that the relaxation breaks; and the operations that it took."""
        tight, seed = shared.rows, int(1e4 * shared.parts.sum())
        found, excess, operations = _broken(shared, surplus[tight], seed)
        found = np.sort(
            tight[found[np.argsort(-excess, kind="stable")[: np.sum(excess > LEAST_EXCESS)]]],
            axis=1,
        )
        digits = len(surplus) ** np.arange(3)
        found = found[~np.isin(found @ digits, self.rows @ digits)]
        found = found[_spread_out(found, len(surplus))]
        rebates = np.append(self.rebates, np.zeros(len(found)))
        return Triples(np.vstack([self.rows, found]), rebates), operations + 1e5


@kernel
def extended(by_row: Lists, width: int, soft: Ints, triples: Ints, pledged: Ints) -> Bits:
    """The columns of each row of the relaxation.

    After the model's columns comes one for leaving each soft row open, then one for the surplus of
    each row that is in a triple, `pledged`. After the model's rows come the triples.
    """
    (start, members), height = by_row, len(by_row.start) - 1
    words = (width + len(soft) + len(pledged)) // 64 + 1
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
    for k, row in enumerate(pledged):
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
def _broken(shared: Shared, surplus: Floats, seed: int) -> tuple[Ints, Floats, float]:
    """For each row and a few with which it shares about half a site, the third that breaks most."""
    (_, together, parts, (start, rows), (first, columns)), count = shared, len(surplus)
    found, excess = np.empty((PARTNERS * count, 3), np.int64), np.zeros(PARTNERS * count)
    near, doubt = np.empty(count, np.uint32), np.empty(count)
    common, held_by = np.zeros(count, np.float32), np.full(len(parts), -1)
    operations = 2.0 * count * count
    for a in range(count):
        size = 0
        for b in range(count):
            if together[a, b] > LEAST_SHARED and b != a:
                scatter = (b * 40503 + a * 30011 + seed & 1023) * 2e-4  # other partners next time
                near[size], doubt[size] = b, abs(together[a, b] - 0.5) + surplus[b] + scatter
                size += 1
        for entry in range(first[a], first[a + 1]):
            held_by[columns[entry]] = a
        for slot in range(PARTNERS * a, PARTNERS * a + min(PARTNERS, size)):
            best = np.argmin(doubt[:size])
            b, doubt[best] = near[best], np.inf
            for i in range(size):
                common[near[i]] = 0
            for entry in range(first[b], first[b + 1]):
                column = columns[entry]
                if held_by[column] == a:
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
    uses, partners = np.zeros(height, np.int64), np.full((height, 2 * USES_OF_A_ROW), -1)
    taken, count = np.empty(len(triples), np.int64), 0
    for k, triple in enumerate(triples):
        fits = True
        for i in range(3):
            fits &= uses[triple[i]] < USES_OF_A_ROW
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
