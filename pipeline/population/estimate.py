"""With no grid: spread a stated total over the floor area of homes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError

from ..config.population import PopulationSection
from .features import Points

# The storeys of each kind of home, where the map gives none.
STOREYS = {
    "apartments": 4, "dormitory": 4, "residential": 2, "terrace": 2, "semidetached_house": 2,
    "house": 1.5, "detached": 1.5, "farm": 1.5, "yes": 1.5, "bungalow": 1, "cabin": 1, "hut": 1,
    "static_caravan": 1, "houseboat": 1, "ger": 1, "stilt_house": 1,
}  # fmt: skip
# A building of no stated kind is a shed below this footprint, and a hall above it (m²).
UNTYPED_HOME = (20, 2000)
MOST_STOREYS = 200


def estimate_from_buildings(
    buildings: gpd.GeoDataFrame | None, boundary: BaseGeometry, crs: CRS, section: PopulationSection
) -> Points:
    """A point per home, weighted by footprint times storeys. `weigh` scales it to the total."""
    if buildings is not None and len(buildings):
        shapes = (buildings.to_crs(crs) if buildings.crs else buildings).geometry.to_numpy()
        floor_area = _floor_area(buildings, pd.Series(shapely.area(shapes), buildings.index))
        homes = floor_area > 0
        places = shapely.get_coordinates(shapely.centroid(shapes[homes]))
        inside = shapely.intersects_xy(boundary, places)
        if inside.any():
            note = (
                f"The population is an estimate: the stated {section.total:,} people are spread "
                f"over the floor area of {inside.sum():,} buildings that may be homes."
            )
            return Points(places[inside], floor_area[homes][inside], boundary.envelope, [note])
    raise InputError(
        "The map has no residential buildings in the area, so the population cannot be estimated. "
        "Set `source` under [population] to a population grid."
    )


def _floor_area(buildings: gpd.GeoDataFrame, footprint: pd.Series) -> np.ndarray:
    kind = buildings["building"].astype(object)
    usual = kind.map(STOREYS).astype(float)
    levels = pd.to_numeric(buildings["levels"], errors="coerce").astype(float)
    storeys = levels.where(levels.between(0.5, MOST_STOREYS), usual)
    home = usual.notna() & ((kind != "yes") | footprint.between(*UNTYPED_HOME))
    return (footprint * storeys).where(home, 0).fillna(0).to_numpy()
