"""Who travels where under a plan, and sums over any grouping of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evenreach.solver import Plan, Problem
from evenreach.solver.arrays import Floats, Ints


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
        longest = np.full(count, np.nan)
        np.fmax.at(longest, groups, self.distances)
        total = np.bincount(groups, self.people * self.distances, count)
        return people, longest, total / np.where(people > 0, people, np.nan)

    def people_within(self, distance: float) -> float:
        return float(self.people[self.distances <= distance].sum())

    def quantile(self, share: float) -> float:
        """The least distance within which this share of the people travel."""
        order = np.argsort(self.distances, kind="stable")
        running = np.cumsum(self.people[order])
        return float(self.distances[order[np.searchsorted(running, share * running[-1])]])


def trips_of(plan: Plan, weights: Floats, problem: Callable[[], Problem]) -> Trips:
    """The problem is asked for only where capacities decide who goes where."""
    if plan.flows is None:
        points = np.flatnonzero(weights > 0)
        slots = np.searchsorted(plan.indices, plan.assignment[points])
        return Trips(points, slots, weights[points].astype(np.float64), plan.distances[points])
    points, sites, shares = plan.flows
    used = weights[points] * shares > 0
    points, slots = points[used], np.searchsorted(plan.indices, sites[used])
    distances = problem().distances.columns(plan.indices)[slots, points]
    return Trips(points, slots, weights[points] * shares[used], distances)
