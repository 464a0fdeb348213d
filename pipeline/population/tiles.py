"""Cut the area into squares, each of which is weighed on its own, on any machine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver.arrays import Floats, Ints

from ..voronoi import polygonal, voronoi_cells
from .patches import Patch

TILE = 20_000  # metres
PROBES = 20  # a side; they tell how far outside a tile its nearest points can lie


@dataclass(frozen=True, eq=False)
class Tile:
    """A square's part of the area, every point that is nearest to some of it, and its people."""

    region: BaseGeometry
    indices: Ints
    points: Floats
    patches: list[Patch]


class TileWeights(NamedTuple):
    """For each of a tile's points, the people in its cell and the square metres that have data."""

    indices: Ints
    people: Floats
    covered: Floats


def regions(area: BaseGeometry) -> Iterator[BaseGeometry]:
    """The area's part of each square. Halving keeps the work on a long border near linear."""
    if area.is_empty:
        return
    bounds = np.array(area.bounds)
    low, high = np.floor(bounds[:2] / TILE + 1e-9), np.ceil(bounds[2:] / TILE - 1e-9)
    axis = int(np.argmax(high - low))
    if high[axis] - low[axis] <= 1:
        yield area
        return
    for side in (axis + 2, axis):
        half = bounds + np.array([-1, -1, 1, 1])
        half[side] = (low[axis] + high[axis]) // 2 * TILE
        yield from regions(polygonal(area.intersection(shapely.box(*half))))


def points_near(region: BaseGeometry, tree: KDTree) -> Ints:
    """The points whose Voronoi cells may reach into a region."""
    west, south, east, north = region.bounds
    dx, dy = (east - west) / PROBES, (north - south) / PROBES
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(PROBES), np.arange(PROBES)))
    x, y = west + x * dx, south + y * dy
    shapely.prepare(region)
    used = shapely.intersects(region, shapely.box(x, y, x + dx, y + dy))
    probes = np.column_stack([x + dx / 2, y + dy / 2])[used]
    found = tree.query_ball_point(probes, tree.query(probes)[0] + math.hypot(dx, dy) + 1)
    return np.unique(np.concatenate(list(found))).astype(np.int64)


def weigh_tile(tile: Tile) -> TileWeights:
    cells = voronoi_cells(tile.points, tile.region)
    people, share = np.zeros((2, len(cells)))
    for patch in tile.patches:
        more_people, more_share = patch.spread(cells, tile.points)
        people += more_people
        share += more_share
    return TileWeights(tile.indices, people, np.clip(share, 0, 1) * shapely.area(cells))
