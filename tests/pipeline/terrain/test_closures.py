"""Floods and broken bridges, on roads and in open country."""

import numpy as np
import pytest
import shapely

from evenreach.solver import InputError, solve
from tests.pipeline.terrain.land import PACE, build_land, finding, line, trip, write_layer
from tests.pipeline.town import PEOPLE, Map, build_town

WEST, EAST = (50, 550), (1950, 550)
FLOOD = shapely.box(900, -100, 1200, 1100)


def closing(folder, *shapes, extra="", town=None):
    write_layer(folder / "closed.gpkg", *shapes)
    return build_town(folder, f'[travel]\nclosed = "closed.gpkg"\n{extra}', town=town)


def two_bridges():
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    town.road(WEST, (950, 550), (1050, 550), EAST)
    town.road((950, 50), (950, 550), (950, 950), (1050, 950), (1050, 550))
    return town


def matrix(instance, sites):
    columns = instance.candidates.reset_index().set_index("id").loc[sites, "index"].to_numpy()
    return instance.problem(1).distances.columns(columns)


@pytest.mark.parametrize(
    "shape",
    [line((1000, 500), (1000, 600)), line((950, 550), (1050, 550)), shapely.Point(1000, 560)],
    ids=["across", "along", "point"],
)
def test_a_broken_bridge_makes_a_detour(tmp_path, shape):
    wet = closing(tmp_path, shape, town=two_bridges())
    assert trip(wet, WEST, EAST) == pytest.approx(2700, rel=0.005)
    assert (wet.travel.closed, finding(wet, "cut-off").value) == (True, 0)


@pytest.mark.parametrize("off_road", [False, True])
def test_a_flood_keeps_the_points_and_says_who_is_cut_off(tmp_path, off_road):
    if off_road:
        closed = write_layer(tmp_path / "closed.gpkg", FLOOD)
        dry, wet = build_land(tmp_path), build_land(tmp_path, travel={"closed": closed})
    else:
        dry, wet = build_town(tmp_path), closing(tmp_path, FLOOD)
    assert wet.demand.equals(dry.demand)
    x = wet.demand.geometry.x.to_numpy() % 10_000 - 1000
    flooded = (x > 900) & (x < 1200)
    assert finding(wet, "in-closed-area").value == wet.people()[flooded].sum() > 0
    assert {*wet.candidates["id"]} == {*wet.demand["id"][~flooded]}
    cut_off = finding(wet, "cut-off")
    assert wet.people()[x > 1200].sum() <= cut_off.value <= wet.people()[x > 900].sum()
    assert off_road or "in East" in cut_off.text
    assert trip(wet, WEST, EAST) == np.inf
    assert solve(wet.problem(2)).status == "optimal"
    if off_road:
        ids = wet.candidates["id"]
        assert (matrix(wet, ids) >= matrix(dry, ids) - 0.01).all()
        assert trip(wet, (950, 550), WEST) == pytest.approx(900 * PACE, abs=0.1)


def test_those_who_are_cut_off_are_left_out_on_request(tmp_path):
    wet = closing(tmp_path, FLOOD, extra="leave_unreached = true")
    assert wet.people().sum() == PEOPLE - finding(wet, "cut-off").value < PEOPLE
    assert solve(wet.problem(1)).status == "optimal"


def test_a_flooded_site_of_today_serves_nobody(tmp_path):
    sites = '[sites]\nexisting_tag = "amenity=hospital"'
    wet = closing(tmp_path, shapely.box(1400, 300, 1600, 400), extra=sites)
    today = wet.candidates[wet.candidates["existing"]]
    reached = np.isfinite(matrix(wet, today["id"])).any(axis=1)
    assert dict(zip(today["name"], reached, strict=True)) == {
        "West Hospital": True,
        "East Clinic": False,
    }
    assert any("serve nobody: East Clinic" in note for note in wet.notes)


def test_a_closed_one_way_street_traps_nobody(tmp_path):
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    town.road((50, 50), (1950, 50))
    town.road((50, 50), WEST, EAST, (1950, 50), oneway="yes")
    wet = closing(tmp_path, line((1000, 500), (1000, 600)), town=town)
    assert trip(wet, (950, 550), (1050, 550)) == pytest.approx(4700, rel=0.005)


def test_a_home_behind_the_closure_takes_another_road(tmp_path):
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    town.road((50, 150), (1950, 150), (1950, 650), (50, 650))
    town.house(250, 350)
    wet = closing(tmp_path, line((0, 250), (600, 250)), town=town)
    assert trip(wet, (250, 350), (250, 650)) == pytest.approx(300, rel=0.005)
    assert finding(wet, "in-closed-area").value == 0


def test_a_closure_of_nothing_or_of_everything(tmp_path):
    wet = closing(tmp_path, shapely.box(100, 800, 200, 900))
    assert not wet.travel.closed
    assert any("closes nothing" in note for note in wet.notes)
    with pytest.raises(InputError, match="everyone"):
        closing(tmp_path, shapely.box(-100, -100, 2100, 1100))


def test_a_dry_site_in_a_flooded_cell_is_still_reached(tmp_path):
    site = write_layer(tmp_path / "site.gpkg", shapely.Point(510, 550), name=["Clinic"])
    closed = write_layer(tmp_path / "closed.gpkg", shapely.box(530, 500, 700, 600))
    wet = build_land(tmp_path, travel={"closed": closed}, sites={"candidates": site})
    assert trip(wet, WEST, (510, 550)) == pytest.approx(460 * PACE, abs=0.1)
