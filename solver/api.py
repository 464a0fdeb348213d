"""Solve a problem, or judge given sites."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from .arrays import Ints
from .control import Control, Stopped
from .errors import InfeasibleError, InputError
from .methods import find_method
from .options import Options
from .plan import Outcome, Plan, make_plan
from .problem import Problem


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    on_plan: Callable[[list[str]], None] | None = None,
) -> Plan:
    """The best plan for a problem; by default the proven lexicographic minimax.

    On a time limit or Ctrl-C it is the best plan so far, with what is proven of it. `on_plan`
    hears the site ids of each better plan; `Options(start=...)` resumes from them.
    """
    options = options or Options()

    def report(sites: Ints) -> None:
        if on_plan:
            on_plan([problem.site_ids[site] for site in np.sort(sites)])

    control = Control(options.time_limit, report, work_limit=options.work_limit)
    method = find_method(problem, options)
    with control.catching_interrupt():
        try:
            outcome = method(problem, options, control)
        except Stopped:
            if control.interrupted:
                raise KeyboardInterrupt from None
            if control.reason == "work-limit":
                raise InfeasibleError(
                    f"No plan was found within the work limit of {options.work_limit:g}, though "
                    "one may exist. Allow more work."
                ) from None
            raise InfeasibleError(
                f"No plan was found within the time limit of {options.time_limit:g} s, though one "
                "may exist. Allow more time."
            ) from None
    if not outcome.proven and control.reason:
        outcome = replace(outcome, stopped=control.reason)
    return make_plan(
        problem,
        outcome,
        objective=options.objective,
        method=options.method,
        seconds=control.elapsed,
    )


def evaluate(problem: Problem, sites: Iterable[str]) -> Plan:
    """How given sites serve everyone, with people going to the nearest.

    The plan's lower bound is on the radius of any plan with as many sites.
    """
    from .minimax.center import radius_bound

    control = Control()
    indices = np.unique(np.array(problem.site_indices(sites), dtype=np.int64))
    if not len(indices):
        raise InputError("No sites are given; name at least one.")
    plan = make_plan(
        problem, Outcome(indices, False, None), objective="evaluate", method="given", seconds=0
    )
    free = replace(problem, p=len(indices), required=(), max_moves=None)
    bound = radius_bound(free, Options(), indices, control)
    return replace(plan, lower_bound=bound, seconds=control.elapsed)
