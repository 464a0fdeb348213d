"""The duals of a covering model's rows, by a simplex method that goes on from a node's parent.

It solves the dual LP. A row's dual u_r is at least 0. Each budget has a side
dual, and no soft row's exceeds its share of that:

    maximise  sum of u_r  -  sum of side dual * budget
    where     the duals of a column's rows  <=  its cost

A few hundred duals lie strictly between their bounds. They and the side duals are the
coordinates, and as many constraints are tight. For each of those, a dense `edges` matrix holds the
direction that frees it by 1 and keeps the others. No proof rests on this file's arithmetic.
"""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Bools, Floats, Ints
from ...util.kernels import kernel
from ..bitsets import MANDATORY, Incidence

OPTIMAL, PAST_TARGET, UNFINISHED, DRIFTED = range(4)
NO_BUDGET = -1
GAIN, PIVOT, LEEWAY, DRIFT = 1e-7, 1e-7, 1e-9, 1e-6  # tolerances, for values of about 1
VECTORISED = {"reassoc", "contract", "nsz"}  # sums in any order; infinity keeps its meaning


class DualProgram(NamedTuple):
    """shares: of each soft row in its budget."""

    by_column: Incidence
    by_row: Incidence
    kind: Ints
    shares: Floats
    costs: Floats
    closed: Bools
    budgets: Floats


class Basis(NamedTuple):
    """tight: a column, or -1 - s for the side dual s at 0. free: the row of each coordinate.

    capped: per row, the budget at whose cap its dual stands. norms: of each row's edge, squared.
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


class _Vertex(NamedTuple):
    """A basis with room to grow, and what is known at it. Only the first k of each are in use.

    place, coordinate: each column's place among the tight, and each row's among the free; or -1.
    values, earns: each coordinate's dual, and what a unit of it adds to the objective.
    gains, lengths: what each edge adds to the objective, and its length squared.
    profits: what each row's edge adds. slack: each column's reduced cost.
    side_sums: per side dual, what it adds to each column's sum of duals through its capped rows.
    """

    tight: Ints
    free: Ints
    capped: Ints
    norms: Floats
    place: Ints
    coordinate: Ints
    values: Floats
    earns: Floats
    gains: Floats
    lengths: Floats
    profits: Floats
    slack: Floats
    side_sums: Floats


def solve(
    program: DualProgram, basis: Basis, target: float, allowed: float
) -> tuple[int, Basis, Floats, Floats, Floats, float]:
    """Pivot by steepest edges until the duals pass `target`, or `allowed` operations are used.

    Returns why it ended, the basis, the row duals, the side duals, how far each column is open
    in the relaxation, and the operations used.
    """
    height, width, sides = len(program.kind), len(program.costs), len(program.budgets)
    most, k = min(height, width) + sides + 2, len(basis.tight)
    at = _Vertex(
        tight=np.append(basis.tight, np.zeros(most - k, np.int64)),
        free=np.append(basis.free, np.zeros(most - k, np.int64)),
        capped=basis.capped.copy(),
        norms=basis.norms.copy(),
        place=np.full(width, -1),
        coordinate=np.full(height, -1),
        values=np.zeros(most),
        earns=np.append(-program.budgets, np.ones(most - sides)),
        gains=np.zeros(most),
        lengths=np.zeros(most),
        profits=np.ones(height),
        slack=np.empty(width),
        side_sums=np.zeros((sides, width)),
    )
    edges = _widened(basis.edges, k, min(most, k + 48))
    status, used = DRIFTED, 2.0 * k * k
    if _recover(program, at, edges, k):
        status, edges, k, used = _pivot(program, at, edges, k, target, allowed)

    tight, free, capped = at.tight[:k], at.free[:k], np.flatnonzero(at.capped >= 0)
    values, duals, primal = np.maximum(at.values[:k], 0), np.zeros(height), np.zeros(width)
    duals[free[sides:]] = values[sides:]
    duals[capped] = program.shares[capped] * values[at.capped[capped]]
    primal[tight[tight >= 0]] = np.maximum(-at.gains[:k][tight >= 0], 0)
    after = Basis(tight, free, edges, at.capped, at.norms)
    return status, after, duals, values[:sides], primal * ~program.closed, used


@kernel(fastmath=VECTORISED)
def _recover(program: DualProgram, at: _Vertex, edges: Floats, k: int) -> bool:
    """Work out the vertex from its edges. False if rounding errors have carried it off."""
    (start, rows), costs, values = program.by_column, program.costs, at.values
    for row in range(len(at.capped)):
        if at.capped[row] >= 0:
            _cap(program, row, at.capped[row], 1.0, at.side_sums, at.earns)
    for t in range(k):
        edge, column = edges[t], at.tight[t]
        cost = costs[column] if column >= 0 else 0.0
        gain = length = 0.0
        for i in range(k):
            values[i] -= cost * edge[i]
            gain += at.earns[i] * edge[i]
            length += edge[i] * edge[i]
        at.gains[t], at.lengths[t] = gain, length
        if at.free[t] >= 0:
            at.coordinate[at.free[t]] = t
        if column >= 0:
            at.place[column] = t
            for entry in range(start[column], start[column + 1]):
                at.profits[rows[entry]] += gain
    _column_sums(program, at.free, values, k, at.side_sums, at.slack)
    sound = True
    for column in range(len(costs)):
        slack, tight = costs[column] - at.slack[column], at.place[column] >= 0
        sound &= abs(slack) <= DRIFT if tight else slack >= -DRIFT or program.closed[column]
        at.slack[column] = np.inf if program.closed[column] else 0.0 if tight else slack
    return sound


@kernel(fastmath=VECTORISED)
def _pivot(
    program: DualProgram, at: _Vertex, edges: Floats, k: int, target: float, allowed: float
) -> tuple[int, Floats, int, float]:
    values, slack, most = at.values, at.slack, len(at.values)
    way, falls, sums = np.zeros(most), np.empty(len(slack)), np.zeros((len(at.norms), 2))
    normal, near, blocking = np.empty(most), np.empty(most, np.int64), np.empty_like(at.place)
    used, total = 2.0 * k * k, 0.0
    for i in range(k):
        total += at.earns[i] * values[i]
    while used < allowed:
        t, row = _steepest(program, at, k)
        if row >= 0:
            if k == len(edges):
                edges = _widened(edges, k, min(most, k + k // 4 + 48))
            _add_coordinate(program, at, edges, k, row)
            t, k = k, k + 1
        if t < 0:
            return OPTIMAL, edges, k, used
        # Along an edge that gains nothing, go the way in which a dual falls, which must end.
        sign, largest = 1.0 if at.gains[t] > 0 else -1.0, 0.0
        for i in range(k if abs(at.gains[t]) <= GAIN else 0):
            if abs(edges[t, i]) > largest:
                largest, sign = abs(edges[t, i]), -1.0 if edges[t, i] > 0 else 1.0
        for i in range(k):
            way[i] = sign * edges[t, i]
        gain = sign * at.gains[t]
        used += _column_sums(program, at.free, way, k, at.side_sums, falls)
        used += 2.0 * (len(slack) + len(sums) + 4 * k)

        column, bounded, cap, fall, step = _blocker(program, at, k, way, falls, blocking)
        if fall == 0 or total + step * gain > target:
            for i in range(k if gain > 0 else 0):
                values[i] += max(0.0, min(step, (target + 1 - total) / gain)) * way[i]
            return PAST_TARGET if gain > 0 else DRIFTED, edges, k, used
        total += step * gain
        for i in range(k):
            values[i] += step * way[i]
            way[i] /= -fall
        for c in range(len(slack)):
            slack[c] -= step * falls[c]

        count = _normal(program, at, column, bounded, cap, near, normal, sums)
        used += _turn_edges(program, at, edges, k, t, way, gain / -fall, near[:count], normal, sums)
        if at.tight[t] >= 0:
            at.place[at.tight[t]] = -1
        if row >= 0:
            at.profits[row] = 0.0
        if column >= 0:
            at.tight[t], at.place[column], slack[column] = column, t, 0.0
        elif at.free[bounded] < 0:
            at.tight[t] = -1 - bounded
        else:
            k -= 1
            _drop_coordinate(program, at, edges, k, t, bounded, cap)
    return UNFINISHED, edges, k, used


@kernel
def _steepest(program: DualProgram, at: _Vertex, k: int) -> tuple[int, int]:
    """The constraint to free, or else the row whose dual should leave its bound; -1 for neither.

    Those that the node no longer has go first.
    """
    t, row, best = -1, -1, 0.0
    for s in range(k):
        gain, score = at.gains[s], at.gains[s] ** 2 / at.lengths[s]
        if at.tight[s] >= 0 and program.closed[at.tight[s]]:
            gain, score = 1.0, 1e30 * (1e-9 + score)
        if gain > GAIN and score > best:
            t, best = s, score
    for r in range(len(at.norms)):
        profit = at.profits[r] if at.capped[r] < 0 else -at.profits[r]
        if at.capped[r] >= 0 and program.kind[r] == MANDATORY:
            return -1, r
        if profit > GAIN and profit * profit > best * at.norms[r] and at.coordinate[r] < 0:
            row, best = r, profit * profit / at.norms[r]
    return t, row


@kernel(fastmath=VECTORISED)
def _add_coordinate(program: DualProgram, at: _Vertex, edges: Floats, k: int, row: int) -> None:
    """A row's dual becomes coordinate k, held by a constraint that is about to be freed."""
    (start, columns), edge, budget = program.by_row, edges[k], at.capped[row]
    for i in range(k):
        edge[i] = edges[i, k] = 0.0
    for entry in range(start[row], start[row + 1]):
        if at.place[columns[entry]] >= 0:
            other = edges[at.place[columns[entry]]]
            for i in range(k):
                edge[i] += other[i]
    edge[k], at.values[k] = 1.0, 0.0
    if budget >= 0:
        for s in range(k + 1):
            edges[s, k] += program.shares[row] * edges[s, budget]
        at.values[k], at.capped[row] = program.shares[row] * at.values[budget], NO_BUDGET
        _cap(program, row, budget, -1.0, at.side_sums, at.earns)
    at.free[k], at.coordinate[row], at.tight[k], at.gains[k] = row, k, -1, at.profits[row]


@kernel
def _drop_coordinate(
    program: DualProgram, at: _Vertex, edges: Floats, last: int, t: int, bounded: int, cap: int
) -> None:
    """A dual at its bound is no coordinate, and its constraint, t, needs no edge."""
    row = at.free[bounded]
    at.coordinate[row], at.norms[row], at.profits[row] = -1, max(at.lengths[t], 1.0), at.gains[t]
    if cap >= 0:
        at.capped[row], at.profits[row] = cap, -at.gains[t]
        _cap(program, row, cap, 1.0, at.side_sums, at.earns)
    if t < last:
        for i in range(last + 1):
            edges[t, i] = edges[last, i]
        at.tight[t], at.gains[t], at.lengths[t] = at.tight[last], at.gains[last], at.lengths[last]
        if at.tight[t] >= 0:
            at.place[at.tight[t]] = t
    if bounded < last:
        for s in range(last):
            edges[s, bounded] = edges[s, last]
        at.free[bounded], at.values[bounded] = at.free[last], at.values[last]
        at.coordinate[at.free[last]] = bounded


@kernel
def _blocker(
    program: DualProgram, at: _Vertex, k: int, way: Floats, falls: Floats, blocking: Ints
) -> tuple[int, int, int, float, float]:
    """What stops a move: of those that nearly tie, the one met most squarely (Harris's rule).

    It is a column, or a coordinate at 0 or at a budget's cap. Returns those three, how fast its
    slack falls (0 if nothing stops the move), and the step.
    """
    slack, values, reach, count = at.slack, at.values, np.inf, 0
    for c in range(len(slack)):
        if slack[c] < reach * falls[c] and falls[c] > PIVOT and at.place[c] < 0:
            reach = min(reach, (max(slack[c], 0.0) + LEEWAY) / falls[c])
            blocking[count] = c
            count += 1
    column, bounded, cap, fall, step = -1, -1, NO_BUDGET, 0.0, np.inf
    for choosing in (False, True):
        for c in blocking[: count if choosing else 0]:
            if falls[c] > fall and slack[c] <= reach * falls[c]:
                column, fall, step = c, falls[c], slack[c] / falls[c]
        for i in range(k):
            rate, room, budget = -way[i], values[i], NO_BUDGET
            for _ in range(2):  # its floor, and then its cap if it has one
                if rate > PIVOT and not choosing:
                    reach = min(reach, (max(room, 0.0) + LEEWAY) / rate)
                elif rate > max(fall, PIVOT) and room <= reach * rate:
                    column, bounded, cap, fall, step = -1, i, budget, rate, room / rate
                if at.free[i] < 0 or program.kind[at.free[i]] < 0:
                    break
                budget, share = program.kind[at.free[i]], program.shares[at.free[i]]
                rate, room = way[i] - share * way[budget], share * values[budget] - values[i]
    return column, bounded, cap, fall, max(step, 0.0)


@kernel
def _normal(
    program: DualProgram, at: _Vertex, column: int, bounded: int, cap: int, near: Ints,
    normal: Floats, sums: Floats,
) -> int:  # fmt: skip
    """How the new constraint's slack grows with the coordinates `near`, and in `sums` with each
    row's dual. Returns how many those coordinates are.
    """
    if column < 0:
        near[0], normal[0] = bounded, -1.0 if cap >= 0 else 1.0
        if cap < 0:
            return 1
        near[1], normal[1] = cap, program.shares[at.free[bounded]]
        return 2
    (start, rows), count = program.by_column, len(at.side_sums)
    for side in range(count):
        near[side], normal[side] = side, -at.side_sums[side, column]
    for entry in range(start[column], start[column + 1]):
        sums[rows[entry], 0] = -1.0
        if at.coordinate[rows[entry]] >= 0:
            near[count], normal[count] = at.coordinate[rows[entry]], -1.0
            count += 1
    return count


@kernel(fastmath=VECTORISED)
def _turn_edges(
    program: DualProgram, at: _Vertex, edges: Floats, k: int, t: int, way: Floats, gain: float,
    near: Ints, normal: Floats, sums: Floats,
) -> float:  # fmt: skip
    """Make `way` edge t, and have all other edges keep its constraint. Returns the operations."""
    (start, rows), used, length = program.by_column, 0.0, 0.0
    for i in range(k):
        length += way[i] * way[i]
    for s in range(k):
        edge, rate, dot = edges[s], 0.0, 0.0
        for e in range(len(near)):
            rate += normal[e] * edge[near[e]]
        if s == t:
            dot = rate * length
            for i in range(k):
                edge[i] = way[i]
            at.gains[t], at.lengths[t] = gain, length
        elif abs(rate) > 1e-13:
            for i in range(k):
                dot += edge[i] * way[i]
                edge[i] -= rate * way[i]
            at.gains[s] -= rate * gain
            at.lengths[s] = max(at.lengths[s] - 2 * rate * dot + rate * rate * length, 1e-4)
            used += 0.4 * k
        else:
            continue
        if at.tight[s] >= 0:  # a row's edge is its own dual and the edges of its tight columns
            first, end = start[at.tight[s]], start[at.tight[s] + 1]
            for entry in range(first, end):
                sums[rows[entry], 0] += rate
                sums[rows[entry], 1] += dot
            used += len(near) + 1.5 * (end - first)
    profits, norms = at.profits, at.norms
    for r in range(len(norms)):
        rate = sums[r, 0]
        profits[r] -= rate * gain
        norms[r] = max(norms[r] - 2 * rate * sums[r, 1] + rate * rate * length, 1.0)
        sums[r, 0] = sums[r, 1] = 0.0
    return used


@kernel
def _widened(edges: Floats, k: int, size: int) -> Floats:
    wider = np.empty((size, size))
    for t in range(k):
        old, new = edges[t], wider[t]
        for i in range(k):
            new[i] = old[i]
    return wider


@kernel
def _cap(
    program: DualProgram, row: int, budget: int, sign: float, side_sums: Floats, earns: Floats
) -> None:
    """Tie a row's dual to its budget's (+1), or untie it (-1)."""
    start, columns = program.by_row
    share = sign * program.shares[row]
    earns[budget] += share
    for entry in range(start[row], start[row + 1]):
        side_sums[budget, columns[entry]] += share


@kernel(fastmath=VECTORISED)
def _column_sums(
    program: DualProgram, free: Ints, values: Floats, k: int, side_sums: Floats, out: Floats
) -> float:
    """Each column's sum of duals at these values of the coordinates. Returns the operations."""
    (start, columns), used = program.by_row, 0.0
    out[:] = 0.0
    for side in range(len(side_sums)):
        if abs(values[side]) > 1e-13:
            for column in range(len(out)):
                out[column] += values[side] * side_sums[side, column]
    for i in range(len(side_sums), k):
        value = values[i]
        if abs(value) > 1e-13:
            for entry in range(start[free[i]], start[free[i] + 1]):
                out[columns[entry]] += value
            used += start[free[i] + 1] - start[free[i]]
    return used
