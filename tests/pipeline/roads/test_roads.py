import numpy as np
import pytest
import shapely

from evenreach.pipeline.roads.segments import Segments
from evenreach.pipeline.roads.snapping import snap
from evenreach.pipeline.roads.speeds import parse_maxspeed
from evenreach.solver import InputError
from tests.pipeline.osm.maps import build_map, distance, new_map, positions, with_houses
from tests.pipeline.town import rectangle

A, B = (550, 550), (1550, 550)


def about(metres):
    return pytest.approx(metres, rel=0.005, abs=0.1)


def shortcut(**tags):
    """A and B are 1,000 m apart by a way with these tags, and 2,000 m by another."""
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 1050), (1550, 1050), B)
    drawn.road(A, B, **tags)
    return drawn


def test_a_way_is_split_at_a_missing_node(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 1050), (1550, 1050), B)
    drawn.road(A, (900, 550), 9999, (1100, 550), B)
    assert distance(build_map(tmp_path, drawn), A, B) == about(2000)


def test_a_house_joins_the_main_road_not_a_scrap(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road((0, 490), (3000, 490))
    drawn.road((500, 555), (600, 555))
    instance = build_map(tmp_path, drawn)
    assert instance.demand["road_distance"].tolist() == [about(60), about(60)]
    assert distance(instance, A, B) == about(1120)


def test_a_remote_scrap_is_no_island(tmp_path):
    drawn = with_houses(new_map(), A, (550, 4550))
    drawn.road((0, 550), (5000, 550))
    drawn.road((400, 4550), (700, 4550))
    assert distance(build_map(tmp_path, drawn), A, (550, 4550)) == about(4000)


@pytest.mark.parametrize("oneway", ["yes", "-1"])
def test_a_house_on_a_one_way_dead_end_can_be_reached_and_left(tmp_path, oneway):
    drawn = with_houses(new_map(), A, (1550, 750))
    drawn.road(A, B)
    drawn.road(B, (1550, 750), oneway=oneway)
    instance = build_map(tmp_path, drawn)
    assert distance(instance, A, (1550, 750)) == about(1200)
    assert distance(instance, (1550, 750), A) == about(1200)


def test_a_u_shaped_road_is_followed_round(tmp_path):
    drawn = with_houses(new_map(), A, (650, 550))
    drawn.road(A, (550, 2550), (650, 2550), (650, 550))
    assert distance(build_map(tmp_path, drawn), A, (650, 550)) == about(4100)


def test_the_directions_of_a_one_way_loop_differ(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road(*rectangle(50, 550, 2050, 1050), oneway="yes")
    instance = build_map(tmp_path, drawn)
    assert distance(instance, A, B) == about(1000)
    assert distance(instance, A, B, direction="from-facility") == about(4000)


@pytest.mark.parametrize(
    ("mode", "tags", "there", "back"),
    [
        ("drive", {}, 1000, 1000),
        ("drive", {"oneway": "yes"}, 1000, 2000),
        ("drive", {"oneway": "-1"}, 2000, 1000),
        ("drive", {"junction": "roundabout"}, 1000, 2000),
        ("drive", {"highway": "motorway"}, 1000, 2000),
        ("drive", {"highway": "motorway", "oneway": "no"}, 1000, 1000),
        ("drive", {"access": "no"}, 2000, 2000),
        ("drive", {"access": "private"}, 2000, 2000),
        ("drive", {"access": "destination"}, 1000, 1000),
        ("drive", {"access": "no", "motorcar": "yes"}, 1000, 1000),
        ("drive", {"motor_vehicle": "agricultural;forestry"}, 2000, 2000),
        ("drive", {"access": "psv"}, 2000, 2000),
        ("drive", {"access": "no", "motor_vehicle": "unknown"}, 2000, 2000),
        ("drive", {"highway": "service", "service": "emergency_access"}, 2000, 2000),
        ("drive", {"highway": "track"}, 2000, 2000),
        ("drive", {"highway": "track", "motor_vehicle": "yes"}, 1000, 1000),
        ("drive", {"motor_vehicle:forward": "no"}, 2000, 1000),
        ("drive", {"oneway:motor_vehicle": "yes"}, 1000, 2000),
        ("cycle", {"oneway:motor_vehicle": "yes"}, 1000, 1000),
        ("drive", {"highway": "footway"}, 2000, 2000),
        ("drive", {"highway": "construction"}, 2000, 2000),
        ("walk", {"highway": "footway"}, 1000, 1000),
        ("walk", {"oneway": "yes", "motor_vehicle": "no"}, 1000, 1000),
        ("walk", {"highway": "motorway"}, 2000, 2000),
        ("walk", {"foot": "no"}, 2000, 2000),
        ("cycle", {"oneway": "yes"}, 1000, 2000),
        ("cycle", {"oneway": "yes", "oneway:bicycle": "no"}, 1000, 1000),
        ("cycle", {"highway": "footway", "bicycle": "no"}, 2000, 2000),
        ("cycle", {"highway": "footway", "foot": "private"}, 2000, 2000),
        ("cycle", {"highway": "path", "sac_scale": "mountain_hiking"}, 2000, 2000),
        ("drive", {"oneway": "reversible"}, 2000, 2000),
        ("drive", {"oneway": "alternating"}, 1000, 1000),
        ("walk", {"oneway": "reversible"}, 1000, 1000),
        ("cycle", {"highway": "footway", "bicycle": "yes"}, 1000, 1000),
    ],
)
def test_tags_mean_what_osm_defines(tmp_path, mode, tags, there, back):
    instance = build_map(tmp_path, shortcut(**tags), travel={"mode": mode})
    assert distance(instance, A, B) == about(there)
    assert distance(instance, B, A) == about(back)


def test_the_shorter_of_two_ways_between_the_same_nodes_counts(tmp_path):
    drawn = shortcut()
    drawn.road(A, B)
    assert distance(build_map(tmp_path, drawn), A, B) == about(1000)


def test_two_nodes_at_one_position(tmp_path):
    drawn = with_houses(new_map(), A, B)
    first, second = drawn.node(1000, 550), drawn.node(1000, 550)
    drawn.road(A, first, first)
    drawn.road(first, second)
    drawn.road(second, B)
    instance = build_map(tmp_path, drawn, demand={"layers": ["roads"]})
    assert distance(instance, A, B) == about(1000)


def test_roads_that_cross_without_a_shared_node_do_not_meet(tmp_path):
    drawn = with_houses(new_map(), A, (1050, 50))
    drawn.road(A, drawn.node(1050, 550), B, (1550, 1050), (1050, 1050))
    drawn.road((1050, 1050), drawn.node(1050, 550), (1050, 50), bridge="yes")
    assert distance(build_map(tmp_path, drawn), A, (1050, 50)) == about(3000)


def test_nobody_lives_along_a_tunnel_or_joins_one(tmp_path):
    drawn = with_houses(new_map(), (1050, 550))
    drawn.road((50, 550), A)
    drawn.road(A, (3050, 550), tunnel="yes")
    demand = build_map(tmp_path, drawn, demand={}).demand
    assert positions(demand) == [(x, 550) for x in (50, 150, 250, 350, 450, 550, 1050)]
    assert demand["road_distance"].iloc[-1] == about(500)


def test_the_shortest_way_may_leave_the_area(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road(A, (550, 3050), (1550, 3050), B)
    drawn.road(A, (550, -450), (1550, -450), B)
    assert distance(build_map(tmp_path, drawn), A, B) == about(3000)
    assert distance(build_map(tmp_path, drawn, travel={"buffer": 100}), A, B) == about(6000)


@pytest.mark.parametrize("apart_by", ["boundary", "coast", "distance"])
def test_an_island_keeps_its_own_roads(tmp_path, apart_by):
    land = [(0, 0, 5000, 700), (0, 900, 2000, 1300)]
    drawn = new_map(*land) if apart_by == "boundary" else new_map()
    y = 4050 if apart_by == "distance" else 1050
    for box in land if apart_by == "coast" else []:
        drawn.way(rectangle(*box), natural="coastline")
    drawn.road((50, 550), (4950, 550))
    drawn.road((550, y), (1550, y))
    instance = build_map(tmp_path, with_houses(drawn, A, (550, y), (1550, y)))
    assert distance(instance, (550, y), (1550, y)) == about(1000)
    assert distance(instance, A, (550, y)) == np.inf
    assert any("2 separate networks" in note for note in instance.notes)


def test_a_far_hut_is_named_and_can_be_left_out_openly(tmp_path):
    drawn = with_houses(new_map(), A, B, (550, 4550))
    drawn.road(A, B)
    everyone = build_map(tmp_path, drawn)
    hut = everyone.demand.iloc[-1]
    assert any(hut["id"] in note and "4,000 m" in note for note in everyone.notes)
    near = build_map(tmp_path, drawn, demand={"layers": ["buildings"], "max_road_distance": 500})
    assert positions(near.demand) == positions(near.candidates) == [A, B]
    assert near.demand["population"].sum() == everyone.demand["population"][:2].sum()
    assert any(f"1 demand point with {hut['population']:,} people" in n for n in near.notes)
    assert distance(near, A, B) == about(1000)


@pytest.mark.parametrize(
    ("text", "speed"),
    [
        *[("SK:urban", 50), ("DE:rural", 100), ("SK:rural", 90), ("DE:zone:20", 20)],
        *[("DE:zone30", 30), ("30 mph", 48.28), ("walk", 7)],
        *[("50;80", 65), ("50|80", 65), ("none", None), ("signals", None), ("0", None), ("", None)],
    ],
)
def test_maxspeed(text, speed):
    assert parse_maxspeed(text) == (speed and about(speed))


@pytest.mark.parametrize(
    ("travel", "tags", "seconds"),
    [
        ({}, {}, 144),
        ({}, {"maxspeed": "SK:urban"}, 144),  # a limit does not make a side street fast
        ({}, {"maxspeed": "50", "highway": "primary"}, 90),
        ({}, {"source:maxspeed": "DE:rural", "highway": "primary"}, 45),
        ({}, {"maxspeed": "none", "highway": "motorway"}, 40),
        ({}, {"maxspeed": "10"}, 288),  # the longer way is faster
        ({}, {"highway": "primary", "surface": "gravel"}, 120),
        ({}, {"highway": "primary", "surface": "gravel", "smoothness": "very_bad"}, 180),
        ({"speeds": {"residential": 40}}, {"maxspeed": "50"}, 90),
        ({"speeds": {"track": 20}}, {"highway": "track"}, 180),
        ({"speeds": {"primary": 0}}, {"highway": "primary"}, 288),
        ({"mode": "walk"}, {"maxspeed": "50"}, 720),
        ({"mode": "cycle"}, {}, 240),
        ({"mode": "walk"}, {"highway": "path", "sac_scale": "hiking"}, 720),
        ({"mode": "walk"}, {"highway": "path", "sac_scale": "mountain_hiking"}, 900),
        ({"mode": "walk"}, {"highway": "path", "sac_scale": "alpine_hiking"}, 1440),
    ],
)
def test_travel_time(tmp_path, travel, tags, seconds):
    instance = build_map(tmp_path, shortcut(**tags), travel={"measure": "time", **travel})
    assert instance.unit == "s"
    assert distance(instance, A, B) == about(seconds)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({"maxspeed:forward": "75", "maxspeed:backward": "50"}, 60, 90),
        ({"maxspeed:forward": "75", "maxspeed:backward": "50", "oneway": "-1"}, 288, 90),
    ],
)
def test_each_direction_has_its_own_limit(tmp_path, tags, there, back):
    drawn = shortcut(highway="primary", **tags)
    instance = build_map(tmp_path, drawn, travel={"measure": "time"})
    assert [distance(instance, A, B), distance(instance, B, A)] == about([there, back])


def test_a_speed_for_a_class_that_no_road_has_is_noted(tmp_path):
    notes = build_map(tmp_path, shortcut(), travel={"speeds": {"residental": 10}}).notes
    assert any("'residental'" in note and "Did you mean 'residential'" in note for note in notes)


def test_no_roads_in_the_area(tmp_path):
    drawn = with_houses(new_map(), A)
    drawn.road((-500, 0), (-500, 900))
    with pytest.raises(InputError, match=r"map\.osm has no roads in the area"):
        build_map(tmp_path, drawn)


def test_only_a_one_way_road(tmp_path):
    drawn = with_houses(new_map(), A)
    drawn.road(A, B, oneway="yes")
    with pytest.raises(InputError, match="oneway"):
        build_map(tmp_path, drawn)


def test_nodes_that_only_join_two_segments_are_contracted(tmp_path):
    drawn = with_houses(new_map(), (650, 450), (1450, 450))
    drawn.road(*((x, 550) for x in range(550, 1051, 20)))
    drawn.road(*((x, 550) for x in range(1550, 1049, -20)))
    network = build_map(tmp_path, drawn).network
    assert sorted(network.lengths) == [about(100)] * 4 + [about(800)]
    assert shapely.length(network.geometry) == about(network.lengths)
    for end, nodes in ((0, network.tails), (-1, network.heads)):
        ends = shapely.get_coordinates(shapely.get_point(network.geometry, end))
        assert (ends == network.xy[nodes]).all()


def test_snapping_finds_the_nearest_segment():
    random = np.random.default_rng(0)
    starts = random.uniform(0, 3000, (300, 2))
    ends = starts + random.normal(0, 1, (300, 2)) * random.choice([0, 5, 50, 900], (300, 1))
    no, ones, index = np.zeros(300, bool), np.ones(300), np.arange(300)
    xy = np.concatenate([starts, ends])
    roads = Segments(xy, index, index + 300, no, *[ones] * 5, ~no, *[no] * 4)
    points = random.uniform(-5000, 8000, (2000, 2))
    lines = shapely.multilinestrings(shapely.linestrings(np.stack([starts, ends], axis=1)))
    expected = shapely.distance(shapely.points(points), lines)
    assert snap(points, roads, roads.open).distance == pytest.approx(expected, abs=0.01)
