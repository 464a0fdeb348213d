"""Small changes to a finished network."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..instance import RoadNetwork


def parts_of(network: RoadNetwork, *, strong: bool = True) -> Ints:
    """Each node's part: within one, every node can be reached and left (weak: one or the other)."""
    tails, heads, _ = network.arcs()
    graph = coo_array((np.ones(len(tails), bool), (tails, heads)), shape=(len(network.xy),) * 2)
    return connected_components(graph, connection="strong" if strong else "weak")[1]


def with_edges(
    network: RoadNetwork, tails: Ints, heads: Ints, lengths: Floats, costs: Floats
) -> RoadNetwork:
    """With more edges, which are straight and two-way."""
    return RoadNetwork(
        network.xy,
        np.append(network.tails, tails),
        np.append(network.heads, heads),
        np.append(network.oneway, np.zeros(len(tails), bool)),
        np.append(network.lengths, lengths),
        np.append(network.costs, costs),
        network.geometry,
    )


def only_edges(network: RoadNetwork, kept: Bools) -> RoadNetwork:
    return RoadNetwork(
        network.xy,
        network.tails[kept],
        network.heads[kept],
        network.oneway[kept],
        network.lengths[kept],
        network.costs[kept],
        network.geometry[kept[: len(network.geometry)]],
    )
