"""The shortest longest trip, where capacities or forbidden trips decide who goes where."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..distances import MatrixDistances
from ..limits import ASSIGNMENT_PAIRS
from ..minimax.center import solve_center
from ..model import Allocation, Classes, Facility, Options, Problem, kept_among
from ..util import Control, Floats, Ints, Length
from .minisum import NO_START, HeadStart, found, quick_plan
from .model import Assignment

# Any plan will do, and the costs lead the solver to a sensible one.
FIRST_PLAN = {"mip_rel_gap": 1.0}
TIDYING = {"mip_rel_gap": 1e-4}  # it only breaks ties, so it needs no proof
STEP_WORK = 2e-7  # per pair


class Radius(NamedTuple):
    """A plan, the limit on the trips that it keeps, and a bound on any plan's longest trip."""

    solution: Allocation
    limit: float
    bound: float
    proven: bool


def least_radius(
    facility: Facility, control: Control, classes: Classes | None = None, head: HeadStart = NO_START
) -> Radius:
    """Bisect over the classes, or without them over all the distances that occur."""
    start, best, bound = head
    times = np.where(np.isfinite(facility.costs), facility.times, np.inf)
    lows, limits = _steps(times, classes)
    low = min(int(np.searchsorted(limits, bound)), len(limits) - 1)
    control.spend(STEP_WORK * times.size)
    if best is None:
        if times.size > ASSIGNMENT_PAIRS:
            control.check()
        steps = np.searchsorted(limits, times)
        least, best = _without_capacities(facility, steps, len(limits), control)
        low = max(low, least)
        if facility.sizes is not None:
            assured, sites = control.extended(), best.sites if start is None else start
            quick = quick_plan(facility, assured, sites).solution
            best = quick or found(Assignment(facility).search(assured, FIRST_PLAN), facility)
    level = low  # the capacities often cost nothing
    while low < (high := int(np.searchsorted(limits, best.bottleneck))) and control.remaining:
        control.say("Longest trip: between %s and %s", Length(lows[low]), Length(best.bottleneck))
        control.improved(best.sites)
        result = Assignment(facility.within(limits[level])).search(control, FIRST_PLAN)
        if result.solution is not None:
            best = result.solution
        elif result.proven:
            low = level + 1
        else:
            break
        level = (low + int(np.searchsorted(limits, best.bottleneck))) // 2
    return Radius(best, float(limits[high]), float(lows[low]), low == high)


def tidied(model: Assignment, solution: Allocation, control: Control) -> Allocation:
    """The same sites, with the trips that a model allows made as cheap as it allows."""
    model.fix_sites(solution.sites)
    return model.search(control, TIDYING, start=solution).solution or solution


def _steps(times: Floats, classes: Classes | None) -> tuple[Floats, Floats]:
    """The least and the greatest distance that occurs in each class."""
    values = np.unique(times[np.isfinite(times)])
    if classes is None:
        return values, values
    first = np.unique(classes.of(values), return_index=True)[1]
    return values[first], values[np.r_[first[1:], len(values)] - 1]


def _without_capacities(
    facility: Facility, steps: Ints, count: int, control: Control
) -> tuple[int, Allocation]:
    """A bound on the radius, in steps, and a plan that meets it unless time ran out."""
    problem = facility.problem
    sites, low = np.arange(steps.shape[1]), int(steps.min(axis=1).max())
    ranks = np.where(steps < count, steps, np.inf)
    if problem.p is not None:
        names, kept = [problem.point_ids[k] for k in problem.customers], kept_among(problem, sites)
        center = Problem(MatrixDistances(ranks), facility.weights, problem.p, (), names, **kept)
        outcome = solve_center(center, Options(resolution=1), control.for_subproblem())
        sites, low = outcome.sites, int(outcome.lower_bound or 0)
    reached = ranks <= ranks[:, sites].min(axis=1).max()
    return low, replace(facility, costs=np.where(reached, facility.costs, np.inf)).serve(sites)
