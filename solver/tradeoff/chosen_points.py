"""A chosen number of points along a frontier. Once the ends are known, each stands alone."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Ints
from ..capacity.bottleneck import least_radius
from ..capacity.minisum import found
from ..control import Control
from ..facility import Facility, Solution
from ..problem import Problem
from .all_points import efficient
from .result import FrontierPoint, Map
from .searched_points import Sample

Solver = Callable[[float, Control, int], FrontierPoint | None]  # the last: points still to do


def exact_points(
    facility: Facility, count: int, control: Control, map_points: Map
) -> Iterator[FrontierPoint]:
    result = efficient(facility, _Share(control, 2))
    if result.solution is None and not result.proven:
        result = efficient(facility, control)
    cheapest = point_of(facility, found(result, facility), result.proven)
    yield cheapest
    center = point_of(facility, least_radius(facility, _Share(control, 2)).solution, False)
    yield from _spread(partial(_exact, facility), cheapest, center, count, control, map_points)


def searched_points(
    problem: Problem, count: int, control: Control, map_points: Map
) -> Iterator[FrontierPoint]:
    sample = Sample.of(problem, control)
    median = sample.cheapest(np.inf, sample.center, control)
    cheapest, center = _measured(sample, median), _measured(sample, sample.center)
    yield cheapest
    solver = partial(_searched, sample, median)
    yield from _spread(solver, cheapest, center, count, control, map_points)


def point_of(facility: Facility, solution: Solution, proven: bool) -> FrontierPoint:
    people = facility.weights[solution.rows] * solution.shares
    mean = float(np.average(facility.times[solution.rows, solution.columns], weights=people))
    sites = tuple(facility.problem.site_ids[site] for site in solution.sites)
    return FrontierPoint(solution.cost, solution.bottleneck, mean, sites, proven)


def _spread(
    solver: Solver,
    cheapest: FrontierPoint,
    center: FrontierPoint,
    count: int,
    control: Control,
    map_points: Map,
) -> Iterator[FrontierPoint]:
    """`center` has the least radius known; it stands in where nothing cheaper is found for it."""
    low, high = center.bottleneck, cheapest.bottleneck
    if low >= high:
        return
    # The frontier is steepest near the least radius, so the limits lie closer there.
    limits = (low + (high - low) * (np.arange(count - 1) / (count - 1)) ** 1.5).tolist()
    job = _Job(solver, limits, time.time() + control.remaining, control)
    for limit, point in zip(limits, map_points(job, limits), strict=True):
        if limit == low and (point is None or (center.cost < point.cost and not point.proven)):
            point = center
        if point is not None:
            yield point
        if limit != limits[-1]:
            control.check()


class _Share(Control):
    """One of so many equal parts of the time that is left, so that no point takes it all."""

    def __init__(self, whole: Control, parts: int) -> None:
        super().__init__(whole.remaining / parts)
        self._whole, self.quiet = whole, True

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining)


@dataclass
class _Job:
    """Finds the cheapest plan within a limit. Sent to another machine, it keeps the deadline."""

    solver: Solver
    limits: list[float]
    deadline: float
    control: Control | None

    def __call__(self, limit: float) -> FrontierPoint | None:
        control = self.control or Control(max(0.0, self.deadline - time.time()))
        return self.solver(limit, control, sum(other >= limit for other in self.limits))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "control": None}


def _exact(facility: Facility, limit: float, control: Control, left: int) -> FrontierPoint | None:
    result = efficient(facility.within(limit), _Share(control, left))
    return None if result.solution is None else point_of(facility, result.solution, result.proven)


def _searched(sample: Sample, start: Ints, limit: float, control: Control, _: int) -> FrontierPoint:
    return _measured(sample, sample.cheapest(limit, start, control))


def _measured(sample: Sample, sites: Ints) -> FrontierPoint:
    total, longest = sample.measure(sites)
    ids = tuple(sample.problem.site_ids[site] for site in sites)
    return FrontierPoint(total, longest, total / float(sample.weights.sum()), ids, False)
