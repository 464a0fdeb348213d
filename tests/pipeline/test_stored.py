"""Files that earlier releases wrote, for the made-up town, still open. Never regenerate them."""

import json
from pathlib import Path

import pytest

from evenreach import pipeline
from evenreach.pipeline.app.board import Board
from evenreach.pipeline.app.shelf import Shelf
from evenreach.pipeline.config.loading import load_config
from evenreach.pipeline.instance import Travel
from evenreach.pipeline.sources.lock import read_lock
from evenreach.pipeline.study.opening import open_study
from evenreach.solver import InputError
from tests.pipeline.commands import answer

V1 = Path(__file__).with_name("stored") / "v1"
V2, V3 = V1.with_name("v2"), V1.with_name("v3")


def test_a_version_1_instance_and_plan_give_the_figures_stored_with_them():
    town, plan = pipeline.load_instance(V1 / "town.evenreach"), V1 / "town-p2-exact.json"
    assert town.zones["name"].tolist() == ["East", "Žilina"]
    assert town.candidates.query("existing")["name"].tolist() == ["West Hospital", "East Clinic"]
    assert (len(town.demand), len(town.network.tails), len(town.roads)) == (87, 200, 9)
    assert (town.findings, town.groups, town.matrix, len(town.water)) == ((), {}, None, 0)
    stored, now = json.loads(plan.read_bytes()), pipeline.evaluate(town, plan).to_dict()
    assert now["sites"] == stored["sites"]
    for name in ("population", "max_distance", "mean_distance", "gini"):
        assert now[name] == pytest.approx(stored[name])


def test_a_version_2_instance_and_config():
    town = pipeline.load_instance(V2 / "town.evenreach")
    assert [found.topic for found in town.findings][-2:] == ["coarse-grid", "no-journey"]
    assert (town.water["name"].tolist(), town.places["name"].tolist()) == (["Pond"], ["Dolná"])
    assert town.candidates[["street", "place"]].iloc[0].tolist() == ["Hlavná", "Dolná"]
    problem = town.problem(group="all")
    assert (problem.weights.sum(), town.unit) == (3000, "s")
    assert problem.distances.rows(problem.customers).sum() == 75_060
    assert load_config(V2 / "town.toml").config.population.groups == {"all": 1}


def test_a_version_3_instance_and_config():
    town = pipeline.load_instance(V3 / "town.evenreach")
    assert town.travel == Travel("drive", "calibrated", trip_seconds=60, hour=8)
    problem = town.problem()
    assert problem.distances.rows(problem.customers).sum() == pytest.approx(1_610_017.74)
    assert len(pipeline.to_networkx(town).edges) == len(town.network.arcs()[0])
    assert load_config(V3 / "town.toml").config.travel.hour_factor == 1.3
    assert pipeline.load_instance(V2 / "town.evenreach").travel == Travel()


def test_a_version_1_config_and_lock_file():
    assert load_config(V1 / "town.toml").config.sites.existing_tag
    assert sorted(read_lock(V1 / "town.lock")) == ["town.osm", "town.tif"]


def test_a_version_1_certificate_and_scenarios():
    town = V1 / "town.evenreach"
    assert answer("verify", town, V1 / "town-p3-exact-certificate.json")["claim"]["p"] == 3
    (name, draft), *_ = Shelf(Board(open_study(town)), town).kept().items()
    assert (name, len(draft.sites), len(draft.avoid), draft.percentile) == ("Žilina", 2, 1, 99)


def test_a_version_2_certificate():
    certificate = V2 / "town-p3-certificate.json"
    assert "rebates" in certificate.read_text("utf-8")
    assert answer("verify", V1 / "town.evenreach", certificate)["claim"]["p"] == 3


def test_a_plan_from_a_later_release_is_not_misread(tmp_path):
    (tmp_path / "plan.json").write_text('{"version": 2, "sites": []}')
    with pytest.raises(InputError, match=r"plan\.json has version 2"):
        pipeline.evaluate(V1 / "town.evenreach", tmp_path / "plan.json")
