"""Join points to the roads, and contract the nodes that only join two segments."""

import numpy as np
import shapely

from evenreach.solver.util.arrays import Bools, Floats, Ints
from evenreach.solver.util.kernels import kernel

from ..instance import RoadNetwork
from .segments import Segments, chain_lines
from .speeds import WALKING
from .trails import NEAR, Access


def connect(xy: Floats, access: Access, *, connector_speed: float | None = None) -> RoadNetwork:
    """A network in which point k is node k, and edge k joins it to its road.

    Costs are metres or, given a speed in km/h between a point and its road, seconds.
    """
    pieces, joints, straight = access.roads, access.joints, access.straight
    fixed = _junctions(pieces)
    fixed[joints] = True
    order, forward, starts = _walk_chains(pieces, fixed)
    tails = np.where(forward, pieces.tails[order], pieces.heads[order])
    heads = np.where(forward, pieces.heads[order], pieces.tails[order])
    first = np.flatnonzero(starts)
    last = np.append(first[1:], len(order)) - 1
    number = np.cumsum(fixed) - 1 + len(xy)

    def totals(of_connectors: Floats, along: Floats, against: Floats) -> Floats:
        steps = np.where(forward, along[order], against[order])
        return np.concatenate([of_connectors, np.add.reduceat(steps, first)])

    lengths = totals(straight, pieces.lengths, pieces.lengths)
    connectors = shapely.linestrings(np.stack([xy, pieces.xy[joints]], axis=1))
    network = RoadNetwork(
        xy=np.concatenate([xy, pieces.xy[fixed]]),
        tails=np.concatenate([np.arange(len(xy)), number[tails[first]]]),
        heads=np.concatenate([number[joints], number[heads[last]]]),
        oneway=np.concatenate([np.zeros(len(xy), bool), pieces.oneway[order[first]]]),
        lengths=lengths,
        costs=lengths,
        geometry=np.concatenate([connectors, chain_lines(pieces.xy, tails, heads, starts)]),
    )
    if connector_speed is None:
        return network
    walked = np.maximum(straight - NEAR, 0)
    seconds = ((straight - walked) / connector_speed + walked / WALKING) * 3.6
    there = totals(seconds, pieces.seconds, pieces.back_seconds)
    return _timed(network, there, totals(seconds, pieces.back_seconds, pieces.seconds))


def _timed(network: RoadNetwork, there: Floats, back: Floats) -> RoadNetwork:
    """A road whose two directions take different times becomes two one-way edges."""
    uneven = ~network.oneway & ~np.isclose(there, back)
    return RoadNetwork(
        xy=network.xy,
        tails=np.append(network.tails, network.heads[uneven]),
        heads=np.append(network.heads, network.tails[uneven]),
        oneway=np.append(network.oneway | uneven, uneven[uneven]),
        lengths=np.append(network.lengths, network.lengths[uneven]),
        costs=np.append(there, back[uneven]),
        geometry=np.append(network.geometry, shapely.reverse(network.geometry[uneven])),
    )


def _junctions(roads: Segments) -> Bools:
    """All nodes but those between two two-way segments, or one one-way in and one out."""

    def count(nodes: Ints) -> Ints:
        return np.bincount(nodes, minlength=len(roads.xy))

    leaving, entering = count(roads.tails[roads.oneway]), count(roads.heads[roads.oneway])
    degree = count(roads.tails) + count(roads.heads)
    return (degree > 0) & ((degree != 2) | (leaving != entering))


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


@kernel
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
