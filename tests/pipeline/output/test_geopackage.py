import json
import os
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from PIL import Image, ImageColor
from pyogrio.errors import FeatureError

from evenreach.pipeline.output import write_geopackage
from evenreach.pipeline.output.theme import COLOURS, RAMP
from evenreach.solver import InputError, evaluate
from tests.pipeline.output.names import FORMULA, SCRIPT
from tests.pipeline.town import PEOPLE, Map, build_town

LAYERS = ["facilities", "routes", "demand", "roads", "service_areas", "zones", "boundary"]
SYSTEM_PYTHON = "/usr/bin/python3"


def written(instance, plan, folder, **options):
    write_geopackage(instance, plan, folder / "plan.gpkg", **options)
    return {name: pyogrio.read_dataframe(folder / "plan.gpkg", layer=name) for name in LAYERS}


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def test_the_layers_agree_with_the_plan(town, fair, tmp_path):
    layers = written(town, fair, tmp_path)
    assert tuple(layers["facilities"]["site"]) == fair.sites
    assert set(layers["zones"]["name"]) == {SCRIPT, FORMULA}
    for name in ("facilities", "demand", "service_areas", "zones"):
        assert layers[name]["population"].sum() == PEOPLE
    for name in ("facilities", "zones"):
        frame = layers[name]
        assert frame["max_distance"].max() == fair.max_distance
        assert frame["mean_distance"] @ frame["population"] == pytest.approx(fair.total_distance)


def test_service_areas_divide_the_area_and_hold_their_points(town, fair, tmp_path):
    layers = written(town, fair, tmp_path)
    areas, demand = layers["service_areas"].set_index("site"), layers["demand"]
    assert areas.is_valid.all()
    assert areas.area.sum() == pytest.approx(town.boundary.area)
    own = areas.geometry[demand["site"]].to_numpy()
    assert shapely.intersects(own, demand.geometry.to_numpy()).all()


@pytest.mark.parametrize("direction", ["to-facility", "from-facility"])
def test_routes_follow_the_roads_in_the_direction_of_travel(town, fair, tmp_path, direction):
    plan = evaluate(town.problem(direction=direction), fair.sites)
    layers = written(town, plan, tmp_path, direction=direction)
    routes = layers["routes"]
    assert routes["distance"].tolist() == sorted(layers["facilities"]["max_distance"])[::-1]
    np.testing.assert_allclose(routes.length, routes["distance"], rtol=5e-3)  # on a sphere
    homes = layers["demand"].set_index("id").geometry[routes["id"]].to_numpy()
    ends = shapely.get_point(routes.geometry.to_numpy(), 0 if direction == "to-facility" else -1)
    assert shapely.distance(homes, ends).max() < 0.01


def test_routes_cross_edges_of_no_length(town, fair, tmp_path):
    costs = np.where(np.arange(len(town.network.costs)) < len(town.demand), 0, town.network.costs)
    instance = replace(town, network=replace(town.network, costs=costs))
    plan = evaluate(instance.problem(), fair.sites)
    assert written(instance, plan, tmp_path)["routes"]["distance"][0] == plan.max_distance


def test_capacitated_flows_decide_each_sites_people(town, split, tmp_path):
    facilities = written(town, split, tmp_path)["facilities"]
    assert facilities["population"].tolist() == [PEOPLE / 4, PEOPLE * 3 / 4]
    total = facilities["mean_distance"] @ facilities["population"]
    assert total == pytest.approx(split.total_distance)


def test_an_unpeopled_island_has_null_figures_and_no_infinity(tmp_path):
    islands = Map()
    islands.boundary("Islands", 6, (0, 0, 900, 1000), (1100, 0, 2000, 1000))
    for west in (0, 1100):
        islands.boundary(f"At {west}", 8, (west, 0, west + 900, 1000))
        islands.road(*((west + x, 450) for x in range(50, 900, 100)))
        for x in range(50, 900, 100):
            islands.house(west + x, 420)
    instance = build_town(tmp_path, town=islands)
    east = instance.demand["zone"] == "At 1100"
    demand = instance.demand.assign(population=instance.demand["population"].mask(east, 0))
    instance = replace(instance, demand=demand)
    layers = written(instance, evaluate(instance.problem(), demand["id"][~east][:1]), tmp_path)
    assert layers["demand"][["site", "distance"]][east].isna().all(axis=None)
    assert layers["zones"].set_index("name")["max_distance"].isna().to_dict() == {
        "At 0": False,
        "At 1100": True,
    }


def test_it_is_version_1_3_with_one_default_style_a_layer(town, fair, tmp_path):
    written(town, fair, tmp_path)
    path = tmp_path / "plan.gpkg"
    assert query(path, "PRAGMA user_version") == [(10300,)]
    styles = query(path, "SELECT f_table_name, f_table_schema, useAsDefault FROM layer_styles")
    assert styles == [(name, "", 1) for name, *_ in pyogrio.list_layers(path)[:-1]]


def test_equal_plans_give_equal_bytes_and_old_layers_go(town, fair, tmp_path):
    town.zones.to_file(tmp_path / "b.gpkg", layer="old")
    write_geopackage(town, fair, tmp_path / "a.gpkg")
    write_geopackage(replace(town), replace(fair, seconds=99), tmp_path / "b.gpkg")
    assert (tmp_path / "a.gpkg").read_bytes() == (tmp_path / "b.gpkg").read_bytes()
    assert pyogrio.get_gdal_config_option("OGR_CURRENT_DATE") is None


def test_a_users_fid_column_does_not_break_the_write(town, fair, tmp_path):
    frames = {name: getattr(town, name).assign(fid=1) for name in ("zones", "candidates", "roads")}
    assert len(written(replace(town, **frames), fair, tmp_path)["facilities"]) == 3


def test_a_failed_write_leaves_the_earlier_file(town, fair, tmp_path, monkeypatch):
    def full(*_, **__):
        raise FeatureError("database or disk is full")

    (tmp_path / "plan.gpkg").write_text("earlier")
    monkeypatch.setattr(pyogrio, "write_dataframe", full)
    with pytest.raises(InputError, match="disk is full"):
        write_geopackage(town, fair, tmp_path / "plan.gpkg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_plan_of_another_instance_is_refused(timed_town, today, tmp_path):
    with pytest.raises(InputError, match="not made for the instance"):
        write_geopackage(timed_town, today, tmp_path / "plan.gpkg")


def test_units_estimates_and_credits_are_recorded(timed_town, tmp_path):
    written(timed_town, evaluate(timed_town.problem(), timed_town.demand["id"][:1]), tmp_path)
    sql = "SELECT description FROM gpkg_contents WHERE table_name = 'demand'"
    [(description,)] = query(tmp_path / "plan.gpkg", sql)
    for words in ("seconds of travel", "is an estimate", "OpenStreetMap"):
        assert words in description


def has_qgis():
    probe = [SYSTEM_PYTHON, "-c", "import importlib.util as u; exit(not u.find_spec('qgis'))"]
    return Path(SYSTEM_PYTHON).exists() and subprocess.run(probe, check=False).returncode == 0


def test_qgis_applies_the_styles_and_draws_labels(
    mapped_town, fair, today, lenient, annex, tmp_path
):
    if not has_qgis():
        pytest.skip("python3-qgis is not installed")
    plan = evaluate(mapped_town.problem(), [*fair.sites, today.sites[0]])
    plan = replace(plan, details=lenient.details)
    annex = replace(annex, steps=[annex.steps[0], (plan, None)])
    facilities = written(mapped_town, plan, tmp_path, annex=annex)["facilities"]
    script, picture = Path(__file__).with_name("in_qgis.py"), tmp_path / "qgis.png"
    environment = {"PATH": os.defpath, "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    command = [SYSTEM_PYTHON, script, tmp_path / "plan.gpkg", picture]
    found = json.loads(subprocess.check_output(command, env=environment, timeout=120))
    further = ["rollout", "alternatives", "exempt", "room_to_choose", "places", "rivers", "water"]
    assert sorted(found["offered"]) == sorted([*LAYERS, *further, "doubts", "closing", "groups"])
    for layer in found["layers"].values():
        assert (layer["valid"], layer["crs"]) == (True, "EPSG:3035")
        assert (layer["renderer"], layer["undrawn"]) == ("RuleRenderer", 0)
        assert all(layer["legend"])
    layers = found["layers"]
    assert layers["facilities"]["legend"] == ["New site", "Existing site"]
    assert {"1", "2", "3", "4", *facilities["label"]} == set(layers["facilities"]["labels"])
    assert (layers["facilities"]["bold"], layers["routes"]["bold"]) == ([True], [False])
    assert {"Step 1", "Eastwick"} <= {*layers["rollout"]["labels"], *layers["places"]["labels"]}
    assert any("evenly" in entry for entry in layers["doubts"]["legend"])
    assert layers["demand"]["aliases"]["distance"] == "distance (m)"
    drawn = {colour for _, colour in Image.open(picture).convert("RGB").getcolors(2**24)}
    for colour in (RAMP[0], RAMP[-1], COLOURS["site"], COLOURS["existing"], COLOURS["route"]):
        assert ImageColor.getrgb(colour) in drawn
