"""The best p-median plan so far, judged on all customers."""

import copy
import math
from collections.abc import Callable

import numpy as np

from ..covering.feasibility import first_plan
from ..distances.vicinity import nearest_work
from ..errors import InfeasibleError
from ..minimax.center import solve_center
from ..model import Conditions, DiscreteProblem, Options, Outcome, Problem, start_of, trip_limit
from ..selection.relocation import by_sum, relocate
from ..selection.solution import conclude, cutoff, whole
from ..util import Control, Floats, Ints, Stopped, indices
from .coverage import Coverage


class Incumbent:
    """Customers are renumbered, without the points that have no people; sites are not.

    It starts from the options' start or any feasible plan, and from the bound that holds with
    every candidate open. `coverage` holds the options' limit on the longest trip.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self.problem, self.control = problem, control
        self.on_plan: Callable[[Ints], object] = control.improved
        self.candidates = np.arange(problem.distances.shape[1])
        self.distances = problem.distances.subset(problem.customers, self.candidates)
        self.weights = problem.weights[problem.customers]
        self.integral = problem.distances.integral and whole(self.weights)
        self.sites, self.cost = self.candidates[:0], math.inf
        self.coverage = Coverage(self.distances, trip_limit(options), indices(problem.required))
        least, self.own_site = self.distances.nearest(self.candidates)
        self.bound = self.total(least)
        if not self.offer(start_of(problem, options)):
            self.offer(first_plan(problem, control))
        if not len(self.sites):
            self._meet_the_limit(options)

    @property
    def cutoff(self) -> float:
        return cutoff(self.cost, self.integral)

    @property
    def proven(self) -> bool:
        return self.bound >= self.cutoff

    def total(self, distances: Floats) -> float:
        return float((self.weights * distances).sum())

    def offer(self, sites: Ints) -> bool:
        """Keep a plan if it is allowed and the best so far."""
        sites = np.unique(sites)
        if not Conditions(self.problem).allow(sites):
            return False
        self.control.spend(nearest_work(self.distances, len(sites)))
        cost = self.total(self.distances.nearest(sites)[0])
        if cost >= self.cost or not self.coverage.admits(sites, self.control):
            return False
        self.sites, self.cost = sites, cost
        self.on_plan(sites)
        return True

    def relocate(self, control: Control) -> None:
        """Offer the plan that the relocation search leads to."""

        def total(customers: Ints, trips: Floats) -> Floats:
            beyond = trips.max(axis=1, initial=0) > self.coverage.limit
            return np.where(beyond, np.inf, (trips * self.weights[customers]).sum(axis=1))

        self.offer(relocate(DiscreteProblem(self.problem), self.sites, by_sum(total), control))

    def grouped(self, count: int, control: Control) -> tuple["Incumbent", Ints]:
        """A stand-in with a customer for each group of neighbours, and each customer's group.

        Its plans are offered to this one; its bound says nothing of this one's.
        """
        seeds = np.union1d(self.sampled_sites(count), self.sites)
        group = np.unique(self.distances.nearest(seeds)[1], return_inverse=True)[1]
        people = np.bincount(group, self.weights).astype(np.float64)
        places = self.problem.coordinates
        if places is None:
            off_centre = -self.weights
        else:
            places = places[self.problem.customers].T
            centres = [np.bincount(group, self.weights * axis) / people for axis in places]
            off_centre = np.hypot(*(places - np.array(centres)[:, group]))
        order = np.lexsort((off_centre, group))
        leaders = order[np.searchsorted(group[order], np.arange(len(people)))]
        other = copy.copy(self)
        other.distances = self.distances.subset(leaders, self.candidates)
        other.weights, other.own_site = people, self.own_site[leaders]
        other.control, other.on_plan = control.for_subproblem(), self.offer
        other.cost, other.bound = other.total(other.distances.nearest(self.sites)[0]), 0.0
        return other, group

    def sampled_sites(self, count: int) -> Ints:
        """About so many candidates, more of them where more people live."""
        luck = np.random.default_rng(0).exponential(size=len(self.weights))
        sites = self.own_site[np.argsort(luck / self.weights**0.75, kind="stable")]
        return sites[np.sort(np.unique(sites, return_index=True)[1])][:count]

    def outcome(self) -> Outcome:
        found = conclude(self.sites, self.cost, self.bound, self.integral)
        return Outcome(found.sites, found.proven, found.bound)

    def _meet_the_limit(self, options: Options) -> None:
        """Take any plan within the limit: the p-center, in the two classes near and far."""
        assert options.within is not None
        near = Options(objective="center", breaks=[options.within], start=options.start)
        center = solve_center(self.problem, near, self.control.extended())
        if self.offer(center.sites):
            return
        if not center.proven:
            raise Stopped
        raise InfeasibleError(
            f"No plan of {self.problem.p} sites has everyone within {options.within:,.12g}. Raise "
            "within or p; the objective center gives the least distance that would do."
        )
