"""A made-up land. Positions are metres east and north of the town's ORIGIN."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely

from tests.pipeline.town import CRS, ORIGIN, build

SPEEDS = (
    "class,label,speed,mode\n1,Grass,5,WALKING\n2,Water,0,WALKING\n1001,Main road,60,MOTORIZED\n"
)
PACE = 3.6 / 5


def write_raster(path, values, *, pixel=100, corner=(0, 0), crs=CRS, transform=None, **options):
    """The first row is the northernmost; `corner` is the south-western."""
    values = np.asarray(values, options.pop("dtype", "float32"))
    height, width = values.shape
    west, south = np.add(ORIGIN, corner)
    transform = transform or rasterio.Affine(pixel, 0, west, 0, -pixel, south + height * pixel)
    driver = options.pop("driver", "GTiff")
    with rasterio.open(
        path, "w", driver, width, height, 1, crs, transform, values.dtype, **options
    ) as raster:
        raster.write(values, 1)
    return str(path)


def write_layer(path, *shapes, layer=None, **columns):
    moved = shapely.transform(shapes, lambda xy: xy + ORIGIN)
    gpd.GeoDataFrame(columns, geometry=moved, crs=CRS).to_file(path, layer=layer)
    return str(path)


def line(*points):
    return shapely.LineString(points)


def ramp(slope, *, pixel=50, size=(40, 60)):
    """Heights that rise to the east, for a raster whose corner is (-500, -500)."""
    return np.tile(500 + slope * (np.arange(size[1]) + 0.5) * pixel, (size[0], 1))


def build_land(folder, cover=None, *, people=None, speeds=SPEEDS, terrain=(), **tables):
    """By default 2 km by 1 km of grass, with ten people in each 100 m cell, and no extract."""
    cover = np.ones((10, 20)) if cover is None else cover
    (folder / "speeds.csv").write_text(speeds, "utf-8")
    files = {"land_cover": write_raster(folder / "cover.tif", cover), "speeds": "speeds.csv"}
    people = np.full(np.shape(cover), 10) if people is None else people
    settings = {
        "name": "land",
        "population": {"source": write_raster(folder / "people.tif", people)},
        "terrain": files | dict(terrain),
    }
    return build(folder, settings | tables)


def nearest(points, place):
    return int(points.distance(shapely.Point(np.add(ORIGIN, place))).argmin())


def trip(instance, start, end, direction="to-facility"):
    """From the demand point nearest to one place to the candidate nearest to another."""
    site = np.array([nearest(instance.candidates, end)])
    distances = instance.problem(1, direction=direction).distances
    return distances.columns(site)[0, nearest(instance.demand, start)]


def finding(instance, topic):
    (found,) = (found for found in instance.findings if found.topic == topic)
    return found
