"""Plans for a cover: the greedy one, and simulated annealing from there."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..util import Bools, Control, Floats, Ints, kernel
from .catchments import Catchments, CoverModel, collected, column_sums, prefix_sums

# The best of a few values that were tried on the rows of benchmarks/cover.py.
MOVES = 500  # in a spell, between two looks at all the rows
HOT, COLD = 0.1, 0.002  # temperatures, in what the last site of the greedy plan gains
STEP, HOP, DRAWN = 0.3, 0.5, 0.7  # up to these, a random number picks each kind of move
FOCUS = 0.3  # the share of moves whose site is beside an open row
BUMP = 10  # what an open row gains in a spell, where all begin at 1; letting it decay was worse
OPERATION_WORK = 1e-8


def greedy(model: CoverModel, allowance: int, spare: int, per: Ints) -> tuple[Ints, float]:
    """Open what gains most `per` its own amount until only `spare` are left out; and the last gain.

    Today's sites come first while some must stay, as far as the allowance goes.
    """
    weights = model.weights.astype(float)
    gains = column_sums(model.catchments, weights) / per
    chosen, gain = _greedy(model, weights, gains, per, allowance, spare)
    return np.flatnonzero(chosen), gain


@kernel
def _greedy(
    model: CoverModel, weights: Floats, gains: Floats, per: Ints, allowance: int, spare: int
) -> tuple[Bools, float]:
    """Lazily, since gains only fall. Prefix sums are made anew once going without costs as much."""
    start, edges = model.catchments
    chosen, missing, left = np.zeros(len(gains), np.bool_), model.kept, model.weights.sum()
    prefix, visited, last = weights, 0, 0.0
    for todays in (True, False):
        heap = [(-gains[j], j) for j in range(len(gains)) if model.existing[j] or not todays]
        heapq.heapify(heap)
        while heap and (missing > 0 if todays else left > spare):
            column, gain = heapq.heappop(heap)[1], 0.0
            if chosen[column] or model.costs[column] > allowance:
                continue
            if visited > len(weights) and prefix is weights:
                prefix = prefix_sums(weights)
            if prefix is weights:
                for edge in range(start[column], start[column + 1], 2):
                    gain += weights[edges[edge] : edges[edge + 1]].sum()
                    visited += int(edges[edge + 1] - edges[edge])
            else:
                gain = collected(model.catchments, column, prefix)
            if heap and (-gain / per[column], column) > heap[0]:
                heapq.heappush(heap, (-gain / per[column], column))
            elif gain or todays:
                chosen[column], allowance = True, allowance - model.costs[column]
                last, left, missing = gain, left - int(gain), missing - 1
                prefix, visited = weights, 0
                for edge in range(start[column], start[column + 1], 2):
                    weights[edges[edge] : edges[edge + 1]] = 0
    return chosen, last


class _State(NamedTuple):
    """opened: the open columns in its first places. owner: per row, the place that last covered it.

    totals: the number of open columns, their cost, and how many more are today's than must be.
    """

    opened: Ints
    is_open: Bools
    counts: NDArray[np.int32]
    owner: NDArray[np.int32]
    totals: Ints


def annealed(
    model: CoverModel, start: Ints, allowance: int, spare: int | None, liking: Floats,
    scale: float, spells: int, control: Control,
) -> Iterator[Ints]:  # fmt: skip
    """Ever better plans: fewer left out within the allowance, or cheaper with `spare` left out.

    Where nobody may be left out, the rows that stay so grow heavier instead, as in weighting.py.
    liking: how often to try each column. scale: what one more site gains, roughly.
    """
    rng, rows, costs = np.random.default_rng(spells), len(model.weights), model.costs
    if weighting := spare is not None and bool((model.weights[model.weights > 0] > spare).all()):
        model, spare = model._replace(weights=np.sign(model.weights)), 0
    liking = liking / liking.sum() + model.existing / (4 * model.existing.sum() + 1)
    drawn = rng.choice(len(costs), min(20 * len(costs), spells * MOVES), p=liking / liking.sum())
    at_row = np.searchsorted(model.anchors, np.arange(rows)).clip(max=len(costs) - 1)
    by_column = np.zeros(len(costs) + 1, np.int64), np.zeros(len(costs), bool)
    by_row = np.zeros(rows, np.int32), np.zeros(rows, np.int32)
    state, weights = _State(*by_column, *by_row, np.array([0, 0, -model.kept])), model.weights
    for place, column in enumerate(start.tolist()):
        _move(model, state, place, column)
    price, least, best = scale / costs.mean() / 2 * (costs.min() < costs.max()), np.inf, None
    for spell in range(spells):
        gaps = np.flatnonzero((state.counts == 0) & (weights > 0))
        left, (count, cost, surplus) = int(weights[gaps].sum()), state.totals.tolist()
        opened = state.opened[:count]
        if cost <= allowance and (left < least if spare is None else left <= spare):
            least, best, allowance = left, opened.copy(), allowance if spare is None else cost - 1
        if best is not None and spell % 200 == 199:  # the caller takes sweeps to judge it
            yield best
            best = None
        if not control.remaining or (spare is None and not left):
            break
        if cost > allowance and (able := ~model.existing[opened] | (surplus > 0)).any():
            losses = column_sums(model.catchments.only(opened), 1.0 * weights * (state.counts == 1))
            _move(model, state, int(np.where(able, losses / costs[opened], np.inf).argmin()), -1)
            control.spend(OPERATION_WORK * rows)
            continue
        if price:  # it keeps about half a site's worth of the allowance free
            tight = allowance - cost < cost / (2 * count + 1)
            price = min(max(price * (1.1 if tight else 0.9), 1e-30), 1e30)
        rest = 1 - spell / spells
        heat = 1.0 if weighting else scale * (COLD + (HOT - COLD) * rest * rest * rest)
        weights[gaps] += BUMP * weighting
        terms = heat, float(price), max(allowance, cost), int(weights[gaps].sum()) - (spare or 0)
        operations = _spell(model, state, at_row, drawn, gaps, rng, *terms)
        control.spend(3e-5 + OPERATION_WORK * (operations + rows / 8))
    if best is not None:
        yield best


@kernel
def _spell(
    model: CoverModel, state: _State, at_row: Ints, drawn: Ints, gaps: Ints,
    rng: np.random.Generator, heat: float, price: float, allowance: int, excess: int,
) -> int:  # fmt: skip
    """Try moves until `excess` fewer are left out. With a price, sites also open or close alone."""
    catchments, costs, totals, operations = model.catchments, model.costs, state.totals, 0
    for _ in range(MOVES):
        place, kind = _pick(rng, totals[0]), rng.random()
        if len(gaps) and rng.random() < FOCUS:  # a site beside an open row
            row = gaps[_pick(rng, len(gaps))]
            row = row if rng.random() < 0.5 else _member(catchments, at_row[row], rng)
            place = state.owner[row] % max(totals[0], 1)
        if kind < STEP:  # columns that are close in their order are close on the ground
            stride = (1 + _pick(rng, 2 << _pick(rng, 5))) * (2 * _pick(rng, 2) - 1)
            new = (state.opened[place] + stride) % len(costs)
        elif kind < HOP:
            new = at_row[_member(catchments, state.opened[place], rng)]
        else:
            new = drawn[_pick(rng, len(drawn))]
            if kind > DRAWN and len(gaps):
                new = at_row[_member(catchments, at_row[gaps[_pick(rng, len(gaps))]], rng)]
            if rng.random() < 0.8:  # mostly in place of a site nearby
                place = state.owner[_member(catchments, new, rng)] % max(totals[0], 1)
        if price and rng.random() < 0.2:
            place, new = (totals[0], new) if rng.random() < 0.5 else (place, -1)
        old, dearer, surplus = state.opened[place] if place < totals[0] else -1, 0, totals[2]
        for column, sign in ((old, -1), (new, 1)):
            if column >= 0:
                dearer += sign * costs[column]
                surplus += sign * model.existing[column]
        taken = old == new or (new >= 0 and state.is_open[new])
        if taken or surplus < 0 or totals[1] + dearer > allowance:
            continue
        lost, steps = _exchange(model, state, old, new, -1)
        operations += steps + 40
        if lost + price * dearer <= heat * rng.standard_exponential():
            operations += _move(model, state, place, new)
            excess += lost
            if excess <= 0:
                break
    return operations


@kernel(inline="always")
def _pick(rng: np.random.Generator, count: int) -> int:
    return int(rng.random() * count)


@kernel
def _member(catchments: Catchments, column: int, rng: np.random.Generator) -> int:
    """A row of a random run."""
    start, edges = catchments
    if start[column] == start[column + 1]:
        return 0
    edge = start[column] + 2 * _pick(rng, (start[column + 1] - start[column]) // 2)
    return np.int64(edges[edge]) + _pick(rng, edges[edge + 1] - edges[edge])  # type: ignore[return-value]


@kernel
def _move(model: CoverModel, state: _State, place: int, new: int) -> int:
    """Put a column in a place, which may be the first free one; -1 empties it."""
    opened, totals = state.opened, state.totals
    old = opened[place] if place < totals[0] else -1
    for column, sign in ((old, -1), (new, 1)):
        if column >= 0:
            state.is_open[column] = sign > 0
            totals[0] += sign
            totals[1] += sign * model.costs[column]
            totals[2] += sign * model.existing[column]
    opened[place] = new if new >= 0 else opened[totals[0]]
    return _exchange(model, state, old, new, place)[1]


@kernel
def _exchange(model: CoverModel, state: _State, old: int, new: int, place: int) -> tuple[int, int]:
    """The weight lost if one column (or -1) replaces another, and the operations.

    Only the rows in which they differ are visited. With a place, it is done and not weighed.
    """
    (start, edges), weights, counts = model.catchments, model.weights, state.counts
    i, i_end = (start[old], start[old + 1]) if old >= 0 else (0, 0)
    j, j_end = (start[new], start[new + 1]) if new >= 0 else (0, 0)
    first, beyond, lost, operations = np.uint32(0), np.uint32(2**32 - 1), 0, i_end - i + j_end - j
    while i < i_end or j < j_end:
        theirs, ours = edges[i] if i < i_end else beyond, edges[j] if j < j_end else beyond
        after, sign = min(theirs, ours), (j & 1) - (i & 1)  # past an odd edge lies a run
        if sign and place < 0:
            changing, total = np.int32(sign < 0), 0
            for row in range(first, after):
                total += weights[row] * (counts[row] == changing)
            lost, operations = lost - sign * total, operations + (after - first) // 8
        elif sign:
            for row in range(first, after):
                counts[row] += sign
                state.owner[row] = place if sign > 0 else state.owner[row]
        first, i, j = after, i + (theirs == after), j + (ours == after)
    return lost, operations
