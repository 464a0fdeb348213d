import numpy as np
import pandas as pd
import pytest

from evenreach.pipeline.roads.matrix import write_route_ends
from evenreach.pipeline.storage import load_instance, save_instance
from evenreach.solver import InputError, solve
from tests.pipeline.town import PEOPLE, build_town

MATRIX = '[travel]\nmatrix = "times.csv"\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("town")


@pytest.fixture(scope="module")
def pairs(folder):
    """What r5py would give for the exported points and every tenth candidate."""
    origins, destinations = map(pd.read_csv, write_route_ends(build_town(folder), folder))
    assert origins.columns.tolist() == ["id", "lon", "lat"]
    both = origins.merge(destinations[::10], how="cross")
    minutes = (np.abs(both["lon_x"] - both["lon_y"]) * 1000).round()
    return pd.DataFrame({"from_id": both["id_x"], "to_id": both["id_y"], "travel_time": minutes})


def built(folder, table, extra=""):
    table.to_csv(folder / "times.csv", index=False)
    return build_town(folder, MATRIX + extra)


def test_a_plan_is_solved_on_the_planners_own_times(folder, pairs):
    save_instance(built(folder, pairs), folder / "saved")
    town = load_instance(folder / "saved")
    assert (town.unit, len(town.candidates)) == ("s", pairs["to_id"].nunique())
    assert any("read as minutes" in note for note in town.notes)
    best = pairs.groupby("to_id")["travel_time"].max().min()
    assert solve(town.problem(1)).max_distance == best * 60


def test_a_missing_pair_or_value_is_no_way(folder, pairs):
    table = pairs.rename(columns={"from_id": "origin", "to_id": "destination"})[1:].copy()
    table.loc[1, "travel_time"] = np.nan
    problem = built(folder, table, 'matrix_unit = "kilometres"').problem()
    row = problem.distances.rows([problem.point_ids.index(pairs["from_id"][0])])[0]
    assert row[:3].tolist() == [np.inf, np.inf, pairs["travel_time"][2] * 1000]


def test_people_with_no_journey_are_named_and_can_be_left_out(folder, pairs):
    lost = pairs["from_id"][0]
    town = built(folder, pairs[pairs["from_id"] != lost])
    assert any(lost in note and "leave_unreached" in note for note in town.notes)
    fewer = built(folder, pairs[pairs["from_id"] != lost], "leave_unreached = true")
    assert solve(fewer.problem(1)).population == PEOPLE - town.findings[-1].value < PEOPLE


def test_journeys_from_the_sites_serve_that_direction_alone(folder, pairs):
    (folder / "sites.csv").write_text("id,lon,lat\nbase,10.01,52.004\n")
    table = pd.DataFrame({"origin": "base", "destination": pairs["from_id"].unique(), "value": 7})
    town = built(folder, table, '[sites]\ncandidates = "sites.csv"')
    assert solve(town.problem(1, direction="from-facility")).max_distance == 7
    with pytest.raises(InputError, match="no journey in the direction to-facility"):
        town.problem(1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.assign(from_id=table.index), "--points"),
        (lambda table: table.assign(travel_time=-1), "line 2.*from 0 up"),
        (lambda table: pd.concat([table, table[:1].assign(travel_time=99)]), "pair of line 2"),
        (lambda table: table.assign(travel_time=np.nan), "no value for any pair"),
    ],
)
def test_faults(folder, pairs, change, words):
    with pytest.raises(InputError, match=words):
        built(folder, change(pairs))
