"""Shrink a covering model that is held as a bitset of rows per column.

Tens of thousands of candidates cover the few rows in only some hundred ways that matter.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Bools, Ints

Bits = NDArray[np.uint64]

# A row's kind is one of these, or else the number of the budget that pays for leaving it open.
MANDATORY, DROPPED, MARKER = -1, -2, -3

ONE = np.uint64(1)


@njit(cache=True, nogil=True, inline="always")
def _popcount(word: np.uint64) -> np.int64:
    word -= (word >> ONE) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@njit(cache=True, nogil=True)
def _members(bits: Bits, mask: Bits, out: Ints) -> int:
    count = 0
    for w in range(len(bits)):
        word = bits[w] & mask[w]
        while word:
            rest = word & (word - ONE)
            out[count] = 64 * w + _popcount((word ^ rest) - ONE)
            count += 1
            word = rest
    return count


def mask_of(rows: Bools) -> Bits:
    """Pack a flag per row into words."""
    padded = np.zeros(-(-len(rows) // 64) * 64, dtype=np.bool_)
    padded[: len(rows)] = rows
    return np.packbits(padded, bitorder="little").view(np.uint64)


@njit(cache=True, nogil=True)
def column_sizes(bits: Bits, columns: Ints, mask: Bits) -> Ints:
    sizes = np.zeros(len(columns), np.int64)
    for k in range(len(columns)):
        for w in range(len(mask)):
            sizes[k] += _popcount(bits[columns[k], w] & mask[w])
    return sizes


@njit(cache=True, nogil=True)
def undominated(bits: Bits, largest_first: Ints, mask: Bits, dominator: Ints) -> Ints:
    """The columns whose rows no earlier column covers too. The others get a `dominator`."""
    words = len(mask)
    kept, count = np.empty(len(largest_first), np.int64), 0
    # holders[block, row] has a bit for each of 64 kept columns that covers the row.
    holders = np.zeros((len(largest_first) // 64 + 1, 64 * words), np.uint64)
    rows = np.empty(64 * words, np.int64)
    last = -1
    for column in largest_first:
        if last >= 0:  # neighbours tend to share a dominator
            w = 0
            while w < words and not bits[column, w] & mask[w] & ~bits[last, w]:
                w += 1
            if w == words:
                dominator[column] = last
                continue
        size = _members(bits[column], mask, rows)
        last = -1
        for block in range((count - 1) // 64, -1, -1):
            common = holders[block, rows[size - 1]]
            k = 0
            while common and k < size:
                common &= holders[block, rows[k]]
                k += 1
            if common:
                last = kept[64 * block + _popcount(common ^ (common - ONE)) - 1]
                dominator[column] = last
                break
        if last < 0:
            for k in range(size):
                holders[count // 64, rows[k]] |= ONE << np.uint64(count % 64)
            kept[count] = last = column
            count += 1
    return kept[:count]


@njit(cache=True, nogil=True)
def listed(bits: Bits, columns: Ints, mask: Bits, start: Ints) -> Ints:
    """The rows of each column, one after the other; column k's begin at start[k]."""
    rows = np.empty(start[-1], np.int64)
    for k in range(len(columns)):
        _members(bits[columns[k]], mask, rows[start[k] :])
    return rows


@njit(cache=True, nogil=True)
def drop_implied_rows(
    bits: Bits, mask: Bits, start: Ints, columns: Ints, kind: Ints, weight: Ints
) -> None:
    """Drop each row that a mandatory row implies, and merge equal rows of one budget.

    Row r is covered by columns[start[r]:start[r + 1]].
    """
    implied, others = np.empty(len(mask), np.uint64), np.empty(64 * len(mask), np.int64)
    for row in range(len(kind)):
        if kind[row] < MANDATORY or start[row] == start[row + 1]:
            continue
        for w in range(len(mask)):
            common, k = mask[w], start[row]
            while common and k < start[row + 1]:
                common &= bits[columns[k], w]
                k += 1
            implied[w] = common
        for other in others[: _members(implied, mask, others)]:
            if other == row or kind[other] < MANDATORY:
                continue
            if kind[row] == MANDATORY:
                kind[other] = DROPPED
            elif kind[other] == kind[row] and (
                start[other + 1] - start[other] == start[row + 1] - start[row]
            ):
                weight[row] += weight[other]
                kind[other] = DROPPED
