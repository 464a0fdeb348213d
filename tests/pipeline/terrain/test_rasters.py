"""Heights, land cover, friction and speeds, in the forms that people have them."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from evenreach.pipeline.terrain.heights import Heights
from evenreach.pipeline.terrain.lattice import Lattice
from evenreach.pipeline.terrain.paces import CYCLE, DRIVE, WALK
from evenreach.pipeline.terrain.rasters import Raster
from evenreach.pipeline.terrain.speeds import read_speeds
from evenreach.solver import InputError
from tests.pipeline.terrain.land import PACE, build_land, finding, ramp, trip, write_raster
from tests.pipeline.town import CRS, ORIGIN

LATTICE = Lattice(CRS, ORIGIN[0], ORIGIN[1] + 1000, 100, (10, 20))
TRUE = np.tile(555 + 10 * np.arange(20), (10, 1))
WEST, EAST = (50, 550), (1950, 550)


def heights(*paths, unit=None, **options):
    return Heights(Raster("elevation", tuple(map(Path, paths)), **options), unit).on(LATTICE)


def dem(path, values, **options):
    return write_raster(path, values, **{"pixel": 50, "corner": (-500, -500), **options})


def in_degrees(path, value_at, *, step=0.0003, south_up=False):
    """A raster of 0.06° round the land, filled by a function of its metres."""
    lon, lat = np.meshgrid(
        *(start + step * (np.arange(0.06 / step) + 0.5) for start in (9.98, 51.98))
    )
    x, y = Transformer.from_crs(4326, CRS, always_xy=True).transform(lon, lat)
    values = value_at(x - ORIGIN[0], y - ORIGIN[1])
    if south_up:
        transform = rasterio.Affine(step, 0, 9.98, 0, step, 51.98)
    else:
        values, transform = (
            values[::-1],
            rasterio.Affine(step, 0, 9.98, 0, -step, 51.98 + step * len(x)),
        )
    return write_raster(path, values, crs="EPSG:4326", transform=transform)


@pytest.mark.parametrize("south_up", [False, True])
def test_heights_in_degrees(tmp_path, south_up):
    file = in_degrees(tmp_path / "dem.tif", lambda x, _: 550 + x / 10, south_up=south_up)
    assert heights(file) == pytest.approx(TRUE, abs=0.5)


@pytest.mark.parametrize("fill", [-32768, -9999, -999, 32767, -3.4e38, np.nan, 0])
def test_a_void_is_filled_although_the_file_does_not_declare_it(tmp_path, fill):
    values = ramp(0.1)
    values[16:24, 20:30] = fill
    assert heights(dem(tmp_path / "dem.tif", values)) == pytest.approx(TRUE, abs=2.6)


def test_tiles_in_a_list_and_in_a_zip(tmp_path):
    values = ramp(0.1)
    tiles = (
        dem(tmp_path / "a.tif", values[:, :30]),
        dem(tmp_path / "b.tif", values[:, 30:], corner=(1000, -500)),
    )
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        for tile in tiles:
            archive.write(tile, Path(tile).name)
    assert heights(*tiles) == pytest.approx(TRUE, abs=1)
    assert heights(tmp_path / "dem.zip") == pytest.approx(TRUE, abs=1)
    with pytest.raises(InputError, match="cover the same ground"):
        heights(tiles[0], dem(tmp_path / "c.tif", values[:, :30]))


@pytest.mark.parametrize(("name", "driver"), [("dem.img", "HFA"), ("dem.asc", "AAIGrid")])
def test_other_formats(tmp_path, name, driver):
    assert heights(dem(tmp_path / name, ramp(0.1), driver=driver)) == pytest.approx(TRUE, abs=0.1)


def test_heights_in_feet(tmp_path):
    file = dem(tmp_path / "dem.tif", ramp(0.1) / 0.3048)
    assert heights(file, unit="feet") == pytest.approx(TRUE, abs=0.1)
    with rasterio.open(file, "r+") as raster:
        raster.units = ["ft"]
    assert heights(file) == pytest.approx(TRUE, abs=0.1)
    with pytest.raises(InputError, match='elevation_unit = "feet"'):
        heights(dem(tmp_path / "high.tif", ramp(0.1) + 9000))


def test_a_raster_of_places_in_feet_must_give_the_unit_of_its_heights(tmp_path):
    feet = "+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80 +units=ft"
    transform = rasterio.Affine(50, 0, -500, 0, -50, 1500)
    transform = rasterio.Affine(*(term / 0.3048 for term in transform[:6]))
    file = write_raster(tmp_path / "dem.tif", ramp(0.1), crs=feet, transform=transform)
    with pytest.raises(InputError, match="elevation_unit"):
        heights(file)
    assert heights(file, unit="metres") == pytest.approx(TRUE, abs=0.1)


def test_speeds_in_another_unit(tmp_path):
    (tmp_path / "speeds.csv").write_text("class,speed (mph),mode\n1,3,walking\n")
    with pytest.raises(InputError, match="km/h"):
        read_speeds(tmp_path / "speeds.csv")


def test_rasters_that_cannot_be_used(tmp_path):
    with pytest.raises(InputError, match="no data in the area"):
        heights(dem(tmp_path / "far.tif", ramp(0.1), corner=(90_000, 0)))
    bare = dem(tmp_path / "bare.tif", ramp(0.1), crs=None)
    with pytest.raises(InputError, match="states no coordinate"):
        heights(bare)
    assert heights(bare, crs=CRS) == pytest.approx(TRUE, abs=0.1)
    cut = Path(dem(tmp_path / "cut.tif", ramp(0.1)))
    cut.write_bytes(cut.read_bytes()[:3000])
    with pytest.raises(InputError, match="truncated"):
        heights(cut)


def test_heights_that_cover_half_leave_the_rest_flat_and_say_so(tmp_path):
    land = build_land(tmp_path, terrain={"elevation": dem(tmp_path / "a.tif", ramp(0)[:, :30])})
    assert finding(land, "heights-missing").value == pytest.approx(0.5)
    assert trip(land, WEST, EAST) == pytest.approx(1900 * PACE, abs=0.1)


def test_land_cover_in_degrees(tmp_path):
    cover = in_degrees(tmp_path / "degrees.tif", lambda x, _: np.where(x < 1000, 1, 3))
    speeds, area = "class,speed\n1,5\n3,2.5\n", {"bbox": [10, 52, 10.03, 52.009]}
    land = build_land(tmp_path, speeds=speeds, terrain={"land_cover": cover}, area=area)
    assert trip(land, WEST, EAST) == pytest.approx(950 * 3 * PACE, rel=0.02)


def test_a_raster_of_the_right_size_keeps_its_own_cells(tmp_path):
    cover = write_raster(tmp_path / "shifted.tif", np.ones((10, 20)), corner=(30, -20))
    land = build_land(tmp_path, terrain={"land_cover": cover})
    assert (land.demand.get_coordinates().to_numpy() % 100 == (80, 30)).all()
    assert land.demand["id"].is_unique


@pytest.mark.parametrize(
    ("value", "message"), [(7, r"speeds\.csv has no speed .*: 7\."), (1.5, "whole")]
)
def test_a_class_with_no_speed_is_named(tmp_path, value, message):
    cover = np.ones((10, 20))
    cover[3, 3] = value
    with pytest.raises(InputError, match=message):
        build_land(tmp_path, cover)


def friction(folder, value, **more):
    file = write_raster(folder / "friction.tif", np.full((2, 4), value), pixel=500)
    return build_land(
        folder, terrain={"land_cover": None, "speeds": None, "friction": file, **more}
    )


def test_friction_is_minutes_per_metre_and_has_its_own_slopes(tmp_path):
    land = friction(tmp_path, 0.012, elevation=dem(tmp_path / "dem.tif", ramp(0.2)))
    assert trip(land, WEST, EAST) == pytest.approx(1900 * PACE, abs=0.1)
    assert not land.travel.slopes
    assert "no effect" in land.notes[0]


@pytest.mark.parametrize("value", [0.72, 12, 5, 0.2, 0.0002])
def test_friction_of_a_walk_in_another_unit(tmp_path, value):
    with pytest.raises(InputError, match="minutes per metre"):
        friction(tmp_path, value)


@pytest.mark.parametrize(
    "text",
    [
        "class,label,speed,mode\n1.0,a,2.5,WALKING\n2.0,b,12,BICYCLING\n3.0,c,60,MOTORIZED\n",
        "Classe;Vitesse (km/h);Mode\n3;60;Motorisé\n1;2,5;à pied\n2;12;Vélo\n",
        "Cover name,Cover class,Travel speed (km/hr),By\na,1,2.5,Foot\nb,2,12,Bicycle\nc,3,60,Car",
        "Value\tSpeed_kmh\tTravel mode\n1\t2.5\twalk\n2\t12\tbike\n3\t60\tmotorbike\n",
    ],
)
def test_tables_of_speeds(tmp_path, text):
    (tmp_path / "speeds.csv").write_text(text, "utf-8")
    speeds = read_speeds(tmp_path / "speeds.csv")
    assert 3.6 / speeds.paces == pytest.approx([2.5, 12, 60])
    assert speeds.modes.tolist() == [WALK, CYCLE, DRIVE]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,5,swimming", "line 2.*'swimming'"),
        ("1,,walking", "speed is empty"),
        ("1,-5,walking", "from 0 up"),
        ("1,60,walking", "too fast"),
        ("1,5,walking\n1,4,walking", "earlier row"),
    ],
)
def test_faults_in_a_table_of_speeds(tmp_path, rows, message):
    (tmp_path / "speeds.csv").write_text(f"class,speed,mode\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_speeds(tmp_path / "speeds.csv")
