import json
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyogrio
import pytest

from evenreach import solver
from evenreach.pipeline import output
from evenreach.pipeline.running import choices
from evenreach.pipeline.sources.lock import fingerprint
from tests.pipeline.commands import answer, command, outputs, process, refusal
from tests.pipeline.town import PEOPLE, lonlat, write_town

SOLVE = '[sites]\nexisting_tag = "amenity=hospital"\n[solve]\np = 3\n'
PLAIN = "[solve]\np = 3\n[output]\nextras = false"
KILL = "os.kill(os.getpid(), signal.SIGKILL)"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """An undisturbed run."""
    folder = tmp_path_factory.mktemp("clean")
    answer("run", write_town(folder, PLAIN), "--out", folder / "out")
    return outputs(folder / "out")


@pytest.fixture
def run(tmp_path):
    return ["run", write_town(tmp_path, PLAIN), "--out", tmp_path / "out"]


def test_lists_make_a_plan_each_and_are_printed_side_by_side(tmp_path):
    lists = '[solve]\np = [2, 3]\nmethod = ["reagg-v2", "exact"]'
    run = ["run", write_town(tmp_path, lists), "--out", tmp_path / "out", "--no-extras"]
    result = answer(*run)
    assert (result["population"], result["zones"]) == (PEOPLE, 2)
    made = [(plan["p"], plan["method"]) for plan in result["plans"]]
    assert made == [(2, "reagg-v2"), (2, "exact"), (3, "reagg-v2"), (3, "exact")]
    for plan in result["plans"]:
        assert len(pyogrio.read_dataframe(plan["geopackage"], layer="facilities")) == plan["p"]
    again = command(*run)
    assert again.err.count("Solved by an earlier run") == 4
    rows = [re.split(" {2,}", line) for line in again.out.splitlines() if line.startswith("Fair")]
    proven = {row[0]: row[-1] == "optimal" for row in rows if row[1] == "3"}
    assert proven == {"Fair, by joining nearby points": False, "Fair": True}
    assert not re.search("reagg|distance class", again.out.partition("Instance:")[0])


def test_outputs_are_the_same_in_another_folder_with_other_threads(tmp_path):
    written = []
    for name, threads in (("here", "1"), ("far/away", "3")):
        config = write_town(tmp_path / name, SOLVE)
        settings = {"EVENREACH_THREADS": threads, "PYTHONHASHSEED": threads, "EVENREACH_DATA": ""}
        ended = process("run", config.name, cwd=config.parent, env=os.environ | settings)
        assert ended.code == 0, ended.err
        assert "Left out" not in ended.err
        written.append(outputs(config.parent / "data" / "town"))
    assert {"town.evenreach", "town-p3-exact.gpkg", "town-report.html"} <= written[0].keys()
    assert [name for name in written[0] if written[0][name] != written[1][name]] == []


def test_the_manifest_records_inputs_settings_versions_and_outputs(run, tmp_path):
    manifest = json.loads(Path(answer(*run)["manifest"]).read_text())
    assert [entry["address"] for entry in manifest["inputs"]] == ["town.osm", "town.tif"]
    assert manifest["settings"]["osm"] == {"source": "town.osm"}
    assert manifest["plans"]["p3-exact"]["p"] == 3
    assert {"evenreach", "highspy", "GDAL"} <= manifest["versions"].keys()
    assert len(manifest["outputs"]) == 9
    for entry in manifest["outputs"]:
        assert fingerprint(tmp_path / "out" / entry["address"]).sha256 == entry["sha256"]


def test_a_failing_extra_loses_no_plan(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("out of order")

    monkeypatch.setattr(output, "write_map", fail)
    monkeypatch.setitem(choices.WORK, "efficient", 1.25)
    real = solver.solve
    monkeypatch.setattr(
        solver,
        "solve",
        lambda *a, **named: (fail if a[1].work_limit == 1.25 else real)(*a, **named),
    )
    ended = command("run", write_town(tmp_path, SOLVE), "--out", tmp_path / "out")
    assert ended.code == 0
    assert ended.err.count("Warning: Left out") == 2
    assert {"town-p3-exact.gpkg", "town-report.html"} <= outputs(tmp_path / "out").keys()


def test_an_infeasible_scenario_leaves_the_others_their_plans(tmp_path):
    settings = '[solve]\nobjective = "cover"\nwithin = [1, 5000]\n[output]\nextras = false\n'
    (tmp_path / "sites.csv").write_text("lon,lat\n{:.6f},{:.6f}\n".format(*lonlat(900, 400)))
    config = write_town(tmp_path, settings + '[sites]\ncandidates = "sites.csv"\n')
    ended = command("run", config, "--out", tmp_path / "out", "--json")
    result = json.loads(ended.out)
    assert ended.code == 3
    assert [plan["label"] for plan in result["plans"]] == ["cover-exact-within5000"]
    assert "No plan for town cover-exact-within1:" in ended.err


def test_a_new_p_reads_no_extract_again(run):
    assert "Reading roads" in command(*run).err
    assert "Reading roads" not in command(*run, "-p", 2).err


@pytest.mark.parametrize(
    ("module", "function", "redone"),
    [("population", "weigh", "Sharing the population"), ("output", "write_map", "earlier run")],
)
def test_a_killed_run_goes_on_from_its_finished_stages(
    run, tmp_path, clean, module, function, redone
):
    dying = f"import os, signal, evenreach.pipeline.{module} as module\n"
    dying += f"module.{function} = lambda *_, **__: {KILL}"
    assert process(*run, before=dying).code == -signal.SIGKILL
    again = command(*run)
    assert redone in again.err
    assert "Reading roads" not in again.err
    assert outputs(tmp_path / "out") == clean


def test_a_killed_solve_resumes_from_its_best_plan(run, monkeypatch):
    dying = f"""
import os, signal
from evenreach.pipeline.running.checkpoints import Checkpoint
real = Checkpoint.improved
Checkpoint.improved = lambda self, sites: (real(self, sites), print(*sites, flush=True), {KILL})
"""
    best = tuple(process(*run, before=dying).err.splitlines()[-1].split())
    starts, real = [], solver.solve
    monkeypatch.setattr(
        solver, "solve", lambda *a, **named: starts.append(a[1].start) or real(*a, **named)
    )
    assert answer(*run)["plans"][0]["status"] == "optimal"
    assert starts == [best]
    assert 0 < len(best) <= 3  # an early plan may not have used all its sites


def test_ctrl_c_writes_the_best_plan_and_skips_the_rest(run, monkeypatch):
    real = solver.solve

    def interrupted(problem, options, on_plan):
        sent = []
        return real(
            problem,
            options,
            on_plan=lambda _: sent or sent.append(signal.raise_signal(signal.SIGINT)),
        )

    with monkeypatch.context() as patch:
        patch.setattr(solver, "solve", interrupted)
        ended = command(*run, "-p", "3,4", "--json")
    (plan,) = json.loads(ended.out)["plans"]
    assert (ended.code, plan["status"], plan["stopped"]) == (130, "feasible", "interrupt")
    assert Path(plan["geopackage"]).exists()
    assert answer(*run)["plans"][0]["status"] == "optimal"


def test_damaged_cache_entries_are_made_again(run, tmp_path, clean):
    answer(*run)
    other_digits = bytes.maketrans(b"123456789", b"234567891")  # JSON stays JSON
    cache = tmp_path / "out" / "cache"
    for path in [*cache.glob("*.stage"), *cache.glob("plans/*.json")]:
        whole = path.read_bytes()
        path.write_bytes(whole.translate(other_digits))
        assert path.read_bytes() != whole
    assert "earlier run" not in command(*run).err
    assert outputs(tmp_path / "out") == clean


@pytest.mark.parametrize("room", [2_000, 60_000])
def test_earlier_outputs_survive_a_full_disk(run, tmp_path, clean, room):
    """The limit on a file's size fails the instance, or the GeoPackage, in mid-write."""
    answer(*run)
    full = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    ended = process(*run, before=full, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    assert ended.code == 2, ended.err
    assert "Cannot write" in ended.err
    assert outputs(tmp_path / "out") == clean
    assert not list((tmp_path / "out").rglob(".partial-*"))


def test_earlier_outputs_survive_bad_input(run, tmp_path, clean):
    answer(*run)
    assert "number of candidates" in refusal(*run, "-p", "2,9999")
    extract = tmp_path / "town.osm"
    extract.write_bytes(extract.read_bytes()[:9000])
    assert "town.osm" in refusal(*run)
    assert outputs(tmp_path / "out") == clean


def test_two_runs_in_one_folder_do_not_damage_each_other(run, tmp_path, clean):
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda _: process(*run), range(2)))
    assert [ended.code for ended in both] == [0, 0]
    assert sum("Solved by an earlier run" in ended.err for ended in both) == 1
    assert outputs(tmp_path / "out") == clean


def test_the_example_runs_offline_by_name(tmp_path):
    result = answer("run", "example", "--out", tmp_path, "-p", 2, "--no-extras", "--lock", "strict")
    assert (result["population"], result["population_is_estimate"]) == (5000, True)
    assert [plan["method"] for plan in result["plans"]] == ["reagg-v2", "exact"]


def test_the_shipped_liechtenstein_config_builds_from_local_files(shared_data, tmp_path):
    result = answer(
        *("build", "liechtenstein", "--out", tmp_path),
        *("--osm", shared_data / "osm" / "liechtenstein-2026.osm.pbf"),
        *("--population", shared_data / "population" / "liechtenstein_census2021_1km.tif"),
    )
    assert (result["population"], result["zones"]) == (37_728, 11)
