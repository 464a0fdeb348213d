"""The PNG map, the CSV tables and the frontier's files."""

import csv
import json

import numpy as np
import pytest
from PIL import Image, ImageColor

from evenreach.pipeline.output import write_frontier, write_map, write_tables
from evenreach.pipeline.output.spreadsheets import write_csv
from evenreach.pipeline.output.theme import COLOURS, RAMP
from evenreach.solver import MatrixDistances, Problem, evaluate, frontier
from tests.pipeline.output.names import FORMULA, SCRIPT
from tests.pipeline.town import PEOPLE


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_map_shows_sites_and_bands_and_is_reproducible(town, fair, tmp_path):
    for name in ("a.png", "b.png"):
        write_map(town, fair, tmp_path / name)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"), dtype=int)[:, :1400]
    for colour in (COLOURS["site"], RAMP[0], RAMP[-1]):
        assert (np.abs(pixels - ImageColor.getrgb(colour)).max(axis=2) < 12).sum() > 500


def test_a_plan_in_which_nobody_travels_can_be_drawn(town, tmp_path):
    plan = evaluate(town.problem(), town.candidates["id"])
    assert plan.max_distance == 0
    write_map(town, plan, tmp_path / "map.png")
    assert Image.open(tmp_path / "map.png").width > 1000


def test_tables_add_up_and_keep_names_as_text(town, fair, tmp_path):
    sites, zones, demand = map(rows, write_tables(town, fair, tmp_path / "plan.v2"))
    assert (tmp_path / "plan.v2-sites.csv").exists()
    for table in (sites, zones, demand):
        assert sum(int(row["population"]) for row in table) == PEOPLE
    assert {row["name"] for row in zones} == {SCRIPT, f"'{FORMULA}"}
    assert max(float(row["max_distance"]) for row in sites) == round(fair.max_distance, 2)
    assert float(sites[0]["lon"]) == pytest.approx(10, abs=0.05)


def test_split_demand_is_listed_trip_by_trip(town, split, tmp_path):
    trips = rows(write_tables(town, split, tmp_path / "plan")[-1])
    total = sum(float(row["population"]) * float(row["distance"]) for row in trips)
    assert total == pytest.approx(split.total_distance, rel=1e-4)


def test_an_estimate_in_seconds_says_so(timed_town, tmp_path):
    plan = evaluate(timed_town.problem(), timed_town.demand["id"][:1])
    for path in write_tables(timed_town, plan, tmp_path / "plan"):
        assert {(r["unit"], r["population_is_estimate"]) for r in rows(path)} == {("s", "True")}


def test_no_text_starts_a_formula(tmp_path):
    names = ["+1", "-A1", "@x", " =1", "a;=1", "-5", "Rhein-Neckar"]
    write_csv({"name": names, "figure": [float("nan")] * 7}, tmp_path / "names.csv")
    safe = ["'+1", "'-A1", "'@x", "' =1", "a;'=1", "-5", "Rhein-Neckar"]
    assert rows(tmp_path / "names.csv") == [{"name": name, "figure": ""} for name in safe]


def test_a_frontier_as_json_csv_and_plot(tmp_path):
    places = np.array([0, 4, 10])
    distances = MatrixDistances(np.abs(places[:, None] - places))
    found = frontier(Problem(distances, [9, 1, 1], 1, site_ids=[FORMULA, "b", "c"]))
    as_json, as_csv, plot = write_frontier(found, tmp_path / "frontier")
    points = json.loads(as_json.read_text())["points"]
    assert [(p["cost"], p["bottleneck"], p["sites"]) for p in points] == [
        (14, 10, [FORMULA]),
        (42, 6, ["b"]),
    ]
    assert [row["sites"] for row in rows(as_csv)] == [f"'{FORMULA}", "b"]
    assert Image.open(plot).size == (1050, 690)
