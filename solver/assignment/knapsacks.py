"""The Lagrangian bound for capacities, in which each site packs a knapsack of its own.

With a dual u_j for serving each customer, site i earns at most K_i, the best load of the profits
u_j - c_ij that fits it. The bound is the sum of the duals plus the least sum of f_i - K_i over
fractional sites that hold the whole demand. Whole customers make it tighter than the LP's.
"""

from typing import NamedTuple

import numpy as np

from ..model import Facility
from ..selection.choices import CLOSED, FREE, OPEN, States
from ..util import Floats, Ints, kernel

MAX_UNITS = 1000  # a larger capacity is counted in coarser units, which keeps the bound valid


class Knapsacks(NamedTuple):
    """Costs have a row per site. `sizes` and `room` are demands and capacities in whole units."""

    costs: Floats
    opening: Floats
    demands: Floats
    capacities: Floats
    need: float
    single: bool
    sizes: Ints
    room: Ints


def knapsacks_of(facility: Facility) -> Knapsacks:
    assert facility.sizes is not None
    demands, capacities, need = facility.sizes.demands, facility.sizes.most, facility.sizes.total
    if need:
        step = max(1, int(np.gcd.reduce(capacities.astype(np.int64))))
        need = float(-(-int(need) // step) * step)  # any sites hold a multiple of it
    unit = max(capacities.max() / MAX_UNITS, 1.0)
    sizes, room = (demands / unit).astype(np.int64), (capacities / unit + 1e-6).astype(np.int64)
    given = facility.costs.T.copy(), facility.opening.copy(), demands.copy(), capacities
    return Knapsacks(*given, need * (1 - 1e-12), facility.sizes.single, sizes, room)


@kernel
def ascend(
    sacks: Knapsacks, states: States, duals: Floats, enough: float, patience: int, steps: int
) -> tuple[float, Floats, Floats, Floats, int]:
    """Subgradient steps: the best bound, its duals and reduced costs, the sites' shares, steps."""
    count, customers = sacks.costs.shape
    packed, net = np.zeros((count, customers)), np.zeros(count)
    usage, direction = np.zeros(count), np.zeros(customers)
    bound, best, reduced = -np.inf, duals, net
    pace, stalled = 1.0, 0
    for step in range(steps):
        net = sacks.opening - _earn(sacks, states, duals, packed)
        value, shares, margins = _choose(sacks, states, net)
        value += duals.sum()
        stalled += 1
        if value > bound:
            bound, best, reduced, stalled = value, duals, margins, 0
        if stalled == patience:
            pace, stalled = pace / 2, 0
        unserved = np.ones(customers)
        for i in range(count):
            usage[i] += (shares[i] - usage[i]) / min(step + 1, 15)
            for j in range(customers if shares[i] else 0):
                unserved[j] -= shares[i] * packed[i, j]
        norm = 0.0
        for j in range(customers):
            direction[j] = unserved[j] + 0.6 * direction[j]
            norm += max(direction[j] ** 2, unserved[j] ** 2)
        if bound >= enough or pace < 0.02 or norm < 1e-12:
            break
        target = min(enough * 1.001, bound + 0.1 * max(abs(bound), 0.1 * enough))
        duals = duals + pace * (target - value) / norm * direction
    return bound, best, reduced, usage, step + 1


@kernel
def earnings(duals: Floats, costs: Floats, demands: Floats, capacities: Floats) -> Floats:
    """K_i for each row of costs, where customers may be split."""
    out, items = np.empty(len(costs)), np.empty(len(duals), np.int64)
    profits, rates, packed = np.empty(len(duals)), np.empty(len(duals)), np.empty(len(duals))
    for i, row in enumerate(costs):
        count, load, out[i] = 0, 0.0, 0.0
        for j in range(len(duals)):
            if duals[j] > row[j]:
                profits[j], items[count] = duals[j] - row[j], j
                count, load, out[i] = count + 1, load + demands[j], out[i] + profits[j]
        if load > capacities[i]:
            out[i] = _pack(profits, demands, capacities[i], items[:count], rates, packed)
    return out


@kernel
def _pack(
    profits: Floats, demands: Floats, capacity: float, items: Ints, rates: Floats, packed: Floats
) -> float:
    """K_i where a customer may be split: the best profits per unit, found as in quickselect."""
    earned, low, high = 0.0, 0, len(items)
    for j in items:
        rates[j] = profits[j] / max(demands[j], 1e-300)
    while low < high:
        pivot, middle, load, tied = rates[items[(low + high) // 2]], low, 0.0, 0.0
        for k in range(low, high):
            j = items[k]
            if rates[j] > pivot:
                items[k], items[middle] = items[middle], j
                middle, load = middle + 1, load + demands[j]
            elif rates[j] == pivot:
                tied += demands[j]
        if load > capacity:
            high = middle
            continue
        share = 1.0 if load + tied <= capacity else (capacity - load) / tied
        kept = middle
        for k in range(low, high):
            j = items[k]
            if rates[j] >= pivot:
                packed[j] = 1.0 if k < middle else share
                earned += packed[j] * profits[j]
            else:
                items[kept], kept = j, kept + 1
        if share < 1:
            break
        low, high, capacity = middle, kept, capacity - load - tied
    return earned


@kernel
def _pack_whole(profits: Floats, sizes: Ints, room: int, items: Ints, packed: Floats) -> float:
    """K_i for whole customers; most[k, r] is the best profit of the first k items in r units."""
    most = np.empty((len(items) + 1, room + 1))
    most[0] = 0.0
    for k, j in enumerate(items):
        before, after, size, profit = most[k], most[k + 1], min(sizes[j], room + 1), profits[j]
        for r in range(size):
            after[r] = before[r]
        same, out = before[size:], after[size:]
        for r in range(len(out)):
            out[r] = max(same[r], before[r] + profit)
    left = room
    for k in range(len(items) - 1, -1, -1):
        if most[k + 1, left] > most[k, left]:
            packed[items[k]], left = 1.0, left - sizes[items[k]]
    return most[len(items), room]


@kernel
def _earn(sacks: Knapsacks, states: States, duals: Floats, packed: Floats) -> Floats:
    """Each site's K_i, with its share of each customer in `packed`."""
    costs, _, demands, capacities, _, single, sizes, room = sacks
    earnings, profits, rates = np.zeros(len(room)), np.empty(len(duals)), np.empty(len(duals))
    items = np.empty(len(duals), np.int64)
    for i in range(len(room)):
        if states[i] == CLOSED:
            continue
        count, load = 0, 0.0
        for j in range(len(duals)):
            profits[j], packed[i, j], items[count] = duals[j] - costs[i, j], 0.0, j
            load += demands[j] * (profits[j] > 0)
            count += profits[j] > 0
        if single and load > capacities[i]:
            earnings[i] = _pack_whole(profits, sizes, room[i], items[:count], packed[i])
        else:
            earnings[i] = _pack(profits, demands, capacities[i], items[:count], rates, packed[i])
    return earnings


@kernel
def _choose(sacks: Knapsacks, states: States, net: Floats) -> tuple[float, Floats, Floats]:
    """The cheapest fractional sites that hold the demand: value, shares and reduced costs."""
    capacities, need = sacks.capacities, sacks.need
    shares, value, rate = np.zeros(len(net)), 0.0, 0.0
    for i in range(len(net)):
        if states[i] == OPEN or (states[i] == FREE and net[i] <= 0):
            shares[i], value, need = 1.0, value + net[i], need - capacities[i]
    while need > 0:
        site, rate = -1, np.inf
        for i in range(len(net)):
            able = states[i] == FREE and shares[i] == 0 and capacities[i] > 0
            if able and net[i] < rate * capacities[i]:
                site, rate = i, net[i] / capacities[i]
        if site < 0:
            return np.inf, shares, net.copy()
        shares[site] = min(1.0, need / capacities[site])
        value, need = value + shares[site] * net[site], need - capacities[site]
    return value, shares, net - rate * capacities
