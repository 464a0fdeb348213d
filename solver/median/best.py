"""The best p-median plan so far, judged on all customers."""

import copy
import math
from collections.abc import Callable

import numpy as np

from ..covering.feasibility import first_plan
from ..distances.vicinity import nearest_work
from ..model.options import Options
from ..model.plan import Outcome
from ..model.problem import Problem
from ..selection.solution import conclude, cutoff, whole
from ..util.arrays import Floats, Ints
from ..util.control import Control


class Incumbent:
    """Customers are renumbered, without the points that have no people; sites are not.

    It starts from any feasible plan, or the options' start, and the bound that holds with every
    candidate open. `outposts` are customers who decide whether a plan is allowed at all.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self.problem, self.control = problem, control
        self.on_plan: Callable[[Ints], object] = control.improved
        self.candidates = np.arange(problem.distances.shape[1])
        self.distances = problem.distances.subset(problem.customers, self.candidates)
        self.weights = problem.weights[problem.customers]
        self.integral = problem.distances.integral and whole(self.weights)
        self.sites, self.cost = self.candidates[:0], math.inf
        self.outposts = self.candidates[:0]
        self.offer(first_plan(problem, control))
        least, self.own_site = self.distances.nearest(self.candidates)
        self.bound = self.total(least)
        self.offer(np.array(problem.site_indices(options.start), dtype=np.int64))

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
        problem, sites = self.problem, np.unique(sites)
        if (
            len(sites) != problem.p
            or not np.isin(problem.required, sites).all()
            or np.isin(sites, problem.existing).sum() < problem.min_kept
        ):
            return False
        self.control.spend(nearest_work(self.distances, len(sites)))
        cost = self.total(self.distances.nearest(sites)[0])
        if cost >= self.cost:
            return False
        self.sites, self.cost = sites, cost
        self.on_plan(sites)
        return True

    def grouped(self, count: int) -> tuple["Incumbent", Ints]:
        """A stand-in with a customer for each group of neighbours, and each customer's group.

        Its plans are offered to this one; its bound says nothing of this one's.
        """
        seeds = np.union1d(self.sampled_sites(count), self.sites)
        group = self.distances.nearest(seeds)[1]
        group[self.outposts] = group.max() + 1 + np.arange(len(self.outposts))
        group = np.unique(group, return_inverse=True)[1]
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
        other.outposts = group[self.outposts]
        other.weights, other.own_site = people, self.own_site[leaders]
        other.control, other.on_plan = self.control.for_subproblem(), self.offer
        other.cost, other.bound = other.total(other.distances.nearest(self.sites)[0]), 0.0
        return other, group

    def sampled_sites(self, count: int) -> Ints:
        """About so many candidates, more of them where more people live."""
        luck = np.random.default_rng(0).exponential(size=len(self.weights))
        sites = self.own_site[np.argsort(luck / self.weights**0.75, kind="stable")]
        return sites[np.sort(np.unique(sites, return_index=True)[1])][:count]

    def outcome(self) -> Outcome:
        found = conclude(self.sites, self.cost, self.bound, self.integral)
        return Outcome(found.sites, found.proven, found.bound, details=gap(found.cost, found.bound))


def gap(cost: float, bound: float) -> dict[str, float]:
    """By what share of its cost a plan may exceed the optimum, for the plan's details."""
    return {"gap": (cost - bound) / cost if cost else 0.0}


Best = Incumbent  # the former name
