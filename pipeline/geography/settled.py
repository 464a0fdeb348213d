"""What the map shows of where people live: lined streets, homes, and the paths to the rest."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats

from ..roads.speeds import FOOTWAYS, PATHS
from .demand import cells_along, cells_of
from .survey import Survey

SETTLED_STREETS = ("residential", "living_street")
STEP = 100  # metres between the places at which a street or a path is looked at
REMOTE = 250  # metres from every demand point


@dataclass(frozen=True)
class Mapping:
    """How well an area's buildings are mapped.

    built_points: the demand points whose cell holds one. floor_area: m² of all homes.
    streets: the places along residential streets. share: those of them with a building near.
    """

    buildings: int
    points: int
    built_points: int
    floor_area: float
    streets: int
    share: float


def residential_places(survey: Survey) -> Floats:
    streets = survey.streets
    return cells_along(streets.select(np.isin(streets.highway, SETTLED_STREETS)), STEP)


def built_up(places: Floats, survey: Survey) -> Bools:
    """Which of these cells have a building in them or in the four cells beside them."""
    return within(places, cells_of(survey.buildings.xy, STEP), STEP + 1)


def sea(survey: Survey) -> shapely.Geometry:
    water = survey.water
    return shapely.union_all(shapely.make_valid(np.asarray(water.geometry[water["kind"] == "sea"])))


def mapping_of(survey: Survey, boundary: shapely.Geometry, points: Floats, size: int) -> Mapping:
    shapely.prepare(boundary)
    streets, buildings = residential_places(survey), survey.buildings
    streets = streets[shapely.intersects_xy(boundary, streets)]
    inside = shapely.intersects_xy(boundary, buildings.xy)
    return Mapping(
        buildings=int(inside.sum()),
        points=len(points),
        built_points=int(within(points, cells_of(buildings.xy, size), 1).sum()),
        floor_area=float(buildings.floor_area[inside].sum()),
        streets=len(streets),
        share=float(built_up(streets, survey).mean() if len(streets) else inside.any()),
    )


def remote_paths(survey: Survey, boundary: shapely.Geometry, points: Floats) -> Floats:
    """The places in the area along tracks and paths that no demand point is near."""
    roads = survey.roads
    paths = ~roads.through & (~roads.open | np.isin(roads.highway, PATHS + FOOTWAYS))
    places = cells_along(roads.select(paths), STEP)
    return places[shapely.intersects_xy(boundary, places) & ~within(places, points, REMOTE)]


def within(xy: Floats, others: Floats, reach: float, count: int = 1) -> Bools:
    """Which places have so many others within reach."""
    tree = KDTree(others, balanced_tree=False, compact_nodes=False)
    return np.isfinite(tree.query(xy, [count], distance_upper_bound=reach)[0][:, 0])
