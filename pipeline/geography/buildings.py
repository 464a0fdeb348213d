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
# Of so many storeys on residential land, or of so many elsewhere, it is a block of flats up to
# this footprint. Chosen on Aachen, whose university has many large buildings of a few storeys.
BLOCK_STOREYS, LARGEST_BLOCK = (4, 7), 10_000
STOREY = 3  # metres
MOST_STOREYS = 200
OTHER_USES = ("amenity", "shop", "office", "tourism", "leisure")
BUILDING_KEYS = ("building", "building:levels", "height", *OTHER_USES)


@dataclass(frozen=True, eq=False)
class Buildings:
    """Each building's centre, and its square metres of floor if it may be a home, else 0."""

    xy: Floats
    floor_area: Floats


def read_buildings(layers: Layers, residential_land: Objects, homeless_land: Objects) -> Buildings:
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

    def number(key: str) -> Floats:
        codes, texts = tag(key)
        bare = texts.str.replace(",", ".").str.removesuffix("m").str.strip()
        return pd.to_numeric(bare, errors="coerce").to_numpy(float)[codes]

    (kind, kinds), stated = tag("building"), number("building:levels")
    usual = kinds.map(STOREYS).to_numpy(float)[kind]
    # A height includes the roof, so it is believed only where it shows a tall building.
    by_height = number("height") // STOREY
    stated = np.where(np.isnan(stated) & (by_height >= BLOCK_STOREYS[1]), by_height, stated)
    storeys = np.where((stated >= 0.5) & (stated <= MOST_STOREYS), stated, usual)
    home = ~np.isnan(usual)
    if len(untyped := np.flatnonzero((kinds == "yes").to_numpy()[kind])):
        large = np.flatnonzero((footprint > UNTYPED_HOME[1]) & (storeys >= BLOCK_STOREYS[0]))
        among_homes = shapes.holders(xy[large], residential_land) >= 0
        blocks = large[among_homes | (storeys[large] >= BLOCK_STOREYS[1])]
        sized = (footprint >= UNTYPED_HOME[0]) & (footprint <= UNTYPED_HOME[1])
        sized[blocks] = footprint[blocks] <= LARGEST_BLOCK
        unused = np.all([(uses == "").to_numpy()[use] for use, uses in map(tag, OTHER_USES)], 0)
        home[untyped] = (sized & unused)[untyped] & (shapes.holders(xy[untyped], homeless_land) < 0)
    return Buildings(xy, np.where(home, footprint * storeys, 0))
