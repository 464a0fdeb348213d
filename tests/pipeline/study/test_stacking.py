"""One plan for several builds."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from evenreach import pipeline
from evenreach.pipeline.storage import save_instance
from evenreach.solver import InputError, MatrixDistances, NetworkDistances, Options, Problem
from tests.pipeline.commands import answer, command
from tests.pipeline.town import PEOPLE, build_town, write_town

JUDGES = {
    "lexminimax": lambda trips: sorted(trips, reverse=True),
    "center": lambda trips: [max(trips)],
    "median": lambda trips: [np.mean(trips)],
    "cover": lambda trips: [np.sum(trips > 6)],
}


def season(rng, points, sites):
    """A ring of ten places with two short cuts, whose lengths change with the season."""
    a, b = np.r_[0:10, 0, 2], np.r_[1:10, 0, 5, 8]
    roads = NetworkDistances(np.r_[a, b], np.r_[b, a], rng.integers(1, 9, 24), points, sites)
    return Problem(roads, rng.integers(1, 5, len(points)), site_ids=sites, point_ids=points)


def trips(problems, sites):
    return np.concatenate(
        [
            np.repeat(
                one.distances.matrix()[:, one.site_indices(sites)].min(axis=1),
                one.weights.astype(int),
            )
            for one in problems
        ]
    )


@pytest.mark.parametrize("objective", JUDGES)
@pytest.mark.parametrize("seed", range(3))
def test_the_plan_and_what_each_build_gives_up_match_enumeration(seed, objective):
    """The builds differ in their points, their candidates and the order of those."""
    rng, judge = np.random.default_rng(seed), JUDGES[objective]
    builds = [season(rng, range(10), range(8)), season(rng, range(2, 9), range(9, 1, -1))]
    options = Options(objective=objective, within=6 if objective == "cover" else None)
    content = pipeline.solve(builds[0], 2, options, also=builds[1]).to_dict()
    best = min(judge(trips(builds, sites)) for sites in combinations("234567", 2))
    assert (judge(trips(builds, content["sites"])), content["status"]) == (best, "optimal")
    for build, figures in zip(builds, content["instances"], strict=True):
        own = min(judge(trips([build], sites))[0] for sites in combinations(build.site_ids, 2))
        common = trips([build], content["sites"])
        assert figures["gives_up"] == pytest.approx(judge(common)[0] - own)
        assert (figures["max_distance"], figures["population"]) == (common.max(), len(common))


def test_those_who_reach_no_shared_site_are_named_and_left_out(caplog):
    dry = Problem(MatrixDistances([[1, 4], [9, 2]]), [5, 3], point_ids=["hill", "marsh"])
    wet = replace(dry, distances=MatrixDistances([[1, 4], [np.inf, np.inf]]))
    content = pipeline.solve(dry, 1, also=[wet]).to_dict()
    assert (content["sites"], content["population"]) == (["1"], 13)
    assert [(one["cut_off"], one["unreached"]) for one in content["instances"]] == [
        (0, {}),
        (3, {"marsh": 3}),
    ]
    assert "3 of the people reach no site" in caplog.text


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        ({"site_ids": ["x", "y"]}, {}, "shares no candidate"),
        ({"site_ids": ["x", "1"]}, {}, "Today's site '0'"),
        ({"opening_costs": [1, 1]}, {}, "opening costs"),
        ({"distances": MatrixDistances([[np.inf, np.inf]])}, {}, "Nobody in problem-2"),
        ({}, {"site_capacity": 9}, "does not combine with capacities"),
    ],
)
def test_builds_that_do_not_fit_together_are_refused(other, options, message):
    first = Problem(MatrixDistances([[1, 2]]), [1], existing=[0])
    with pytest.raises(InputError, match=message):
        pipeline.solve(first, 1, Options(**options), also=replace(first, **other))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """With a wet build beside it, in which every other road takes three times as long."""
    folder = tmp_path_factory.mktemp("town")
    dry = build_town(folder)
    costs = dry.network.costs * (1 + 2 * (np.arange(len(dry.network.costs)) % 2))
    wet = replace(dry, name="wet", network=replace(dry.network, costs=costs))
    save_instance(dry, folder / "dry.evenreach")
    save_instance(wet, folder / "wet.evenreach")
    return dry, folder


def test_regions_in_other_units_or_places_are_refused(town):
    dry, _ = town
    with pytest.raises(InputError, match="has lengths and town-2 has travel times"):
        pipeline.solve(dry, 2, also=replace(dry, unit="s"))
    moved = dry.candidates.set_geometry(dry.candidates.translate(5000))
    with pytest.raises(InputError, match="lies 5,000 m from"):
        pipeline.solve(dry, 2, also=replace(dry, candidates=moved))


def test_each_build_gets_its_files_and_the_certificate_is_for_both(town, tmp_path):
    dry, wet = (town[1] / f"{name}.evenreach" for name in ("dry", "wet"))
    plan = answer("solve", dry, "--also", wet, "-p", 2, "--certificate", "--out", tmp_path)
    first, second = plan["instances"]
    alone = answer("evaluate", wet, "--sites", plan["json"])
    assert plan["max_distance"] == second["max_distance"] == alone["max_distance"]
    assert plan["geopackage"] == first["geopackage"] != second["geopackage"]
    verdict = answer("verify", dry, plan["certificate"], "--also", wet, "--plan", plan["json"])
    assert verdict["claim"]["within"] > first["max_distance"]
    assert verdict["plan"]["max_distance"] == pytest.approx(plan["max_distance"])
    alone = command("verify", dry, plan["certificate"])
    assert alone.code == 1 and "give --also for wet" in alone.out


def test_a_config_names_the_other_builds_from_its_own_folder(town, tmp_path):
    config = write_town(town[1], '[solve]\np = 2\nalso = "wet.evenreach"')
    (plan,) = answer("run", config, "--out", tmp_path)["plans"]
    assert (plan["label"], plan["population"]) == ("p2-also-wet-exact", 2 * PEOPLE)
    assert [one["name"] for one in plan["instances"]] == ["town", "wet"]
