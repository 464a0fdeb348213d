"""The one figure by which a request judges a plan, so that plans can be set against each other."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..methods import relevant
from ..model.classes import Classes
from ..model.exemption import exempt_units, percentile_distance
from ..model.options import Options
from ..model.plan import Plan
from ..model.problem import Problem
from ..util.arrays import Floats, Ints
from ..util.whole import whole_numbers

MINIMAX = ("lexminimax", "center")
FIGURES = {
    "balanced": "mean_distance",
    "median": "mean_distance",
    "cover": "uncovered",
    "cost": "cost",
}


class Criterion:
    """Less is better. Trips are the customers', to the site that `backup` counts."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.weights = problem.weights[problem.customers]
        self.covering = options.objective == "cover"
        self.classes = options.classes(problem)
        if self.covering and options.within is not None:
            self.classes = Classes(breaks=(options.within,))
        self._whole = whole_numbers(self.weights).numbers
        self._exempt = exempt_units(int(self._whole.sum()), options.percentile)

    @property
    def name(self) -> str:
        """The figure's field in a plan's JSON; a cover's is the people who are not covered."""
        options = self.options
        if options.objective in MINIMAX:
            if options.percentile is not None:
                return "percentile_distance"
            return "backup_distance" if options.backup > 1 else "max_distance"
        if self.covering and self.problem.p is None and options.budget is None:
            counted = self.problem.opening_costs is None or options.minimise == "sites"
            return "p" if counted else "opening_cost"
        return FIGURES[options.objective]

    def of(self, plan: Plan) -> float:
        if self.name == "uncovered":
            return float(plan.population - plan.details["covered"])
        if self.name == "opening_cost":
            return self.opening_cost(plan.indices)
        return float(plan.to_dict()[self.name])

    def rank(self, plan: Plan) -> float:
        """The figure as finely as the objective tells plans apart."""
        minimax = self.options.objective in MINIMAX
        return float(self.classes.of(self.of(plan))) if minimax else self.of(plan)

    def given_up(self, plan: Plan, best: Plan) -> float:
        return self.of(plan) - self.of(best) if self.rank(plan) > self.rank(best) else 0.0

    def rank_of_trips(self, trips: Floats) -> float:
        """The rank of a plan of a given size, in which everyone reaches a site."""
        if self.options.objective not in MINIMAX:
            return float(self.weights @ (self.classes.of(trips) > 0 if self.covering else trips))
        if not self._exempt:
            return float(self.classes.of(trips.max()))
        beyond = np.cumsum(np.bincount(self.classes.of(trips), self._whole)[::-1])
        return float(np.count_nonzero(beyond > self._exempt) - 1)

    def quickly(self) -> Options:
        """Options that find the best rank, without breaking ties."""
        if self.options.objective != "lexminimax":
            return self.options
        model = self.options.model_for(self.problem)
        return relevant(replace(self.options, objective="center", method="exact", model=model))

    def two_nearest(self, sites: Ints) -> Floats:
        """A row of the trips to the nearest site, and one to the second nearest."""
        nearest = np.full((2, len(self.weights)), np.inf)
        for block in self.problem.distances.transposed.blocks(sites):
            for column in self.problem.distances.columns(block)[:, self.problem.customers]:
                nearest = with_site(nearest, column)
        return nearest

    def trips(self, sites: Ints) -> Floats:
        if self.options.backup > 1:
            return self.two_nearest(sites)[1]
        return self.problem.distances.nearest(sites)[0][self.problem.customers]

    def reach(self, trips: Floats) -> float:
        """The longest trip of those who are not exempt."""
        return percentile_distance(trips, self.weights, self.options.percentile)

    def opening_cost(self, sites: Ints) -> float:
        costs = self.problem.opening_costs
        return 0.0 if costs is None else math.fsum(costs[sites])

    def details(self, sites: Ints) -> dict[str, Any]:
        """What a method would add to the JSON of a plan with these sites."""
        options, trips = self.options, self.trips(sites)
        details: dict[str, Any] = {}
        if self.covering:
            covered = float(self.weights[self.classes.of(trips) == 0].sum())
            share = covered / float(self.weights.sum())
            details |= {"within": options.within, "covered": covered, "covered_share": share}
            details["minimised"] = "uncovered"
        elif options.percentile is not None:
            reach = self.reach(trips)
            details |= {"percentile": options.percentile, "percentile_distance": reach}
            details["exempt_population"] = float(self.weights[trips > reach].sum())
        if options.backup > 1:
            details |= {"backup": options.backup, "backup_distance": float(trips.max())}
        if self.problem.opening_costs is not None:
            details["opening_cost"] = self.opening_cost(sites)
        if options.budget is not None:
            details["budget"] = options.budget
        return details


def with_site(two_nearest: Floats, column: Floats) -> Floats:
    """The trips to the two nearest sites, once another opens."""
    first, second = two_nearest
    return np.array([np.minimum(first, column), np.minimum(second, np.maximum(first, column))])
