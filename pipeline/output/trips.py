"""Who travels where under a plan, and sums over any grouping of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evenreach.solver import Plan
from evenreach.solver.distances import Distances
from evenreach.solver.model.measures import percentile_distance
from evenreach.solver.util.arrays import Floats, Ints

from .memory import remembered

SAME = 1e-6  # a smaller difference is rounding


@dataclass(frozen=True, eq=False)
class Trips:
    """A trip per demand point with people; several, where capacities split a point's people.

    slots: the position of each trip's site in `plan.sites`.
    """

    points: Ints
    slots: Ints
    people: Floats
    distances: Floats

    def by(self, groups: Ints, count: int) -> tuple[Floats, Floats, Floats]:
        """The people, longest trip and mean trip of each group; NaN where it has nobody."""
        people = np.bincount(groups, self.people, count).astype(np.float64)
        longest = np.zeros(count)
        # numba's arrays have a dtype object of their own, with which `at` takes 20 times as long.
        np.maximum.at(longest, groups, self.distances.view(np.float64))
        longest[people == 0] = np.nan
        total = np.bincount(groups, self.people * self.distances, count)
        return people, longest, total / np.where(people > 0, people, np.nan)

    def people_within(self, distance: float) -> float:
        return float(self.people[self.distances <= distance].sum())

    @remembered
    def within_for(self, percentile: float) -> float:
        """The least distance within which this percentage of the people travel."""
        return percentile_distance(self.distances, self.people, percentile)


def trips_of(plan: Plan, weights: Floats | Ints, distances: Callable[[], Distances]) -> Trips:
    """The distances are asked for only where capacities decide who goes where."""
    if plan.flows is None:
        points = np.flatnonzero((weights > 0) & (plan.assignment >= 0))
        slots = np.searchsorted(plan.indices, plan.assignment[points])
        return Trips(points, slots, weights[points].astype(np.float64), plan.distances[points])
    points, sites, shares = plan.flows
    used = weights[points] * shares > 0
    points, slots = points[used], np.searchsorted(plan.indices, sites[used])
    lengths = distances().columns(plan.indices)[slots, points]
    return Trips(points, slots, weights[points] * shares[used], lengths)


def people_served(plan: Plan, weights: Floats | Ints) -> Floats:
    """The people who go to each of a plan's sites."""
    points = np.flatnonzero((weights > 0) & (plan.assignment >= 0))
    points, sites, shares = plan.flows or (points, plan.assignment[points], 1.0)
    slots = np.searchsorted(plan.indices, sites)
    return np.bincount(slots, weights[points] * shares, plan.p).astype(np.float64)
