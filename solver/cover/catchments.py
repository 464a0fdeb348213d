"""The customers within the distance of each site, as runs of consecutive rows.

With neighbours next to each other in the order of the rows, a catchment of 6,000 customers is
about a hundred runs. Prefix sums then give a product with the matrix in two steps a run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..distances import Distances
from ..distances.vicinity import explore
from ..util import Bools, Control, Floats, Ints, kernel

Edges = NDArray[np.uint32]

FANOUT = 4  # 2 takes twice the sweeps, for a twentieth fewer runs on Luxembourg and Porto


class Catchments(NamedTuple):
    """Column j has edges[start[j]:start[j + 1]]: a run's first row, the row after it, and so on."""

    start: Ints
    edges: Edges

    @classmethod
    def of(cls, distances: Distances, sites: Ints, reach: float, control: Control) -> "Catchments":
        nothing = np.empty(0, np.uint32)
        found: list[Edges] = [nothing] * len(sites)

        def keep(positions: Ints, points: Ints, block: Floats) -> None:
            for position, row in zip(positions.tolist(), block, strict=True):
                found[position] = _runs(points, row, reach)

        explore(distances, sites, np.full(distances.shape[0], reach), keep, control)
        return cls(np.cumsum([0, *map(len, found)]), np.concatenate([nothing, *found]))

    def only(self, columns: Ints) -> "Catchments":
        start = np.append(0, np.cumsum(np.diff(self.start)[columns]))
        return Catchments(start, _gathered(self, columns, start))

    def counts(self, rows: int) -> Floats:
        """How many of the columns cover each row."""
        return row_sums(self, np.ones(len(self.start) - 1), rows)

    def with_row(self, row: int, columns: Bools) -> "Catchments":
        """With a new last row, which these columns cover."""
        ends = self.start[1:][columns]
        edges = np.insert(self.edges, np.repeat(ends, 2), np.tile([row, row + 1], len(ends)))
        return Catchments(self.start + 2 * np.append(0, np.cumsum(columns)), edges)


class CoverModel(NamedTuple):
    """What is left to choose beside the sites that open anyway. Columns go by rising `anchors`.

    weights: of the rows; 0 for those that are covered anyway, or by no column.
    kept: so many of the `existing` columns must open.
    """

    catchments: Catchments
    weights: Ints
    sites: Ints
    anchors: Ints
    costs: Ints
    existing: Bools
    kept: int

    def only(self, columns: Ints) -> "CoverModel":
        own = self.sites[columns], self.anchors[columns], self.costs[columns]
        catchments, existing = self.catchments.only(columns), self.existing[columns]
        return CoverModel(catchments, self.weights, *own, existing, self.kept)


def neighbourly_order(distances: Distances) -> tuple[Ints, Ints]:
    """The customers, each near the last; and for each candidate the place of its nearest one.

    They go by a tree of ever fewer sites, in which a site's parent is the nearest of the next few.
    """
    customers, candidates = distances.shape
    anchor = distances.nearest_point(np.arange(customers))[1]
    seeds = np.random.default_rng(0).permutation(candidates)
    trips, home = distances.nearest(seeds)
    keys = [trips, home]
    while len(seeds := seeds[: len(seeds) // FANOUT]):
        keys.append(distances.nearest(seeds)[1][anchor[keys[-1]]])
    order = np.lexsort(keys)
    return order, np.argsort(order)[anchor]


@kernel
def _runs(points: Ints, trips: Floats, reach: float) -> Edges:
    edges, used, after = np.empty(2 * len(points), np.uint32), 0, -1
    for k in range(len(points)):
        if trips[k] <= reach:
            if points[k] != after:
                edges[used], used = points[k], used + 2
            edges[used - 1] = after = points[k] + 1
    return edges[:used].copy()


@kernel
def _gathered(catchments: Catchments, columns: Ints, start: Ints) -> Edges:
    edges = np.empty(start[-1], np.uint32)
    for k, column in enumerate(columns):
        own = catchments.edges[catchments.start[column] : catchments.start[column + 1]]
        for i in range(len(own)):
            edges[start[k] + i] = own[i]
    return edges


@kernel(inline="always")
def collected(catchments: Catchments, column: int, prefix: Floats) -> float:
    """The sum over a catchment, from the sums of all rows before each row."""
    own, total = catchments.edges[catchments.start[column] : catchments.start[column + 1]], 0.0
    for k in range(len(own) // 2):
        total += prefix[own[2 * k + 1]] - prefix[own[2 * k]]
    return total


@kernel
def prefix_sums(values: Floats) -> Floats:
    prefix, total = np.zeros(len(values) + 1), 0.0
    for row in range(len(values)):
        prefix[row + 1] = total = total + values[row]
    return prefix


@kernel
def column_sums(catchments: Catchments, values: Floats) -> Floats:
    """The sum of the rows' values in each catchment."""
    prefix, sums = prefix_sums(values), np.empty(len(catchments.start) - 1)
    for column in range(len(sums)):
        sums[column] = collected(catchments, column, prefix)
    return sums


@kernel
def row_sums(catchments: Catchments, values: Floats, rows: int) -> Floats:
    """For each row, the sum of the values of the columns that cover it."""
    steps = np.zeros(rows + 1)
    for column, value in enumerate(values):
        own = catchments.edges[catchments.start[column] : catchments.start[column + 1]]
        for k in range(len(own) // 2 if value else 0):
            steps[own[2 * k]] += value
            steps[own[2 * k + 1]] -= value
    return prefix_sums(steps)[1:-1]


@kernel
def bitsets(catchments: Catchments, words: int) -> NDArray[np.uint64]:
    """A bit per row for each column, as the covering engine takes them."""
    bits = np.zeros((len(catchments.start) - 1, words), np.uint64)
    for column in range(len(bits)):
        for edge in range(catchments.start[column], catchments.start[column + 1], 2):
            for row in range(catchments.edges[edge], catchments.edges[edge + 1]):
                bits[column, row // 64] |= np.uint64(1) << np.uint64(row % 64)
    return bits
