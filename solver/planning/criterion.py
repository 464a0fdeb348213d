"""The one figure by which a request judges a plan, so that plans can be set against each other."""

import math
from dataclasses import replace

from ..methods import relevant
from ..model import DiscreteProblem, Options, Problem, is_standard
from ..model.figures import minimised, with_figures
from ..model.plan import Outcome, Plan, make_plan
from ..util import Floats, Ints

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
        self.problem, self.options, self.covering = problem, options, options.objective == "cover"
        self.discrete = DiscreteProblem(problem, options)
        self.weights, self.classes = problem.weights[problem.customers], self.discrete.classes

    @property
    def name(self) -> str:
        """The figure's field in a plan's JSON; a cover's is the people who are not covered."""
        options = self.options
        if options.objective in MINIMAX:
            if options.percentile is not None:
                return "percentile_distance"
            return "backup_distance" if options.backup > 1 else "max_distance"
        if is_standard(self.problem, options):
            return "p" if minimised(self.problem, options) == "sites" else "opening_cost"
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
        return float(self.discrete.radius(self.classes.of(trips)))

    def quickly(self) -> Options:
        """Options that find the best rank, without breaking ties."""
        if self.options.objective != "lexminimax":
            return self.options
        model = self.options.model_for(self.problem)
        return relevant(replace(self.options, objective="center", method="exact", model=model))

    def opening_cost(self, sites: Ints) -> float:
        costs = self.problem.opening_costs
        return 0.0 if costs is None else math.fsum(costs[sites])

    def given(self, sites: Ints) -> Plan:
        """The plan of some sites, with what a solve would add to its JSON."""
        money = {"budget": self.options.budget} if self.options.budget is not None else {}
        if self.problem.opening_costs is not None:
            money["opening_cost"] = self.opening_cost(sites)
        plan = make_plan(self.problem, Outcome(sites, False, None, details=money))
        return with_figures(self.problem, self.options, plan)
