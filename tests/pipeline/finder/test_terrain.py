"""`evenreach plan --terrain` against a server on loopback."""

import json
import tomllib
from pathlib import Path

import numpy as np
import shapely

from evenreach.pipeline import load_instance
from evenreach.pipeline.finder import terrain
from tests.pipeline.commands import answer, refusal
from tests.pipeline.finder.test_plan import server
from tests.pipeline.terrain.land import ramp, write_raster
from tests.pipeline.town import PEOPLE

__all__ = ["server"]

HEIGHTS = "Copernicus_DSM_COG_10_N52_00_E010_00_DEM"
COVER = "v200/2021/map/ESA_WorldCover_10m_2021_v200_N51E009_Map.tif"


def test_heights_and_land_cover_are_fetched_and_used(server):
    asked = ("plan", "Town", "-p", 2, "--no-extras", "--terrain")
    assert "has no heights for Town" in refusal(*asked)
    dem = write_raster("dem.tif", ramp(0.1), pixel=50, corner=(-500, -500))
    cover = write_raster("cover.tif", np.full((100, 200), 30), pixel=10, dtype="uint8")
    server.files[f"{HEIGHTS}/{HEIGHTS}.tif"] = Path(dem).read_bytes()
    server.files[COVER] = Path(cover).read_bytes()
    assert len(answer(*asked, "--dry-run")["terrain"]) == 2

    instance = load_instance(answer(*asked)["instance"])
    assert (instance.travel.off_road, instance.travel.slopes) == (True, True)
    assert instance.people().sum() == PEOPLE
    config = tomllib.loads(Path("town.toml").read_text("utf-8"))
    assert config["terrain"]["land_cover"] == [server.url(COVER)]
    assert len(json.loads(Path("town.lock").read_text())["inputs"]) == 6


def test_tiles_are_named_by_their_south_west_corner():
    corners = terrain._corners(shapely.box(-72.5, -0.5, -71.5, -0.2), 3)
    assert list(corners) == [("W075", "S03"), ("W072", "S03")]


def test_a_larger_area_gets_larger_cells():
    assert [terrain.cell_size(km) for km in (1000, 30_000, 120_000)] == [100, 500, 1000]
