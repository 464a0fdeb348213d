"""The best p-median plan so far, judged on all customers."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..control import Control
from ..covering.feasibility import first_plan
from ..distances import MatrixDistances, PlanarDistances
from ..options import Options
from ..plan import Outcome
from ..problem import Problem
from ..selection.solution import conclude, cutoff, whole


class Best:
    """Customers are renumbered, without the points that have no people; sites are not.

    It starts from any feasible plan, or the options' start, and the bound that holds with every
    candidate open.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self.problem, self.control = problem, control
        self.candidates = np.arange(problem.distances.shape[1])
        self.distances = problem.distances.subset(problem.customers, self.candidates)
        self.weights = problem.weights[problem.customers]
        self.integral = problem.distances.integral and whole(self.weights)
        self.sites, self.cost = self.candidates[:0], math.inf
        self.offer(first_plan(problem))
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
        cost = self.total(self.distances.nearest(sites)[0])
        if cost >= self.cost:
            return False
        self.sites, self.cost = sites, cost
        self.control.improved(sites)
        return True

    def outcome(self) -> Outcome:
        found = conclude(self.sites, self.cost, self.bound, self.integral)
        return Outcome(found.sites, found.proven, found.bound, details=gap(found.cost, found.bound))


def gap(cost: float, bound: float) -> dict[str, float]:
    """By what share of its cost a plan may exceed the optimum, for the plan's details."""
    return {"gap": (cost - bound) / cost if cost else 0.0}


def tabulated(problem: Problem) -> bool:
    """Whether distances come pair by pair, so that many sites cost more to judge than one."""
    return isinstance(problem.distances, MatrixDistances | PlanarDistances)
