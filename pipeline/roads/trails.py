"""The last stretch between a point and the roads of its mode: by a trail, or straight.

A trail is whatever else can be walked or driven with care: a track, a path, a private or one-way
dead end, a passenger ferry. The trails that are used form trees which hang on the roads, so no
other journey can take one as a short cut.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats, Ints

from .segments import Segments
from .snapping import snap, split
from .speeds import TRACK_SPEED

NEAR = 100.0  # metres that a straight line can be believed
EDGE, OFF_THE_MAP = 100, 3000  # metres: the width of the map's edge, and the longest way beyond it


@dataclass(frozen=True, eq=False)
class Access:
    """The roads and the trails in use, and where each point meets them.

    joints: its node. straight: the metres to there. to_road: those and the metres of trail.
    """

    roads: Segments
    joints: Ints
    straight: Floats
    to_road: Floats

    def take(self, chosen: Bools) -> "Access":
        return Access(self.roads, self.joints[chosen], self.straight[chosen], self.to_road[chosen])


def reach_roads(xy: Floats, ways: Segments) -> Access:
    """Join each point to an open road, straight or by way of the segments that are not open."""
    direct = snap(xy, ways, _stopping(ways))
    far = np.flatnonzero(direct.distance > NEAR)
    part = ways.parts(~ways.open)
    rooted = np.bincount(part, ways.touched(_stopping(ways)))[part[ways.tails]] > 0
    trails = ~ways.open & ~ways.through & rooted
    if not len(far) or not trails.any():
        roads, joints = split(ways, direct)
        return Access(roads.select(roads.open), joints, direct.distance, direct.distance)

    by_trail = snap(xy[far], ways, trails)
    pieces, joints = split(ways, direct.joined(by_trail))
    joints, trail_joints = joints[: len(xy)], joints[len(xy) :]
    along, parents, steps = _trees(pieces)
    better = _effort(by_trail.distance) + along[trail_joints] < _effort(direct.distance[far])
    straight, takers = direct.distance.copy(), far[better]
    joints[takers], straight[takers] = trail_joints[better], by_trail.distance[better]

    used, nodes = pieces.open.copy(), joints[takers]
    while len(nodes := nodes[parents[nodes] >= 0]):
        nodes = np.unique(nodes[~used[steps[nodes]]])
        used[steps[nodes]] = True
        nodes = parents[nodes]
    roads = replace(pieces, oneway=pieces.oneway & pieces.open).select(used)
    return Access(roads, joints, straight, straight + along[joints])


def with_ways_off_the_map(ways: Segments, cut_off: Bools, frame: shapely.Geometry) -> Segments:
    """Join each cut-off road that leaves the map, by a straight trail, to the nearest that does.

    They most likely meet beyond its edge, and the only way on the map may be a long towpath.
    """
    if not cut_off.any():
        return ways
    inner = frame.buffer(-EDGE)
    shapely.prepare(inner)
    at_edge = ~shapely.intersects_xy(inner, ways.xy)
    ends = np.flatnonzero(
        at_edge & ways.touched(cut_off) & (ways.degrees(cut_off | ways.open) == 1)
    )
    roads = np.flatnonzero(at_edge & ways.touched(_stopping(ways)))
    gap, nearest = KDTree(ways.xy[roads]).query(ways.xy[ends], distance_upper_bound=OFF_THE_MAP)
    near = np.isfinite(gap)
    link = {"lengths": gap[near], "seconds": gap[near] / TRACK_SPEED * 3.6, "open": False}
    return ways.with_links(ends[near], roads[nearest[near]], highway="path", **link)


def _stopping(ways: Segments) -> Bools:
    """The roads that can be joined: through roads only if there are no others."""
    ordinary = ways.open & ~ways.through
    return ordinary if ordinary.any() else ways.open


def _effort(straight: Floats) -> Floats:
    """The metres of trail that are as likely as a straight line: 600 for 200, 3,000 for 500."""
    return straight * (1 + straight / NEAR)


def _trees(ways: Segments) -> tuple[Floats, Ints, Ints]:
    """For each node, the metres of trail to a road, the next node and the segment to it."""
    size, on_road = len(ways.xy), ways.touched(ways.open)
    roots = ways.touched(_stopping(ways))
    segments = np.flatnonzero(~ways.open)
    segments = np.repeat(segments[np.argsort(ways.lengths[segments], kind="stable")], 2)
    outward = np.arange(len(segments)) % 2 == 0
    tails = np.where(outward, ways.tails[segments], ways.heads[segments])
    heads = np.where(outward, ways.heads[segments], ways.tails[segments])
    # A trail that touched a bridge or a motorway would open a way onto it.
    free = np.flatnonzero(~on_road[heads])
    keys, shortest = np.unique(tails[free] * size + heads[free], return_index=True)
    segments = segments[free[shortest]]
    ends = (keys // size).astype(np.int32), (keys % size).astype(np.int32)
    graph = csr_array((ways.lengths[segments] + 1e-9, ends), shape=(size, size))
    along, parents, _ = dijkstra(
        graph, indices=np.flatnonzero(roots), min_only=True, return_predecessors=True
    )
    parents, steps = parents.astype(np.int64), np.zeros(size, np.int64)
    reached = np.flatnonzero(parents >= 0)
    steps[reached] = segments[keys.searchsorted(parents[reached] * size + reached)]
    return along, parents, steps
