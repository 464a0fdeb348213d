"""The cheapest trips to given sites that keep their sizes, where a demand may be split.

Each site has a potential, and a customer goes where its cost plus the potential is least. People
are passed on from an overfull site along the cheapest chain of sites, and the potentials rise to
match (successive shortest paths). The chains run on a graph of the sites alone, so a region takes a
fraction of a second. Demands and sizes are whole numbers, so every load is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from ..util import Control, Floats, kernel

STEPS_PER_WORK = 2.5e8
STALE, NOBODY = -2, -1
MANY, THINNING = 2000, 5  # a choice: beyond so many customers, every fifth gives a first guess


class Transport(NamedTuple):
    """`shares` has a row per site and a column per customer. Potentials are per unit of demand."""

    shares: Floats
    potentials: Floats
    cost: float


def transport(
    costs: Floats, demands: Floats, least: Floats, most: Floats, control: Control,
    potentials: Floats | None = None,
) -> Transport | None:  # fmt: skip
    """None if the sizes cannot be kept. `costs` has a row per site; `potentials` is a guess."""
    if least.sum() > demands.sum() or most.sum() < demands.sum() or (least > most).any():
        return None
    if potentials is None and len(demands) > MANY:
        few = demands[::THINNING].copy()
        share = few.sum() / max(demands.sum(), 1)
        sizes = np.floor(share * least), np.ceil(share * most)
        rough = transport(costs[:, ::THINNING], few, *sizes, control)
        potentials = rough.potentials if rough else None
    potentials = np.append(np.zeros(len(costs)) if potentials is None else potentials, 0.0)
    costs = np.ascontiguousarray(costs, dtype=np.float64)
    shares, potentials, cost, steps = _transport(costs, demands, least, most, potentials)
    control.spend(5e-5 + steps / STEPS_PER_WORK)
    return Transport(shares, potentials[:-1] - potentials[-1], cost) if cost < np.inf else None


@kernel
def _transport(
    costs: Floats, demands: Floats, least: Floats, most: Floats, potentials: Floats
) -> tuple[Floats, Floats, float, int]:
    """The last node is a drain, which draws from each site a load within its sizes."""
    drain, customers = costs.shape
    flows, rates = np.zeros((drain, customers)), 1 / np.maximum(demands, 1.0)
    members, count = np.empty((drain, customers), np.int32), np.zeros(drain, np.int64)
    excess, drawn, steps = np.zeros(drain + 1), np.empty(drain), 3 * drain * customers
    lowest, home = np.full(customers, np.inf), np.zeros(customers, np.int64)
    for a in range(drain):
        for j in range(customers):
            dual = costs[a, j] + potentials[a] * demands[j]
            if dual < lowest[j]:
                lowest[j], home[j] = dual, a
    for j in range(customers):
        if lowest[j] == np.inf:
            return flows, potentials, np.inf, steps
        a = home[j]
        flows[a, j] = max(demands[j], 1.0)
        if demands[j]:
            members[a, count[a]] = j
            count[a] += 1
            excess[a] += demands[j]
    for a in range(drain):
        within = min(max(excess[a], least[a]), most[a])
        drawn[a] = most[a] if potentials[a] > 0 else least[a] if potentials[a] < 0 else within
        excess[a] -= drawn[a]
        excess[drain] -= excess[a]

    # Per pair of sites, the customer who is cheapest to pass on, and that cost per unit. Once
    # that customer has left, the cost is still a lower bound, and is renewed only when it matters.
    via, gap = np.full((drain + 1, drain + 1), STALE), np.full((drain + 1, drain + 1), -np.inf)
    via[drain], via[:, drain] = NOBODY, NOBODY
    reach, before = np.empty(drain + 1), np.empty(drain + 1, np.int64)
    done = np.empty(drain + 1, np.bool_)
    while excess.max() > 0:
        source = a = int(excess.argmax())
        reach[:], done[:], reach[source] = np.inf, False, 0.0
        for b in range(drain):
            gap[drain, b] = 0.0 if drawn[b] > least[b] else np.inf
            gap[b, drain] = 0.0 if drawn[b] < most[b] else np.inf
        while excess[a] >= 0:
            done[a] = True
            for b in range(drain + 1):
                length = reach[a] + max(gap[a, b] + (potentials[b] - potentials[a]), 0.0)
                if length < reach[b] and not done[b]:
                    reach[b], before[b] = length, a
            while True:
                a = -1
                for b in range(drain + 1):
                    if not done[b] and reach[b] < (reach[a] if a >= 0 else np.inf):
                        a = b
                steps += 3 * drain
                if a < 0:
                    return flows, potentials, np.inf, steps
                tail = before[a]
                if via[tail, a] != STALE:
                    break
                cheapest, least_gap = NOBODY, np.inf
                for j in members[tail, : count[tail]]:
                    if (costs[a, j] - costs[tail, j]) * rates[j] < least_gap:
                        cheapest, least_gap = j, (costs[a, j] - costs[tail, j]) * rates[j]
                via[tail, a], gap[tail, a], reach[a] = cheapest, least_gap, np.inf
                steps += count[tail]
                for b in range(drain + 1):
                    length = reach[b] + max(gap[b, a] + (potentials[a] - potentials[b]), 0.0)
                    if done[b] and length < reach[a]:
                        reach[a], before[a] = length, b
        for b in range(drain + 1):
            if done[b]:
                potentials[b] += reach[a] - reach[b]

        amount, b = min(excess[source], -excess[a]), a
        while b != source:
            tail = before[b]
            if tail == drain:
                amount = min(amount, drawn[b] - least[b])
            elif b == drain:
                amount = min(amount, most[tail] - drawn[tail])
            else:
                amount = min(amount, flows[tail, via[tail, b]])
            b = tail
        excess[source] -= amount
        excess[a] += amount
        b = a
        while b != source:
            tail = before[b]
            if tail == drain:
                drawn[b] -= amount
            elif b == drain:
                drawn[tail] += amount
            else:
                _pass_on(costs, (rates, flows, members, count, via, gap), tail, b, amount)
                steps += count[tail] // 4
            b = tail
    total = 0.0
    for a in range(drain):
        for j in range(customers):
            if flows[a, j]:
                flows[a, j] /= max(demands[j], 1.0)
                total += flows[a, j] * costs[a, j]
    return flows, potentials, total, steps


@kernel
def _pass_on(costs: Floats, state: tuple[Any, ...], a: int, b: int, amount: float) -> None:
    """Move some of the customer via[a, b] from site a to site b."""
    rates, flows, members, count, via, gap = state
    j = via[a, b]
    if not flows[b, j]:
        members[b, count[b]] = j
        count[b] += 1
        for other in range(len(count)):
            length = (costs[other, j] - costs[b, j]) * rates[j]
            if length < gap[b, other]:
                via[b, other], gap[b, other] = j, length
    flows[b, j] += amount
    flows[a, j] -= amount
    if not flows[a, j]:
        position = 0
        while members[a, position] != j:
            position += 1
        count[a] -= 1
        members[a, position] = members[a, count[a]]
        for other in range(len(count)):
            if via[a, other] == j:
                via[a, other] = STALE
