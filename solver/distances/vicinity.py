"""The distances from many sites, where each point cares only about those within its own limit.

The sites are split into ever smaller neighbourhoods. One sweep from a whole neighbourhood shows
which points and roads can matter to any site in it, and the next sweeps visit only those.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..util import Bools, Control, Floats, Ints, each
from .contraction import Hierarchy
from .interface import Distances
from .lanes import LANES, gathered, restricted, spread
from .network import NetworkDistances
from .planar import PlanarDistances
from .scaled import ScaledDistances
from .stacked import StackedDistances

# Choices. So few sites are not split further, so many neighbourhoods are taken between two looks at
# the clock, and a job of so little work is finished whatever the limits.
FEW_SITES, BATCH, SHORT_WORK = 128, 16, 0.1
SITES_PER_TREE = 1024  # a query of a k-d tree costs about as much as 50 straight lines
# Units of work: per node for a sweep, and for eight side by side; per pair for other distances.
NODE_WORK, LANES_WORK, PAIR_WORK = 4e-8, 2.5e-8, 1e-8

# Both take positions among the sites, some points, and a row of their distances per site or group.
Visit = Callable[[Ints, Ints, Floats], object]
Hopeful = Callable[[list[Ints], Ints, Floats], Bools]


def on_network(distances: Distances) -> bool:
    """Whether a sweep from many sites costs no more than a sweep from one."""
    if isinstance(distances, ScaledDistances):
        return on_network(distances.plain)
    parts = distances.parts if isinstance(distances, StackedDistances) else [distances]
    return all(isinstance(part, NetworkDistances) for part in parts)


def nearest_work(distances: Distances, sites: int) -> float:
    """The work of finding each point's nearest of so many sites."""
    if isinstance(distances, ScaledDistances):
        return nearest_work(distances.plain, sites)
    if isinstance(distances, StackedDistances):
        return sum(nearest_work(part, sites) for part in distances.parts)
    if isinstance(distances, NetworkDistances):
        return NODE_WORK * distances._graph.size
    return PAIR_WORK * distances.shape[0] * sites


def table(distances: Distances, points: Ints, control: Control, dtype: type = np.float64) -> Floats:
    """`distances.rows(points)`, with the work counted and the limits kept."""
    out: Floats = np.empty((len(points), distances.shape[1]), dtype)

    def fill(positions: Ints, _: Ints, block: Floats) -> None:
        out[positions] = block

    explore(distances.transposed, points, None, fill, control)
    return out


def explore(
    distances: Distances, sites: Ints, limits: Floats | None, visit: Visit, control: Control,
    hopeful: Hopeful | None = None,
) -> None:  # fmt: skip
    """Show `visit` each site's distances: the true ones up to a point's limit, and none too short.

    `hopeful` sees the least distances to groups of sites, and says which are worth a visit. Both
    are called from several threads. Without limits, every visit has all the points.
    """
    if isinstance(distances, ScaledDistances):
        of, reach, _ = distances.scale
        return explore(
            distances.plain,
            sites,
            None if limits is None else reach(limits),
            lambda positions, points, block: visit(positions, points, of(block)),
            control,
            hopeful and (lambda groups, points, block: hopeful(groups, points, of(block))),
        )
    lenient_until = control.work + SHORT_WORK  # a plan may depend on a short job

    def check() -> None:
        if control.work > lenient_until:
            control.check()

    if network := _as_one_network(distances):
        onward, targets, candidates = network
        whole = _whole(onward, targets, candidates[sites], limits)
        few = FEW_SITES if hopeful or limits is not None else len(sites)
        for work in _explore_network(whole, few, visit, hopeful):
            check()
            control.spend(work)
        return None
    for first in range(0, len(sites), SITES_PER_TREE):
        some, points = sites[first : first + SITES_PER_TREE], np.arange(distances.shape[0])
        columns, numbers = distances.transposed, some
        if limits is not None and isinstance(distances, PlanarDistances):
            if len(sites) > len(some):
                points = points[distances.nearest(some)[0] <= limits]
            columns, numbers = columns.subset(some, points), np.arange(len(some))
        for positions in columns.blocks(np.arange(len(some))):
            check()
            visit(first + positions, points, columns.rows(numbers[positions]))
            control.spend(PAIR_WORK * len(points) * len(positions))


def _as_one_network(distances: Distances) -> tuple[Hierarchy, Ints, Ints] | None:
    """A hierarchy, each point's node, and each candidate's nodes: one in each part of a stack."""
    if isinstance(distances, NetworkDistances):
        return distances._graph, distances._sources, distances._targets[:, None]
    if not isinstance(distances, StackedDistances):
        return None
    points, sites, graphs = np.empty(distances.shape[0], np.int64), [], []
    nodes = arcs = 0
    for part, places in zip(distances.parts, distances.places, strict=True):
        if not isinstance(part, NetworkDistances):
            return None
        eliminated, start, neighbour, outward, inward = part._graph
        if eliminated < len(start) - 1:  # only the last nodes can be a core
            return None
        points[places] = part._sources + nodes
        sites.append(part._targets + nodes)
        graphs.append((start[bool(nodes) :] + arcs, neighbour + nodes, outward, inward))
        nodes, arcs = nodes + eliminated, arcs + len(neighbour)
    graph = Hierarchy(nodes, *map(np.concatenate, zip(*graphs, strict=True)))
    return graph, points, np.column_stack(sites)


class _Vicinity(NamedTuple):
    """Some sites and the points that they may reach, with their nodes in a small hierarchy.

    sources: a row of nodes per site.
    slack: per node, the longest way from a site that still leads to a point within its limit.
    """

    graph: Hierarchy
    slack: Floats
    positions: Ints
    sources: Ints
    points: Ints
    targets: Ints

    @property
    def work(self) -> float:
        """Of one sweep."""
        return 5e-5 + LANES_WORK * (self.graph.size + 2 * len(self.points))

    def sweep(self, members: Ints, lanes: Ints) -> Floats:
        nodes, lanes = self.sources[members].ravel(), np.repeat(lanes, self.sources.shape[1])
        return spread(self.graph, nodes, lanes, np.zeros(len(nodes)))

    def around(self, members: Ints, near: Bools) -> "_Vicinity":
        reached = near[self.targets]
        sources, targets = self.sources[members], self.targets[reached]
        graph, nodes, rank = restricted(self.graph, np.append(sources, targets), near)
        return _Vicinity(
            graph, self.slack[nodes], self.positions[members], rank[sources],
            self.points[reached], rank[targets],
        )  # fmt: skip

    def split(self, hopeful: Hopeful | None) -> list["_Vicinity"]:
        """Group the sites around a few of them, and keep the hopeful groups."""
        everyone = np.arange(len(self.sources))
        seeds = np.random.default_rng(0).choice(everyone, LANES, replace=False)
        lanes = self.sweep(seeds, np.arange(LANES))[self.sources[:, 0]].argmin(axis=1)
        if np.bincount(lanes).max() > 0.9 * len(lanes):
            lanes = everyone * LANES // len(everyone)
        lanes = np.unique(lanes, return_inverse=True)[1]
        least = self.sweep(everyone, lanes)
        groups = [np.flatnonzero(lanes == lane) for lane in range(lanes.max() + 1)]
        kept = np.ones(len(groups), dtype=bool)
        if hopeful:
            positions = [self.positions[group] for group in groups]
            kept = hopeful(positions, self.points, gathered(least, self.targets, len(groups)))
        return [self.around(groups[k], least[:, k] <= self.slack) for k in np.flatnonzero(kept)]

    def show(self, first: int, visit: Visit) -> None:
        members = np.arange(first, min(first + LANES, len(self.sources)))
        block = gathered(self.sweep(members, np.arange(len(members))), self.targets, len(members))
        visit(self.positions[members], self.points, block)


def _whole(onward: Hierarchy, targets: Ints, sources: Ints, limits: Floats | None) -> _Vicinity:
    nodes, everyone = len(onward.start) - 1, np.arange(len(sources))
    slack = np.full(nodes, np.inf)
    if limits is not None and len(sources) > FEW_SITES:
        offsets = -np.minimum(limits, 1e300) * (1 + 1e-9)
        slack = -spread(onward, targets, np.zeros_like(targets), offsets)[:, 0]
    whole = _Vicinity(onward.reversed(), slack, everyone, sources, np.arange(len(targets)), targets)
    return whole.around(everyone, np.ones(nodes, dtype=bool))


def _explore_network(
    whole: _Vicinity, few: int, visit: Visit, hopeful: Hopeful | None
) -> Iterator[float]:
    """Yields the work of each step before it takes it."""
    waiting = [whole]
    while waiting:
        batch, waiting = waiting[-BATCH:], waiting[:-BATCH]
        large = [part for part in batch if len(part.sources) > few]
        yield sum(4 * part.work for part in large)
        for parts in each(lambda part: part.split(hopeful), large):
            waiting += parts
        small = (part for part in batch if len(part.sources) <= few)
        runs = [(part, first) for part in small for first in range(0, len(part.sources), LANES)]
        for first in range(0, len(runs), 2 * BATCH):
            yield sum(part.work for part, _ in runs[first : first + 2 * BATCH])
            each(lambda run: run[0].show(run[1], visit), runs[first : first + 2 * BATCH])
