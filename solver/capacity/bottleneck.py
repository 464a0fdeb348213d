"""The shortest longest trip, where capacities or forbidden trips decide who goes where."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..classes import Classes
from ..control import Control
from ..distances import MatrixDistances
from ..facility import Facility, Solution
from ..minimax.center import solve_center
from ..options import Options
from ..plan import Outcome
from ..problem import Problem
from .assignment import Assignment
from .minisum import found, quick_plan, start_sites

log = logging.getLogger(__name__)

# Any plan will do, and the costs lead the solver to a sensible one.
FIRST_PLAN = {"mip_rel_gap": 1.0}
TIDYING = {"mip_rel_gap": 1e-4}


class Radius(NamedTuple):
    """A plan, the limit on the trips that it keeps, and a bound on any plan's longest trip."""

    solution: Solution
    limit: float
    bound: float
    proven: bool


def solve_capacitated_center(problem: Problem, options: Options, control: Control) -> Outcome:
    """The lowest class for the longest trip; among its sites, people travel least in total."""
    model = options.model_for(problem)
    facility = Facility.of(problem, model)
    facility.check()
    radius = least_radius(
        facility, control, options.classes(problem), start_sites(problem, options)
    )
    best = tidied(Assignment(facility.within(radius.limit)), radius.solution, control)
    flows = facility.flows(best)
    return Outcome(best.sites, radius.proven, radius.bound, flows=flows, details={"model": model})


def least_radius(
    facility: Facility, control: Control, classes: Classes | None = None, start: Ints | None = None
) -> Radius:
    """Bisect over the classes, or without them over all the distances that occur."""
    times = np.where(np.isfinite(facility.costs), facility.times, np.inf)
    lows, limits = _steps(times, classes)
    low, best = _without_capacities(facility, np.searchsorted(limits, times), len(limits), control)
    if facility.capacities is not None:
        best = _any_plan(facility, best.sites if start is None else start, control)
    level = low  # the capacities often cost nothing
    while low < (high := int(np.searchsorted(limits, best.bottleneck))) and control.remaining:
        if not control.quiet:
            log.info("Radius: between %s and %s", f"{lows[low]:,.12g}", f"{best.bottleneck:,.12g}")
        control.improved(best.sites)
        model = Assignment(facility.within(limits[level]))
        result = model.minimise(model.prices, control, settings=FIRST_PLAN)
        if result.solution is not None:
            best = result.solution
        elif result.proven:
            low = level + 1
        else:
            break
        level = (low + int(np.searchsorted(limits, best.bottleneck))) // 2
    return Radius(best, float(limits[high]), float(lows[low]), low == high)


def tidied(model: Assignment, solution: Solution, control: Control) -> Solution:
    """The same sites, with the trips that a model allows made as cheap as it allows."""
    model.fix_sites(solution.sites)
    result = model.minimise(model.prices, control, start=solution, settings=TIDYING)
    return result.solution or solution


def _any_plan(facility: Facility, start: Ints, control: Control) -> Solution:
    if quick := quick_plan(facility, control, start).solution:
        return quick
    model = Assignment(facility)
    return found(model.minimise(model.prices, control, settings=FIRST_PLAN), facility)


def _steps(times: Floats, classes: Classes | None) -> tuple[Floats, Floats]:
    """The least and the greatest distance that occurs in each class."""
    values = np.unique(times[np.isfinite(times)])
    if classes is None:
        return values, values
    first = np.unique(classes.of(values), return_index=True)[1]
    return values[first], values[np.r_[first[1:], len(values)] - 1]


def _without_capacities(
    facility: Facility, steps: Ints, count: int, control: Control
) -> tuple[int, Solution]:
    """A bound on the radius, in steps, and a plan that meets it unless time ran out."""
    problem = facility.problem
    sites, low = np.arange(steps.shape[1]), int(steps.min(axis=1).max())
    ranks = np.where(steps < count, steps, np.inf)
    if problem.p is not None:
        center = Problem(
            MatrixDistances(ranks),
            facility.weights,
            problem.p,
            point_ids=[problem.point_ids[point] for point in problem.customers],
            required=problem.required,
            existing=problem.existing,
            max_moves=problem.max_moves,
        )
        outcome = solve_center(center, Options(), control.for_subproblem())
        sites, low = outcome.sites, int(outcome.lower_bound or 0)
    reached = ranks <= ranks[:, sites].min(axis=1).max()
    return low, replace(facility, costs=np.where(reached, facility.costs, np.inf)).serve(sites)
