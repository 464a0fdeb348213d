"""The roads that the worst-served people take."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evenreach.solver import InputError, Plan
from evenreach.solver.arrays import Ints

from ..instance import Direction, Instance
from .trips import Trips

MOST_ROUTES = 100


def worst_routes(
    instance: Instance, plan: Plan, trips: Trips, direction: Direction
) -> tuple[Ints, list[shapely.LineString]]:
    """Each site's longest trip, the longest first, and its line in the direction of travel."""
    order = np.argsort(-trips.distances, kind="stable")
    chosen = order[np.sort(np.unique(trips.slots[order], return_index=True)[1])]
    chosen = chosen[(trips.distances[chosen] > 0) | (chosen == order[0])][:MOST_ROUTES]
    network, size = instance.network, len(instance.network.xy)
    tails, heads, edges = network.arcs(direction)
    # A sparse matrix would add parallel arcs up, so only the shortest of each goes in.
    shortest = np.argsort(network.costs[edges], kind="stable")
    keys, first = np.unique((heads * size + tails)[shortest], return_index=True)
    edges = edges[shortest[first]]
    ends = (keys // size).astype(np.int32), (keys % size).astype(np.int32)
    toward_site = csr_array((network.costs[edges], ends), shape=(size, size))
    lines = []
    for trip in chosen:
        site = instance.candidates["node"].iloc[plan.indices[trips.slots[trip]]]
        nodes, distance = [instance.demand["node"].iloc[trips.points[trip]]], trips.distances[trip]
        found, onward = dijkstra(
            toward_site, indices=site, limit=distance + 1, return_predecessors=True
        )
        if not np.isclose(found[nodes[0]], distance, atol=1e-3):
            raise InputError(
                f"The plan's distances are not this instance's in the direction {direction}. "
                "Give the direction that it was solved for."
            )
        while nodes[-1] != site:
            nodes.append(int(onward[nodes[-1]]))
        pieces = [network.xy[nodes[:1]]]
        for tail, head in pairwise(nodes):
            edge = edges[np.searchsorted(keys, head * size + tail)]
            vertices = shapely.get_coordinates(network.geometry[edge])
            pieces.append((vertices if network.tails[edge] == tail else vertices[::-1])[1:])
        line = np.concatenate(pieces if len(pieces) > 1 else pieces * 2)
        lines.append(shapely.LineString(line if direction == "to-facility" else line[::-1]))
    return chosen, lines
