"""Cut the area into squares, each of which is weighed on its own, on any machine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Floats, Ints

from ..voronoi import polygonal, voronoi_cells
from .homes import Homes, house, trust_in
from .patches import Patch

TILE = 20_000  # metres
STEP = 250  # metres; how finely the people far from a point are counted
PROBES = 20  # a side; they tell how far outside a tile its nearest points can lie


@dataclass(frozen=True, eq=False)
class Tile:
    """A square's part of the area, every point that is nearest to some of it, and its people.

    layers: the patches of everyone, then those of each group. homes: to move the people into.
    far: the metres from its point beyond which a person counts as moved.
    """

    region: BaseGeometry
    indices: Ints
    points: Floats
    layers: list[list[Patch]]
    homes: Homes | None
    far: float


class TileWeights(NamedTuple):
    """For each of a tile's points, its people by layer and the square metres that have data.

    moved: the people far from their point. grain: the sum over people of their source cell's side.
    """

    indices: Ints
    people: Floats
    covered: Floats
    moved: float
    grain: float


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
    layers, homes, region = tile.layers, tile.homes, tile.region
    if homes:
        trust = trust_in(homes, layers[0], region)
        layers = [
            [part for patch in patches for part in house(patch, homes, trust, region)]
            for patches in layers
        ]
    people, share = np.zeros((2, len(layers), len(cells)))
    for k, patches in enumerate(layers):
        for patch in patches:
            more_people, more_share = patch.spread(cells, tile.points)
            people[k] += more_people
            share[k] += more_share
    tree = KDTree(tile.points, balanced_tree=False)
    moved = 0.0
    for xy, count, _ in (patch.lumps(STEP) for patch in layers[0]):
        inside = shapely.intersects_xy(region, xy)
        moved += count[inside] @ np.isinf(tree.query(xy[inside], distance_upper_bound=tile.far)[0])
    whole = [patch.lumps(np.inf) for patch in tile.layers[0]]
    grain = sum(w.side @ w.people for w in whole) / max(sum(w.people.sum() for w in whole), 1e-9)
    covered = np.clip(share[0], 0, 1) * shapely.area(cells)
    return TileWeights(tile.indices, people, covered, moved, grain * people[0].sum())
