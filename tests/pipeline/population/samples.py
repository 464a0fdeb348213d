"""A 6 km by 4 km census grid, an area that cuts across its cells, and demand points in it."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine

from evenreach.pipeline.config.population import PopulationSection
from evenreach.pipeline.population import weigh

WEST, SOUTH = 4_277_000, 2_658_000  # the corner of four tiles lies inside the area
TRANSFORM = Affine(1000, 0, WEST, 0, -1000, SOUTH + 4000)
_random = np.random.default_rng(1)
PEOPLE = _random.integers(0, 60, (4, 6)) * 50.0
_corners = [(310, 220), (5700, 130), (5850, 3600), (3000, 3900), (150, 3300)]
_lake = [(1200, 1200), (1700, 1300), (1400, 1800)]
AREA = shapely.transform(
    shapely.Polygon(_corners, [_lake]), lambda xy: xy + np.array([WEST, SOUTH])
)
_lattice = np.mgrid[WEST + 50 : WEST + 6000 : 100, SOUTH + 50 : SOUTH + 4000 : 100].reshape(2, -1).T
POINTS = _lattice[shapely.contains_xy(AREA, _lattice) & (_random.random(len(_lattice)) < 0.4)]


def cells():
    """The grid as squares, with each one's south-west corner."""
    row, column = np.indices(PEOPLE.shape).reshape(2, -1)
    x, y = WEST + column * 1000, SOUTH + (3 - row) * 1000
    squares = shapely.box(x, y, x + 1000, y + 1000)
    return gpd.GeoDataFrame({"x": x, "y": y, "people": PEOPLE.ravel()}, geometry=squares, crs=3035)


TOTAL = float((cells().intersection(AREA).area / 1e6 * cells().people).sum())


def write_raster(path, values=PEOPLE, transform=TRANSFORM, crs="EPSG:3035", **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    driver = "AAIGrid" if path.suffix == ".asc" else "GTiff"
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform, bands.dtype, **profile
    ) as raster:
        raster.write(bands)
    return path


def weights(*paths, points=POINTS, area=AREA, crs=3035, map_tiles=map, crs_key=None, **settings):
    """`crs` is that of the points and the area; `crs_key` is the section's."""
    section = PopulationSection(source=tuple(map(str, paths)), crs=crs_key, **settings)
    return weigh(points, area, crs, paths, section, map_tiles=map_tiles)
