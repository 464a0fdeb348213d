"""The greedy plan on a matrix of costs. Savings only fall, so they are valued lazily."""

import heapq

import numpy as np

from ..model import Budget
from ..util import Floats, Ints


def greedy(
    costs: Floats, opening: Floats, start: Ints, count: int | None, budget: Budget | None = None
) -> Ints:
    """Add to a start the site that saves most: up to `count` sites, or else while that pays.

    `costs` has a row per site, and is finite.
    """
    chosen, (charges, most) = start.tolist(), budget or (0 * opening, 0.0)
    paid = np.minimum(costs.max(axis=0), costs[start].min(axis=0, initial=np.inf))
    heap = [(-np.inf, site) for site in np.setdiff1d(np.arange(len(costs)), start).tolist()]
    left = most - charges[start].sum()
    while heap and len(chosen) != count:
        site = heapq.heappop(heap)[1]
        if charges[site] > left:
            continue
        change = opening[site] - np.maximum(paid - costs[site], 0).sum()
        if heap and change > heap[0][0]:
            heapq.heappush(heap, (change, site))
        elif change < 0 or count or not chosen:
            chosen.append(site)
            paid, left = np.minimum(paid, costs[site]), left - charges[site]
        else:
            break
    return np.sort(chosen)
