"""A matrix of zeros and ones in which each row is stored as its difference from an earlier one.

Neighbours reach nearly the same sites, so this has about a tenth of the entries, and a product
with the matrix takes as much less.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util import Floats, Ints, kernel
from ..bitsets import ONE, Bits, Incidence, popcount, sums, transposed

Sums = NDArray[np.uint32]
TERMS = 3


class Differences(NamedTuple):
    """parent: of each row; the number of rows, if it has none.

    by_column: list 2j has the rows that add column j to their parent's, 2j + 1 those that drop it.
    sums: the same, as `in_sums` gives it.
    """

    parent: Ints
    by_column: Incidence
    sums: Sums

    @classmethod
    def of(cls, rows: Bits, width: int) -> tuple["Differences", float]:
        """From the columns of each row; and the operations that it took."""
        parent, entries, operations = _parents(rows, np.ascontiguousarray(rows.T))
        by_column = transposed(_listed(rows, parent, entries), 2 * width)
        pieces = in_sums(by_column, np.arange(width), np.full(width, width), len(rows))
        return cls(parent, by_column, pieces), operations + 15 * entries

    def column_sums(self, duals: Floats) -> Floats:
        """The sum of its rows' duals, for each column."""
        signed = sums(self.by_column, _with_descendants(self.parent, np.append(duals, 0)))
        return signed[::2] - signed[1::2]


@kernel
def in_sums(signed: Incidence, chosen: Ints, base: Ints, nothing: int) -> Sums:
    """Some pairs of lists in pieces of one size, which a processor adds up without a wrong guess.

    A piece is the place of its result, a result to begin with, TERMS members to add and as many to
    take away. `nothing` fills the gaps.
    """
    start, members = signed
    count = 0
    for item in chosen:
        plus, minus, end = start[2 * item : 2 * item + 3]
        count += max(1, (int(max(minus - plus, end - minus)) + TERMS - 1) // TERMS)
    pieces, last = np.full((count, 2 + 2 * TERMS), np.uint32(nothing)), 0
    for k in range(len(chosen)):
        first = last
        for sign in range(2):
            own = members[start[2 * chosen[k] + sign] : start[2 * chosen[k] + sign + 1]]
            for i in range(len(own)):
                pieces[first + i // TERMS, 2 + TERMS * sign + i % TERMS] = own[i]
            last = max(last, first + max(1, (len(own) + TERMS - 1) // TERMS))
        for piece in range(first, last):
            pieces[piece, 0] = pieces[piece, 1] = k
        pieces[first, 1] = base[k]
    return pieces


@kernel
def by_row(by_column: Incidence, chosen: Ints, height: int) -> Incidence:
    """The signed lists of the rows, with the places of some columns in `chosen`."""
    start, members = np.zeros(len(chosen) + 1, np.uint32), np.empty_like(by_column.members)
    used = np.uint64(0)
    for k in range(len(chosen)):
        middle = by_column.start[2 * chosen[k] + 1]
        for entry in range(by_column.start[2 * chosen[k]], by_column.start[2 * chosen[k] + 2]):
            members[used] = 2 * by_column.members[entry] + (entry >= middle)
            used += ONE
        start[k + 1] = used
    return transposed(Incidence(start, members[:used]), 2 * height)


@kernel
def _parents(rows: Bits, by_word: Bits) -> tuple[Ints, int, float]:
    """Each row is compared with the earlier ones that share most of its fullest word."""
    height, words = rows.shape
    parent, sizes = np.full(height, height), np.zeros(height, np.int64)
    own, like = np.empty(words, np.uint32), np.empty(height, np.uint32)
    entries, operations = 0, 2.0 * rows.size + height * height / 4
    for row in range(height):
        count = fullest = most = 0
        for w in range(words):
            size = int(popcount(rows[row, w]))
            own[count] = w
            count += size > 0
            sizes[row] += size
            if size > most:
                fullest, most = w, size
        word, theirs, others = rows[row, fullest], by_word[fullest], np.uint64(0)
        for other in range(row):
            if theirs[other] & word:
                like[others] = other
                others += np.uint64(2 * popcount(theirs[other] & word) > most)
        least = sizes[row] - 1
        for other in like[:others][::-1]:
            apart, i = sizes[other] - sizes[row], 0
            if -apart < least:
                while apart < least and i < count:
                    apart += 2 * popcount(rows[row, own[i]] & ~rows[other, own[i]])
                    i += 1
                operations += 2 * i + 5
                if apart < least:
                    least, parent[row] = apart, other
        entries += least + (parent[row] == height)
    return parent, entries, operations


@kernel
def _listed(rows: Bits, parent: Ints, entries: int) -> Incidence:
    start, members, used = np.zeros(len(rows) + 1, np.uint32), np.empty(entries, np.uint32), 0
    for row in range(len(rows)):
        for w in range(rows.shape[1]):
            theirs = rows[parent[row], w] if parent[row] < row else np.uint64(0)
            word = rows[row, w] ^ theirs
            while word:
                lowest = word & ~(word - ONE)
                members[used] = 2 * (64 * w + popcount(lowest - ONE)) + (theirs & lowest > 0)
                word, used = word ^ lowest, used + 1
        start[row + 1] = used
    return Incidence(start, members)


@kernel
def _with_descendants(parent: Ints, duals: Floats) -> Floats:
    for row in range(len(parent) - 1, -1, -1):
        duals[parent[row]] += duals[row]
    return duals
