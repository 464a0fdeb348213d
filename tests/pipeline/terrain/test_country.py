"""Travel across open country, built from files."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely

from evenreach.pipeline import load_instance
from evenreach.pipeline.terrain import stages
from evenreach.solver import InputError
from tests.pipeline.commands import answer, command
from tests.pipeline.terrain.land import (
    PACE,
    SPEEDS,
    build_land,
    finding,
    line,
    ramp,
    trip,
    write_layer,
    write_raster,
)
from tests.pipeline.town import PEOPLE, Map, build, build_town, rectangle, town_map

WEST, EAST = (50, 550), (1950, 550)
RIVER = line((1020, -100), (1020, 1100))


def roads(folder, *lines, **columns):
    return write_layer(folder / "roads.gpkg", *lines, **(columns or {"class": [1] * len(lines)}))


def test_every_peopled_cell_is_a_point_with_the_id_of_a_road_build(tmp_path):
    people = np.full((10, 20), 10)
    people[:5] = 0
    land = build_land(tmp_path, people=people)
    assert (len(land.demand), land.people().sum(), land.unit) == (100, 1000, "s")
    assert (land.travel.off_road, land.travel.slopes, land.travel.mode) == (True, False, "walk")
    assert not any("OpenStreetMap" in credit for credit in land.credits)
    assert land.notes == ()
    assert "N32101E43211" in {*land.demand["id"]} & {*build_town(tmp_path / "town").demand["id"]}


@pytest.mark.parametrize(("moves", "metres"), [(8, 100 + 100 * 2**0.5), (16, 100 * 5**0.5)])
def test_the_knights_move(tmp_path, moves, metres):
    land = build_land(tmp_path, terrain={"moves": moves})
    assert trip(land, (50, 50), (250, 150)) == pytest.approx(metres * PACE, abs=0.01)


def test_a_slope_counts_in_the_direction_of_travel(tmp_path):
    heights = write_raster(tmp_path / "dem.tif", ramp(0.1), pixel=50, corner=(-500, -500))
    land = build_land(tmp_path, terrain={"elevation": heights})
    up, down = (1900 * PACE * np.exp(3.5 * abs(slope + 0.05) - 0.175) for slope in (0.1, -0.1))
    assert trip(land, WEST, EAST) == pytest.approx(up, rel=1e-3)
    assert trip(land, EAST, WEST) == pytest.approx(down, rel=1e-3)
    assert trip(land, WEST, EAST, "from-facility") == pytest.approx(down, rel=1e-3)
    assert land.travel.slopes


def test_people_on_a_barrier_are_moved_beside_it_and_counted(tmp_path):
    cover = np.ones((10, 20))
    cover[2:4, 2:4] = 2
    lake = write_layer(tmp_path / "lake.gpkg", shapely.box(1200, 200, 1500, 500))
    land = build_land(tmp_path, cover, terrain={"barriers": lake})
    assert (len(land.demand), land.people().sum()) == (200 - 13, 2000)
    assert finding(land, "on-barrier").value == 130
    assert trip(land, (1150, 350), (1550, 350)) > 500 * PACE


@pytest.mark.parametrize("moves", [8, 16])
@pytest.mark.parametrize("offset", [0, 30])
def test_nobody_slips_through_a_diagonal_line(tmp_path, moves, offset):
    river = write_layer(tmp_path / "river.gpkg", line((400 + offset, -100), (1600 + offset, 1100)))
    land = build_land(tmp_path, terrain={"barriers": river, "moves": moves})
    assert trip(land, WEST, EAST) == np.inf
    assert land.people().sum() == 2000
    assert 900 <= finding(land, "cut-off").value <= 1000
    assert "in 1 separate place" in finding(land, "cut-off").text


@pytest.mark.parametrize("moves", [8, 16])
def test_nobody_slips_between_cells_of_water_that_meet_at_a_corner(tmp_path, moves):
    land = build_land(tmp_path, 1 + np.eye(10, 20, 5), terrain={"moves": moves})
    assert trip(land, WEST, EAST) == np.inf


def test_a_river_narrower_than_a_cell_bars_and_a_narrow_road_carries(tmp_path):
    cover = np.ones((50, 100))
    cover[:, 50] = 2
    fine = {"land_cover": write_raster(tmp_path / "fine.tif", cover, pixel=20)}
    assert trip(build_land(tmp_path, terrain=fine), WEST, EAST) == np.inf
    cover[20] = 1001
    write_raster(tmp_path / "fine.tif", cover, pixel=20)
    land = build_land(tmp_path, terrain=fine)
    assert trip(land, WEST, EAST) == pytest.approx(114, abs=0.01)
    assert "demand.cell_size = 20 " in land.notes[0]


def test_people_walk_to_a_road_and_ride_or_walk_straight(tmp_path):
    land = build_land(tmp_path, terrain={"roads": roads(tmp_path, line((0, 120), (2000, 120)))})
    assert trip(land, WEST, EAST) == pytest.approx(2 * 430 * PACE + 1900 * 0.06, abs=0.1)
    assert trip(land, WEST, (350, 550)) == pytest.approx(300 * PACE, abs=0.1)
    assert land.travel.mode == "drive"


def test_a_road_along_the_bank_is_no_bridge_and_one_across_is(tmp_path):
    river = write_layer(tmp_path / "river.gpkg", RIVER)
    bank = line((1010, 0), (1010, 1000))  # in the cells whose centres lie beyond the river
    land = build_land(tmp_path, terrain={"barriers": river, "roads": roads(tmp_path, bank)})
    assert trip(land, WEST, EAST) == np.inf
    assert trip(land, (950, 50), (950, 950)) == pytest.approx(120 * PACE + 54, abs=0.1)
    bridge = roads(tmp_path, line((850, 550), (1150, 550)))
    land = build_land(tmp_path, terrain={"barriers": river, "roads": bridge})
    assert trip(land, WEST, EAST) == pytest.approx(1600 * PACE + 18, abs=0.1)


def test_roads_meet_where_they_cross_or_nearly_touch(tmp_path):
    lines = line((50, 50), (1100, 50)), line((1000, 0), (1000, 930)), line((900, 950), (1950, 950))
    land = build_land(tmp_path, terrain={"roads": roads(tmp_path, *lines)})
    assert trip(land, (50, 50), (1950, 950)) == pytest.approx(2800 * 0.06, abs=0.1)


@pytest.mark.parametrize(
    "columns",
    [{"class": [1001]}, {"lanes": [2], "Class_n": [1]}, {"kind": ["main  ROAD"]}, {"x": [1001.0]}],
)
def test_the_class_of_a_road(tmp_path, columns):
    file = roads(tmp_path, line(WEST, EAST), **columns)
    assert trip(build_land(tmp_path, terrain={"roads": file}), WEST, EAST) == pytest.approx(114)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"class": [2]}, "whose class is '2'"), ({"lanes": [1]}, "no column with the class")],
)
def test_a_road_with_no_speed(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        build_land(tmp_path, terrain={"roads": roads(tmp_path, line(WEST, EAST), **columns)})


def test_roads_that_all_have_the_speed_0_are_not_there(tmp_path):
    terrain = {"roads": roads(tmp_path, line(WEST, EAST))}
    land = build_land(tmp_path, speeds=SPEEDS.replace("60", "0"), terrain=terrain)
    assert trip(land, WEST, EAST) == pytest.approx(1900 * PACE, abs=0.1)


def test_a_bend_that_encloses_a_cells_centre_cuts_nobody_off(tmp_path):
    bend = write_layer(tmp_path / "bend.gpkg", shapely.box(520, 520, 580, 580).boundary)
    land = build_land(tmp_path, terrain={"barriers": bend})
    assert (finding(land, "cut-off").value, finding(land, "on-barrier").value) == (0, 10)


def test_on_request_an_islet_is_left_out_but_never_an_island(tmp_path):
    cover = np.ones((10, 20))
    cover[:, 12] = cover[3, :4] = cover[:3, 3] = 2
    land = build_land(tmp_path, cover, people=10 * (cover == 1), travel={"leave_unreached": True})
    assert land.people().sum() == 10 * (cover == 1).sum() - 90
    assert "leaves out 90" in finding(land, "cut-off").text


def test_a_site_is_reached_from_its_own_bank(tmp_path):
    sites = write_layer(tmp_path / "sites.gpkg", shapely.Point(1010, 550), name=["Clinic"])
    river = write_layer(tmp_path / "river.gpkg", RIVER)
    land = build_land(tmp_path, terrain={"barriers": river}, sites={"candidates": sites})
    assert trip(land, WEST, (1010, 550)) == pytest.approx(960 * PACE, abs=0.1)
    assert trip(land, EAST, (1010, 550)) == np.inf


def test_several_layers_of_barriers_in_one_file(tmp_path):
    file = write_layer(tmp_path / "all.gpkg", RIVER, layer="rivers")
    write_layer(file, shapely.box(100, 100, 300, 300), layer="lakes")
    write_layer(file, shapely.box(0, 0, 2000, 1000), layer="zones")
    terrain = {"barriers": file, "layer": {"barriers": ["rivers", "lakes"]}}
    land = build_land(tmp_path, terrain=terrain)
    assert (len(land.demand), trip(land, WEST, EAST)) == (196, np.inf)


def test_the_extracts_river_is_crossed_only_by_its_footbridge(tmp_path):
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    town.way([(1020, -200), (1020, 1200)], waterway="river")
    town.way(rectangle(-300, -300, 2300, 1300), landuse="farmland")
    town.road((950, 50), (1050, 50), highway="footway")
    town.road((50, 950), (250, 950))
    write_raster(tmp_path / "cover.tif", np.ones((10, 20)))
    (tmp_path / "speeds.csv").write_text(SPEEDS)
    extra = '[terrain]\nland_cover = "cover.tif"\nspeeds = "speeds.csv"\n'
    land = build_town(tmp_path, extra, town=town)
    assert trip(land, (950, 550), (1050, 550)) == pytest.approx(1100 * PACE, rel=0.01)
    assert land.people().sum() == PEOPLE
    land = build_town(tmp_path, extra + "water = false", town=town)
    assert trip(land, (950, 550), (1050, 550)) == pytest.approx(100 * PACE, rel=0.01)


def test_a_one_way_street_is_ridden_one_way(tmp_path):
    town = town_map()
    town.road((50, 950), (1950, 950), highway="primary", oneway="yes")
    write_raster(tmp_path / "cover.tif", np.ones((10, 20)))
    (tmp_path / "speeds.csv").write_text(SPEEDS)
    land = build_town(
        tmp_path, '[terrain]\nland_cover = "cover.tif"\nspeeds = "speeds.csv"', town=town
    )
    assert trip(land, (50, 950), (1950, 950)) == pytest.approx(114, abs=2)
    assert trip(land, (1950, 950), (50, 950)) > 500


def test_a_grid_too_large_for_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(stages, "MOST_MOVES", 1000)
    with pytest.raises(InputError, match=r"200 cells or more.*demand\.cell_size to about 200"):
        build_land(tmp_path)
    assert len(build_land(tmp_path, demand={"cell_size": 200}).demand) == 50


def test_a_change_in_any_file_reaches_the_instance(tmp_path):
    def seconds(*, slope=0.0, road=120, river=700, cover=1, speeds=SPEEDS + "3,Sand,4,walk\n"):
        terrain = {
            "elevation": write_raster(
                tmp_path / "dem.tif", ramp(slope), pixel=50, corner=(-500, -500)
            ),
            "roads": roads(tmp_path, line((0, road), (900, road))),
            "barriers": write_layer(tmp_path / "river.gpkg", line((1520, -50), (1520, river))),
        }
        land = build_land(tmp_path, np.full((10, 20), cover), speeds=speeds, terrain=terrain)
        return round(trip(land, WEST, EAST), 2)

    changes = [{}, {"slope": 0.1}, {"road": 420}, {"river": 900}, {"cover": 3}]
    changes.append({"speeds": SPEEDS.replace(",5,", ",3,")})
    assert len({seconds(**change) for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("terrain", "message"),
    [
        ({"land_cover": "a.tif"}, "needs speeds"),
        ({"land_cover": "a.tif", "friction": "b.tif"}, "not both"),
        ({"barriers": "a.gpkg"}, r"travel\.closed"),
    ],
)
def test_keys_that_need_each_other(tmp_path, terrain, message):
    with pytest.raises(ValueError, match=message):
        build(tmp_path, {"name": "a", "population": {"total": 1}, "terrain": terrain})


def test_the_lock_the_objectives_a_certificate_and_an_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_raster("cover.tif", np.ones((6, 8)))
    write_raster("people.tif", np.arange(48).reshape(6, 8))
    write_raster("dem.tif", ramp(0.1), pixel=50, corner=(-500, -500))
    write_layer("flood.gpkg", shapely.box(300, 200, 500, 400))
    write_layer("river.gpkg", line((620, 100), (620, 700)))
    roads(tmp_path, line((0, 20), (800, 20)))
    Path("speeds.csv").write_text(SPEEDS)
    files = {"elevation": "dem.tif", "land_cover": "cover.tif", "speeds": "speeds.csv"}
    files |= {"roads": "roads.gpkg", "barriers": "river.gpkg"}
    Path("land.toml").write_text(
        'name = "land"\npopulation.source = "people.tif"\ntravel.closed = "flood.gpkg"\n'
        + "".join(f'terrain.{key} = "{name}"\n' for key, name in files.items())
    )
    for _ in range(2):  # the second build reuses every stage
        Path("land.lock").unlink(missing_ok=True)
        built = answer("build", "land.toml", "--out", "out")["instance"]
        locked = json.loads(Path("land.lock").read_text())["inputs"]
        assert {entry["address"] for entry in locked} == {
            *files.values(),
            "people.tif",
            "flood.gpkg",
        }

    fair = answer("solve", built, "-p", 2, "--certificate", "--out", "plans")
    (certificate,) = Path("plans").glob("*certificate*")
    assert command("verify", built, certificate).code == 0
    for objective in (["median"], ["center"], ["cover", "--within", 300]):
        assert answer("solve", built, "-p", 2, "--objective", *objective)["status"] == "optimal"
    answer("export", built, "land.graphml")
    assert nx.read_graphml("land.graphml").number_of_edges() >= len(
        load_instance(built).network.tails
    )
    assert fair["status"] == "optimal"


def test_the_population_need_not_cover_what_cannot_be_passed(tmp_path):
    land = np.repeat([[1, np.nan]], 10, axis=0).repeat(10, axis=1)
    assert build_land(tmp_path, land, people=10 * land).notes == ()


def test_people_far_from_all_that_is_mapped_are_a_doubt(tmp_path):
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    town.house(50, 500)
    write_raster(tmp_path / "cover.tif", np.ones((10, 20)))
    (tmp_path / "speeds.csv").write_text(SPEEDS)
    extra = '[terrain]\nland_cover = "cover.tif"\nspeeds = "speeds.csv"'
    unseen = finding(build_town(tmp_path, extra, town=town), "far-from-homes")
    assert unseen.doubtful
    assert unseen.value == pytest.approx(800, abs=50)


def test_a_straight_road_from_far_beyond_the_area(tmp_path):
    road = roads(tmp_path, line((-9000, 550), (9000, 550)))
    assert trip(build_land(tmp_path, terrain={"roads": road}), WEST, EAST) == pytest.approx(114)


def test_roads_that_take_the_speeds_of_land_cover_are_named(tmp_path, caplog):
    terrain = {"roads": roads(tmp_path, line(WEST, EAST))}
    build_land(tmp_path, speeds="class,label,speed\n1,Grass,5", terrain=terrain)
    assert "take these of its rows: 1 Grass" in caplog.text


def test_groups_move_with_everyone_and_far_points_are_left_out(tmp_path):
    cover = np.ones((10, 20))
    cover[8, 3] = 2
    population = {"source": "people.tif", "groups": {"children": 1}}
    terrain, demand = (
        {"roads": roads(tmp_path, line((0, 0), (2000, 0)))},
        {"max_road_distance": 500},
    )
    land = build_land(tmp_path, cover, population=population, terrain=terrain, demand=demand)
    assert land.people().sum() == 1000
    assert (land.people("children") == land.people()).all()
    assert trip(land, (50, 50), (50, 450)) == pytest.approx(400 * PACE, abs=0.1)


def test_metres_round_a_barrier(tmp_path):
    river = write_layer(tmp_path / "river.gpkg", line((1000, 100), (1000, 1100)))
    land = build_land(tmp_path, terrain={"barriers": river}, travel={"measure": "distance"})
    assert land.unit == "m"
    assert trip(land, (950, 550), (1050, 550)) == pytest.approx(1100, abs=0.1)
