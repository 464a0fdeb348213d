"""Presolve kernels for a covering model that is stored as a bitset of rows per column.

Tens of thousands of candidates cover the few rows in only some hundred ways that matter.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..util import Bools, Floats, Ints, kernel

Bits = NDArray[np.uint64]

# A row's kind is one of these, or else the number of the budget that pays for leaving it open.
MANDATORY, DROPPED = -1, -2

ONE = np.uint64(1)


class Incidence(NamedTuple):
    """A sparse 0-1 matrix in compressed form: list k is members[start[k]:start[k + 1]]."""

    start: NDArray[np.uint32]
    members: NDArray[np.uint32]


@intrinsic
def _popcount(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, words: builder.ctpop(words[0])


popcount: Any = _popcount


@kernel
def _members(bits: Bits, mask: Bits, out: NDArray[np.uint32]) -> int:
    count = 0
    for w in range(len(bits)):
        word = bits[w] & mask[w]
        while word:
            rest = word & (word - ONE)
            out[count] = 64 * w + popcount((word ^ rest) - ONE)
            count += 1
            word = rest
    return count


def mask_of(rows: Bools, words: int = 0) -> Bits:
    """Pack a flag per row into words, along the last axis."""
    *others, count = rows.shape
    padded = np.zeros((*others, (words or -(-count // 64)) * 64), dtype=np.bool_)
    padded[..., :count] = rows
    return np.packbits(padded, axis=-1, bitorder="little").view(np.uint64)


@kernel
def column_sizes(bits: Bits, columns: Ints, mask: Bits) -> Ints:
    sizes = np.zeros(len(columns), np.int64)
    for k in range(len(columns)):
        for w in range(len(mask)):
            sizes[k] += popcount(bits[columns[k], w] & mask[w])
    return sizes


@kernel
def undominated(bits: Bits, largest_first: Ints, mask: Bits, dominator: Ints) -> Ints:
    """The columns whose rows no earlier column covers too. The others get a `dominator`."""
    words = len(mask)
    kept, count = np.empty(len(largest_first), np.int64), 0
    # holders[block, row] has a bit for each of 64 kept columns that covers the row.
    holders = np.zeros((len(largest_first) // 64 + 1, 64 * words), np.uint64)
    rows = np.empty(64 * words, np.uint32)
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
                last = kept[64 * block + popcount(common ^ (common - ONE)) - 1]
                dominator[column] = last
                break
        if last < 0:
            for k in range(size):
                holders[count // 64, rows[k]] |= ONE << np.uint64(count % 64)
            kept[count] = last = column
            count += 1
    return kept[:count]


@kernel
def listed(bits: Bits, columns: Ints, mask: Bits) -> Incidence:
    """The rows of each column."""
    start = np.zeros(len(columns) + 1, np.uint32)
    for k, size in enumerate(column_sizes(bits, columns, mask)):
        start[k + 1] = start[k] + size
    rows = np.empty(start[-1], np.uint32)
    for k in range(len(columns)):
        _members(bits[columns[k]], mask, rows[start[k] :])
    return Incidence(start, rows)


@kernel
def transposed(lists: Incidence, count: int) -> Incidence:
    """For each of `count` members, the lists that hold it."""
    start = np.zeros(count + 1, np.uint32)
    for member in lists.members:
        start[member + 1] += 1
    for member in range(count):
        start[member + 1] += start[member]
    holders, filled = np.empty(len(lists.members), np.uint32), start.copy()
    for k in range(len(lists.start) - 1):
        for entry in range(lists.start[k], lists.start[k + 1]):
            holders[filled[lists.members[entry]]] = k
            filled[lists.members[entry]] += 1
    return Incidence(start, holders)


@kernel
def renumbered(bits: Bits, columns: Ints, mask: Bits, number: Ints, height: int) -> Bits:
    """Some columns on some rows, of which row r becomes number[r]."""
    out = np.zeros((len(columns), (height + 63) // 64), np.uint64)
    rows = np.empty(64 * len(mask), np.uint32)
    for k in range(len(columns)):
        for entry in range(_members(bits[columns[k]], mask, rows)):
            row = np.uint64(number[rows[entry]])
            out[k, row >> np.uint64(6)] |= ONE << (row & np.uint64(63))
    return out


@kernel
def sums(lists: Incidence, values: Floats) -> Floats:
    """The sum of the members' values in each list."""
    out = np.empty(len(lists.start) - 1)
    for k in range(len(out)):
        total = 0.0
        for entry in range(lists.start[k], lists.start[k + 1]):
            total += values[lists.members[entry]]
        out[k] = total
    return out


@kernel
def drop_implied_rows(
    bits: Bits, mask: Bits, columns: Ints, by_row: Incidence, kind: Ints, weight: Ints,
    dominator: Ints, budgets: Ints,
) -> None:  # fmt: skip
    """Row dominance: drop each row that a mandatory row implies; merge equal rows of one budget.

    An uncovered soft row leaves uncovered all that imply it. If no budget can pay for those, it
    becomes mandatory: so a street in front of a crowded dead end.

    `by_row` lists positions in `columns`. Rows outside the mask stay as they are, and a dropped
    row gets the one that stands for it as its `dominator`.
    """
    start, members = by_row
    implied, others = np.empty(len(mask), np.uint64), np.empty(64 * len(mask), np.uint32)
    burden = np.zeros((len(kind), len(budgets)), np.int64)
    for row in range(len(kind)):
        size = np.int64(start[row + 1] - start[row])
        if kind[row] < MANDATORY or size == 0:
            continue
        budget, load = kind[row], weight[row]
        for w in range(len(mask)):
            common = mask[w] & ~(ONE << np.uint64(row % 64)) if w == row // 64 else mask[w]
            for entry in range(start[row], start[row + 1]):
                if not (common := common & bits[columns[members[entry]], w]):
                    break
            implied[w] = common
        count = _members(implied, mask, others)
        for other in others[:count]:
            if budget == MANDATORY and kind[other] >= MANDATORY:
                kind[other], dominator[other] = DROPPED, row
            elif kind[other] == budget and start[other + 1] - start[other] == size:
                weight[row] += weight[other]
                kind[other], dominator[other] = DROPPED, row
                load += weight[other] * (other > row)  # an earlier one has added its own
        if budget >= 0:
            burden[row, budget] += load
            for other in others[:count]:
                burden[other, budget] += load
    for row in range(len(kind)):
        for budget in range(len(budgets)):
            if kind[row] >= 0 and burden[row, budget] > budgets[budget]:
                kind[row] = MANDATORY


def successors(dominator: Ints, kept: Bools) -> Ints:
    """Each item's place among the kept ones, or else that of its dominator; -1 if it has none."""
    heir = np.append(np.where(kept, np.arange(len(kept)), dominator), -1)
    while not np.array_equal(heir, further := heir[heir]):
        heir = further
    return np.append(np.cumsum(kept) - 1, -1)[heir[:-1]]
