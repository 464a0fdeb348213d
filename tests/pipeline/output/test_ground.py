"""North, names, and the checks of the data."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from evenreach.pipeline.instance import Finding
from evenreach.pipeline.output import check_trust, site_labels
from evenreach.pipeline.output.service_areas import borders, service_areas
from evenreach.pipeline.output.upright import upright
from evenreach.solver import solve


@pytest.mark.parametrize(("lon", "lat"), [(-8.6, 41.2), (25, 60), (10, 52)])
def test_north_is_up_wherever_the_grid_points(town, lon, lat):
    metres = Transformer.from_crs(4326, town.demand.crs, always_xy=True).transform
    here, north = metres(lon, lat), metres(lon, lat + 0.01)
    turn = upright(replace(town, boundary=shapely.Point(here).buffer(500)))
    east, up = turn(north) - turn(here)
    assert abs(east) < 0.2 and up > 1000
    np.testing.assert_allclose(turn.back(turn(here)), here)


def test_sites_are_called_by_name_or_by_street_and_village(town):
    candidates = town.candidates.iloc[:4].assign(
        name=["Clinic", "", "", ""], street=["A", "Main St", "Main St", ""], place="Mill"
    )
    labels = site_labels(replace(town, candidates=candidates), np.arange(4))
    assert (labels[0], labels[3]) == ("Clinic", "Mill")
    assert labels[1] != labels[2] and labels[1].startswith("Main St, Mill (site ")


def test_the_borders_are_where_service_areas_meet(town, fair):
    areas = service_areas(town, fair)
    inner = (sum(shapely.length(areas)) - town.boundary.length) / 2
    drawn = shapely.linestrings(borders(town, fair))
    assert shapely.length(drawn).sum() == pytest.approx(inner, abs=2 * town.cell_size)


def test_a_few_far_people_are_found_out(town, fair):
    people = np.zeros(len(town.demand), dtype=np.int64)
    people[:4] = 1, 9, 90, 900
    distances = np.r_[9000.0, 4000, 3000, 500, np.full(len(people) - 4, np.inf)]
    fine = Finding("people-moved", "Nobody is moved.", 0, "people", False, "demand.cell_size", "")
    instance = replace(town, demand=town.demand.assign(population=people), findings=(fine,))
    plan = replace(fair, distances=distances, max_distance=9000.0)
    trust = check_trust(instance, plan)
    fields = json.loads(json.dumps(trust.to_dict(), allow_nan=False))
    assert fields["radius_without"] == {"0.1": 4000, "1": 3000}
    doubtful = {finding["topic"]: finding["doubtful"] for finding in fields["findings"]}
    assert (doubtful["decided-by-few"], doubtful["people-moved"]) == (True, False)
    assert "Just 1 person decides this plan" in str(trust)
    assert "(--percentile) to 99.9." in str(trust)
    assert "decide" not in str(check_trust(instance, replace(plan, objective="median")))
    assert not check_trust(replace(instance, findings=()), plan).data_checked


@pytest.mark.parametrize("direction", ["to-facility", "from-facility"])
def test_a_longest_trip_that_no_allowed_site_would_shorten_is_doubted(town, direction):
    def topics(candidates, p):
        instance = replace(town, candidates=candidates.reset_index(drop=True))
        plan = solve(instance.problem(p, direction=direction))
        return {doubt.topic for doubt in check_trust(instance, plan).doubts}

    free = town.candidates[~town.candidates["existing"]]
    west = free[free.geometry.x < free.geometry.x.quantile(0.2)]
    assert "nowhere-nearer" in topics(west, 3)
    assert "nowhere-nearer" not in topics(free.iloc[::2], 1)
    own_list = west.assign(id="plot-" + west["id"])
    assert "nowhere-nearer" not in topics(own_list, 3)
