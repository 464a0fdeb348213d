"""A stand-in for a region that is small enough to try thousands of plans on, and its costs."""

from typing import NamedTuple

import numpy as np

from ..aggregation.row_column import Aggregation
from ..distances import Distances
from ..distances.columns import farthest_each
from ..distances.vicinity import table
from ..model import DiscreteProblem, Problem, Sizes
from ..util import Control, Floats, Ints
from ..util.kernels import kernel

# Choices that keep a step of the search to a few milliseconds, and the table to 48 MB.
ROWS, ROWS_PER_SITE, MAX_ROWS, ENTRIES = 700, 20, 3000, 12_000_000
NEAREST_ROWS = 3  # times as many where people go to the nearest site, as a group cannot be split
WITNESSES_AT_ONCE, MARGIN_STEP = 8, 0.004  # what one failed plan adds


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


class Sample:
    """A row for each group of customers, then one for each witness: a customer whom a plan failed.

    pool: the candidates in use. trips: a row for each of them, of its distances to the rows.
    margin: the share of each size that is held back, since groups do not fall as people do.
    """

    def __init__(
        self, discrete: DiscreteProblem, sizes: Sizes, starts: list[Ints], control: Control
    ) -> None:
        sites, problem, distances = starts[-1], discrete.problem, discrete.distances
        self._distances, self._sizes, self.margin = distances, sizes, 0.0
        count = (ROWS + ROWS_PER_SITE * len(sites)) * (NEAREST_ROWS if sizes.nearest else 1)
        self._rows, group = _representatives(problem, distances, min(count, MAX_ROWS), control)
        self.people = np.bincount(group, problem.weights[problem.customers]).astype(np.float64)
        self.demands = np.bincount(group, sizes.demands).astype(np.float64)
        shuffled = np.random.default_rng(0).permutation(distances.shape[1])
        spread = shuffled[: max(ENTRIES // len(self._rows), 4 * len(sites))]
        self.pool = np.unique(np.concatenate([spread, *starts, problem.existing])).astype(np.int64)
        self.trips = self._table(self._rows, self.pool, control)
        self.far = float(self.trips.max(initial=0, where=np.isfinite(self.trips))) or 1.0

    def sizes(self, plan: Ints) -> tuple[Floats, Floats]:
        """The least and the most of some of the pool, with the margin."""
        least, most = self._sizes.least[self.pool[plan]], self._sizes.most[self.pool[plan]]
        most = np.where(most < self._sizes.total, np.floor(most * (1 - self.margin)), most)
        return np.minimum(np.ceil(least * (1 + self.margin)), np.maximum(most, least)), most

    def learn(self, sites: Ints, limit: float, control: Control) -> None:
        """From a plan that failed: add its farthest customers beyond the limit, or else margin."""
        trips = table(self._distances.transposed, sites, control)
        nearest = trips.min(axis=0)
        beyond = np.setdiff1d(np.flatnonzero((nearest > limit) | np.isinf(nearest)), self._rows)
        fresh = farthest_each(beyond, nearest, trips.argmin(axis=0))[:WITNESSES_AT_ONCE]
        if len(fresh):
            self.trips = np.hstack([self.trips, self._table(fresh, self.pool, control)])
            self._rows = np.r_[self._rows, fresh]
            self.people = np.pad(self.people, (0, len(fresh)))
            self.demands = np.pad(self.demands, (0, len(fresh)))
            control.spend(3e-9 * self.trips.size)
        else:
            self.margin += MARGIN_STEP

    def _table(self, rows: Ints, sites: Ints, control: Control) -> Floats:
        between = self._distances.subset(rows, sites)
        return np.ascontiguousarray(table(between, np.arange(len(rows)), control, np.float32).T)


def _representatives(
    problem: Problem, distances: Distances, count: int, control: Control
) -> tuple[Ints, Ints]:
    """About so many positions among the customers, and which of them stands for each customer."""
    customers = problem.customers
    if count >= len(customers):
        return np.arange(len(customers)), np.arange(len(customers))
    places = None if problem.coordinates is None else problem.coordinates[customers]
    peopled = Problem(distances, problem.weights[customers], coordinates=places)
    aggregation = Aggregation.of(peopled, count, control)
    return aggregation.representatives, aggregation.group
