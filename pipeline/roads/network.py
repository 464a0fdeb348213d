"""Join points to the roads, and contract the nodes that only join two segments."""

import numpy as np
import shapely

from evenreach.solver.util.arrays import Floats

from ..instance import RoadNetwork
from .chains import Chains
from .segments import chain_lines
from .speeds import WALKING
from .timing import Timing
from .trails import NEAR, Access


def connect(xy: Floats, access: Access, timing: Timing | None) -> RoadNetwork:
    """A network in which point k is node k, and edge k joins it to its road.

    Costs are metres or, with a timing, seconds.
    """
    pieces, joints, straight = access.roads, access.joints, access.straight
    chains = Chains.of(pieces, joints)
    tails, heads, first, last = chains.tails, chains.heads, chains.first, chains.last
    number = np.cumsum(chains.fixed) - 1 + len(xy)

    def totals(of_connectors: Floats, along: Floats, against: Floats) -> Floats:
        return np.concatenate([of_connectors, chains.totals(along, against)])

    lengths = totals(straight, pieces.lengths, pieces.lengths)
    connectors = shapely.linestrings(np.stack([xy, pieces.xy[joints]], axis=1))
    network = RoadNetwork(
        xy=np.concatenate([xy, pieces.xy[chains.fixed]]),
        tails=np.concatenate([np.arange(len(xy)), number[tails[first]]]),
        heads=np.concatenate([number[joints], number[heads[last]]]),
        oneway=np.concatenate([np.zeros(len(xy), bool), pieces.oneway[chains.order[first]]]),
        lengths=lengths,
        costs=lengths,
        geometry=np.concatenate([connectors, chain_lines(pieces.xy, tails, heads, chains.starts)]),
    )
    if timing is None:
        return network
    seconds = connector_seconds(straight, timing.connector_speed)
    along, against = timing.seconds(pieces)
    return _timed(network, totals(seconds, along, against), totals(seconds, against, along))


def connector_seconds(straight: Floats, speed: float) -> Floats:
    """The time for these metres between points and their roads; beyond the first, they walk."""
    walked = np.maximum(straight - NEAR, 0)
    return ((straight - walked) / speed + walked / WALKING) * 3.6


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
