import json
from dataclasses import fields
from itertools import combinations

import osmnx
import pyogrio
import pytest

from evenreach import pipeline
from evenreach.pipeline.cli.arguments import FORMATS
from evenreach.pipeline.study.settings import OPTIONS
from evenreach.solver import Options, formats
from evenreach.solver.methods import METHODS
from tests.pipeline.commands import answer, command, refusal
from tests.pipeline.town import PEOPLE, write_town

HOSPITALS = '[sites]\nexisting_tag = "amenity=hospital"'
PLAN_FIELDS = {
    "sites", "max_distance", "mean_distance", "total_distance", "gini", "population", "status",
    "lower_bound", "seconds",
}  # fmt: skip


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    return answer("build", write_town(folder, HOSPITALS), "--out", folder / "out")


@pytest.fixture
def town(built):
    return built["instance"]


@pytest.fixture
def today(town):
    return answer("evaluate", town)


def test_build_reports_the_instance(built):
    assert (built["population"], built["zones"]) == (PEOPLE, 2)
    assert built["demand_points"] == len(pipeline.load_instance(built["instance"]).demand)


def test_solve_and_evaluate_agree_and_write_the_same_layers(town, tmp_path):
    plan = answer("solve", town, "-p", 3, "--out", tmp_path)
    assert plan.keys() >= PLAN_FIELDS | {"proven_down_to"}
    assert (plan["status"], plan["population"], len(plan["sites"])) == ("optimal", PEOPLE, 3)
    for sites in (",".join(plan["sites"]), plan["json"]):
        again = answer("evaluate", town, "--sites", sites, "--out", tmp_path)
        assert again.keys() >= PLAN_FIELDS
        assert again["total_distance"] == plan["total_distance"]
    for written in (plan, again):
        facilities = pyogrio.read_dataframe(written["geopackage"], layer="facilities")
        assert sorted(facilities["site"]) == sorted(plan["sites"])


def test_todays_sites_are_evaluated_by_default_and_known_by_name(town, today):
    assert sorted(today["site_names"].values()) == ["East Clinic", "West Hospital"]
    assert (
        answer("evaluate", town, "--sites", "west hospital, East Clinic")["sites"] == today["sites"]
    )
    assert "Did you mean 'West Hospital'" in refusal("evaluate", town, "--sites", "West Hospitl")


def test_add_keeps_all_and_move_keeps_some(town, today):
    kept = {*today["sites"]}
    added = answer("solve", town, "--add", 1)
    assert len(added["sites"]) == 3
    assert kept < {*added["sites"]}
    moved = [answer("solve", town, "--move", count) for count in (0, 1, 2)]
    assert [len(kept & {*plan["sites"]}) for plan in moved] == [2, 1, 0]
    assert moved[2]["sites"] == answer("solve", town, "-p", 2)["sites"]
    assert (
        "East Clinic"
        in answer("solve", town, "-p", 2, "--keep", "East Clinic")["site_names"].values()
    )


def test_adding_a_site_harms_nobody(town, tmp_path):
    plan = answer("solve", town, "--add", 1, "--out", tmp_path)
    change = answer("compare", town, "--after", plan["json"])
    back = answer("compare", town, "--before", plan["json"], "--after", "today")
    assert change["loss"]["population"] == back["gain"]["population"] == 0
    assert change["gain"]["population"] == back["loss"]["population"] > 0


def test_the_text_explains_the_radius(town):
    ended = command("solve", town, "-p", 2)
    assert "from a road" in ended.out
    assert "in East" in ended.out


def test_the_frontier_runs_from_the_median_to_the_center(town, tmp_path):
    frontier = answer("frontier", town, "-p", 2, "--centdian", 0, "--out", tmp_path)
    points = frontier["points"]
    median = answer("solve", town, "-p", 2, "--objective", "median")
    assert points[0]["cost"] == pytest.approx(median["total_distance"])
    for cheaper, fairer in combinations(points, 2):
        assert cheaper["cost"] < fairer["cost"]
        assert cheaper["bottleneck"] > fairer["bottleneck"]
    assert frontier["centdian"]["sites"] == points[-1]["sites"]
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".csv", ".png"}


def test_the_exported_network_loads_in_osmnx(town, tmp_path):
    graph = osmnx.load_graphml(answer("export", town, tmp_path / "roads.graphml")["graph"])
    network = pipeline.load_instance(town).network
    assert graph.number_of_edges() == len(network.arcs()[0])


def test_a_benchmark_file_brings_its_own_p(tmp_path):
    path = tmp_path / "pmed.txt"
    path.write_text("4 3 2\n1 2 1\n2 3 10\n3 4 2\n")
    plan = answer("solve", path, "--format", "orlib-pmed", "--objective", "median")
    assert (plan["p"], plan["total_distance"]) == (2, 3)
    assert "--format" in refusal("solve", path, "-p", 2)


def test_an_option_that_does_not_apply_is_named(town):
    ended = command("solve", town, "-p", 2, "--epsilon", 100, "--json", "--quiet")
    assert json.loads(ended.out)["status"] == "optimal"
    assert ended.err.startswith("Warning: epsilon is ignored")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "give p"),
        (["-p", 0], "p is 0"),
        (["-p", "many"], "'many'"),
        (["-p", 10**6], "number of candidates"),
        (["-p", 2, "--add", 1], "Both p and add"),
        (["-p", 1, "--keep", "today"], "2 sites must stay"),
        (["-p", 2, "--keep", "nowhere"], "'nowhere'"),
        (["-p", 2, "--method", "magic"], "'magic'"),
        (["-p", 2, "--direction", "up"], "'up'"),
        (["-p", 2, "--resolution", "nan"], "resolution"),
        (["-p", 2, "--rounding", "ceil"], "--format"),
        (["-p", 2, "--out", f"{__file__}/out"], "Cannot write in"),
        (["-p", 2, "--start", "absent.json"], "absent.json"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(town, words, cause):
    assert cause in refusal("solve", town, *words)


def test_every_option_objective_method_and_format_is_in_the_help():
    assert [field.name for field in fields(Options)] == list(OPTIONS)
    for objective, method in METHODS:
        assert objective in OPTIONS["objective"].help
        assert method in OPTIONS["method"].help
    assert {*FORMATS.replace(" or ", ", ").split(", ")} == {*formats.FORMATS}
    assert "--max-iterations" in command("solve", "--help").out
