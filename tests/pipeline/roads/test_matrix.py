import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from evenreach.pipeline.config.travel import TravelSection
from evenreach.pipeline.roads.matrix import with_matrix, write_route_ends
from evenreach.pipeline.storage import load_instance, save_instance
from evenreach.solver import InputError, solve
from tests.pipeline.town import PEOPLE, build_town, lonlat

SITES = {"west": 130, "middle": 1000, "east": 1830}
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


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """The town with three sites, its ends, and the straight metres between them."""
    folder = tmp_path_factory.mktemp("sites")
    rows = [f"{name},{lonlat(x, 360)[0]},{lonlat(x, 360)[1]}" for name, x in SITES.items()]
    (folder / "sites.csv").write_text("\n".join(["id,lon,lat", *rows]))
    town = build_town(folder, '[sites]\ncandidates = "sites.csv"')
    homes, sites = map(pd.read_csv, write_route_ends(town, folder))
    points = town.demand.set_index("id").geometry[homes["id"]]
    metres = pd.DataFrame(
        {k: points.distance(at) for k, at in zip(SITES, town.candidates.geometry, strict=True)}
    )
    return SimpleNamespace(
        town=town, folder=folder, homes=homes, sites=sites, metres=(1.3 * metres).round() + 50
    )


def read(region, content, **settings):
    path = region.folder / "journeys"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return with_matrix(region.town, path, TravelSection(matrix=str(path), **settings))


def doubts(town):
    return {
        f.topic: f for f in town.findings if f.doubtful and f.setting.startswith("travel.matrix")
    }


def long(metres, origin, destination, **per_metre):
    if "index" in origin:
        metres = pd.DataFrame(metres.to_numpy())
    rows = metres.rename_axis(index=origin, columns=destination).stack()
    return pd.DataFrame({name: rows * factor for name, factor in per_metre.items()}).to_csv()


def valhalla(metres):
    trips = [[{"time": m / 10, "distance": m / 1609.344} for m in row] for row in metres.to_numpy()]
    return {"sources_to_targets": trips, "units": "miles"}


def osrm(metres, **more):
    return {
        "durations": (metres / 10).to_numpy().tolist(),
        "distances": metres.to_numpy().tolist(),
        **more,
    }


def located(ends):
    return [{"location": place} for place in ends[["lon", "lat"]].to_numpy().tolist()]


FORMS = {
    "ORS Tools": lambda m: long(m, "FROM_ID", "TO_ID", DURATION_H=1 / 36000, DIST_KM=1e-3),
    "Valhalla's rows": lambda m: long(m, "from_index", "to_index", time=0.1, distance=1e-3),
    "units in headers": lambda m: long(
        m, "Von", "Nach", **{"Fahrzeit (Min.)": 1 / 600, "Distanz [km]": 1e-3}
    ),
    "percentiles": lambda m: long(
        m, "from_id", "to_id", travel_time_p25=1e-3, travel_time_p75=1 / 600, length=1
    ),
    "ArcGIS": lambda m: long(
        m, "OriginID", "DestinationID", Total_TravelTime=1 / 600, Total_Kilometers=1e-3
    ),
    "Valhalla": valhalla,
    "concise Valhalla": lambda m: {
        "sources_to_targets": osrm(m) | {"distances": (m / 1000).to_numpy().tolist()}
    },
    "OSRM": osrm,
    "openrouteservice": lambda m: (
        osrm(m, metadata={"query": {"units": "km"}}) | {"distances": (m / 1000).to_numpy().tolist()}
    ),
}


def assert_trips(region, town, expected):
    problem = town.problem()
    rows = [problem.point_ids.index(home) for home in region.homes["id"]]
    assert problem.distances.rows(rows) == pytest.approx(expected.to_numpy(), rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("measure", "unit", "per_metre"), [("time", "s", 0.1), ("distance", "m", 1)]
)
def test_tables_as_routers_write_them(region, form, measure, unit, per_metre):
    town = read(region, FORMS[form](region.metres), measure=measure)
    assert (town.unit, doubts(town)) == (unit, {})
    assert_trips(region, town, region.metres * per_metre)


@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.rename_axis(None).to_csv(sep=";", decimal=","),
        lambda table: "Seconds by car\n" + table.iloc[::-1, ::-1].to_csv(),
        lambda table: table.reset_index().to_csv(),
        lambda table: table.rename(columns=str.upper).assign(id=table.index).to_csv(index=False),
        lambda table: pd.DataFrame(table.to_numpy()).to_csv(),
    ],
)
def test_wide_tables(region, write):
    assert_trips(
        region, read(region, write(region.metres / 10), measure="time"), region.metres / 10
    )


def test_a_guessed_unit_gives_way_to_a_possible_one_and_a_stated_one_is_refused(region):
    minutes = (region.metres / 600).to_csv()
    town = read(region, minutes, measure="time")
    assert "read as minutes" in doubts(town)["journeys-unit"].text
    assert_trips(region, town, region.metres / 10)
    with pytest.raises(InputError, match="They would be plausible as minutes"):
        read(region, minutes, matrix_unit="seconds")
    assert_trips(
        region, read(region, long(region.metres, "from", "to", distance=1e-3)), region.metres
    )
    assert "journeys-unit" in doubts(read(region, long(region.metres, "from", "to", minutes=0.1)))


@pytest.mark.parametrize("failure", [0, 99999, 2**31 - 1])
def test_a_site_that_the_router_failed_to_place_wins_nothing(region, failure):
    town = read(region, (region.metres / 10).assign(east=failure).to_csv(), measure="time")
    assert town.candidates["id"].tolist() == ["west", "middle"]
    assert doubts(town).keys() == {"journeys-impossible", "sites-unreached"}


def test_a_routers_time_limit_is_named(region):
    seconds = region.metres / 10
    town = read(region, seconds[seconds < 150].to_csv(), measure="time")
    assert doubts(town)["journeys-missing"].value == pytest.approx((seconds >= 150).mean(axis=None))


def test_numbered_ends_are_checked_against_the_lists(region):
    homes, sites, metres = region.homes, region.sites, region.metres
    assert not doubts(
        read(region, osrm(metres, sources=located(homes), destinations=located(sites)))
    )
    shuffled = np.random.default_rng(0).permutation(len(homes))
    assert "order" in doubts(read(region, osrm(metres.iloc[shuffled])))["journeys-unit"].mend
    for answer, words in [
        (osrm(metres[1:]), "route all of them"),
        (
            osrm(metres, sources=located(homes[::-1]), destinations=located(sites)),
            "keep their order",
        ),
        ({"code": "TooBig", "message": "Too many table coordinates"}, "Too many table"),
        ('{"durations": [[1, 2', "not whole JSON"),
        ("1.5,2.5\n3.5,4.5\n", "one row for each pair"),
    ]:
        with pytest.raises(InputError, match=words):
            read(region, answer)


@pytest.mark.skipif(not shutil.which("valhalla_service"), reason="pyvalhalla is not installed")
def test_the_recipe_in_the_docs(region):
    import osmium

    page = (Path(__file__).parents[3] / "docs" / "routers.md").read_text(encoding="utf-8")
    request, commands = (
        re.findall(f"```{kind}\n(.*?)```", page, re.DOTALL)[-1] for kind in ("python", "sh")
    )
    folder = region.folder
    with osmium.SimpleWriter(folder / "town.osm.pbf") as writer:
        osmium.apply(folder / "town.osm", writer)
    (folder / "data").mkdir()
    (folder / "data" / "town").symlink_to(folder)
    subprocess.run([sys.executable, "-c", request], cwd=folder, check=True)
    subprocess.run(["sh", "-ec", commands], cwd=folder, check=True, capture_output=True)
    town = read(region, (folder / "times.json").read_text(), measure="distance")
    assert not doubts(town)
    assert solve(town.problem(1)).max_distance == pytest.approx(
        solve(region.town.problem(1)).max_distance, rel=0.3
    )
