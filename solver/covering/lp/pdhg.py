"""Approximate prices for sixteen variants of a covering model at once.

The method is the primal-dual hybrid gradient with Halpern's anchoring (Lu and Yang, 2024), on the
rows and columns that are near their bounds. The variants share the matrix and sit in the lanes of
one vector, so all of them cost little more than one. No proof rests on this file's arithmetic.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util.arrays import Floats, Ints
from ...util.kernels import kernel
from ..bitsets import Lists
from .differences import Differences, Sums, by_row, in_sums
from .lanes import LANES, above, get, larger, put, same, smaller, some

Wide = NDArray[np.float32]  # a row of LANES numbers per item

BALANCE = 2.2  # how much longer the columns' steps are than the prices'
NEAR_COLUMN, NEAR_ROW = 0.015, 0.08
USUAL_PRICE = 0.1
MOST_RISE = 0.1  # of a price in one ascent, since the columns that would stop it may be absent
MOST_GROWTH = 1.4  # likewise of a budget's price, which caps those of its rows
SCALINGS, NEARLY_FULL = 3, 0.97


class Relaxation(NamedTuple):
    """The cheapest columns that cover each row once, with each budget within its allowance.

    matrix: as `triples.extended` makes it. The prices of its triples and the values of its
        surpluses are negative, which leaves all coefficients and right sides at 1.
    by_column, costs: of the model's own columns, the sites.
    payers, shares: each soft row's budget, and what it takes of that if it stays open.
    """

    matrix: Differences
    by_column: Lists
    costs: Floats
    soft: Ints
    payers: Ints
    shares: Floats
    allowances: Floats
    triples: Ints
    pledged: Ints


class Variants(NamedTuple):
    """A lane may use only the columns that are 1 in `allowed`. If it `has_row`, those in `wanted`
    are one more row, whose price comes last among the side prices.
    """

    allowed: Wide
    wanted: Wide
    has_row: Wide


class Point(NamedTuple):
    opened: Wide
    prices: Wide
    sides: Wide


@kernel
def _wide(count: int) -> Wide:
    """Rows that each lie in one cache line."""
    room = np.zeros((count + 1) * LANES, np.float32)
    skip = (64 - np.int64(room.ctypes.data % 64)) % 64 // 4
    return room[skip : skip + count * LANES].reshape(count, LANES)


@kernel
def _add_up(sums: Sums, values: Wide, out: Wide) -> None:
    """Both arrays end with a row of zeros."""
    for k in range(len(sums)):
        added = get(values, sums[k, 2]) + get(values, sums[k, 3]) + get(values, sums[k, 4])
        taken = get(values, sums[k, 5]) + get(values, sums[k, 6]) + get(values, sums[k, 7])
        put(out, sums[k, 0], added - taken + get(out, sums[k, 1]))


@kernel
def _collect(parent: Ints, sums: Sums, prices: Wide, room: Wide, scores: Wide) -> None:
    """What each column collects. In `room`, a row gets the prices of its descendants too."""
    for row in range(len(parent)):
        put(room, row, get(prices, row))
    for row in range(len(parent) - 1, -1, -1):
        put(room, parent[row], get(room, parent[row]) + get(room, row))
    put(room, len(parent), 0)
    _add_up(sums, room, scores)


@kernel
def _charges(model: Relaxation, sides: Wide) -> Wide:
    """What each column costs; that of a soft row, its share of a budget's price."""
    charges = _wide(len(model.costs) + len(model.soft) + len(model.pledged))
    for column in range(len(model.costs)):
        put(charges, column, model.costs[column])
    for k in range(len(model.soft)):
        put(charges, len(model.costs) + k, get(sides, model.payers[k]) * model.shares[k])
    return charges


@kernel
def _taking_part(
    model: Relaxation, variants: Variants, point: Point, charges: Wide, breadth: float
) -> tuple[Ints, Wide, int, int]:
    """The columns that are open or nearly pay, and the lanes in which each column does.

    Also how many come first for being wanted, and how many of all are sites.
    """
    sites, width, extra = len(model.costs), len(charges), get(point.sides, len(model.allowances))
    lanes, columns = _wide(width + 1), np.empty(width + 1, np.int64)
    _collect(model.matrix[0], model.matrix[2], point.prices, _wide(len(point.prices) + 1), lanes)
    count = wanted = opening = 0
    for column in range(width):
        score, allowed, is_wanted = get(lanes, column) + NEAR_COLUMN * breadth, same(1), False
        if column < sites:
            score += extra * get(variants.wanted, column)
            allowed, is_wanted = get(variants.allowed, column), some(get(variants.wanted, column))
        near = larger(above(score, get(charges, column)), above(get(point.opened, column), 0))
        near = near * allowed if column < sites + len(model.soft) else allowed
        put(lanes, column, near)
        if some(near):
            columns[count] = column
            if is_wanted:
                columns[count], columns[wanted] = columns[wanted], column
            count, wanted, opening = count + 1, wanted + is_wanted, opening + (column < sites)
    return columns[:count], lanes, wanted, opening


@kernel
def _row_sizes(
    model: Relaxation, prices: Wide, covers: Wide, charges: Wide, breadth: float
) -> Wide:
    """A row near its bound takes part at the size of its likely price, which may have a cap."""
    sizes, plain = _wide(len(prices)), len(prices) - len(model.triples)
    for row in range(plain):
        near = above(1 + NEAR_ROW * breadth, get(covers, row))
        put(sizes, row, larger(near, above(get(prices, row), 0)))
    for k in range(len(model.soft)):
        cap = get(charges, len(model.costs) + k) / USUAL_PRICE
        put(sizes, model.soft[k], get(sizes, model.soft[k]) * smaller(larger(cap, 0.02), 1))
    for row in range(plain, len(prices)):
        size = larger(above(get(covers, row), 1 - NEAR_ROW), above(0, get(prices, row)))
        for i in range(3):
            size = smaller(size, larger(get(sizes, model.triples[row - plain, i]), 0.02))
        put(sizes, row, size)
    return sizes


@kernel
def ascend(
    model: Relaxation, variants: Variants, point: Point, steps: int, breadth: float
) -> float:
    """Move the point by so many steps. Returns the operations.

    breadth: how many times farther than usual from its bound a row or column may take part.
    """
    (parent, differences, every), charges = model.matrix, _charges(model, point.sides)
    columns, lanes, asked, sites = _taking_part(model, variants, point, charges, breadth)
    n, m, last = len(columns), len(parent), len(model.allowances)
    plain_columns, plain_rows = n - len(model.pledged), m - len(model.triples)
    column_sums = in_sums(differences, columns, np.full(n, n), m)
    row_sums = in_sums(by_row(differences, columns, m), np.arange(m), parent, n)

    # x: the columns. u: the prices. s: the side prices. Each has its anchor and its step.
    x, x0, x_step, wanted = _wide(n + 1), _wide(n + 1), _wide(n + 1), _wide(asked)
    u0, u_step, of_rows, of_columns = _wide(m), _wide(m + 1), _wide(m + 1), _wide(n + 1)
    s, s0, s_step, s_size = _wide(last + 1), _wide(last + 1), _wide(last + 1), _wide(last + 1)
    costs, payers, excess = np.zeros(n, np.float32), np.zeros(n, np.int64), _wide(last + 1)
    for k in range(n):
        put(x0, k, get(point.opened, columns[k]))
        put(x, k, get(lanes, columns[k]))
        if k < sites:
            costs[k] = model.costs[columns[k]]
        elif k < plain_columns:
            soft = columns[k] - len(model.costs)
            costs[k], payers[k] = model.shares[soft], model.payers[soft]
            put(s_step, payers[k], get(s_step, payers[k]) + get(x, k) * costs[k])
        if k < asked:
            put(wanted, k, get(variants.wanted, columns[k]) * get(x, k))
            put(s_step, last, get(s_step, last) + get(wanted, k))
    _add_up(row_sums, x0, of_rows)
    u = _row_sizes(model, point.prices, of_rows, charges, breadth)
    _collect(parent, column_sums, u, of_rows, x_step)
    _add_up(row_sums, x, u_step)
    for side in range(last + 1):
        put(s, side, get(point.sides, side))
        put(s0, side, get(s, side))
        put(s_size, side, larger(get(s, side) * (side < last) * 3, 1))
        put(s_step, side, get(s_size, side) / (larger(get(s_step, side), 1) * BALANCE))
    for k in range(n):
        size = get(x_step, k) + (get(wanted, k) if k < asked else same(0))
        size += get(s_size, payers[k]) * costs[k] * (k >= sites)
        put(x_step, k, get(x, k) * BALANCE / larger(size, 0.02))
        put(x, k, get(x0, k))
    for k in range(m):
        put(u_step, k, get(u, k) / (larger(get(u_step, k), 1) * BALANCE))
        put(u, k, get(point.prices, k))
        put(u0, k, get(u, k))

    rise = np.float32(MOST_RISE * breadth)
    for step in range(steps):
        # Each step goes twice as far as it would, and is drawn back to where the first began.
        final = step == steps - 1
        own = np.float32(1 if final else (step + 1) / (step + 2))
        past, anchor = np.float32(0 if final else 1), np.float32(1) - own
        _collect(parent, column_sums, u, of_rows, of_columns)
        for side in range(last):
            put(excess, side, -model.allowances[side])
        extra, short = get(s, last), get(variants.has_row, 0)
        for k in range(asked):
            put(of_columns, k, get(of_columns, k) + extra * get(wanted, k))
        for k in range(n):
            charge = same(costs[k]) if k < sites else get(s, payers[k]) * costs[k]
            new = get(x, k) + get(x_step, k) * (get(of_columns, k) - charge)
            new = larger(new, 0) if k < plain_columns else smaller(new, 0)
            move = new - get(x, k)
            put(of_columns, k, new + move)
            put(x, k, (new + move * past) * own + get(x0, k) * anchor)
            if sites <= k < plain_columns:
                put(excess, payers[k], get(excess, payers[k]) + (new + move) * costs[k])
        for k in range(asked):
            short = short - get(of_columns, k) * get(wanted, k)
        put(excess, last, short)
        _add_up(row_sums, of_columns, of_rows)
        for k in range(m):
            new = get(u, k) - get(u_step, k) * (get(of_rows, k) - 1)
            new = smaller(larger(new, 0), get(u0, k) + rise) if k < plain_rows else smaller(new, 0)
            put(u, k, (new + (new - get(u, k)) * past) * own + get(u0, k) * anchor)
        for side in range(last + 1):
            new = larger(get(s, side) + get(s_step, side) * get(excess, side), 0)
            most = 2 * rise if side == last else MOST_RISE
            new = smaller(new, get(s0, side) * (1 if side == last else MOST_GROWTH) + most)
            put(s, side, (new + (new - get(s, side)) * past) * own + get(s0, side) * anchor)
    for k in range(n):
        put(point.opened, columns[k], get(x, k))
    for k in range(m):
        put(point.prices, k, get(u, k))
    for side in range(last + 1):
        put(point.sides, side, get(s, side))
    per_step = 4 * (len(column_sums) + len(row_sums)) + 5 * n + 8 * m
    return (steps + 10.0) * per_step + 4 * len(every) + 30 * len(charges)


@kernel
def appraise(model: Relaxation, variants: Variants, point: Point) -> tuple[Wide, Wide, Wide]:
    """Prices at which no column collects more than it costs; with them the side prices; and two
    rows of totals: the bound that they give, and an estimate of the relaxation's value.
    """
    height, width, last = len(point.prices), len(point.opened), len(model.allowances)
    plain_rows, plain_columns = height - len(model.triples), width - len(model.pledged)
    (parent, _, sums), (start, members) = model.matrix, model.by_column
    sites, charges, over = len(start) - 1, _charges(model, point.sides), _wide(plain_rows)
    prices, sides, totals = point.prices.copy(), point.sides.copy(), _wide(2)
    fees = same(0)
    for side in range(last):
        fees += get(sides, side) * model.allowances[side]
    scores, room, estimate = _wide(width + 1), _wide(height + 1), get(sides, last) - fees
    _collect(parent, sums, prices, room, scores)
    for row in range(height):
        estimate += get(prices, row)
    for column in range(width):
        score = get(scores, column)
        if column < sites:
            score += get(sides, last) * get(variants.wanted, column)
        estimate += get(point.opened, column) * (get(charges, column) - score)
    put(totals, 1, estimate)
    for k, row in enumerate(model.pledged):
        put(prices, row, get(prices, row) - smaller(get(scores, plain_columns + k), 0))
    for _ in range(SCALINGS):
        # Each price is divided by the most that one of its columns collects of what it costs.
        _collect(parent, sums, prices, room, scores)
        for row in range(plain_rows):
            put(over, row, NEARLY_FULL)
        worst, extra = same(NEARLY_FULL), get(sides, last)
        for column in range(sites):
            score = get(scores, column) + extra * get(variants.wanted, column)
            ratio = score * get(variants.allowed, column) / larger(get(charges, column), 1e-9)
            if some(ratio - NEARLY_FULL):
                worst = larger(worst, ratio * get(variants.wanted, column))
                for entry in range(start[column], start[column + 1]):
                    put(over, members[entry], larger(get(over, members[entry]), ratio))
        for k, row in enumerate(model.soft):
            ratio = get(prices, row) / larger(get(charges, sites + k), 1e-9)
            put(over, row, larger(get(over, row), ratio))
        put(sides, last, extra / worst)
        bound = extra / worst - fees
        for k, row in enumerate(model.pledged):  # for now without its pledge
            put(prices, row, larger(get(scores, plain_columns + k), 0))
        for row in range(plain_rows):
            put(prices, row, get(prices, row) / get(over, row))
            bound += get(prices, row)
        for k, (a, b, c) in enumerate(model.triples):
            worst = larger(larger(get(over, a), get(over, b)), get(over, c))
            price = get(prices, plain_rows + k) / worst
            put(prices, plain_rows + k, price)
            for row in (a, b, c):
                put(prices, row, get(prices, row) - price)
            bound = bound - 2 * price
        put(totals, 0, bound)
    return prices, sides, totals
