import json
from dataclasses import replace

import numpy as np
import pytest

from evenreach.pipeline.output import compare_plans, explain_radius, wording
from evenreach.pipeline.output.theme import Bands
from evenreach.solver import MatrixDistances, Problem, evaluate
from tests.pipeline.output.names import FORMULA


def test_the_hut_decides_the_radius(town):
    plan = evaluate(town.problem(), town.demand["id"][town.demand["road_distance"] < 300])
    found = explain_radius(town, plan)
    [hut] = found.points
    assert (hut.zone, hut.distance) == (FORMULA, plan.max_distance)
    assert hut.road_distance == pytest.approx(350, abs=5)
    assert found.population == town.demand.set_index("id")["population"][hut.id]
    assert found.next_distance == 0
    assert f"24 people in {FORMULA} ({hut.lat:.5f}, {hut.lon:.5f})" in str(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["points"][0]["id"] == hut.id
    assert not found.advice
    remote = replace(town, demand=town.demand.assign(road_distance=4000.0))
    assert "4.00 km from a road" in explain_radius(remote, plan).advice
    exempt = explain_radius(remote, replace(plan, details={"percentile": 99}))
    assert not exempt.advice and "is that of 24 people" in exempt.summary


def test_who_gains_and_who_loses():
    places = np.array([0, 200, 400, 1000, np.nan])
    distances = np.nan_to_num(np.abs(places[:, None] - places[:4]), nan=np.inf)
    problem = Problem(MatrixDistances(distances), [10, 5, 1, 3, 0], zones=[2, 2, 0, 0, 1])
    before, after = evaluate(problem, ["0"]), evaluate(problem, ["2"])
    found = compare_plans(problem, before, after, zone_names=["Hill", "Isle", "Town"], unit="m")
    fields = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert fields["gain"] == {"population": 4, "mean": 400, "largest": 400}
    assert fields["loss"] == {"population": 10, "mean": 400, "largest": 400}
    assert (found.unchanged, found.opened, found.closed) == (5, ["2"], ["0"])
    zones = [(z.name, z.gaining, z.losing, z.max_before, z.max_after) for z in found.zones]
    assert zones == [("Hill", 4, 0, 1000, 600), ("Town", 0, 10, 200, 400)]
    assert "Hill: 850 m -> 450 m (4 people)" in str(found)


def test_a_comparison_follows_capacitated_flows(town, today, split):
    found = compare_plans(town.problem(), today, split)
    assert found.gain.population == 0
    extra = split.total_distance - today.total_distance
    assert found.loss.population * found.loss.mean == pytest.approx(extra)


def test_words_never_claim_more_than_is_proven(fair):
    plan = replace(fair, status="feasible", lower_bound=3899, proven_down_to=None, stopped="levels")
    assert wording.verdict(plan) == "not proven optimal"
    assert "under 3.89 km" in wording.proof(plan, "m")[0]
    assert "Nothing is proven" in wording.proof(replace(plan, lower_bound=None), "m")[0]
    assert (wording.percent(0.99999), wording.percent(1e-6)) == (">99.9%", "<0.1%")


@pytest.mark.parametrize(
    ("radius", "unit", "first", "last"),
    [(3880, "m", "0–1 km", "3–4 km"), (560, "m", "0–100 m", "500–600 m"),
     (1500, "s", "0–5 min", "20–25 min"), (100, "s", "0–20 s", "80–100 s")],
)  # fmt: skip
def test_bands_are_round(radius, unit, first, last):
    labels = Bands.up_to(radius, unit).labels
    assert (labels[0], labels[-2]) == (first, last)
