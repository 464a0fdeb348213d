"""What a trip costs in a search, and how far it may go."""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Floats
from ..util.kernels import kernel

NO_WAY = 3.0  # in penalties; a trip just beyond the limit pays a tenth of one


class TripCost(NamedTuple):
    """A person pays d (linear + steep (d / limit) ** 8), and 1 more if d is beyond `within`.

    Linear costs make connected catchments; a steep part spares those near the limit.
    """

    linear: float = 1.0
    steep: float = 0.0
    within: float = np.inf
    limit: float = np.inf


@kernel
def priced(trips: Floats, people: Floats, penalties: Floats, goal: TripCost, far: float) -> Floats:
    """The costs of trips, a row per site. Beyond the limit a customer also pays in its penalties.

    A trip counts as no longer than `far`.
    """
    linear, steep, within, limit = goal
    costs, rate, far = np.empty(trips.shape), 1 / max(limit, 1e-300), min(far, limit)
    for i in range(len(trips)):
        for j in range(len(people)):
            trip = min(trips[i, j], far)
            share = (trip * rate) ** 2
            cost = people[j] * (trip * (linear + steep * share**4) + (trips[i, j] > within))
            if trips[i, j] > limit or trips[i, j] == np.inf:
                excess = NO_WAY if trips[i, j] == np.inf else min(trips[i, j] * rate - 0.9, NO_WAY)
                cost += penalties[j] * excess
            costs[i, j] = cost
    return costs
