"""Find the nearest place on a road segment for each point."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats, Ints
from evenreach.solver.util.threads import thread_count

from ..osm import ragged
from .segments import Segments, Wait

PIECE = 40.0  # metres; longer segments enter the search tree as several pieces
AT_NODE = 0.25  # metres; a point that meets a road this near a node joins it there
_PAIRS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Snaps:
    """For each point: the segment, the fraction of the way along it, and the metres to there."""

    segment: Ints
    fraction: Floats
    distance: Floats

    def joined(self, more: "Snaps") -> "Snaps":
        return Snaps(*map(np.append, vars(self).values(), vars(more).values()))


def snap(xy: Floats, roads: Segments, among: Bools) -> Snaps:
    usable = np.flatnonzero(among)
    starts = roads.xy[roads.tails[usable]]
    steps = roads.xy[roads.heads[usable]] - starts
    pieces = np.maximum(np.ceil(np.hypot(*steps.T) / PIECE), 1).astype(np.int64)
    owner = ragged.owners(pieces)
    middles = starts[owner] + steps[owner] * ((ragged.ranks(pieces) + 0.5) / pieces[owner])[:, None]
    tree = KDTree(middles, balanced_tree=False, compact_nodes=False)

    snaps = Snaps(np.zeros(len(xy), np.int64), np.zeros(len(xy)), np.zeros(len(xy)))
    open_points, tried = np.arange(len(xy)), 4
    while len(open_points):
        tried = min(tried, len(owner))
        unsure = []
        for points in np.array_split(open_points, len(open_points) * tried // _PAIRS_AT_ONCE + 1):
            reach, piece = tree.query(xy[points], range(1, tried + 1), workers=thread_count())
            best = _nearest(xy[points], np.sort(owner[piece]), starts, steps)
            snaps.segment[points] = usable[best.segment]
            snaps.fraction[points], snaps.distance[points] = best.fraction, best.distance
            # A piece that was not tried can come no nearer than its middle less half its length.
            unsure.append(
                points[(reach[:, -1] - PIECE / 2 <= best.distance) & (tried < len(owner))]
            )
        open_points, tried = np.concatenate(unsure), tried * 4
    return _onto_nodes(snaps, xy, roads)


def split(roads: Segments, snaps: Snaps) -> tuple[Segments, Ints]:
    """Cut the segments where points meet them. Also returns the node where each point does."""
    joints = np.where(snaps.fraction < 0.5, roads.tails[snaps.segment], roads.heads[snaps.segment])
    inner = np.flatnonzero((snaps.fraction > 0) & (snaps.fraction < 1))
    inner = inner[np.lexsort((snaps.fraction[inner], snaps.segment[inner]))]
    segment, fraction = snaps.segment[inner], snaps.fraction[inner]
    new = (np.diff(segment, prepend=-1) != 0) | (np.diff(fraction, prepend=-1) != 0)
    joints[inner] = len(roads.xy) + np.cumsum(new) - 1
    segment, fraction = segment[new], fraction[new]
    cuts = len(roads.xy) + np.arange(len(segment))
    start, end = roads.xy[roads.tails[segment]], roads.xy[roads.heads[segment]]

    pieces = roads.select(np.insert(np.arange(len(roads)), segment, segment))
    share = np.insert(np.ones(len(roads)), segment, fraction)
    share -= np.insert(np.zeros(len(roads)), segment + 1, fraction)
    return replace(
        pieces,
        xy=np.concatenate([roads.xy, start + (end - start) * fraction[:, None]]),
        tails=np.insert(roads.tails, segment + 1, cuts),
        heads=np.insert(roads.heads, segment, cuts),
        lengths=pieces.lengths * share,
        seconds=pieces.seconds * share,
        back_seconds=pieces.back_seconds * share,
        tail_wait=np.insert(roads.tail_wait, segment + 1, Wait.NONE),
        head_wait=np.insert(roads.head_wait, segment, Wait.NONE),
    ), joints


def _onto_nodes(snaps: Snaps, xy: Floats, roads: Segments) -> Snaps:
    """A site on a junction must not land a millimetre down a one-way street, past the turning."""
    starts = roads.xy[roads.tails[snaps.segment]]
    steps = roads.xy[roads.heads[snaps.segment]] - starts
    end = np.round(snaps.fraction)
    at_node = np.abs(snaps.fraction - end) * np.hypot(*steps.T) < AT_NODE
    fraction = np.where(at_node, end, snaps.fraction)
    return Snaps(snaps.segment, fraction, np.hypot(*(starts + steps * fraction[:, None] - xy).T))


def _nearest(xy: Floats, segments: Ints, starts: Floats, steps: Floats) -> Snaps:
    """The best of each point's row of segments."""
    x, y = xy[:, :1] - starts[segments, 0], xy[:, 1:] - starts[segments, 1]
    dx, dy = steps[segments, 0], steps[segments, 1]
    fraction = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-12), 0, 1)
    squared = (x - fraction * dx) ** 2 + (y - fraction * dy) ** 2
    best = np.arange(len(xy)), squared.argmin(axis=1)
    return Snaps(segments[best], fraction[best], np.sqrt(squared[best]))
