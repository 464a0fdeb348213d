"""Tell the parts of a road network that people use from stray scraps of road."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats

from ..osm.elements import Objects
from ..osm.shapes import holders
from .segments import Segments

# All in metres of road inside the area, or metres from other roads.
ISLAND_ROADS = 500  # the least that makes a network of its own on separate land
REMOTE_ROADS = 25_000  # the same where no coast or boundary sets it apart, ...
REMOTE_SHARE = 0.1  # ... or this share of the largest part, if that is less, ...
REMOTE_GAP = 1000  # ... provided that most of it lies this far from the larger parts


def usable_roads(roads: Segments, boundary: shapely.Geometry, coasts: Objects) -> tuple[Bools, int]:
    """Which segments lie in a strongly connected part worth keeping, and the number of parts.

    Within a part every place can be reached and left. Kept are the part with most road in the
    area, the largest on each piece of land that no kept part touches, and large remote ones.
    """
    part = roads.parts(roads.open, strong=True)
    shapely.prepare(boundary)
    inside = shapely.intersects_xy(boundary, roads.xy)
    cyclic = roads.open & (part[roads.tails] == part[roads.heads])
    counted = cyclic & (inside[roads.tails] | inside[roads.heads])
    if not counted.any():
        raise InputError(
            "The roads in the area do not form a network in which a journey can be made and "
            "reversed. Check their oneway tags, or raise travel.buffer."
        )
    metres = roads.lengths * ~roads.through + 1e-9
    sizes = np.bincount(part[roads.tails[counted]], metres[counted])
    main, *others = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    remote_roads = min(REMOTE_ROADS, REMOTE_SHARE * sizes[main])
    others = [k for k in others if sizes[k] >= min(ISLAND_ROADS, remote_roads)]
    kept = [main]
    if others:
        inside &= roads.touched(roads.open & ~roads.through)
        xy, of_node = roads.xy[inside], part[inside]
        land = holders(xy, shapely.get_parts(boundary)) * (len(coasts) + 1) + holders(xy, coasts)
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
    return cyclic & np.isin(part[roads.tails], kept), len(kept)


def _gap(xy: Floats, others: Floats) -> float:
    return float(np.median(KDTree(others).query(xy)[0]))
