"""A run ends with a choice."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pyogrio
import pytest

from evenreach import pipeline, solver
from evenreach.pipeline.cli.summary import summarise
from evenreach.pipeline.running.choices import find_choices, question_of
from evenreach.pipeline.study.scenario import Scenario
from evenreach.solver import Options
from tests.pipeline.town import PEOPLE, build_town, town_map, write_grid, write_town


@pytest.fixture(scope="module")
def heath(tmp_path_factory):
    """A run for the town and a hut far from it, with one site."""
    folder, town = tmp_path_factory.mktemp("heath"), town_map()
    town.boundary("Heath", 8, (2000, 0, 5000, 1000))
    town.road((1830, 360), (4900, 360))
    town.house(4880, 380)
    config = write_town(folder, "[solve]\np = 1", town=town)
    config.write_text(config.read_text().replace("relation = 1", "zone_level = 8"))
    write_grid(folder / "town.tif", [[1500, 1500, 0, 0, 3]])
    return pipeline.run_region(config, out=folder / "out")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return build_town(tmp_path_factory.mktemp("town"), '[sites]\nexisting_tag = "amenity=hospital"')


def choices_for(result):
    problem = result.study.problem
    found = find_choices([result], lambda s: lambda: solver.solve(s.pose(problem), s.options))
    return {kind: choice.plan for kind, choice in found.items()}


def test_each_choice_is_the_best_of_its_kind_and_has_its_files(heath):
    content, problem = heath.to_dict(), heath.instance.problem()
    choices = {choice["kind"]: choice for choice in content["choices"]}
    assert list(choices) == ["fair", "fair-99", "balanced", "efficient"]
    [plan] = content["plans"]
    assert (choices["fair"]["sites"], choices["fair"]["map"]) == (plan["sites"], plan["map"])
    trips = problem.distances.columns(range(len(problem.site_ids)))[:, problem.customers]
    means = trips @ problem.weights[problem.customers] / problem.weights.sum()
    allowed = trips.max(axis=1) <= 1.1 * plan["max_distance"]
    assert choices["balanced"]["mean_distance"] == pytest.approx(means[allowed].min())
    assert choices["efficient"]["mean_distance"] == pytest.approx(means.min())
    assert choices["fair-99"]["percentile_distance"] < 0.7 * plan["max_distance"]
    for choice in choices.values():
        sites = pyogrio.read_dataframe(choice["geopackage"], layer="facilities")["site"]
        assert sites.tolist() == choice["sites"]
        assert choice["gives_up"] in summarise(heath).replace("\n    ", " ")
        assert Path(choice["brief"]).exists()


def test_the_few_who_decide_are_named_wherever_the_plan_goes(heath):
    content = heath.to_dict()
    [plan] = content["plans"]
    assert "Trips are by car" in plan["question"]
    doubt = plan["doubts"][0]
    assert "decide this plan" in doubt and "The plan for 99% brings" in doubt
    start = doubt.partition(".")[0]
    assert start in " ".join(summarise(heath).split())
    assert doubt in pyogrio.read_dataframe(plan["geopackage"], layer="doubts")["text"].tolist()
    for page in ("brief", "report"):
        assert start in Path(content[page]).read_text(encoding="utf-8")


def test_every_choice_keeps_the_sites_and_the_capacities(town):
    options = Options(site_capacity=PEOPLE * 0.45, work_limit=0.2)
    asked = pipeline.solve(town, options=options, add=1)
    assert "Today's 2 sites are kept." in asked.question
    assert "capacity is 1,350 people" in asked.question
    plans = choices_for(asked)
    assert list(plans) == ["fair", "balanced", "efficient"]
    for plan in plans.values():
        assert {*town.candidates["id"][town.candidates["existing"]]} < {*plan.sites}
        assert plan.details["site_capacity"] == options.site_capacity
    for fairer, quicker in combinations(plans.values(), 2):
        assert quicker.mean_distance <= fairer.mean_distance


def test_a_standard_is_set_against_plans_of_as_many_sites(town):
    asked = pipeline.solve(town, options=Options(objective="cover", within=900, percentile=100))
    plans = choices_for(asked)
    assert {plan.p for plan in plans.values()} == {asked.plan.p}
    first, *others = replace(asked, choices=plans).side_by_side
    assert (first.name, first.own, len(others)) == ("Coverage plan", True, len(plans))


def test_a_search_that_got_nowhere_is_no_choice(town):
    asked = pipeline.solve(town, 2)

    def stuck(scenario):
        aim = {"objective": scenario.options.objective, "proven_down_to": None}
        return lambda: replace(asked.plan, status="feasible", stopped="work-limit", **aim)

    assert list(find_choices([asked], stuck)) == ["fair"]


def test_aims_and_methods_share_their_choices_and_conditions_do_not():
    plain = question_of(Scenario(p=3))
    assert plain == question_of(
        Scenario(p=3, options=Options(objective="median", method="pmbbdual"))
    )
    assert plain != question_of(Scenario(p=3, keep=["a"]))
    assert plain != question_of(Scenario(p=3, options=Options(site_capacity=9)))
