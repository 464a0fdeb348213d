"""Through roads, ferries, barriers and the last stretch."""

import numpy as np
import pytest

from evenreach.pipeline.roads.speeds import parse_duration
from tests.pipeline.osm.maps import build_map, distance, new_map, positions, with_houses
from tests.pipeline.roads.test_roads import A, B, about

TIME = {"measure": "time"}


def beside(**tags):
    """A and B lie 60 m from their street, and 10 m from a loop with these tags."""
    drawn = with_houses(new_map(), A, B)
    drawn.road((50, 490), (3050, 490))
    drawn.road((3050, 490), (3050, 560), highway="trunk_link")
    drawn.road((50, 560), (50, 490), highway="trunk_link")
    drawn.road((3050, 560), (50, 560), **tags)
    return drawn


@pytest.mark.parametrize(
    ("tags", "to_road"),
    [
        ({"highway": "motorway"}, 60),
        ({"highway": "primary", "motorroad": "yes"}, 60),
        ({"highway": "trunk", "oneway": "yes"}, 60),
        ({"highway": "service"}, 60),  # a rest area
        ({"bridge": "viaduct"}, 60),
        ({"highway": "trunk"}, 10),
        ({"highway": "trunk", "oneway": "yes", "maxspeed": "50"}, 10),
    ],
)
def test_nobody_joins_a_through_road_but_a_main_street_is_none(tmp_path, tags, to_road):
    assert build_map(tmp_path, beside(**tags)).demand["road_distance"].tolist() == about(
        [to_road] * 2
    )


def test_side_streets_show_a_village_street_that_is_tagged_as_a_motorroad(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road(*((x, 560) for x in (50, 800, 1200, 2000)), highway="primary", motorroad="yes")
    for x in (50, 800, 1200):
        drawn.road((x, 560), (x, 900))
    assert build_map(tmp_path, drawn).demand["road_distance"].tolist() == about([10, 10])


def test_a_motorway_and_its_rest_area_make_no_demand_points(tmp_path):
    drawn = new_map()
    drawn.road((50, 550), (450, 550))
    drawn.road((450, 550), (2050, 550), (2050, 2050), (50, 2050), (50, 550), highway="motorway")
    drawn.road((2050, 550), (2350, 1250), (2050, 2050), highway="service")
    assert {y for _, y in positions(build_map(tmp_path, drawn, demand={}).demand)} == {550}


def test_a_house_beside_a_short_bridge_joins_it(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (1530, 560))
    drawn.road((1530, 560), (1570, 560), bridge="yes")
    drawn.road((1570, 560), (2000, 560))
    assert build_map(tmp_path, drawn).demand["road_distance"].iloc[1] == about(10)


@pytest.mark.parametrize("seed", range(3))
def test_opening_a_through_road_never_lengthens_a_trip(tmp_path, seed):
    random, lines = np.random.default_rng(seed), range(500, 4600, 1000)
    drawn = with_houses(new_map(), *random.integers(100, 4900, (25, 2)).tolist())
    for k in lines:
        drawn.road(*((x, k) for x in lines))
        drawn.road((500, k), (500, k + 1000))
        drawn.road((2500, k), tuple(random.integers(100, 4900, 2).tolist()), highway="track")
    free = TIME | {"traffic": "none"}  # a new road makes new junctions
    before = build_map(tmp_path, drawn, demand={}, travel=free)
    kinds = [{"highway": "motorway"}, {"bridge": "yes"}, {"tunnel": "yes"}, {"route": "ferry"}]
    for tags in kinds:
        start, end = map(tuple, random.choice(lines, (2, 2)).tolist())
        drawn.road(start, tuple(random.integers(0, 5000, 2).tolist()), end, **tags)
    after = build_map(tmp_path, drawn, demand={}, travel=free)
    assert after.demand["id"].tolist() == before.demand["id"].tolist()
    points = range(0, len(before.demand), 5)
    gain = before.problem().distances.rows(points) - after.problem().distances.rows(points)
    assert gain.min() > -1e-3
    assert gain.max() > 60


def river(start=A, **tags):
    """A and B are 1,000 m apart by a ferry, and 9,000 m by road."""
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 4550), (1550, 4550), B)
    drawn.way([start, (1000, 550), B], **{"route": "ferry"} | tags)
    return drawn


@pytest.mark.parametrize(
    ("tags", "travel", "expected"),
    [
        ({}, {}, 1000),
        ({}, {"ferries": False}, 9000),
        ({"foot": "yes"}, {}, 9000),
        ({"foot": "yes"}, {"mode": "walk"}, 1000),
        ({"motor_vehicle": "no"}, {"speeds": {"ferry": 15}}, 1000),
        ({"start": (600, 550), "motorcar": "yes"}, {}, 1000),
        ({"start": (600, 550)}, {}, 9000),
        ({"duration": "00:05"}, TIME, 300 + 600),
        ({"duration": "PT5M", "interval": "10"}, TIME, 300 + 300),
        ({"route": "shuttle_train", "duration": "0:00:30"}, TIME, 30 + 600),
        ({"route": "shuttle_train"}, {"mode": "walk"}, 9000),
    ],
)
def test_ferries(tmp_path, tags, travel, expected):
    instance = build_map(tmp_path, river(**tags), travel=travel)
    assert [distance(instance, A, B), distance(instance, B, A)] == about([expected] * 2)


@pytest.mark.parametrize("tags", [{"motorcar": "yes"}, {"motorcar": "no"}, {}])
def test_a_ferry_serves_an_island_with_no_road(tmp_path, tags):
    drawn = with_houses(new_map(), A, (2550, 2550))
    drawn.road((50, 550), A)
    drawn.way([A, (2550, 550), (2550, 2550)], route="ferry", **tags)
    assert distance(build_map(tmp_path, drawn), (2550, 2550), A) == about(4000)


@pytest.mark.parametrize(
    ("on_ways", "relations", "seconds"),
    [
        ({"route": "ferry"}, [{"duration": "5"}], 900),
        ({}, [{"duration": "5", "interval": "10"}], 600),
        ({"route": "ferry", "duration": "1"}, [{"duration": "5"}], 720),
        ({"route": "ferry"}, [{"motor_vehicle": "no"}], 1296),
        ({}, [{"motor_vehicle": "no", "duration": "1"}, {"duration": "5"}], 900),
    ],
)
def test_a_ferry_in_two_ways_takes_its_relations_tags(tmp_path, on_ways, relations, seconds):
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 4550), (1550, 4550), B)
    ways = [drawn.way(ends, **on_ways) for ends in ([A, (800, 550)], [(800, 550), B])]
    for tags in relations:
        drawn.relation(ways, type="route", route="ferry", **tags)
    assert distance(build_map(tmp_path, drawn, travel=TIME), A, B) == about(seconds)


@pytest.mark.parametrize(
    ("tags", "seconds"),
    [
        ({"highway": "cycleway", "bicycle": "dismount"}, 900),
        ({"highway": "footway"}, 900),
        ({"highway": "footway", "bicycle": "yes"}, 240),
        ({"highway": "path", "sac_scale": "hiking"}, 900),
        ({"highway": "steps"}, 1800),
    ],
)
def test_a_bicycle_is_pushed_where_it_may_not_be_ridden(tmp_path, tags, seconds):
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 4550), (1550, 4550), B)
    drawn.road(A, B, **tags)
    instance = build_map(tmp_path, drawn, travel=TIME | {"mode": "cycle"})
    assert distance(instance, A, B) == about(seconds)


def test_durations():
    texts = ["20", "01:55", "1:55:30", "PT30M", "PT1H5M", "P1DT1H", "soon", "0", ""]
    assert [*map(parse_duration, texts)] == [1200, 6900, 6930, 1800, 3900, 90_000, *[None] * 3]


@pytest.mark.parametrize(
    ("tags", "mode", "metres"),
    [
        ({"barrier": "bollard"}, "drive", 2000),
        ({"barrier": "bollard"}, "cycle", 1000),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, "drive", 1000),
        ({"barrier": "gate"}, "drive", 1000),
        ({"barrier": "yes"}, "drive", 2000),
        ({"barrier": "yes"}, "walk", 1000),
        ({"barrier": "yes", "access": "yes"}, "drive", 1000),
        ({"barrier": "kerb"}, "drive", 2000),
        ({"barrier": "kerb", "kerb": "lowered"}, "drive", 1000),
        ({"barrier": "height_restrictor", "maxheight": "1.8"}, "drive", 2000),
        ({"barrier": "toll_booth"}, "drive", 1000),
        ({"barrier": "gate", "access": "private"}, "walk", 2000),
    ],
)
def test_barriers(tmp_path, tags, mode, metres):
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 1050), (1550, 1050), B)
    drawn.road(A, drawn.node(1000, 550, **tags), B)
    assert distance(build_map(tmp_path, drawn, travel={"mode": mode}), A, B) == about(metres)


def test_a_gate_on_a_junction_shuts_the_side_road_yet_its_people_get_out(tmp_path):
    drawn = with_houses(new_map(), A, B, (1550, 1550))
    gate = drawn.node(1050, 550, barrier="gate", access="private")
    drawn.road(A, gate, B)
    drawn.road(gate, (1050, 1550), (1550, 1550))
    instance = build_map(tmp_path, drawn)
    assert [distance(instance, start, A) for start in (B, (1550, 1550))] == about([1000, 2000])


@pytest.mark.parametrize(
    ("highway", "metres", "seconds"),
    [("track", 5000, 1200), ("path", 5000, 3600), ("construction", 3000, 24 + 2088)],
)
def test_the_last_stretch_follows_a_trail_at_its_pace(tmp_path, highway, metres, seconds):
    hut = (550, 3550)
    drawn = with_houses(new_map(), A, hut)
    drawn.road((50, 550), A)
    drawn.road(A, (1550, 550), (1550, 3550), hut, highway=highway)
    assert distance(build_map(tmp_path, drawn), hut, A) == about(metres)
    assert distance(build_map(tmp_path, drawn, travel=TIME), hut, A) == about(seconds)


def test_trails_are_no_short_cut_and_no_detour(tmp_path):
    west, east, near = (950, 550), (1150, 550), (350, 3550)
    drawn = with_houses(new_map(), A, B, west, east, near)
    drawn.road(A, (550, 3550), (550, 4550), (1550, 4550), B)
    drawn.road(A, west, east, B, highway="track")
    drawn.road(near, (50, 50), A, highway="path")
    instance = build_map(tmp_path, drawn)
    assert distance(instance, A, B) == about(9000)
    assert distance(instance, west, A) == about(400)
    assert distance(instance, near, A) == about(3200)


def test_a_street_that_the_maps_edge_cuts_off_is_joined_there_and_reported(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road((550, 0), A, (550, 4550), (4550, 4550))
    drawn.road((1550, 0), B)
    drawn.road(B, (4550, 550), (4550, 4550), highway="path")
    instance = build_map(tmp_path, drawn)
    assert distance(instance, B, A) == about(2100)
    found = next(found for found in instance.findings if found.topic == "roads-left-out")
    assert (found.value, found.doubtful) == (about(0.55), True)
