"""The further questions, in the GeoPackage, the picture and the report."""

import re
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely

from evenreach import pipeline
from evenreach.pipeline.instance import TravelMatrix
from evenreach.pipeline.output import Annex, wording, write_geopackage, write_report
from evenreach.solver import evaluate
from tests.pipeline.output.names import FORMULA, SCRIPT
from tests.pipeline.town import PEOPLE


def layers(instance, plan, folder, **options):
    write_geopackage(instance, plan, folder / "plan.gpkg", **options)
    names = pyogrio.list_layers(folder / "plan.gpkg")[:, 0]
    return {name: pyogrio.read_dataframe(folder / "plan.gpkg", layer=name) for name in names}


def report_text(instance, plan, folder, **options):
    write_report(instance, [plan], folder / "report.html", **options)
    page = (folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(re.sub("<.*?>", " ", page.partition("<script")[0]).split())


def test_the_exempt_are_a_layer_and_are_named(mapped_town, lenient, tmp_path):
    found = layers(mapped_town, lenient, tmp_path)
    exempt, demand = found["exempt"], found["demand"]
    assert 0 < exempt["population"].sum() == lenient.details["exempt_population"] <= PEOPLE / 10
    assert exempt["distance"].min() > lenient.details["percentile_distance"]
    assert set(exempt["id"]) == set(demand["id"][demand["exempt"]])
    assert set(exempt["place"]) <= {SCRIPT, "Eastwick"}


def test_the_backup_is_the_second_nearest_site(town, fair, tmp_path):
    second = np.sort(town.problem().distances.columns(fair.indices), axis=0)[1]
    plan = replace(fair, details={"backup": 2, "backup_distance": second.max()})
    demand = layers(town, plan, tmp_path)["demand"]
    assert demand["backup_distance"].tolist() == second.tolist()
    assert (demand["backup_site"] != demand["site"]).all()
    assert "Everyone has two sites within" in report_text(town, plan, tmp_path)


def test_loads_and_who_is_directed(town, split, tmp_path):
    own = np.where(np.arange(len(town.candidates)) == split.indices[0], PEOPLE / 2, np.inf)
    sized = replace(town, candidates=town.candidates.assign(capacity=own))
    plan = replace(split, details={"site_capacity": PEOPLE})
    facilities = layers(sized, plan, tmp_path)["facilities"]
    assert facilities["capacity"].tolist() == [PEOPLE / 2, PEOPLE]
    assert facilities["load"].tolist() == [0.5, 0.75]
    first, second = town.problem().distances.columns(split.indices)
    sent = [town.people() @ (first > second) / 4, town.people() @ (second > first) * 3 / 4]
    assert facilities["directed"].tolist() == sent
    assert f"{sum(sent):,.0f} people" in report_text(sized, plan, tmp_path)


def test_room_alternatives_and_steps_are_layers(town, fair, annex, tmp_path):
    found = layers(town, fair, tmp_path, annex=annex)
    [(site, indices)] = annex.room.items()
    [room] = found["room_to_choose"].itertuples()
    inside = shapely.intersects(room.geometry, town.candidates.geometry.to_numpy())
    assert (room.site, np.flatnonzero(inside).tolist()) == (site, sorted(indices))
    assert tuple(found["alternatives"]["site"]) == annex.alternatives[0].sites
    assert found["facilities"]["shared"].tolist() == [True, False, False]
    assert found["facilities"]["step"].tolist() == [2, 1, 1]
    longest = dict(zip(found["rollout"]["step"], found["rollout"]["max_distance"], strict=True))
    assert longest == {1: annex.steps[0][0].max_distance, 2: fair.max_distance}


def test_only_new_sites_have_a_step(town, fair, today, tmp_path):
    plan = evaluate(town.problem(), [*today.sites, *fair.sites[:2]])
    steps = [(evaluate(town.problem(), [*today.sites, fair.sites[0]]), None), (plan, None)]
    found = layers(town, plan, tmp_path, annex=Annex(steps=steps))
    assert tuple(found["rollout"]["site"]) == fair.sites[:2]
    assert found["facilities"]["step"].isna().equals(found["facilities"]["existing"])
    text = report_text(town, plan, tmp_path, annexes={plan: Annex(steps=steps)})
    assert "West Hospital" not in text.partition("The order in which")[2].partition("Can I")[0]


def test_today_is_compared_for_those_who_reach_a_site(town, tmp_path):
    """In the planner's table, the first home has no way to today's sites."""
    homes, sites = town.demand["node"].to_numpy(), town.candidates["node"].to_numpy()
    first, new = np.flatnonzero(town.people())[0], np.flatnonzero(~town.candidates["existing"])[0]
    origins, destinations = (ends.ravel() for ends in np.meshgrid(homes, sites))
    listed = (origins != homes[first]) | (destinations == sites[new])
    table = TravelMatrix(origins[listed], destinations[listed], 100.0 + destinations[listed] % 7)
    instance = replace(town, matrix=table)
    files = pipeline.evaluate(instance, town.candidates["id"][[new]], out=tmp_path).files
    for page in ("brief", "report"):
        said = f"{town.people()[first]} people reach no site today"
        assert said in files[page].read_text(encoding="utf-8")


def test_a_plan_for_a_group_counts_that_group(mapped_town, fair, tmp_path):
    young = mapped_town.groups[FORMULA]
    plan = evaluate(mapped_town.problem(group=FORMULA), fair.sites)
    found = layers(mapped_town, replace(plan, details={"group": FORMULA}), tmp_path)
    assert found["facilities"]["population"].sum() == young.sum()
    assert found["routes"]["distance"][0] == plan.max_distance
    groups = found["groups"].set_index("name")["mean_distance"]
    assert groups.to_dict() == pytest.approx(
        {"everyone": fair.mean_distance, FORMULA: plan.mean_distance}
    )


def test_the_planners_own_trips_are_straight_lines(town, tmp_path):
    homes, site = town.demand["node"].to_numpy(), town.candidates["node"].iloc[0]
    table = TravelMatrix(homes, np.full(len(homes), site), np.arange(len(homes)) * 7.0)
    instance = replace(town, matrix=table)
    plan = evaluate(instance.problem(), town.candidates["id"][:1])
    [route] = layers(instance, plan, tmp_path)["routes"].itertuples()
    assert (route.distance, len(route.geometry.coords)) == (plan.max_distance, 2)
    assert "straight lines" in report_text(instance, plan, tmp_path)


@pytest.mark.parametrize(
    ("objective", "details", "bound", "optimal", "bounded"),
    [
        ("lexminimax", {"percentile": 99.9, "percentile_distance": 700}, 600,
         "farthest 0.1% of people are not counted", "under 600 m; this one's is 700 m"),
        ("center", {"backup": 2, "backup_distance": 900}, 800,
         "second nearest", "under 800 m; this one's is 900 m"),
        ("lexminimax", {"budget": 50, "opening_cost": 45}, 300,
         "No plan within the budget of 50", "No plan within the budget of 50"),
        ("lexminimax", {"group": "old"}, 300, "Only the group old", "Only the group old"),
        ("median", {"within": 800}, 0, "no trip is longer than 800 m", "average trip under 0 m"),
        ("kolm-pollak", {"kolm_pollak": 450}, 400, "Kolm-Pollak", "400 m; this one's is 450 m"),
        ("cover", {"within": 500, "minimised": "uncovered"}, 12.7,
         "fewer people beyond the standard", "fewer than 12 people beyond"),
        ("cover", {"within": 500, "minimised": "sites", "percentile": 95}, 2,
         "fewer sites. The standard is 500 m for 95%", "fewer than 2 sites"),
        ("cover", {"within": 500, "minimised": "opening_cost", "opening_cost": 9}, 7,
         "meets the standard under the same conditions costs less", "under 7; this one's is 9"),
    ],
)  # fmt: skip
def test_each_proof_is_about_its_own_question(fair, objective, details, bound, optimal, bounded):
    plan = replace(fair, objective=objective, details=details, proven_down_to=None)
    assert optimal in " ".join(wording.proof(plan, "m"))
    unproven = replace(plan, status="feasible", lower_bound=bound)
    assert bounded in " ".join(wording.proof(unproven, "m"))
