"""The roads that people take."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..instance import Direction, Instance
from .memory import remembered


@remembered
def route(
    instance: Instance, direction: Direction, point: int, site: int, distance: float
) -> shapely.LineString:
    """A trip in the direction of travel; a straight line where the planner gave its length."""
    home, place = instance.demand.iloc[point], instance.candidates.iloc[site]
    if instance.matrix is None:
        line = _way(instance, direction, home["node"], place["node"], distance)
    else:
        line = shapely.get_coordinates([home.geometry, place.geometry])
    return shapely.LineString(line if direction == "to-facility" else line[::-1])


@remembered
def least_trip(instance: Instance, point: int, site: int, distance: float) -> float:
    """A point's trip to its nearest candidate, in the direction in which `site` is that far."""
    graph, home = _graph(instance, "to-facility")[0], instance.demand["node"].iloc[point]
    nodes = instance.candidates["node"].to_numpy()
    both = (dijkstra(arcs, indices=home, limit=distance + 1)[nodes] for arcs in (graph, graph.T))
    return min((trips.min() for trips in both if np.isclose(trips[site], distance)), default=0.0)


def _way(instance: Instance, direction: Direction, home: int, site: int, distance: float) -> Floats:
    network = instance.network
    toward_site, keys, edges = _graph(instance, direction)
    found, onward = dijkstra(
        toward_site, indices=site, limit=distance + 1, return_predecessors=True
    )
    if not np.isclose(found[home], distance, atol=1e-3):
        raise InputError(
            f"The plan's distances are not this instance's in the direction {direction}. "
            "Give the direction that it was solved for."
        )
    nodes = [home]
    while nodes[-1] != site:
        nodes.append(int(onward[nodes[-1]]))
    tails, heads = np.array(nodes[:-1], dtype=np.int64), np.array(nodes[1:], dtype=np.int64)
    taken = edges[np.searchsorted(keys, heads * len(network.xy) + tails)]
    lines, against = network.lines(taken), network.tails[taken] != tails
    lines[against] = shapely.reverse(lines[against])
    vertices, edge = shapely.get_coordinates(lines, return_index=True)
    rest = vertices[np.diff(edge, prepend=-1) == 0] if len(taken) else network.xy[[home]]
    return np.concatenate([network.xy[[home]], rest])


@remembered
def _graph(instance: Instance, direction: Direction) -> tuple[csr_array, Ints, Ints]:
    """The arcs reversed; their keys, head times nodes plus tail, in order; and their edges."""
    network, size = instance.network, len(instance.network.xy)
    tails, heads, edges = network.arcs(direction)
    keys = heads.astype(np.int64) * size + tails
    # A sparse matrix would add parallel arcs up, so only the shortest of each goes in.
    order = np.lexsort((network.costs[edges], keys))
    order = order[np.diff(keys[order], prepend=-1) > 0]
    ends = heads[order].astype(np.int32), tails[order].astype(np.int32)
    graph = csr_array((network.costs[edges[order]], ends), shape=(size, size))
    return graph, keys[order], edges[order]
