"""Choose whose rows a model gets next: a few customers that say much."""

import numpy as np

from ...util.arrays import Floats, Ints
from ..constants import SPREAD_ROUNDS
from ..discrete import DiscreteProblem


def far_apart(
    discrete: DiscreteProblem, home: Ints, customers: Ints, trips: Floats, nearest: Ints
) -> Ints:
    """A few of the customers, far from their sites and from one another.

    home: the site nearest to each customer, which stands for its place.
    """
    customers = customers[np.argsort(-trips[customers], kind="stable")]
    picked = customers[:0]
    for _ in range(SPREAD_ROUNDS):
        picked = np.append(picked, customers[np.unique(nearest[customers], True)[1]])
        apart = discrete.distances.nearest(home[picked])[0]
        customers = customers[apart[customers] > trips[customers] / 2]
    return picked


def neighbourhoods(
    discrete: DiscreteProblem, home: Ints, customers: Ints, apart: Ints, count: int
) -> list[Ints]:
    """Split customers into about so many compact groups; those that differ in `apart` stay so."""
    running = np.cumsum(np.sqrt(discrete.weights[customers]))
    seeds = customers[np.searchsorted(running, (np.arange(count) + 0.5) * running[-1] / count)]
    return grouped(customers, discrete.distances.nearest(home[seeds])[1][customers], apart)


def grouped(customers: Ints, *labels: Ints) -> list[Ints]:
    order = np.lexsort(labels)
    changes = np.flatnonzero(np.diff(np.array(labels)[:, order]).any(axis=0)) + 1
    return np.split(customers[order], changes) if len(customers) else []
