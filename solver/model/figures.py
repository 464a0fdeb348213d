"""The figures that a question adds to a plan's JSON, whichever method has found its sites."""

import math
from dataclasses import replace
from typing import Any

from ..util import plain
from .discrete import DiscreteProblem
from .measures import percentile_distance
from .options import Options, is_standard, trip_limit
from .plan import Plan
from .problem import Problem


def minimised(problem: Problem, options: Options) -> str:
    """What a cover's bound is on."""
    if not is_standard(problem, options):
        return "uncovered"
    counted = problem.opening_costs is None or options.minimise == "sites"
    return "sites" if counted else "opening_cost"


def with_figures(problem: Problem, options: Options, plan: Plan) -> Plan:
    people, trips = problem.weights[problem.customers], plan.distances[problem.customers]
    details: dict[str, Any] = {}
    if options.backup > 1:
        trips = DiscreteProblem(problem, options).trips(plan.indices)[0]
        details |= {"backup": options.backup, "backup_distance": float(trips.max())}
    if options.percentile is not None:
        details["percentile"] = options.percentile
    if options.objective == "cover":
        covered = plain(people[trips <= trip_limit(options)].sum())
        details |= {"minimised": minimised(problem, options), "within": options.within}
        details |= {"covered": covered, "covered_share": covered / plan.population}
    elif options.percentile is not None:
        details["percentile_distance"] = at = percentile_distance(trips, people, options.percentile)
        details["exempt_population"] = plain(math.fsum(people[trips > at]))
    if problem.p is None and problem.opening_costs is not None:
        details["opening_cost"] = math.fsum(problem.opening_costs[plan.indices])
    return replace(plan, details={**plan.details, **details})


def gap(cost: float, bound: float) -> dict[str, float]:
    """By what share of its cost a plan may exceed the optimum."""
    return {"gap": max(0.0, 1 - bound / cost) if cost else 0.0}
