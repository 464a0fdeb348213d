"""The questions around a plan, from the command line to the files."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest

from evenreach import pipeline
from evenreach.pipeline.storage import save_instance
from evenreach.solver import InputError, MatrixDistances, Options, Problem
from tests.pipeline.commands import answer, command, refusal
from tests.pipeline.town import PEOPLE, build_town, lonlat, write_town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Its children live in the west."""
    folder = tmp_path_factory.mktemp("town")
    instance = build_town(folder, '[sites]\nexisting_tag = "amenity=hospital"')
    children = np.where(instance.demand["zone"] == "West", instance.people() // 4, 0)
    save_instance(replace(instance, groups={"children": children}), folder / "town.evenreach")
    return folder / "town.evenreach"


@pytest.fixture
def street(tmp_path):
    """Nine houses in a row; only the first three have old people."""
    houses = "".join(f"h{k},1,{int(k < 3)}\n" for k in range(9))
    (tmp_path / "demand.csv").write_text(f"id,weight,weight_old\n{houses}")
    edges = "".join(f"h{k},h{k + 1},1\n" for k in range(8))
    (tmp_path / "edges.csv").write_text(f"u,v,length\n{edges}")
    return tmp_path


def layers(result):
    return {*pyogrio.list_layers(result["geopackage"])[:, 0]}


def test_a_rollout_adds_to_todays_sites_and_ends_at_the_best_plan(town, tmp_path):
    result = answer("rollout", town, "--add", 2, "--out", tmp_path)
    first, last = result["steps"]
    assert {*answer("evaluate", town)["sites"], *first["opens"]} == {*first["sites"]}
    assert last["sites"] == result["sites"] == answer("solve", town, "--add", 2)["sites"]
    assert (
        first["max_distance"]
        == answer("evaluate", town, "--sites", ",".join(first["sites"]))["max_distance"]
    )
    assert first["best"]["p"] == 3
    assert json.loads(Path(result["json"]).read_bytes())["steps"] == result["steps"]
    assert Path(result["report"]).name == "town-add2-exact-rollout.html"
    assert "rollout" in layers(result)
    assert "move first" in refusal("rollout", town, "--move", 1)


def test_alternatives_and_the_room_reach_the_json_and_the_geopackage(town, tmp_path):
    result = answer("solve", town, "-p", 2, "--alternatives", 2, "--apart", 250, "--out", tmp_path)
    plans = [result, *result["alternatives"]]
    assert len({tuple(plan["sites"]) for plan in plans}) == 3
    assert result["choice"]["apart"] == 250
    assert result["room"]["candidates"].keys() == {*result["sites"]}
    assert {"alternatives", "room_to_choose"} <= layers(result)


def test_any_plan_has_figures_per_group_and_a_group_has_a_plan_of_its_own(town, tmp_path):
    everyone = answer("solve", town, "-p", 1)
    theirs = answer("solve", town, "-p", 1, "--group", "children", "--out", tmp_path)
    assert (theirs["group"], theirs["groups"]["everyone"]["population"]) == ("children", PEOPLE)
    assert theirs["max_distance"] < everyone["groups"]["children"]["max_distance"]
    assert theirs["groups"]["everyone"]["max_distance"] > everyone["max_distance"]
    assert Path(theirs["json"]).name == "town-p1-children-exact.json"
    assert "Use one of: children" in refusal("solve", town, "-p", 1, "--group", "kids")


def test_a_folder_has_groups_too(street):
    assert answer("solve", street, "-p", 1)["groups"]["old"]["max_distance"] == 4
    assert pipeline.solve(street, 1, group="old").plan.sites == ("h1",)
    assert answer("compare", street, "--before", "h4", "--after", "h1", "--group", "old")[
        "gain"
    ] == {"population": 3, "mean": pytest.approx(7 / 3), "largest": 3}


def test_sites_come_from_a_plans_table_or_from_coordinates(town, street, tmp_path):
    plan = answer("solve", town, "-p", 2, "--out", tmp_path)
    assert answer("evaluate", town, "--sites", plan["sites_table"])["sites"] == plan["sites"]
    places = tmp_path / "offers.csv"
    places.write_text("name,lon,lat\nOld Mill,{:.6f},{:.6f}\n".format(*lonlat(815, 365)))
    for words in (["evaluate", "--sites"], ["solve", "-p", 2, "--keep"]):
        assert "Old Mill" in answer(words[0], town, *words[1:], places)["site_names"].values()
    places.write_text("id\nh2\nh6\n")
    assert pipeline.evaluate(street, places).plan.max_distance == 2


def test_the_screen_has_a_residents_units_and_names(town):
    texts = [
        command(*words).out
        for words in (
            ["evaluate", town],
            ["rollout", town, "--add", 2],
            ["solve", town, "--add", 1, "--alternatives", 1],
            ["frontier", town, "--add", 1, "--points", 3],
        )
    ]
    for text in texts:
        assert "West Hospital" in text
        assert " m " in text
        assert not {"feasible", "lexminimax", "bottleneck", "given:"} & {*text.split()}
    assert max(len(line) for line in texts[1].splitlines()) <= 100


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--percentile", 90, "--method", "alex"], "use the method exact"),
        (["--alternatives", 0], "alternatives is 0"),
        (["--apart", 5], "no alternatives"),
        (["--alternatives", 1, "--objective", "gini"], "use lexminimax"),
        (["--work-limit", 0], "work_limit is 0"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused_not_changed(street, words, cause):
    assert cause in refusal("solve", street, "-p", 2, *words)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"p": True}, "p is True"),
        ({"p": 2, "keep": pd.Series([True, False])}, "true and false"),
        ({"p": 2, "keep": 1.5}, "a float"),
        ({"p": 2, "options": {"objective": "median"}}, "Options"),
        ({"add": 1, "options": Options(budget=5)}, "keep = today"),
    ],
)
def test_python_arguments_are_not_read_as_something_else(street, given, cause):
    with pytest.raises(InputError, match=cause):
        pipeline.solve(street, **given)


def test_one_text_or_number_is_one_site():
    problem = Problem(MatrixDistances(np.ones((2, 13))), [1, 1])
    assert pipeline.evaluate(problem, "12").plan.sites == ("12",)
    assert pipeline.solve(problem, 1, keep=12).plan.sites == ("12",)
    with pytest.raises(InputError, match="a list"):
        pipeline.solve([[1, 2]], 1)


def test_a_region_that_awaits_its_matrix_gets_its_points_and_no_instance(tmp_path):
    config = write_town(tmp_path, '[travel]\nmatrix = "times.csv"')
    built = answer("build", config, "--points", "--out", tmp_path / "out")
    assert len(pd.read_csv(built["destinations"])) == built["candidates"]
    assert list(pd.read_csv(built["origins"])) == ["id", "lon", "lat"]
    assert not list((tmp_path / "out").glob("*.evenreach"))


def test_a_certificate_holds_for_its_own_claim_and_instance_only(town, street, tmp_path):
    asked = ["--add", 1, "--direction", "from-facility", "--group", "children", "--certificate"]
    plan = answer("solve", town, *asked, "--out", tmp_path)
    path = Path(plan["certificate"])
    claim = answer("verify", town, path)["claim"]
    assert (claim["p"], claim["direction"], claim["group"]) == (3, "from-facility", "children")
    assert 0 < plan["max_distance"] - claim["within"] <= 100
    assert "West Hospital" in " ".join(str(pipeline.verify(town, path)).split())
    assert command("verify", street, path).code == 1
    content = json.loads(path.read_bytes())
    content["claim"]["within"] += 100
    for text in (json.dumps(content), "[]", "no JSON"):
        path.write_text(text)
        ended = command("verify", town, path, "--json")
        assert (ended.code, json.loads(ended.out)["holds"]) == (1, False)
    assert "--out" in refusal("solve", town, *asked)


def test_verify_prints_every_digit_that_it_checked(street):
    claim = {"within": 3.9999999999999, "p": 1, "keep": [], "move": None}
    content = {"format": "evenreach-certificate", "version": 2, "claim": claim, "tolerance": 0}
    content |= {"witnesses": ["h0", "h8"], "steps": [{"rows": [0, 1], "prices": [1, 1]}]}
    (street / "proof.json").write_text(json.dumps(content))
    assert "3.9999999999999." in command("verify", street, street / "proof.json").out
    (street / "proof.json").write_text(json.dumps(content).replace('"p": 1', '"p": 2, "p": 1'))
    assert "a field twice" in command("verify", street, street / "proof.json").out


@pytest.mark.parametrize("classes", [[], ["--resolution", 2], ["--breaks", "2,4,5"]])
def test_verify_holds_a_plan_to_the_class_next_above_the_claim(street, classes):
    plan = answer("solve", street, "-p", 1, *classes, "--certificate", "--out", street / "out")
    checking = ["verify", street, plan["certificate"], "--plan"]
    assert answer(*checking, plan["json"])["plan"] == {"sites": ["h4"], "max_distance": 4}
    assert [command(*checking, sites).code for sites in ("h3", "h2,h6")] == [1, 1]
