"""Approximate prices for sixteen variants of a covering model at once.

The method is the primal-dual hybrid gradient with Halpern's anchoring (Lu and Yang, 2024), on the
rows and columns that are near their bounds. The variants share the matrix and sit in the lanes of
one vector, so all of them cost little more than one. No proof rests on this file's arithmetic.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from .bitsets import Lists
from .lanes import LANES, above, get, larger, put, same, smaller, some

Wide = NDArray[np.float32]  # a row of LANES numbers per item

NEAR_COLUMN, NEAR_ROW = 0.015, 0.08
USUAL_PRICE = 0.1
MOST_RISE = 0.1  # of a price in one ascent, since the columns that would stop it may be absent


class Variants(NamedTuple):
    """Minimise costs @ x, where each row is covered once and uses @ x <= allowances.

    A lane may use only the columns that are 1 in `allowed`. If it has any in `wanted`, they are
    one more row, whose price comes last among the side prices.
    """

    by_column: Lists
    by_row: Lists
    costs: Floats
    uses: Floats
    allowances: Floats
    allowed: Wide
    wanted: Wide


class Point(NamedTuple):
    opened: Wide
    prices: Wide
    sides: Wide


@njit(cache=True, nogil=True)
def _wide(count: int) -> Wide:
    """Rows that each lie in one cache line."""
    room = np.zeros((count + 1) * LANES, np.float32)
    skip = (64 - np.int64(room.ctypes.data % 64)) % 64 // 4
    return room[skip : skip + count * LANES].reshape(count, LANES)


@njit(cache=True, nogil=True)
def _add_up(lists: Lists, values: Wide, out: Wide) -> None:
    start, members = lists
    for k in range(len(start) - 1):
        total = same(0)
        for entry in range(start[k], start[k + 1]):
            total += get(values, members[entry])
        put(out, k, total)


@njit(cache=True, nogil=True)
def _charges(model: Variants, sides: Wide) -> Wide:
    """What each column costs, with its use of the side limits."""
    charges = _wide(len(model.costs))
    for column in range(len(charges)):
        charge = same(model.costs[column])
        for side in range(len(model.uses)):
            charge += get(sides, side) * model.uses[side, column]
        put(charges, column, charge)
    return charges


@njit(cache=True, nogil=True)
def _among(lists: Lists, chosen: Ints, others: Ints, count: int) -> Lists:
    """Some lists, with only the members in `others`, each as its position there."""
    place = np.full(count, -1, np.int32)
    for k in range(len(others)):
        place[others[k]] = k
    start, members = np.zeros(len(chosen) + 1, np.uint32), np.empty_like(lists.members)
    used = np.uint64(0)
    for k in range(len(chosen)):
        for entry in range(lists.start[chosen[k]], lists.start[chosen[k] + 1]):
            position = place[lists.members[entry]]
            members[used] = position
            used += np.uint64(position >= 0)
        start[k + 1] = used
    return Lists(start, members[:used])


@njit(cache=True, nogil=True)
def ascend(model: Variants, point: Point, steps: int, balance: float, breadth: float) -> float:
    """Move the point by so many steps. Returns the operations.

    balance: how much longer the columns' steps are than the prices'.
    breadth: how many times farther than usual from its bound a row or column may take part.
    """
    height, width, last = len(point.prices), len(point.opened), len(model.uses)
    charges, scores, covers = _charges(model, point.sides), _wide(width), _wide(height)
    _add_up(model.by_column, point.prices, scores)
    _add_up(model.by_row, point.opened, covers)
    # In `scores` and `covers`, note who takes part. A row does so at the size of its likely price.
    columns, count = np.empty(width, np.int64), 0
    for column in range(width):
        score = get(scores, column) + get(point.sides, last) * get(model.wanted, column)
        near = above(score + NEAR_COLUMN * breadth, get(charges, column))
        near = larger(near, above(get(point.opened, column), 0)) * get(model.allowed, column)
        put(scores, column, near)
        columns[count] = column
        count += some(near)
    columns = columns[:count]
    rows, count = np.empty(height, np.int64), 0
    for row in range(height):
        near = larger(
            above(1 + NEAR_ROW * breadth, get(covers, row)), above(get(point.prices, row), 0)
        )
        # A soft row's last column stands for leaving it open, and caps its price.
        cap = get(charges, model.by_row.members[model.by_row.start[row + 1] - 1])
        put(covers, row, near * smaller(larger(cap / USUAL_PRICE, 0.02), 1))
        rows[count] = row
        count += some(near)
    rows = rows[:count]
    by_column = _among(model.by_column, columns, rows, height)
    by_row = _among(model.by_row, rows, columns, width)

    n, m = len(columns), len(rows)
    x, x0, ahead, x_step, wanted = _wide(n), _wide(n), _wide(n), _wide(n), _wide(n)
    u, u0, u_step = _wide(m), _wide(m), _wide(m)
    s, s0, s_step, s_size = _wide(last + 1), _wide(last + 1), _wide(last + 1), _wide(last + 1)
    costs, uses = np.empty(n, np.float32), np.empty((last, n), np.float32)
    for k in range(n):
        costs[k] = model.costs[columns[k]]
        put(x, k, get(scores, columns[k]))
        put(wanted, k, get(model.wanted, columns[k]) * get(x, k))
        put(s_step, last, get(s_step, last) + get(wanted, k))
        for side in range(last):
            uses[side, k] = model.uses[side, columns[k]]
            put(s_step, side, get(s_step, side) + get(x, k) * uses[side, k])
    for k in range(m):
        put(u, k, get(covers, rows[k]))
    _add_up(by_column, u, x_step)
    _add_up(by_row, x, u_step)
    for side in range(last + 1):
        put(s, side, get(point.sides, side))
        put(s0, side, get(s, side))
        put(s_size, side, larger(get(s, side) * (side < last) * 3, 1))
        put(s_step, side, get(s_size, side) / (larger(get(s_step, side), 1) * balance))
    has_row = same(0)
    for column in range(width):
        has_row = larger(has_row, get(model.wanted, column))
    for k in range(n):
        size = get(x_step, k) + get(wanted, k)
        for side in range(last):
            size += get(s_size, side) * uses[side, k]
        put(x_step, k, get(x, k) * balance / larger(size, 0.02))
        put(x, k, get(point.opened, columns[k]))
        put(x0, k, get(x, k))
    for k in range(m):
        put(u_step, k, get(u, k) / (larger(get(u_step, k), 1) * balance))
        put(u, k, get(point.prices, rows[k]))
        put(u0, k, get(u, k))

    (column_start, column_rows), (row_start, row_columns) = by_column, by_row
    rise = np.float32(MOST_RISE * breadth)
    for step in range(steps):
        # Each step goes twice as far as it would, and is drawn back to where the first began.
        final = step == steps - 1
        own = np.float32(1 if final else (step + 1) / (step + 2))
        past, anchor = np.float32(0 if final else 1), np.float32(1) - own
        extra, short = get(s, last), has_row
        for k in range(n):
            gain = extra * get(wanted, k) - costs[k]
            for side in range(last):
                gain = gain - get(s, side) * uses[side, k]
            for entry in range(column_start[k], column_start[k + 1]):
                gain += get(u, column_rows[entry])
            new = larger(get(x, k) + get(x_step, k) * gain, 0)
            move = new - get(x, k)
            put(ahead, k, new + move)
            short = short - (new + move) * get(wanted, k)
            put(x, k, (new + move * past) * own + get(x0, k) * anchor)
        for k in range(m):
            cover = same(-1)
            for entry in range(row_start[k], row_start[k + 1]):
                cover += get(ahead, row_columns[entry])
            new = larger(get(u, k) - get(u_step, k) * cover, 0)
            new = smaller(new, get(u0, k) + rise)
            put(u, k, (new + (new - get(u, k)) * past) * own + get(u0, k) * anchor)
        for side in range(last + 1):
            excess = short
            if side < last:
                excess = same(-model.allowances[side])
                for k in range(n):
                    excess += get(ahead, k) * uses[side, k]
            new = larger(get(s, side) + get(s_step, side) * excess, 0)
            if side == last:
                new = smaller(new, get(s0, side) + 2 * rise)
            put(s, side, (new + (new - get(s, side)) * past) * own + get(s0, side) * anchor)
    for k in range(n):
        put(point.opened, columns[k], get(x, k))
    for k in range(m):
        put(point.prices, rows[k], get(u, k))
    for side in range(last + 1):
        put(point.sides, side, get(s, side))
    per_step = 2 * len(column_rows) + (10 + 2 * last) * n + 10 * m
    return steps * per_step + 4.0 * len(model.by_row.members) + 50 * (width + height)


@njit(cache=True, nogil=True)
def appraise(model: Variants, point: Point) -> tuple[Wide, Wide, Wide]:
    """Prices at which no column collects more than it costs; with them the side prices; and two
    rows of totals: the bound that they give, and an estimate of the relaxation's value.
    """
    height, width, last = len(point.prices), len(point.opened), len(model.uses)
    charges, ratios = _charges(model, point.sides), _wide(width)
    prices, sides, totals = point.prices.copy(), point.sides.copy(), _wide(2)
    fees = same(0)
    for side in range(last):
        fees += get(sides, side) * model.allowances[side]
    start, members = model.by_row
    estimate = same(0)
    for turn in range(2):
        _add_up(model.by_column, prices, ratios)
        worst, extra = same(1e-2), get(sides, last)
        for column in range(width):
            score = get(ratios, column) + extra * get(model.wanted, column)
            if turn == 0:
                estimate += get(point.opened, column) * (get(charges, column) - score)
            ratio = score * get(model.allowed, column) / larger(get(charges, column), 1e-9)
            put(ratios, column, ratio)
            worst = larger(worst, ratio * get(model.wanted, column))
        put(sides, last, extra / worst)
        before, bound = extra - fees, extra / worst - fees
        for row in range(height):
            if some(get(prices, row)):
                worst = same(1e-2)
                for entry in range(start[row], start[row + 1]):
                    worst = larger(worst, get(ratios, members[entry]))
                before += get(prices, row)
                put(prices, row, get(prices, row) / worst)
                bound += get(prices, row)
        if turn == 0:
            put(totals, 1, estimate + before)
        put(totals, 0, bound)
    return prices, sides, totals
