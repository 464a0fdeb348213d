"""Solve a problem, or judge given sites."""

import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .errors import InputError, NoPlanYet
from .methods import check_request, find_method, reads
from .model import Options, Problem, balance
from .model.classes import MAX_CLASSES
from .model.figures import gap, with_figures
from .model.plan import Outcome, Plan, make_plan
from .util import Control, Ints, Stopped

log = logging.getLogger(__name__)


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    on_plan: Callable[[list[str]], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """The best plan for a problem; by default the proven lexicographic minimax.

    On a time limit or Ctrl-C it is the best plan so far, with what is proven of it. `on_plan`
    hears the site ids of each better plan; `Options(start=...)` resumes from them. Setting
    `cancel` from another thread acts as Ctrl-C does.
    """
    options = options or Options()

    def report(sites: Ints) -> None:
        if on_plan:
            on_plan([problem.site_ids[site] for site in np.sort(sites)])

    control = Control(options.time_limit, report, work_limit=options.work_limit, interrupt=cancel)
    return solve_under(problem, options, control)


def solve_under(problem: Problem, options: Options, control: Control) -> Plan:
    """`solve` under a control of the caller's, whose limits stand in place of the options'."""
    check_request(problem, options, quiet=control.quiet)
    with control.catching_interrupt():
        return (_balanced if options.objective == "balanced" else _plan)(problem, options, control)


def _balanced(problem: Problem, options: Options, control: Control) -> Plan:
    """The fair plan may use half of the limits, and the median has all that is left."""
    fair, median = _plan(problem, balance.fair_part(options), control.stage(0.5)), None
    if not control.interrupted:
        log.info("Shortening the average trip")
        with suppress(NoPlanYet):
            second = balance.median_part(options, fair.max_distance, fair.sites)
            median = _plan(problem, second, control)
    plan = balance.balanced(fair, median, options.slack)
    stopped = plan.stopped if median else control.reason
    return replace(plan, stopped=stopped, seconds=control.elapsed)


def _plan(problem: Problem, options: Options, control: Control) -> Plan:
    try:
        outcome = find_method(problem, options)(problem, options, control)
    except Stopped:
        if control.interrupted:
            raise KeyboardInterrupt from None
        raise NoPlanYet.after(control.reason) from None
    if not outcome.proven and control.reason:
        outcome = replace(outcome, stopped=control.reason)
    objective, method = options.objective, options.method
    plan = make_plan(problem, outcome, objective=objective, method=method, seconds=control.elapsed)
    details = {**_question(problem, options), **plan.details}
    if objective in ("median", "cost"):
        cost = plan.total_distance if plan.cost is None else plan.cost
        details |= gap(cost, cost if outcome.proven else plan.lower_bound or 0.0)
    plan = with_figures(problem, options, replace(plan, details=details))
    if reads(options, "resolution"):
        _check_classes(problem, options, plan.max_distance)
    return plan


def evaluate(problem: Problem, sites: Iterable[str]) -> Plan:
    """How given sites serve everyone, with people going to the nearest.

    The plan's lower bound is on the radius of any plan with as many sites.
    """
    from .minimax.center import radius_bound

    control = Control()
    indices = np.unique(np.array(problem.site_indices(sites), dtype=np.int64))
    if not len(indices):
        raise InputError("No sites are given; name at least one.")
    plan = make_plan(problem, Outcome(indices, False, None))
    free = replace(problem, p=len(indices), required=(), max_moves=None)
    bound = radius_bound(free, indices, control)
    return replace(plan, lower_bound=bound, seconds=control.elapsed)


def _question(problem: Problem, options: Options) -> dict[str, float | str]:
    """The conditions that were set, so that a plan can be worded without its options."""
    names = ("within", "budget", "site_capacity", "min_size")
    asked = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    sized = options.model_for(problem) != "uflp"
    return {**asked, "assignment": options.assign} if sized else asked


def _check_classes(problem: Problem, options: Options, radius: float) -> None:
    """Classes that cannot tell the plan's longest trips apart prove nothing about them."""
    classes = options.classes(problem)
    if classes.of(radius) > MAX_CLASSES:
        raise InputError(
            f"A resolution of {classes.resolution:g} cuts a trip of {radius:g} into more than "
            f"{MAX_CLASSES:,} classes. Use a coarser resolution, or inf where there is no way."
        )
    stated = options.resolution or options.breaks
    if not stated and 0 < radius < classes.resolution:
        log.warning(
            "Every trip lies in the first distance class, of %g, so all such plans count as "
            "equally fair. Give a finer resolution.", classes.resolution,
        )  # fmt: skip
