"""Tell the parts of a road network that people use from stray scraps of road."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from evenreach.solver import InputError
from evenreach.solver.arrays import Floats, Ints

from ..osm.elements import Objects
from .segments import Segments

# All in metres of road inside the area, or metres from other roads.
ISLAND_ROADS = 500  # the least that makes a network of its own on separate land
REMOTE_ROADS = 25_000  # the same where no coast or boundary sets it apart, ...
REMOTE_SHARE = 0.1  # ... or this share of the largest part, if that is less, ...
REMOTE_GAP = 1000  # ... provided that most of it lies this far from the larger parts


def usable_roads(
    roads: Segments, boundary: shapely.Geometry, coasts: Objects
) -> tuple[Segments, int]:
    """The strongly connected parts worth keeping, and their number.

    Within a part every place can be reached and left. Kept are the part with most road in the
    area, the largest on each piece of land that no kept part touches, and large remote ones.
    """
    part = _strong_parts(roads)
    shapely.prepare(boundary)
    inside = shapely.intersects_xy(boundary, roads.xy)
    cyclic = part[roads.tails] == part[roads.heads]
    counted = cyclic & (inside[roads.tails] | inside[roads.heads])
    if not counted.any():
        raise InputError(
            "The roads in the area do not form a network in which a journey can be made and "
            "reversed. Check their oneway tags, or raise travel.buffer."
        )
    sizes = np.bincount(part[roads.tails[counted]], roads.lengths[counted] + 1e-9)
    main, *others = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    remote_roads = min(REMOTE_ROADS, REMOTE_SHARE * sizes[main])
    others = [k for k in others if sizes[k] >= min(ISLAND_ROADS, remote_roads)]
    kept = [main]
    if others:
        xy, of_node = roads.xy[inside], part[inside]
        land = _land(xy, shapely.get_parts(boundary)) * (len(coasts) + 1) + _land(xy, coasts)
        by_part = np.argsort(of_node, kind="stable")
        ends = of_node[by_part].searchsorted(np.arange(len(sizes) + 1))
        served = set(np.unique(land[of_node == main]).tolist())
        for k in others:
            nodes = by_part[ends[k] : ends[k + 1]]
            own_land = set(land[nodes].tolist())
            if own_land.isdisjoint(served) or (
                sizes[k] >= remote_roads
                and _gap(xy[nodes], xy[np.isin(of_node, kept)]) > REMOTE_GAP
            ):
                kept.append(k)
                served |= own_land
    return roads.take(cyclic & np.isin(part[roads.tails], kept)), len(kept)


def _strong_parts(roads: Segments) -> Ints:
    both = ~roads.oneway
    tails = np.concatenate([roads.tails, roads.heads[both]])
    heads = np.concatenate([roads.heads, roads.tails[both]])
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(roads.xy),) * 2)
    return connected_components(graph, connection="strong")[1]


def _land(xy: Floats, pieces: Objects) -> Ints:
    """For each point, 1 + the piece that holds it, or 0."""
    land = np.zeros(len(xy), np.int64)
    if len(pieces):
        piece, point = shapely.STRtree(shapely.points(xy)).query(pieces, predicate="intersects")
        land[point] = piece + 1
    return land


def _gap(xy: Floats, others: Floats) -> float:
    return float(np.median(KDTree(others).query(xy)[0]))
