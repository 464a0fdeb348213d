"""Join points to the roads, and contract the nodes that only join two segments."""

import numpy as np
import shapely
from numba import njit

from evenreach.solver.arrays import Bools, Floats, Ints

from ..instance import RoadNetwork
from .segments import Segments, chain_lines
from .snapping import Snaps


def connect(
    xy: Floats, roads: Segments, snaps: Snaps, *, connector_speed: float | None = None
) -> RoadNetwork:
    """A network in which point k is node k, and edge k joins it to its road.

    Costs are metres or, given a speed in km/h between a point and its road, seconds.
    """
    pieces, joints = _split(roads, snaps)
    fixed = _junctions(pieces)
    fixed[joints] = True
    order, forward, starts = _walk_chains(pieces, fixed)
    tails = np.where(forward, pieces.tails[order], pieces.heads[order])
    heads = np.where(forward, pieces.heads[order], pieces.tails[order])
    first = np.flatnonzero(starts)
    last = np.append(first[1:], len(order)) - 1
    number = np.cumsum(fixed) - 1 + len(xy)

    def totals(of_connectors: Floats, of_pieces: Floats) -> Floats:
        return np.concatenate([of_connectors, np.add.reduceat(of_pieces[order], first)])

    lengths = costs = totals(snaps.distance, pieces.lengths)
    if connector_speed is not None:
        costs = totals(snaps.distance / connector_speed * 3.6, pieces.seconds)
    connectors = shapely.linestrings(np.stack([xy, pieces.xy[joints]], axis=1))
    return RoadNetwork(
        xy=np.concatenate([xy, pieces.xy[fixed]]),
        tails=np.concatenate([np.arange(len(xy)), number[tails[first]]]),
        heads=np.concatenate([number[joints], number[heads[last]]]),
        oneway=np.concatenate([np.zeros(len(xy), bool), pieces.oneway[order[first]]]),
        lengths=lengths,
        costs=costs,
        geometry=np.concatenate([connectors, chain_lines(pieces.xy, tails, heads, starts)]),
    )


def _split(roads: Segments, snaps: Snaps) -> tuple[Segments, Ints]:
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

    parent = np.insert(np.arange(len(roads)), segment, segment)
    share = np.insert(np.ones(len(roads)), segment, fraction)
    share -= np.insert(np.zeros(len(roads)), segment + 1, fraction)
    pieces = Segments(
        np.concatenate([roads.xy, start + (end - start) * fraction[:, None]]),
        np.insert(roads.tails, segment + 1, cuts),
        np.insert(roads.heads, segment, cuts),
        roads.oneway[parent],
        roads.lengths[parent] * share,
        roads.seconds[parent] * share,
        roads.highway[parent],
        roads.tunnel[parent],
    )
    return pieces, joints


def _junctions(roads: Segments) -> Bools:
    """All nodes but those between two two-way segments, or one one-way in and one out."""

    def count(nodes: Ints) -> Ints:
        return np.bincount(nodes, minlength=len(roads.xy))

    leaving, entering = count(roads.tails[roads.oneway]), count(roads.heads[roads.oneway])
    return (count(roads.tails) + count(roads.heads) != 2) | (leaving != entering)


def _walk_chains(roads: Segments, fixed: Bools) -> tuple[Ints, Bools, Bools]:
    """The segments chain by chain, whether each is passed forward, and which begin a chain."""
    ends = np.column_stack([roads.tails, roads.heads]).ravel()  # end e is of segment e // 2
    passing = np.flatnonzero(~fixed[ends])
    pairs = passing[np.argsort(ends[passing], kind="stable")].reshape(-1, 2)
    partner = np.full(len(ends), -1)
    partner[pairs] = pairs[:, ::-1]
    # Tails go first, so that a one-way chain is walked in its own direction.
    entries = np.flatnonzero(fixed[ends])
    entered = _follow(entries[np.argsort(entries % 2, kind="stable")], partner)
    return entered // 2, entered % 2 == 0, fixed[ends[entered]]


@njit(cache=True, nogil=True)
def _follow(entries: Ints, partner: Ints) -> Ints:
    entered = np.empty(len(partner) // 2, np.int64)
    walked = np.zeros(len(partner) // 2, np.bool_)
    count = 0
    for entry in entries:
        end = entry
        while end >= 0 and not walked[end // 2]:
            walked[end // 2] = True
            entered[count] = end
            count += 1
            end = partner[end ^ 1]
    return entered[:count]
