"""Give each demand point the people of its Voronoi polygon."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.arrays import Floats, Ints

from ..config.population import PopulationSection
from ..voronoi import distinct_points, polygonal
from .estimate import estimate_from_buildings
from .patches import Source
from .rounding import whole_people
from .sources import open_sources
from .tiles import Tile, TileWeights, points_near, regions, weigh_tile

logger = logging.getLogger(__name__)

MapTiles = Callable[[Callable[[Tile], TileWeights], Iterable[Tile]], Iterable[TileWeights]]
NOISE = 1e-7  # people; what is left where sums over an empty cell's edges should cancel
MOST_PEOPLE = 2e10


@dataclass(frozen=True, eq=False)
class Weights:
    """Whole people per point, the total before rounding, and what a user should know."""

    people: Ints
    total: float
    notes: tuple[str, ...]


def weigh(
    points_xy: Floats,
    boundary: BaseGeometry,
    crs: Any,
    paths: Sequence[Path],
    section: PopulationSection,
    *,
    buildings: gpd.GeoDataFrame | None = None,
    map_tiles: MapTiles = map,
) -> Weights:
    """Share out everyone inside the boundary to the nearest point. Both are in `crs`, in metres.

    paths: the section's sources, as local files. Without any, `buildings` give an estimate.
    map_tiles: like `map`; the tiles are independent and need no files.
    """
    points_xy, crs = np.asarray(points_xy, dtype=np.float64), CRS.from_user_input(crs)
    boundary = polygonal(shapely.make_valid(boundary))
    if not len(points_xy) or boundary.is_empty:
        raise InputError("The area has no demand points to give people to. Check the area.")
    points, twin = distinct_points(points_xy)
    with ExitStack() as stack:
        if paths:
            sources = open_sources([Path(path) for path in paths], section, boundary, crs, stack)
        else:
            sources = [estimate_from_buildings(buildings, boundary, crs, section)]
        people, covered = _share_out(points, boundary, sources, map_tiles)
        notes = [note for source in sources for note in source.notes()]
    name = ", ".join(map(str, paths))
    notes += _check_cover(people, covered, boundary.area, name)
    if section.total is not None:
        if paths:
            notes.append(
                f"The population source has {people.sum():,.0f} people in the area; they are "
                f"scaled to the stated total of {section.total:,}."
            )
        people *= section.total / people.sum()
    people = (people / np.bincount(twin))[twin]
    return Weights(whole_people(people, points_xy), float(people.sum()), tuple(notes))


def _share_out(
    points: Floats, boundary: BaseGeometry, sources: list[Source], map_tiles: MapTiles
) -> tuple[Floats, Floats]:
    tree, parts = KDTree(points, balanced_tree=False), list(regions(boundary))

    def tile(region: BaseGeometry) -> Tile:
        near = points_near(region, tree)
        patches = [patch for source in sources for patch in source.cut(region)]
        return Tile(region, near, points[near], patches)

    people, covered = np.zeros((2, len(points)))
    for done, result in enumerate(map_tiles(weigh_tile, map(tile, parts)), 1):
        people[result.indices] += result.people
        covered[result.indices] += result.covered
        if done % 40 == 0:
            logger.info("Population: %d of %d tiles", done, len(parts))
    people[people < NOISE] = 0
    return people, covered


def _check_cover(people: Floats, covered: Floats, area: float, name: str) -> list[str]:
    if not covered.any() and not people.any():
        raise InputError(
            f"The population source {name} does not cover the area: it has no data there. Check "
            "that it is the right file or tile, and that its CRS is right."
        )
    if people.sum() < 0.5:
        raise InputError(
            f"The population source {name} has no people in the area. Check that it covers the "
            "area, and `column` or `band`."
        )
    if people.sum() > MOST_PEOPLE:
        raise InputError(
            f"The population source {name} has {people.sum():.3g} people in the area, more than "
            "live on Earth. Check `column`, `band` and `unit`, and the file's no-data value."
        )
    share, bare = covered.sum() / area, float(np.mean(covered < 1))
    if share > 0.98 or bare < 0.02:
        return []
    return [
        f"The population source covers only {share:.0%} of the area, and misses {bare:.0%} of the "
        "demand points. Nobody is counted in the rest; if people live there, add the missing tiles."
    ]
