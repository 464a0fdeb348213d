"""The greedy plan on a sample, for sites that cost money. It sets the sizes aside."""

import heapq

import numpy as np

from ..model.conditions import Conditions
from ..util.arrays import Floats, Ints
from .sample import Sample
from .trip_cost import TripCost, priced

UNSERVED = 100.0  # a choice: a trip that is too long costs as much as so many of the longest


def greedy(
    sample: Sample, conditions: Conditions, goal: TripCost, opening: Floats, start: Ints
) -> Ints:
    """Keep what must stay of `start`, and add the site that saves most, again and again.

    Savings only fall, so a site is valued anew only when it comes to the top.
    """
    problem, budget = conditions.problem, conditions.budget
    pool, people = sample.pool, sample.people
    penalties = UNSERVED * (sample.far * goal.linear + (goal.within < np.inf)) * people
    costs = priced(sample.trips, people, penalties, goal, sample.far)
    today = problem.existing if problem.min_kept else ()
    staying = np.intersect1d(start, [*problem.required, *today])
    chosen = np.searchsorted(pool, staying).tolist()
    paid = np.minimum(costs.max(axis=0), costs[chosen].min(axis=0, initial=np.inf))
    charges = np.zeros(len(pool)) if budget is None else budget.costs[pool]
    left = 0.0 if budget is None else budget.most - charges[chosen].sum()
    heap = [(-np.inf, site) for site in range(len(pool)) if site not in chosen]
    while heap and len(chosen) != problem.p:
        site = heapq.heappop(heap)[1]
        if charges[site] > left:
            continue
        change = opening[pool[site]] - np.maximum(paid - costs[site], 0).sum()
        if heap and change > heap[0][0]:
            heapq.heappush(heap, (change, site))
        elif change < 0 or problem.p or not chosen:
            chosen.append(site)
            paid, left = np.minimum(paid, costs[site]), left - charges[site]
        else:
            break
    return np.sort(pool[chosen])
