"""Buildings, and how much of each may be lived in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from evenreach.solver.util.arrays import Floats

from ..osm import shapes
from ..osm.elements import Objects
from .themes import Layers

# The storeys of each kind of home, where the map gives none.
STOREYS = {
    "apartments": 4, "dormitory": 4, "residential": 2, "terrace": 2, "semidetached_house": 2,
    "house": 2, "detached": 2, "farm": 2, "yes": 2, "bungalow": 1, "cabin": 1, "hut": 1,
    "static_caravan": 1, "houseboat": 1, "ger": 1, "stilt_house": 1,
}  # fmt: skip
# A building of no stated kind is a shed below this footprint, and a hall above it (m²).
UNTYPED_HOME = (30, 1000)
MOST_STOREYS = 200
OTHER_USES = ("amenity", "shop", "office", "tourism", "leisure")
BUILDING_KEYS = ("building", "building:levels", *OTHER_USES)


@dataclass(frozen=True, eq=False)
class Buildings:
    """Each building's centre, and its square metres of floor if it may be a home, else 0."""

    xy: Floats
    floor_area: Floats


def read_buildings(layers: Layers, homeless_land: Objects) -> Buildings:
    """homeless_land: where a building of no stated kind is no home, such as a factory's grounds."""
    ways, relations = layers.ways["buildings"], layers.relations["buildings"]
    yards = layers.project(layers.assembled("buildings"))
    whole = ~shapely.is_missing(yards)
    centres = layers.in_metres(shapes.way_centres(ways, layers.nodes))
    xy = np.concatenate([centres, shapely.get_coordinates(shapely.point_on_surface(yards))])
    footprint = np.append(shapes.way_areas(ways, layers.nodes), shapely.area(yards[whole]))
    placed = np.isfinite(xy).all(axis=1)
    xy, footprint = xy[placed], footprint[placed]

    def tag(key: str) -> tuple[np.ndarray, pd.Series]:
        codes, texts = pd.factorize(np.append(ways.tags[key], relations.tags[key][whole])[placed])
        return codes, pd.Series(texts, dtype=object)

    (kind, kinds), (level, levels) = tag("building"), tag("building:levels")
    usual = kinds.map(STOREYS).to_numpy(float)[kind]
    stated = pd.to_numeric(levels, errors="coerce").to_numpy(float)[level]
    storeys = np.where((stated >= 0.5) & (stated <= MOST_STOREYS), stated, usual)
    home = ~np.isnan(usual)
    if len(untyped := np.flatnonzero((kinds == "yes").to_numpy()[kind])):
        sized = (footprint >= UNTYPED_HOME[0]) & (footprint <= UNTYPED_HOME[1])
        unused = np.all([(uses == "").to_numpy()[use] for use, uses in map(tag, OTHER_USES)], 0)
        home[untyped] = (sized & unused)[untyped] & (shapes.holders(xy[untyped], homeless_land) < 0)
    return Buildings(xy, np.where(home, footprint * storeys, 0))
