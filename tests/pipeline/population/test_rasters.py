import tracemalloc

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from exactextract import exact_extract
from pyproj import Geod
from rasterio.windows import Window

from evenreach.solver import InputError
from tests.pipeline.population.samples import (
    AREA,
    PEOPLE,
    POINTS,
    SOUTH,
    TOTAL,
    WEST,
    weights,
    write_raster,
)

RANDOM = np.random.default_rng(2).uniform(0, 40, (90, 120))


def in_crs(shapes, crs):
    return gpd.GeoSeries(shapes, crs=3035).segmentize(100).to_crs(crs)


def covering(crs):
    west, south, east, north = in_crs([AREA.buffer(300)], crs).total_bounds
    return Affine((east - west) / 120, 0, west, 0, (south - north) / 90, north)


@pytest.mark.parametrize("crs", ["EPSG:3035", "EPSG:4326", "ESRI:54009", "EPSG:32632"])
def test_each_points_people_agree_with_exactextract_in_any_crs(tmp_path, crs):
    path = write_raster(tmp_path / "grid.tif", RANDOM, covering(crs), crs)
    diagram = shapely.voronoi_polygons(shapely.multipoints(POINTS), extend_to=AREA, ordered=True)
    polygons = in_crs(shapely.intersection(shapely.get_parts(diagram), AREA), crs).to_frame()
    with rasterio.open(path) as raster:
        expected = exact_extract(raster, polygons.set_geometry(0), "sum", output="pandas")["sum"]
    found = weights(path)
    assert found.total == pytest.approx(expected.sum(), rel=1e-6)
    assert np.abs(found.people - expected).max() < 1.01


def test_a_rotated_raster_gives_the_right_total(tmp_path):
    cosine, sine = 150 * np.cos(0.4), 150 * np.sin(0.4)
    transform = Affine(cosine, sine, WEST - 6000, sine, -cosine, SOUTH + 4000)
    found = weights(write_raster(tmp_path / "grid.tif", np.full((90, 120), 3.0), transform))
    assert found.total == pytest.approx(AREA.area / 150**2 * 3)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_density_counts_by_the_area_on_the_ground(tmp_path, crs):
    path = write_raster(tmp_path / "grid.tif", np.full((90, 120), 250.0), covering(crs), crs)
    tolerance = 1e-6 if crs == "EPSG:4326" else 5e-3
    assert weights(path, unit="per-km2").total == pytest.approx(AREA.area / 4000, rel=tolerance)


@pytest.mark.parametrize(
    ("fill", "dtype"),
    [(-99999, "float32"), (-9999, "int16"), (-200, "float64"), (-3.4e38, "float32"),
     (3.4e38, "float32"), (65535, "uint16")],
)  # fmt: skip
def test_an_undeclared_fill_value_is_never_people(tmp_path, fill, dtype):
    values = PEOPLE.astype(dtype)
    values[1, 3] = fill
    found = weights(write_raster(tmp_path / "grid.tif", values))
    assert found.total == pytest.approx(TOTAL - PEOPLE[1, 3])
    assert f"cells of {fill:g}" in found.notes[0]
    declared = weights(write_raster(tmp_path / "grid.tif", values, nodata=values[1, 3].item()))
    assert declared.total == found.total
    assert not any("fill value" in note for note in declared.notes)


def test_a_grid_that_misses_the_area_is_an_error(tmp_path):
    elsewhere = Affine(1000, 0, WEST + 50_000, 0, -1000, SOUTH)
    with pytest.raises(InputError, match=r"grid\.tif does not cover the area"):
        weights(write_raster(tmp_path / "grid.tif", transform=elsewhere))


@pytest.mark.parametrize("values", [PEOPLE[:, :3], np.where(np.arange(6) < 3, PEOPLE, np.nan)])
def test_a_grid_that_covers_half_the_area_says_so(tmp_path, values):
    area = shapely.box(WEST, SOUTH, WEST + 6000, SOUTH + 4000)
    found = weights(write_raster(tmp_path / "grid.tif", values), area=area)
    assert found.total == pytest.approx(PEOPLE[:, :3].sum())
    assert "covers only 50% of the area" in found.notes[0]


def test_a_small_cell_in_the_corner_of_a_pixel_gets_its_share(tmp_path):
    corner = shapely.box(WEST, SOUTH, WEST + 100, SOUTH + 100)
    path = write_raster(tmp_path / "grid.tif", np.full((4, 6), 700.0))
    assert weights(path, area=corner, points=[[WEST + 50, SOUTH + 50]]).people.tolist() == [7]


def test_an_area_across_the_date_line(tmp_path):
    degrees = Affine(1, 0, -180, 0, -1, 90)
    path = write_raster(tmp_path / "world.tif", np.full((180, 360), 10.0), degrees, "EPSG:4326")
    middle = gpd.GeoSeries([shapely.Point(180, -16.8)], crs=4326).to_crs(32760)
    area = middle.buffer(9000)
    ground = Geod(ellps="WGS84").geometry_area_perimeter(area.to_crs(4326)[0])[0]
    points = middle.get_coordinates().to_numpy() + np.array([[-3000, 0], [3000, 0]])
    found = weights(path, area=area[0], points=points, crs=32760, unit="per-km2")
    assert found.total == pytest.approx(abs(ground) / 1e5, rel=5e-3)


@pytest.mark.parametrize("name", ["grid.tif", "grid.asc"])
@pytest.mark.parametrize("kept", [0.001, 0.5, 0.9])
def test_a_truncated_raster_gets_a_clear_error(tmp_path, name, kept):
    path = write_raster(tmp_path / name, RANDOM, covering(3035))
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    with pytest.raises(InputError, match="truncated or damaged"):
        weights(path)


def test_a_raster_must_say_its_crs_and_band(tmp_path):
    with pytest.raises(InputError, match="states no coordinate reference system"):
        weights(write_raster(tmp_path / "grid.asc", crs=None))
    for band in (None, 3):
        with pytest.raises(InputError, match=r"bands: 1, 2\. Set `band`"):
            weights(write_raster(tmp_path / "grid.tif", np.stack([PEOPLE, PEOPLE])), band=band)


def sparse_raster(path, width, height, transform, crs):
    profile = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    return rasterio.open(
        path, "w", "GTiff", width, height, 1, crs, transform, "float32", compress="lzw", **profile
    )


def test_a_small_area_of_a_global_raster_takes_little_memory(tmp_path):
    transform = Affine(1 / 1200, 0, -180, 0, -1 / 1200, 90)
    with sparse_raster(tmp_path / "world.tif", 432_000, 216_000, transform, "EPSG:4326") as raster:
        raster.write(np.ones((600, 600), "float32"), 1, window=Window(227_000, 51_300, 600, 600))
    tracemalloc.start()
    found = weights(tmp_path / "world.tif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.total == pytest.approx(shapely.area(in_crs([AREA], 4326)[0]) * 1200**2, rel=1e-6)
    assert peak < 20e6


def test_too_many_cells_are_refused_before_they_are_read(tmp_path):
    transform = Affine(0.1, 0, WEST, 0, -0.1, SOUTH + 4000)
    sparse_raster(tmp_path / "fine.tif", 60_000, 40_000, transform, "EPSG:3035").close()
    with pytest.raises(InputError, match="past the limit of 50,000,000"):
        weights(tmp_path / "fine.tif")
