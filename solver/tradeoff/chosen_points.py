"""A chosen number of points along a frontier. Once the ends are known, each stands alone."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..assignment.bottleneck import least_radius
from ..assignment.minisum import found
from ..covering.feasibility import first_plan
from ..median.best import Incumbent
from ..median.exact import solve_median
from ..median.region import search_region
from ..minimax.center import solve_center
from ..model import Allocation, Facility, Options, Problem
from ..model.plan import Outcome, make_plan
from ..util import Control, Ints, Stopped
from .all_points import efficient
from .result import FrontierPoint, Map

# Choices: the units of work for the least radius, and for a searched point with each of its sites.
CENTER_WORK, POINT_WORK, SITE_WORK = 10.0, 4.0, 0.2

Solver = Callable[[float, Control], FrontierPoint | None]


def exact_points(
    facility: Facility, count: int, control: Control, map_points: Map
) -> Iterator[FrontierPoint]:
    result = efficient(facility, control.part(1 / 2))
    if result.solution is None and not result.proven:
        result = efficient(facility, control)
    cheapest = point_of(facility, found(result, facility), result.proven)
    yield cheapest
    center = point_of(facility, least_radius(facility, control.part(1 / 2)).solution, False)
    yield from _spread(partial(_exact, facility), (cheapest, center), count, control, map_points)


def searched_points(
    problem: Problem, count: int, control: Control, map_points: Map
) -> Iterator[FrontierPoint]:
    sites = first_plan(problem, control)
    with suppress(Stopped):
        sites = solve_center(problem, Options(), control.part(1 / 4, work=CENTER_WORK)).sites
    center = _measured(problem, sites)
    yield center
    solver = partial(_searched, problem, center.sites)
    cheapest = solver(np.inf, control.part(1 / count))
    yield cheapest
    yield from _spread(solver, (cheapest, center), count, control, map_points)


def early_point(problem: Problem, control: Control) -> FrontierPoint:
    """A p-median plan that needs no matrix, in case a limit ends the work on the matrix."""
    return _measured(problem, solve_median(problem, Options(), control.part(1 / 3, work=2)).sites)


def point_of(facility: Facility, solution: Allocation, proven: bool) -> FrontierPoint:
    people = facility.weights[solution.rows] * solution.shares
    mean = float(np.average(facility.times[solution.rows, solution.columns], weights=people))
    sites = tuple(facility.problem.site_ids[site] for site in solution.sites)
    return FrontierPoint(solution.cost, solution.bottleneck, mean, sites, proven)


def _spread(
    solver: Solver, ends: tuple[FrontierPoint, ...], count: int, control: Control, map_points: Map
) -> Iterator[FrontierPoint]:
    """`center` has the least radius known; it stands in where nothing cheaper is found for it."""
    cheapest, center = ends
    low, high = center.bottleneck, cheapest.bottleneck
    if low >= high:
        return
    # The frontier is steepest near the least radius, so the limits lie closer there.
    limits = (low + (high - low) * (np.arange(count - 1) / (count - 1)) ** 1.5).tolist()
    missed, share = False, control.work_left / len(limits)
    job = _PointJob(solver, limits, time.time() + control.remaining, share, control.interrupt)
    for limit, (point, work) in zip(limits, map_points(job, limits), strict=True):
        control.spend(min(work, share))
        if limit == low and (point is None or (center.cost < point.cost and not point.proven)):
            point = center
        missed |= point is None or work >= share
        if point is not None:
            yield point
        if limit != limits[-1]:
            control.check()
    if missed:
        raise Stopped


@dataclass
class _PointJob:
    """Finds the cheapest plan within a limit, and says what work that took.

    Each limit has the same `work`, wherever it runs, and its part of the time that is left. Sent
    to another machine, the job keeps the deadline.
    """

    solver: Solver
    limits: list[float]
    deadline: float
    work: float
    cancel: threading.Event | None

    def __call__(self, limit: float) -> tuple[FrontierPoint | None, float]:
        seconds = max(0.0, self.deadline - time.time())
        seconds /= sum(other >= limit for other in self.limits)
        control = Control(seconds, work_limit=self.work, interrupt=self.cancel).for_subproblem()
        return self.solver(limit, control), control.work

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "cancel": None}


def _exact(facility: Facility, limit: float, control: Control) -> FrontierPoint | None:
    result = efficient(facility.within(limit), control)
    return None if result.solution is None else point_of(facility, result.solution, result.proven)


def _searched(
    problem: Problem, start: tuple[str, ...], limit: float, control: Control
) -> FrontierPoint:
    options = Options(start=start, within=limit if limit < np.inf else None)
    best = Incumbent(problem, options, control.part(work=POINT_WORK + SITE_WORK * len(start)))
    search_region(best, proof=False)
    return _measured(problem, best.sites)


def _measured(problem: Problem, sites: Ints) -> FrontierPoint:
    at = make_plan(problem, Outcome(sites, False, None))
    return FrontierPoint(at.total_distance, at.max_distance, at.mean_distance, at.sites, False)
