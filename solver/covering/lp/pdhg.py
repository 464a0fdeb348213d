"""Approximate duals for sixteen branches of a covering model at once.

The method is the primal-dual hybrid gradient (PDHG) with Halpern's anchoring (Lu and Yang, 2024),
on an active set of rows and columns. The branches share the matrix and sit in the lanes of one
vector, so all of them cost little more than one. No proof rests on this file's arithmetic.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util import Floats, Ints, kernel
from ...util.lanes import above, get, larger, put, same, smaller, some
from .. import tuning
from ..bitsets import Incidence
from .differences import Differences, Sums, by_row, in_sums

LANES = 16
Wide = NDArray[np.float32]  # a row of LANES numbers per item


class Relaxation(NamedTuple):
    """The cheapest columns that cover each row once, with each budget within its allowance.

    matrix: as `subset_rows.extended` makes it. The duals of its cuts and the values of its
        surpluses are negative, which leaves all coefficients and right sides at 1.
    by_column, costs: of the model's own columns, the sites.
    payers, shares: each soft row's budget, and what it takes of that if it stays uncovered.
    """

    matrix: Differences
    by_column: Incidence
    costs: Floats
    soft: Ints
    payers: Ints
    shares: Floats
    allowances: Floats
    cuts: Ints
    cut_rows: Ints


class Branches(NamedTuple):
    """A lane may use only the columns that are 1 in `allowed`. If it `has_row`, those in `wanted`
    are one more row, whose dual comes last among the side duals.
    """

    allowed: Wide
    wanted: Wide
    has_row: Wide


class Iterate(NamedTuple):
    primal: Wide
    duals: Wide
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
def _column_sums(parent: Ints, sums: Sums, duals: Wide, room: Wide, scores: Wide) -> None:
    """Each column's sum of duals. In `room`, a row gets the duals of its descendants too."""
    for row in range(len(parent)):
        put(room, row, get(duals, row))
    for row in range(len(parent) - 1, -1, -1):
        put(room, parent[row], get(room, parent[row]) + get(room, row))
    put(room, len(parent), 0)
    _add_up(sums, room, scores)


@kernel
def _column_costs(model: Relaxation, sides: Wide) -> Wide:
    """What each column costs; that of a soft row, its share of its budget's dual."""
    column_costs = _wide(len(model.costs) + len(model.soft) + len(model.cut_rows))
    for column in range(len(model.costs)):
        put(column_costs, column, model.costs[column])
    for k in range(len(model.soft)):
        put(column_costs, len(model.costs) + k, get(sides, model.payers[k]) * model.shares[k])
    return column_costs


@kernel
def _active_columns(
    model: Relaxation, variants: Branches, point: Iterate, column_costs: Wide, breadth: float
) -> tuple[Ints, Wide, int, int]:
    """The columns that are open or have a small reduced cost, and the lanes in which each does.

    Also how many come first for being wanted, and how many of all are sites.
    """
    sites, width = len(model.costs), len(column_costs)
    extra = get(point.sides, len(model.allowances))
    lanes, columns = _wide(width + 1), np.empty(width + 1, np.int64)
    _column_sums(model.matrix[0], model.matrix[2], point.duals, _wide(len(point.duals) + 1), lanes)
    count = wanted = opening = 0
    for column in range(width):
        score = get(lanes, column) + tuning.NEAR_COLUMN * breadth
        allowed, is_wanted = same(1), False
        if column < sites:
            score += extra * get(variants.wanted, column)
            allowed, is_wanted = get(variants.allowed, column), some(get(variants.wanted, column))
        near = larger(above(score, get(column_costs, column)), above(get(point.primal, column), 0))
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
    model: Relaxation, duals: Wide, covers: Wide, column_costs: Wide, breadth: float
) -> Wide:
    """The diagonal preconditioner: an active row's likely dual, which a budget may cap."""
    sizes, plain = _wide(len(duals)), len(duals) - len(model.cuts)
    for row in range(plain):
        near = above(1 + tuning.NEAR_ROW * breadth, get(covers, row))
        put(sizes, row, larger(near, above(get(duals, row), 0)))
    for k in range(len(model.soft)):
        cap = get(column_costs, len(model.costs) + k) / tuning.USUAL_DUAL
        put(sizes, model.soft[k], get(sizes, model.soft[k]) * smaller(larger(cap, 0.02), 1))
    for row in range(plain, len(duals)):
        size = larger(above(get(covers, row), 1 - tuning.NEAR_ROW), above(0, get(duals, row)))
        for i in range(3):
            size = smaller(size, larger(get(sizes, model.cuts[row - plain, i]), 0.02))
        put(sizes, row, size)
    return sizes


@kernel
def iterate(
    model: Relaxation, variants: Branches, point: Iterate, steps: int, breadth: float
) -> float:
    """Make so many PDHG steps from the point. Returns the operations.

    breadth: how many times farther than usual from its bound an active row or column may be.
    """
    (parent, differences, every), column_costs = model.matrix, _column_costs(model, point.sides)
    columns, lanes, asked, sites = _active_columns(model, variants, point, column_costs, breadth)
    n, m, last = len(columns), len(parent), len(model.allowances)
    plain_columns, plain_rows = n - len(model.cut_rows), m - len(model.cuts)
    column_sums = in_sums(differences, columns, np.full(n, n), m)
    row_sums = in_sums(by_row(differences, columns, m), np.arange(m), parent, n)

    # x: the columns. u: the duals. s: the side duals. Each has its anchor and its step.
    x, x0, x_step, wanted = _wide(n + 1), _wide(n + 1), _wide(n + 1), _wide(asked)
    u0, u_step, of_rows, of_columns = _wide(m), _wide(m + 1), _wide(m + 1), _wide(n + 1)
    s, s0, s_step, s_size = _wide(last + 1), _wide(last + 1), _wide(last + 1), _wide(last + 1)
    costs, payers, excess = np.zeros(n, np.float32), np.zeros(n, np.int64), _wide(last + 1)
    for k in range(n):
        put(x0, k, get(point.primal, columns[k]))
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
    u = _row_sizes(model, point.duals, of_rows, column_costs, breadth)
    _column_sums(parent, column_sums, u, of_rows, x_step)
    _add_up(row_sums, x, u_step)
    for side in range(last + 1):
        put(s, side, get(point.sides, side))
        put(s0, side, get(s, side))
        put(s_size, side, larger(get(s, side) * (side < last) * 3, 1))
        put(s_step, side, get(s_size, side) / (larger(get(s_step, side), 1) * tuning.PRIMAL_WEIGHT))
    for k in range(n):
        size = get(x_step, k) + (get(wanted, k) if k < asked else same(0))
        size += get(s_size, payers[k]) * costs[k] * (k >= sites)
        put(x_step, k, get(x, k) * tuning.PRIMAL_WEIGHT / larger(size, 0.02))
        put(x, k, get(x0, k))
    for k in range(m):
        put(u_step, k, get(u, k) / (larger(get(u_step, k), 1) * tuning.PRIMAL_WEIGHT))
        put(u, k, get(point.duals, k))
        put(u0, k, get(u, k))

    rise = np.float32(tuning.MOST_RISE * breadth)
    for step in range(steps):
        # A reflected step, drawn back towards the anchor, where the first step began.
        final = step == steps - 1
        own = np.float32(1 if final else (step + 1) / (step + 2))
        past, anchor = np.float32(0 if final else 1), np.float32(1) - own
        _column_sums(parent, column_sums, u, of_rows, of_columns)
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
            most = 2 * rise if side == last else tuning.MOST_RISE
            new = smaller(new, get(s0, side) * (1 if side == last else tuning.MOST_GROWTH) + most)
            put(s, side, (new + (new - get(s, side)) * past) * own + get(s0, side) * anchor)
    for k in range(n):
        put(point.primal, columns[k], get(x, k))
    for k in range(m):
        put(point.duals, k, get(u, k))
    for side in range(last + 1):
        put(point.sides, side, get(s, side))
    per_step = 4 * (len(column_sums) + len(row_sums)) + 5 * n + 8 * m
    return (steps + 10.0) * per_step + 4 * len(every) + 30 * len(column_costs)


@kernel
def evaluate(model: Relaxation, variants: Branches, point: Iterate) -> tuple[Wide, Wide, Wide]:
    """The duals scaled to feasibility; with them the side duals; and two rows of totals: the
    bound that they give, and an estimate of the LP's value.
    """
    height, width, last = len(point.duals), len(point.primal), len(model.allowances)
    plain_rows, plain_columns = height - len(model.cuts), width - len(model.cut_rows)
    (parent, _, sums), (start, members) = model.matrix, model.by_column
    sites, column_costs, over = len(start) - 1, _column_costs(model, point.sides), _wide(plain_rows)
    duals, sides, totals = point.duals.copy(), point.sides.copy(), _wide(2)
    budget_terms = same(0)
    for side in range(last):
        budget_terms += get(sides, side) * model.allowances[side]
    scores, room, estimate = _wide(width + 1), _wide(height + 1), get(sides, last) - budget_terms
    _column_sums(parent, sums, duals, room, scores)
    for row in range(height):
        estimate += get(duals, row)
    for column in range(width):
        score = get(scores, column)
        if column < sites:
            score += get(sides, last) * get(variants.wanted, column)
        estimate += get(point.primal, column) * (get(column_costs, column) - score)
    put(totals, 1, estimate)
    for k, row in enumerate(model.cut_rows):
        put(duals, row, get(duals, row) - smaller(get(scores, plain_columns + k), 0))
    for _ in range(tuning.SCALINGS):
        # Each dual is divided by the largest ratio of duals to cost among its columns.
        _column_sums(parent, sums, duals, room, scores)
        for row in range(plain_rows):
            put(over, row, tuning.NEARLY_FULL)
        worst, extra = same(tuning.NEARLY_FULL), get(sides, last)
        for column in range(sites):
            score = get(scores, column) + extra * get(variants.wanted, column)
            ratio = score * get(variants.allowed, column) / larger(get(column_costs, column), 1e-9)
            if some(ratio - tuning.NEARLY_FULL):
                worst = larger(worst, ratio * get(variants.wanted, column))
                for entry in range(start[column], start[column + 1]):
                    put(over, members[entry], larger(get(over, members[entry]), ratio))
        for k, row in enumerate(model.soft):
            ratio = get(duals, row) / larger(get(column_costs, sites + k), 1e-9)
            put(over, row, larger(get(over, row), ratio))
        put(sides, last, extra / worst)
        bound = extra / worst - budget_terms
        for k, row in enumerate(model.cut_rows):  # for now without its cuts' duals
            put(duals, row, larger(get(scores, plain_columns + k), 0))
        for row in range(plain_rows):
            put(duals, row, get(duals, row) / get(over, row))
            bound += get(duals, row)
        for k, (a, b, c) in enumerate(model.cuts):
            worst = larger(larger(get(over, a), get(over, b)), get(over, c))
            dual = get(duals, plain_rows + k) / worst
            put(duals, plain_rows + k, dual)
            for row in (a, b, c):
                put(duals, row, get(duals, row) - dual)
            bound = bound - 2 * dual
        put(totals, 0, bound)
    return duals, sides, totals
