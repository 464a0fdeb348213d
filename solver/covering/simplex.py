"""The prices of a covering model's rows, by a simplex method that goes on from a node's parent.

It climbs the dual of the linear relaxation. A row's price u_r is at least 0. Each budget has a side
price, and no soft row costs more than its share of that:

    maximise  sum of u_r  -  sum of side price * budget
    where     the prices that a column collects  <=  its cost

A few hundred prices lie strictly between their bounds. They and the side prices are the
coordinates, and as many constraints are tight. For each of those, a dense `edges` matrix holds the
direction that frees it by 1 and keeps the others. No proof rests on this file's arithmetic.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints
from .bitsets import MANDATORY, Lists

OPTIMAL, PAST_TARGET, UNFINISHED, DRIFTED = range(4)
NO_BUDGET = -1
GAIN, PIVOT, LEEWAY, DRIFT = 1e-7, 1e-7, 1e-9, 1e-6
VECTORISED = {"reassoc", "contract", "nsz"}  # sums in any order; infinity keeps its meaning


class Program(NamedTuple):
    """shares: of each soft row in its budget."""

    by_column: Lists
    by_row: Lists
    kind: Ints
    shares: Floats
    costs: Floats
    closed: Bools
    budgets: Floats


class Basis(NamedTuple):
    """tight: a column, or -1 - s for the side price s at 0. free: the row of each coordinate.

    capped: per row, the budget at whose cap its price stands. norms: of each row's edge, squared.
    """

    tight: Ints
    free: Ints
    edges: Floats
    capped: Ints
    norms: Floats

    @classmethod
    def at_zero(cls, rows: int, sides: int) -> "Basis":
        side = -1 - np.arange(sides)
        return cls(side, side.copy(), np.eye(sides), np.full(rows, NO_BUDGET), np.ones(rows))


@njit(cache=True, nogil=True, fastmath=VECTORISED)
def climb(
    program: Program, basis: Basis, target: float, allowed: float
) -> tuple[int, Basis, Floats, Floats, Floats, float]:
    """Pivot by steepest edges until the prices pass `target`, or `allowed` operations are used.

    Returns why it ended, the basis, the row prices, the side prices, how far each column is open
    in the relaxation, and the operations used.
    """
    (start, rows), (row_start, columns) = program.by_column, program.by_row
    kind, shares, costs, closed = program.kind, program.shares, program.costs, program.closed
    height, width, sides, k = len(kind), len(costs), len(program.budgets), len(basis.tight)
    most = min(height, width) + sides + 2
    edges = _widened(basis.edges, k, min(most, k + 48))
    tight, free = np.empty(most, np.int64), np.empty(most, np.int64)
    for t in range(k):
        tight[t], free[t] = basis.tight[t], basis.free[t]
    capped, norms = basis.capped.copy(), basis.norms.copy()

    # What each side price makes the columns collect, and what it earns, with its capped rows.
    collects, earns = np.zeros((sides, width)), np.ones(most)
    for side in range(sides):
        earns[side] = -program.budgets[side]
    for row in range(height):
        if capped[row] >= 0:
            _cap(program, row, capped[row], 1.0, collects, earns)
    place, coordinate = np.full(width, -1), np.full(height, -1)
    values, gains, lengths = np.zeros(most), np.zeros(most), np.zeros(most)
    profits = np.ones(height)
    for t in range(k):
        edge = edges[t]
        cost = costs[tight[t]] if tight[t] >= 0 else 0.0
        gain = length = 0.0
        for i in range(k):
            values[i] -= cost * edge[i]
            gain += earns[i] * edge[i]
            length += edge[i] * edge[i]
        gains[t], lengths[t] = gain, length
        if t >= sides:
            coordinate[free[t]] = t
        if tight[t] >= 0:
            place[tight[t]] = t
            for entry in range(start[tight[t]], start[tight[t] + 1]):
                profits[rows[entry]] += gain
    slack, falls = np.empty(width), np.empty(width)
    used = _collected(program, free, values, k, collects, falls) + 2.0 * k * k
    status, total = UNFINISHED, 0.0
    for i in range(k):
        total += earns[i] * values[i]
    for column in range(width):
        slack[column] = costs[column] - falls[column]
        if not closed[column] and slack[column] < -DRIFT:
            status = DRIFTED
        if place[column] >= 0 and abs(slack[column]) > DRIFT:
            status = DRIFTED
        if closed[column] or place[column] >= 0:
            slack[column] = np.inf if closed[column] else 0.0

    way, rates, dots = np.zeros(most), np.zeros(most), np.zeros(most)
    normal, near = np.empty(most), np.empty(most, np.int64)
    sums, blocking = np.zeros((height, 2)), np.empty(width, np.int64)
    while status == UNFINISHED and used < allowed:
        # Which constraint to free. Those that the node no longer has go first.
        t, row, best = -1, -1, 0.0
        for s in range(k):
            if tight[s] >= 0 and closed[tight[s]]:
                score = 1e30 * (1e-9 + gains[s] * gains[s] / lengths[s])
            elif gains[s] > GAIN:
                score = gains[s] * gains[s] / lengths[s]
            else:
                continue
            if score > best:
                t, best = s, score
        for r in range(height):
            profit = profits[r] if capped[r] < 0 else -profits[r]
            if capped[r] >= 0 and kind[r] == MANDATORY:
                row, best = r, np.inf
            elif profit > GAIN and profit * profit > best * norms[r] and coordinate[r] < 0:
                row, best = r, profit * profit / norms[r]
        if best == 0:
            status = OPTIMAL
            break

        if row >= 0:  # its price becomes a coordinate, held by a constraint that is freed at once
            if k == len(edges):
                edges = _widened(edges, k, min(most, k + k // 4 + 48))
            t, budget = k, capped[row]
            edge = edges[t]
            edge[:k] = 0.0
            for entry in range(row_start[row], row_start[row + 1]):
                if place[columns[entry]] >= 0:
                    other = edges[place[columns[entry]]]
                    for i in range(k):
                        edge[i] += other[i]
            edge[k], values[k] = 1.0, 0.0
            edges[:k, k] = 0.0
            if budget >= 0:
                for s in range(k + 1):
                    edges[s, k] += shares[row] * edges[s, budget]
                values[k], capped[row] = shares[row] * values[budget], NO_BUDGET
                _cap(program, row, budget, -1.0, collects, earns)
            free[k], coordinate[row], tight[k], gains[k] = row, k, -1, profits[row]
            k += 1
        edge, freed = edges[t], tight[t]
        sign = 1.0 if gains[t] > 0 else -1.0
        if abs(gains[t]) <= GAIN:
            largest = 0.0
            for i in range(k):
                if abs(edge[i]) > largest:
                    largest, sign = abs(edge[i]), -1.0 if edge[i] > 0 else 1.0
        length = 0.0
        for i in range(k):
            way[i] = sign * edge[i]
            length += edge[i] * edge[i]
        used += _collected(program, free, way, k, collects, falls) + 2.0 * (width + height + 4 * k)

        # Which constraint stops the move: of those that nearly tie, the one met most squarely.
        reach, count = np.inf, 0
        for column in range(width):
            if slack[column] < reach * falls[column] and falls[column] > PIVOT:  # noqa: SIM102
                if place[column] < 0 and not closed[column]:
                    reach = min(reach, (max(slack[column], 0.0) + LEEWAY) / falls[column])
                    blocking[count] = column
                    count += 1
        for i in range(k):
            if way[i] < -PIVOT:
                reach = min(reach, (max(values[i], 0.0) + LEEWAY) / -way[i])
            if i >= sides and kind[free[i]] >= 0:
                budget, share = kind[free[i]], shares[free[i]]
                rise = way[i] - share * way[budget]
                if rise > PIVOT:
                    reach = min(reach, (max(share * values[budget] - values[i], 0) + LEEWAY) / rise)
        column, bounded, cap, fall, step = -1, -1, NO_BUDGET, 0.0, np.inf
        for c in blocking[:count]:
            if falls[c] > fall and slack[c] <= reach * falls[c]:
                column, fall, step = c, falls[c], slack[c] / falls[c]
        for i in range(k):
            if -way[i] > max(fall, PIVOT) and values[i] <= -reach * way[i]:
                column, bounded, cap, fall, step = -1, i, NO_BUDGET, -way[i], values[i] / -way[i]
            if i >= sides and kind[free[i]] >= 0:
                budget, share = kind[free[i]], shares[free[i]]
                rise, room = way[i] - share * way[budget], share * values[budget] - values[i]
                if rise > max(fall, PIVOT) and room <= reach * rise:
                    column, bounded, cap, fall, step = -1, i, budget, rise, room / rise
        gain, step = sign * gains[t], max(step, 0.0)
        if fall == 0 or total + step * gain > target:
            status = PAST_TARGET if gain > 0 else DRIFTED
            for i in range(k if gain > 0 else 0):
                values[i] += max(0.0, min(step, (target + 1 - total) / gain)) * way[i]
            break
        total += step * gain
        for i in range(k):
            values[i] += step * way[i]
        for c in range(width):
            slack[c] -= step * falls[c]

        # How fast each edge frees the new constraint.
        count = 0
        if column >= 0:
            for s in range(sides):
                near[count], normal[count] = s, -collects[s, column]
                count += 1
            for entry in range(start[column], start[column + 1]):
                sums[rows[entry], 0] = -1.0
                if coordinate[rows[entry]] >= 0:
                    near[count], normal[count] = coordinate[rows[entry]], -1.0
                    count += 1
        elif cap >= 0:
            near[0], normal[0], near[1], normal[1] = bounded, -1.0, cap, shares[free[bounded]]
            count = 2
        else:
            near[0], normal[0], count = bounded, 1.0, 1
        for i in range(k):
            way[i] /= -fall
        gain, length = gain / -fall, length / (fall * fall)
        for s in range(k):
            edge, rate = edges[s], 0.0
            for e in range(count):
                rate += normal[e] * edge[near[e]]
            rates[s], dots[s] = rate, 0.0
            if s == t:
                dots[s] = rate * length
            elif abs(rate) > 1e-13:
                dot = 0.0
                for i in range(k):
                    dot += edge[i] * way[i]
                    edge[i] -= rate * way[i]
                dots[s] = dot
                gains[s] -= rate * gain
                lengths[s] = max(lengths[s] - 2 * rate * dot + rate * rate * length, 1e-4)
                used += 0.4 * k
            else:
                continue
            if tight[s] >= 0:
                dot = dots[s]
                for entry in range(start[tight[s]], start[tight[s] + 1]):
                    sums[rows[entry], 0] += rate
                    sums[rows[entry], 1] += dot
                used += count + 1.5 * (start[tight[s] + 1] - start[tight[s]])
        for r in range(height):
            rate = sums[r, 0]
            profits[r] -= rate * gain
            norms[r] = max(norms[r] - 2 * rate * sums[r, 1] + rate * rate * length, 1.0)
            sums[r, 0] = sums[r, 1] = 0.0
        for i in range(k):
            edges[t, i] = way[i]
        gains[t], lengths[t] = gain, length
        if freed >= 0:
            place[freed] = -1
        if row >= 0:
            profits[row] = 0.0
        if column >= 0:
            tight[t], place[column], slack[column] = column, t, 0.0
        elif bounded < sides:
            tight[t] = -1 - bounded
        else:  # a price at its bound is no coordinate, and its constraint needs no edge
            row, k = free[bounded], k - 1
            coordinate[row], norms[row], profits[row] = -1, max(length, 1.0), gain
            if cap >= 0:
                capped[row], profits[row] = cap, -gain
                _cap(program, row, cap, 1.0, collects, earns)
            if t < k:
                for i in range(k + 1):
                    edges[t, i] = edges[k, i]
                tight[t], gains[t], lengths[t] = tight[k], gains[k], lengths[k]
                if tight[t] >= 0:
                    place[tight[t]] = t
            if bounded < k:
                for s in range(k):
                    edges[s, bounded] = edges[s, k]
                free[bounded], values[bounded] = free[k], values[k]
                coordinate[free[k]] = bounded

    prices, opened = np.zeros(height), np.zeros(width)
    for row in range(height):
        if coordinate[row] >= 0:
            prices[row] = max(values[coordinate[row]], 0.0)
        elif capped[row] >= 0:
            prices[row] = max(shares[row] * values[capped[row]], 0.0)
    for t in range(k):
        if tight[t] >= 0 and not closed[tight[t]]:
            opened[tight[t]] = max(-gains[t], 0.0)
    after = Basis(tight[:k], free[:k], edges, capped, norms)
    return status, after, prices, values[:sides], opened, used


@njit(cache=True, nogil=True)
def _widened(edges: Floats, k: int, size: int) -> Floats:
    wider = np.empty((size, size))
    for t in range(k):
        old, new = edges[t], wider[t]
        for i in range(k):
            new[i] = old[i]
    return wider


@njit(cache=True, nogil=True)
def _cap(
    program: Program, row: int, budget: int, sign: float, collects: Floats, earns: Floats
) -> None:
    """Tie a row's price to its budget's (+1), or untie it (-1)."""
    start, columns = program.by_row
    share = sign * program.shares[row]
    earns[budget] += share
    for entry in range(start[row], start[row + 1]):
        collects[budget, columns[entry]] += share


@njit(cache=True, nogil=True, fastmath=VECTORISED)
def _collected(
    program: Program, free: Ints, values: Floats, k: int, collects: Floats, out: Floats
) -> float:
    """What each column collects at these values of the coordinates. Returns the operations."""
    (start, columns), used = program.by_row, 0.0
    out[:] = 0.0
    for side in range(len(collects)):
        if abs(values[side]) > 1e-13:
            for column in range(len(out)):
                out[column] += values[side] * collects[side, column]
    for i in range(len(collects), k):
        value = values[i]
        if abs(value) > 1e-13:
            for entry in range(start[free[i]], start[free[i] + 1]):
                out[columns[entry]] += value
            used += start[free[i] + 1] - start[free[i]]
    return used
