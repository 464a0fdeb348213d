"""Waits at junctions and signals, calibrated factors, and the fixed time of a trip."""

import networkx as nx
import numpy as np
import pytest
from pydantic import ValidationError

from evenreach import pipeline
from evenreach.pipeline.config.travel import TravelSection
from evenreach.pipeline.output.routes import route
from evenreach.pipeline.roads.graphs import to_networkx
from evenreach.solver import Options
from tests.pipeline.osm.maps import build_map, distance, new_map, positions, with_houses
from tests.pipeline.roads.test_roads import A, B, about
from tests.pipeline.town import build_town, lonlat

TIME = {"measure": "time"}
NORTH = (1050, 1050)
FREE = 144  # seconds from A to B


def street(*stops, sides=(), side="residential", houses=()):
    """From A to B, with signals at some x, each with its direction, and side streets at others."""
    drawn = with_houses(new_map(), A, B, *houses)
    nodes = {x: (x, 550) for x in sides}
    for x, facing in stops:
        tags = {"traffic_signals:direction": facing} if facing else {}
        nodes[x] = drawn.node(x, 550, highway="traffic_signals", **tags)
    drawn.road((450, 550), A, *(nodes[x] for x in sorted(nodes)), B, (1650, 550))
    for x in sides:
        drawn.road((x, 50), nodes[x], (x, 1150), highway=side)
    return drawn


def waits(instance):
    return [distance(instance, *ends) - FREE for ends in ((A, B), (B, A))]


@pytest.mark.parametrize(
    ("stops", "sides", "expected"),
    [
        ([], [], [0, 0]),
        ([], [800, 1050], [9, 9]),
        ([(1050, "")], [], [15, 15]),
        ([(1050, "")], [1050], [15, 15]),
        ([(1040, ""), (1060, "")], [1040, 1060], [15, 15]),  # two carriageways
        ([(1035, "forward"), (1065, "backward")], [1050], [15, 15]),  # stop lines
        ([(1025, ""), (1075, "")], [1040, 1060], [15, 15]),  # both
        ([(1045, "forward"), (1055, "backward")], [], [15, 15]),
        ([(1050, "forward")], [], [15, 0]),
        ([(1050, "backward")], [800], [4.5, 19.5]),
        ([(1000, ""), (1080, "")], [1000, 1080], [30, 30]),  # a city block
    ],
)
def test_each_crossing_counts_once(tmp_path, stops, sides, expected):
    instance = build_map(tmp_path, street(*stops, sides=sides), travel=TIME)
    assert waits(instance) == pytest.approx(expected, abs=0.6)
    assert instance.travel.times == "typical"


def test_who_does_not_wait(tmp_path):
    drawn = street((800, ""), sides=[1050])
    free = build_map(tmp_path, drawn, travel=TIME | {"traffic": "none"})
    assert (waits(free), free.travel.times) == (pytest.approx([0, 0], abs=0.6), "free-flow")
    assert distance(build_map(tmp_path, drawn, travel=TIME | {"mode": "walk"}), A, B) == about(720)
    driveway = build_map(tmp_path, street(sides=[1050], side="service"), travel=TIME)
    assert waits(driveway) == pytest.approx([0, 0], abs=0.6)


def test_a_main_road_has_the_right_of_way_over_a_side_street(tmp_path):
    south = (1050, 50)
    drawn = with_houses(new_map(), A, B, NORTH, south)
    drawn.road(A, (1050, 550), B, highway="primary")
    drawn.road(south, (1050, 550), NORTH)
    instance = build_map(tmp_path, drawn, travel=TIME)
    assert distance(instance, A, B) == about(60)
    assert distance(instance, south, NORTH) == about(FREE + 4.5)


def test_a_motorway_has_no_waits_at_its_slip_roads(tmp_path):
    drawn = with_houses(new_map(), A, B)
    drawn.road((450, 550), A)
    drawn.road(B, (1650, 550))
    drawn.road(A, (1050, 550), B, highway="motorway", oneway="no")
    drawn.road((1050, 550), NORTH, highway="motorway_link", oneway="no")
    assert distance(build_map(tmp_path, drawn, travel=TIME), A, B) == about(40)


def test_a_wait_stays_at_its_crossing_wherever_homes_split_the_road(tmp_path):
    homes = [(x, 550) for x in (750, 950, 1150, 1350)]
    instance = build_map(tmp_path, street((1050, "forward"), houses=homes), travel=TIME)
    assert waits(instance) == pytest.approx([15, 0], abs=0.6)
    assert distance(instance, A, (950, 550)) == about(0.4 * FREE)
    assert distance(instance, (1150, 550), B) == about(0.4 * FREE)
    assert distance(instance, (950, 550), (1150, 550)) == about(0.2 * FREE + 15)


def test_calibrated_settings_and_own_speeds(tmp_path):
    travel = {"traffic": "calibrated", "street_factor": 2, "main_factor": 9, "signal_seconds": 40}
    travel |= {"speeds": {"residential": 50}, "trip_seconds": 30, "hour_factors": [1] * 23 + [1.5]}
    drawn = street((800, ""), sides=[1050])
    assert distance(build_map(tmp_path, drawn, travel=travel), A, B) == about(30 + 144 + 44.5)
    late = build_map(tmp_path, drawn, travel=travel | {"hour": 23})
    assert distance(late, A, B) == about(30 + 1.5 * (144 + 44.5))
    assert (late.travel.times, late.travel.hour, late.travel.trip_seconds) == ("calibrated", 23, 30)


@pytest.mark.parametrize("direction", ["to-facility", "from-facility"])
def test_the_fixed_time_counts_once_in_every_trip(tmp_path, direction):
    plain, fixed = (
        build_town(tmp_path, f"[travel]\nmeasure = 'time'\ntrip_seconds = {seconds}")
        for seconds in (0, 90)
    )
    before, after = (
        town.problem(direction=direction).distances.rows(range(len(town.demand)))
        for town in (plain, fixed)
    )
    assert after == pytest.approx(before + 90, abs=1e-3)
    assert len(route(fixed, direction, 0, 5, after[0, 5]).coords) > 2
    assert len(route(fixed, direction, 0, 0, 90).coords) > 1
    options = Options(objective="median")
    means = [pipeline.solve(town, 2, options).plan.mean_distance for town in (plain, fixed)]
    assert means[1] == pytest.approx(means[0] + 90, abs=1e-3)


def test_a_graph_gets_waits_unless_it_states_its_times(tmp_path):
    graph = nx.Graph()
    for name, place in {"a": A, "x": (1050, 550), "b": B, "n": NORTH}.items():
        graph.add_node(name, **dict(zip("xy", lonlat(*place), strict=True)))
    graph.add_edges_from([("a", "x"), ("x", "b"), ("x", "n")], highway="residential")
    drawn = with_houses(new_map(), A, B)
    assert waits(build_map(tmp_path, drawn, graph=graph, travel=TIME))[0] == pytest.approx(4.5, 0.2)
    graph.nodes["x"]["highway"] = "traffic_signals"
    typical = build_map(tmp_path, drawn, graph=graph, travel=TIME)
    assert waits(typical)[0] == pytest.approx(15, 0.05)
    nx.set_edge_attributes(graph, 100, "travel_time")
    own = build_map(tmp_path, drawn, graph=graph, travel=TIME)
    assert (distance(own, A, B), own.travel.times) == (about(200), "own")
    again = build_map(tmp_path, drawn, graph=to_networkx(typical), travel=TIME)
    assert positions(again.demand) == [A, B]
    assert np.allclose(waits(again), waits(typical), atol=0.1)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"main_factor": 2}, 'main_factor needs traffic = "calibrated"'),
        ({"trip_seconds": 60, "measure": "distance"}, 'trip_seconds needs measure = "time"'),
        ({"traffic": "calibrated", "hour": 8}, "hour needs hour_factors"),
        ({"traffic": "calibrated", "hour_factors": [1, 2]}, "has 2 numbers; give 24"),
        ({"traffic": "calibrated", "matrix": "times.csv"}, "remove matrix"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(given, said):
    with pytest.raises(ValidationError, match=said):
        TravelSection(**given)
