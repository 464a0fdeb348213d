"""The heights and the land cover that are published for the whole world, and their speeds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import shapely

from evenreach.solver import InputError

from .servers import Input, published, server

CREDIT = "Copernicus DEM GLO-30, © DLR and Airbus; © ESA WorldCover 2021, CC BY 4.0"
MARGIN = 0.05  # degrees round the area, for journeys that leave it
CELL_SIZES, MOST_CELLS = (100, 200, 250, 500, 1000, 2000, 5000), 150_000

# WorldCover's classes. The speeds are a model's guess at a start, and were fitted to nothing.
SPEEDS = """class,label,speed,mode
10,Trees,2,walking
20,Shrubs,3,walking
30,Grass,4,walking
40,Crops,3.5,walking
50,Built-up,5,walking
60,Bare ground,4,walking
70,Snow and ice,1.5,walking
80,Water,0,walking
90,Wetland,1.5,walking
95,Mangroves,1,walking
100,Moss and lichen,3.5,walking
"""


@dataclass(frozen=True)
class Tiles:
    heights: list[Input]
    cover: list[Input]


def find_tiles(outline: shapely.Geometry, name: str) -> Tiles:
    """The tiles at an outline in degrees. Those of open sea do not exist."""
    near = outline.simplify(MARGIN / 10).buffer(MARGIN)
    names = (f"Copernicus_DSM_COG_10_{y}_00_{x}_00_DEM" for x, y in _corners(near, 1))
    heights = published(f"{server('HEIGHTS')}/{tile}/{tile}.tif" for tile in names)
    cover = published(
        f"{server('COVER')}/v200/2021/map/ESA_WorldCover_10m_2021_v200_{y}{x}_Map.tif"
        for x, y in _corners(near, 3)
    )
    for tiles, key, what in ((heights, "HEIGHTS", "heights"), (cover, "COVER", "land cover")):
        if not tiles:
            raise InputError(
                f"{server(key)} has no {what} for {name}. Leave out --terrain, and name your own "
                "files under [terrain] in the config that is written."
            )
    return Tiles(heights, cover)


def cell_size(square_km: float) -> int:
    """The finest cells of which the area holds no more than are solved in minutes."""
    fitting = (size for size in CELL_SIZES if square_km * 1e6 / size**2 <= MOST_CELLS)
    return next(fitting, CELL_SIZES[-1])


def _corners(shape: shapely.Geometry, degrees: int) -> Iterator[tuple[str, str]]:
    """The south-west corner of each tile that a shape touches, as in ("W075", "N39")."""
    west, south, east, north = (math.floor(edge / degrees) * degrees for edge in shape.bounds)
    for y in range(max(south, -90), min(north + 1, 90), degrees):
        for x in range(max(west, -180), min(east + 1, 180), degrees):
            if shape.intersects(shapely.box(x, y, x + degrees, y + degrees)):
                yield f"{'EW'[x < 0]}{abs(x):03}", f"{'NS'[y < 0]}{abs(y):02}"
