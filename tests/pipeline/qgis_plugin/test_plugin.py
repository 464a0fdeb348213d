"""The zipped plugin in real QGIS, without a screen."""

import ast
import json
import os
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import shapely

from evenreach.pipeline import qgis_plugin
from evenreach.pipeline.qgis_plugin.pack import pack
from evenreach.pipeline.study.settings import SETTINGS
from tests.pipeline.output.test_geopackage import SYSTEM_PYTHON, has_qgis
from tests.pipeline.town import lonlat, rectangle, write_town

SOURCE = Path(qgis_plugin.__file__).parent


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    if not has_qgis():
        pytest.skip("python3-qgis is not installed")
    folder = write_town(tmp_path_factory.mktemp("qgis")).parent
    pack(folder / "plugin.zip")
    program = folder / "program"
    names = {"PYTHONPATH", "NUMBA_CACHE_DIR"} & os.environ.keys()
    kept = [f"HOME={Path.home()}", *(f"{name}={os.environ[name]}" for name in names)]
    start = shlex.join(["env", *kept, sys.executable, "-m", "evenreach.pipeline.cli"])
    program.write_text(f'#!/bin/sh\nexec {start} "$@"\n')
    program.chmod(0o755)
    spots = {"west": (300, 380), "middle": (600, 380), "east": (1600, 380)}
    shapes = {name: shapely.Point(lonlat(*spot)).wkt for name, spot in spots.items()}
    shapes["area"] = shapely.Polygon([lonlat(*xy) for xy in rectangle(0, 0, 2000, 1000)]).wkt
    script = Path(__file__).with_name("in_qgis.py")
    environment = {"PATH": os.defpath, "HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    command = [SYSTEM_PYTHON, script, folder, program, json.dumps(shapes)]
    return json.loads(subprocess.check_output(command, env=environment, timeout=900))


def test_the_projects_layers_become_a_region_and_a_styled_plan(found):
    assert (found["build"]["errors"], found["solve"]["errors"]) == ([], [])
    assert found["build"]["REGION"].endswith("Malá-Lehota.evenreach")
    assert found["build"]["steps"][-1] > found["build"]["steps"][0]
    assert (found["sites"], found["solve"]["STATUS"]) == (["East", "Škola"], "optimal")
    names = list(found["layers"])
    assert (names[0], names[-1]) == ("Facilities", "Boundary")
    assert found["layers"]["Facilities"] == found["layers"]["Demand"] == "RuleRenderer"


def test_a_plans_own_layer_evaluates_to_its_figures(found):
    assert found["evaluate"]["LONGEST"] == found["solve"]["LONGEST"] > 0
    assert len(found["groups"]) == 1


def test_the_question_the_doubts_and_the_report_go_with_the_plan(found):
    solved = found["solve"]
    doubts = solved["DOUBTS"].splitlines()
    assert doubts and "by car" in solved["QUESTION"] and "site is kept" in solved["QUESTION"]
    assert f"(proven optimal, with {len(doubts)} doubt" in found["groups"][0]
    assert "Doubts" in found["layers"]
    for text in (found["abstract"], "\n".join(solved["said"])):
        assert all(words in text for words in [*doubts, solved["QUESTION"]])
    pages = [Path(solved[page]) for page in ("REPORT", "BRIEF")]
    assert found["links"] == [page.as_uri() for page in pages if page.is_file()] != []


def test_a_comparison_with_today(found):
    compared = found["compare"]
    assert compared["errors"] == [] and compared["GAINING"] > 0 == compared["LOSING"]
    assert "Longer trips for nobody" in Path(compared["COMPARISON"]).read_text("utf-8")


def test_a_rollout_takes_a_standard_with_a_unit_and_only_what_was_set(found):
    rolled = found["rollout"]
    assert rolled["errors"] == [] and "Rollout" in found["rolled"]
    assert "a site within 600 m" in rolled["QUESTION"]
    flags = {word.partition("=")[0] for word in rolled["said"][0].split() if "=" in word}
    asked = "-p --objective --within --time-limit --language --out"
    assert flags == {*asked.split()}
    assert any(line.startswith("Step 2 opens") for line in rolled["said"])
    assert 'lang="sk"' in Path(rolled["BRIEF"]).read_text("utf-8")


def test_every_setting_is_a_parameter_and_the_rarer_are_advanced(found):
    for name, declared in SETTINGS.items():
        parameter = found["parameters"]["solve"]["MORE" if name == "add" else name.upper()]
        assert parameter["advanced"] == (not declared.common and name != "direction")


def test_released_parameters_keep_their_kinds_and_choices_their_positions(found):
    solve, evaluate, place = found["parameters"].values()
    kinds = dict.fromkeys(["P", "MORE", "PERCENTILE", "TIME_LIMIT"], "number")
    kinds |= {"KEEP": "source", "ADD": "boolean", "REGION": "file"}
    assert {name: solve[name]["type"] for name in kinds} == kinds
    assert solve["TIME_LIMIT"]["default"] == 300
    aims = [aim.partition(":")[0] for aim in solve["OBJECTIVE"]["options"]]
    assert aims[:4] == ["Fair", "Efficient", "Balanced", "Within reach"]
    assert evaluate["DIRECTION"]["options"][1] == "A vehicle travels from the site"
    assert place.keys() >= {"PLACE", "P", "CHOICE", "GRID", "FOLDER", "ADD"}


def test_cancel_ends_the_work(found):
    assert not found["cancelled"]["ok"]
    assert found["left"] == []


def test_a_missing_program_and_a_refusal_are_explained(found):
    assert "uv tool install" in found["missing"]["errors"][0]
    assert found["refused"]["errors"][0].startswith("Cannot read the instance")


def test_the_plugin_suits_the_python_and_qt_of_qgis_3_and_4():
    assert f"version={version('evenreach')}\n" in (SOURCE / "metadata.txt").read_text()
    for path in {*SOURCE.glob("*.py")} - {SOURCE / "pack.py"}:
        for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert getattr(node, "level", 0) < 2
                assert not ast.unparse(node).split()[1].startswith(("evenreach", "PyQt"))
