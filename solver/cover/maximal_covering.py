"""Maximal covering, for p sites or a budget, and set covering, of everyone or of a share.

    z_j + sum of y_i over the sites near j >= 1      z_j: customer j is left out, with b_j people

Maximal covering minimises sum b_j z_j within a limit on sum c_i y_i, and a standard the reverse.
Everyone must still be able to reach some site.
"""

from dataclasses import replace

import numpy as np

from ..covering.feasibility import check_reachable, first_plan
from ..errors import InfeasibleError, InputError
from ..model import DiscreteProblem, Options, Outcome, Problem, is_standard, start_of
from ..model.figures import minimised
from ..model.measures import percentile_distance
from ..selection.minimax import shortened
from ..util import Control
from .search import CoverSearch


def solve_cover(problem: Problem, options: Options, control: Control) -> Outcome:
    """The bound is on what the plan's detail `minimised` names."""
    if options.backup > 1:
        raise InputError(
            "cover counts the nearest site only. For the second nearest, use the objective "
            "center or lexminimax with backup."
        )
    if options.minimise == "sites":
        problem = replace(problem, opening_costs=None)
    discrete = DiscreteProblem(problem, options)
    if standard := is_standard(problem, options):
        check_reachable(problem)
        _check_coverable(discrete, options)
    first = discrete.required if standard else first_plan(problem, control, options)
    search = CoverSearch(discrete, control)
    search.offer(first)
    if options.start:
        search.offer(start_of(problem, options))
    search.run()
    stopped = control.reason or ("precision" if search.bound >= search.value else "size")
    if standard:
        discrete.allowance = search.value
    search.offer(shortened(discrete, search.best, control), tie=True)
    rounded = not discrete.exact and (minimised(problem, options) != "sites" or discrete.exempt > 0)
    proven = search.bound >= search.value and not rounded
    bound = search.bound * (discrete.money if standard else discrete.person)
    return Outcome(search.best, proven, bound, stopped=None if proven else stopped)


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
