"""Maximal covering, for p sites or a budget, and set covering, of everyone or of a share.

    z_j + sum of y_i over the sites near j >= 1      z_j: customer j is left out, with b_j people

Maximal covering minimises sum b_j z_j within a limit on sum c_i y_i, and a standard the reverse.
Everyone must still be able to reach some site.
"""

import math
from dataclasses import replace

import numpy as np

from ..covering.discrete import DiscreteProblem
from ..covering.feasibility import check_reachable, first_plan
from ..model.classes import Classes
from ..model.exemption import percentile_distance
from ..model.options import Options
from ..model.plan import Outcome
from ..model.problem import Problem
from ..selection.shortening import shortened
from ..util.control import Control
from ..util.errors import InfeasibleError, InputError
from .search import CoverSearch


def solve_cover(problem: Problem, options: Options, control: Control) -> Outcome:
    """The bound is on what the plan's detail `minimised` names."""
    assert options.within is not None
    if options.backup > 1:
        raise InputError(
            "cover counts the nearest site only. For the second nearest, use the objective "
            "center or lexminimax with backup."
        )
    near, costs = Classes(breaks=(options.within,)), problem.opening_costs
    if options.minimise == "sites":
        problem = replace(problem, opening_costs=None)
    discrete = DiscreteProblem(problem, near, options)
    if standard := problem.p is None and options.budget is None:
        check_reachable(problem)
        _check_coverable(discrete, options)
        first, minimised = (
            discrete.required,
            "sites" if problem.opening_costs is None else "opening_cost",
        )
    else:
        first, minimised = first_plan(problem, control, options), "uncovered"
    search = CoverSearch(discrete, standard, control)
    search.offer(first)
    if start := problem.site_indices(options.start):
        search.offer(np.array(start, dtype=np.int64))
    search.run()
    rounded = not discrete.exact and (minimised != "sites" or discrete.exempt > 0)
    stopped = control.reason or ("precision" if search.bound >= search.value else "size")
    search.offer(shortened(problem, options, search.best, control), tie=True)
    sites, proven = search.best, search.bound >= search.value and not rounded

    covered = float(problem.weights[near.of(problem.distances.nearest(sites)[0]) == 0].sum())
    details: dict[str, float | str] = {
        "minimised": minimised,
        "within": options.within,
        "covered": int(covered) if covered.is_integer() else covered,
        "covered_share": covered / float(problem.weights.sum()),
    }
    if options.percentile is not None:
        details["percentile"] = options.percentile
    if problem.p is None and costs is not None:
        details["opening_cost"] = math.fsum(costs[sites])
    bound = search.bound * (discrete.money if standard else discrete.person)
    return Outcome(sites, proven, bound, stopped=None if proven else stopped, details=details)


def _check_coverable(discrete: DiscreteProblem, options: Options) -> None:
    problem, least = discrete.problem, discrete.distances.nearest(discrete.candidates)[0]
    if discrete.radius(discrete.classes.of(least)) > 0:
        needed = percentile_distance(least, problem.weights[problem.customers], options.percentile)
        point = problem.point_ids[problem.customers[np.argmax(least == needed)]]
        others = ", and the percentile cannot exempt all that are as far" * bool(discrete.exempt)
        raise InfeasibleError(
            f"Demand point {point!r} is {needed:,.12g} from the nearest candidate, beyond "
            f"{options.within:,.12g}{others}. Raise within to at least that, add a candidate, or "
            "give p to cover as many people as can be."
        )
