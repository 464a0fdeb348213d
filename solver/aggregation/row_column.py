"""Row-column aggregation of demand points, zone by zone.

A weighted c-median of the x values and an r-median of the y values are cut midway between
neighbouring medians. The point nearest each non-empty block's weighted median stands for it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model import Problem
from ..util import Control, Floats, Ints, kernel

# The medians' dynamic program takes strips × values steps, so an axis is thinned to so many values,
# and is cut evenly into more strips than this. Regions of up to 100 km in 100 m cells stay exact.
MAX_VALUES, MAX_STRIPS = 1024, 256


@dataclass(frozen=True, eq=False)
class Aggregation:
    """Demand point j belongs to aggregate group[j], for which representatives[group[j]] stands."""

    xy: Floats
    weights: Floats
    group: Ints
    representatives: Ints

    @classmethod
    def of(cls, problem: Problem, count: int, control: Control | None = None) -> "Aggregation":
        """About `count` aggregates, at least one per zone and none across zones."""
        n, xy = len(problem.weights), problem.coordinates
        xy = _coordinates_from_distances(problem) if xy is None else xy
        zones = np.zeros(n, dtype=np.int64) if problem.zones is None else problem.zones
        _, first, group = np.unique(zones, return_index=True, return_inverse=True)
        sizes = np.bincount(group)
        spare = max(0, count - len(sizes)) / max(1, n - len(sizes))
        parts = 1 + np.diff(np.round(np.cumsum(sizes - 1) * spare), prepend=0).astype(np.int64)
        return cls(xy, problem.weights, group, first).split(np.arange(len(sizes)), parts, control)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.group)

    @property
    def people(self) -> Floats:
        return np.asarray(np.bincount(self.group, self.weights), dtype=np.float64)

    def split(
        self, aggregates: Ints, parts: Ints | int, control: Control | None = None
    ) -> "Aggregation":
        """Cut each of some aggregates into at most so many. It raises Stopped at a limit."""
        check = control.check if control else lambda: None
        order = np.argsort(self.group, kind="stable")
        start = np.append(0, np.cumsum(self.sizes))
        leader = self.representatives[self.group]
        for aggregate, most in np.broadcast(aggregates, parts):
            members = order[start[aggregate] : start[aggregate + 1]]
            xy, weights = self.xy[members], self.weights[members]
            block = _blocks(xy, weights, int(most), check)
            by_block = np.argsort(block, kind="stable")
            for inside in np.split(by_block, np.flatnonzero(np.diff(block[by_block])) + 1):
                check()
                central = inside[_central(xy[inside], weights[inside])]
                leader[members[inside]] = members[central]
        representatives, group = np.unique(leader, return_inverse=True)
        return Aggregation(self.xy, self.weights, group, representatives)


def _blocks(xy: Floats, weights: Floats, most: int, check: Callable[[], None]) -> Ints:
    """Each point's block in the finest grid, of near-square blocks, that fills at most `most`."""
    n = len(xy)
    if most >= n:
        return np.arange(n)
    extent = np.ptp(xy, axis=0)
    if not extent.any():
        return np.arange(n) * most // n
    # Points without people count a little, since they are candidates.
    weights = weights + (weights.mean() or 1) * 1e-3
    axes = [_Axis(values, weights) for values in xy.T]
    distinct = np.array([len(axis.values) for axis in axes])
    cuts, strips = np.ones(2, dtype=np.int64), np.zeros((2, n), dtype=np.int64)
    block = strips[0].copy()
    while (cuts < distinct).any():
        check()
        k = int(np.argmax(extent / cuts * (cuts < distinct)))
        cuts[k] = min(distinct[k], cuts[k] + 1 + cuts[k] // 20)
        strips[k] = axes[k].strips(cuts[k])
        finer = strips[0] * cuts[1] + strips[1]
        if cuts.prod() > most and np.count_nonzero(np.diff(np.sort(finer))) >= most:
            break
        block = finer
    return block


class _Axis:
    """The distinct values of one coordinate, with their weights."""

    def __init__(self, coordinates: Floats, weights: Floats) -> None:
        self.values, self._rank = np.unique(coordinates, return_inverse=True)
        self._weights = np.bincount(self._rank, weights).astype(np.float64)

    def strips(self, count: int) -> Ints:
        """Each point's strip, of `count`."""
        values, weights, n = self.values, self._weights, len(self.values)
        if count > MAX_STRIPS:
            return self._rank * count // n
        if n > MAX_VALUES:
            run = np.arange(n) * MAX_VALUES // n
            weights = np.bincount(run, weights).astype(np.float64)
            values = np.bincount(run, self._weights * values) / weights
        medians = line_medians(values, weights, count)
        return np.searchsorted((medians[:-1] + medians[1:]) / 2, self.values)[self._rank]


def _central(xy: Floats, weights: Floats) -> int:
    """The point nearest the weighted median; one with people, if any has."""
    counted = weights if weights.any() else np.ones(len(xy))
    order = np.argsort(xy, axis=0, kind="stable")
    middle = (np.cumsum(counted[order], axis=0) >= counted.sum() / 2).argmax(axis=0)
    median = xy[order[middle, [0, 1]], [0, 1]]
    return int(np.where(counted > 0, np.square(xy - median).sum(axis=1), np.inf).argmin())


@kernel
def line_medians(positions: Floats, weights: Floats, count: int) -> Floats:
    """The weighted `count`-median of rising positions, by dynamic programming."""
    n = len(positions)
    mass, moment = np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        mass[i + 1] = mass[i] + weights[i]
        moment[i + 1] = moment[i] + weights[i] * (positions[i] - positions[0])
    cost = np.full((count + 1, n + 1), np.inf)
    cost[0, 0] = 0.0
    begin, median = np.zeros((count + 1, n + 1), np.int64), np.zeros((count + 1, n + 1), np.int64)
    for k in range(1, count + 1):
        # The last run's best beginning rises with its end, so ranges can be halved.
        ranges = [(k, n, k - 1, n - 1)]
        while ranges:
            low, high, first, last = ranges.pop()
            end, mid = (low + high) // 2, first
            for i in range(first, min(last, end - 1) + 1):
                while mid < i or (mid < end - 1 and 2 * mass[mid + 1] < mass[i] + mass[end]):
                    mid += 1
                total = cost[k - 1, i] + moment[end] + moment[i] - 2 * moment[mid]
                total += (positions[mid] - positions[0]) * (2 * mass[mid] - mass[i] - mass[end])
                if total < cost[k, end]:
                    cost[k, end], begin[k, end], median[k, end] = total, i, mid
            if low < end:
                ranges.append((low, end - 1, first, begin[k, end]))
            if end < high:
                ranges.append((end + 1, high, begin[k, end], last))
    medians, end = np.empty(count), n
    for k in range(count, 0, -1):
        medians[k - 1], end = positions[median[k, end]], begin[k, end]
    return medians


def _coordinates_from_distances(problem: Problem) -> Floats:
    """Stand-ins for x and y: differences of the distances to four outlying sites."""
    distances, site = problem.distances, 0
    columns: list[Floats] = []
    for _ in range(5):
        column = distances.columns([site])[0]
        longest = column.max(initial=0, where=np.isfinite(column))
        columns.append(np.minimum(column, 2 * longest + 1))
        outlying = np.min(columns[1:] or columns, axis=0).argmax()
        site = int(distances.rows([outlying])[0].argmin())
    return np.column_stack([columns[1] - columns[2], columns[3] - columns[4]])
