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

from .patches import Patch, Shapes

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


def polygonal(shape: BaseGeometry) -> BaseGeometry:
    """A shape without the stray lines and points that an intersection leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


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


def voronoi_cells(points: Floats, region: BaseGeometry) -> Shapes:
    """The part of a region that is nearest to each of some distinct points; it may be empty.

    GEOS can fail on a lattice, whose points lie four to a circle, unless they are whole numbers.
    So the areas are checked, and the points nudged by millimetres if they do not add up.
    """
    if len(points) == 1:
        return np.array([region])
    shapely.prepare(region)
    for nudge in (0, 1e-3, 1e-2):
        nudged = points + np.random.default_rng(0).uniform(-nudge, nudge, points.shape)
        try:
            diagram = shapely.voronoi_polygons(
                shapely.multipoints(nudged), extend_to=region.envelope, ordered=True
            )
            cells = _clip(shapely.get_parts(diagram), region)
        except shapely.errors.GEOSException:
            continue
        if math.isclose(shapely.area(cells).sum(), region.area, rel_tol=1e-9, abs_tol=1e-2):
            return cells
    raise RuntimeError(f"The Voronoi cells do not add up to the area within {region.bounds}.")


def _clip(cells: Shapes, region: BaseGeometry) -> Shapes:
    outer = np.flatnonzero(~shapely.contains_properly(region, cells))
    meets = shapely.intersects(region, cells[outer])
    cells[outer[~meets]] = shapely.Polygon()
    cut = outer[meets]
    cells[cut] = shapely.intersection(cells[cut], region)
    for k in cut[~np.isin(shapely.get_type_id(cells[cut]), (3, 6))]:
        cells[k] = polygonal(cells[k])
    return cells
