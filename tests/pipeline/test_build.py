import logging
import os
import signal
import subprocess
import sys
import tomllib
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from benchmarks.generate import generate
from evenreach.pipeline import storage
from evenreach.solver import InfeasibleError, InputError, solve
from tests.pipeline.population.samples import weights
from tests.pipeline.town import PEOPLE, build, build_town, town_map, write_grid, write_town

STAGES = {"area", "map", "points", "zones", "network", "weights"}


def stored(instance, folder):
    storage.save_instance(instance, folder / "stored")
    return (folder / "stored").read_bytes()


def settings_of(config):
    return {k: v for k, v in tomllib.loads(config.read_text()).items() if k != "solve"}


@pytest.fixture
def computed(monkeypatch):
    """Call it for the stages that were computed since the last call."""
    names, save = set(), storage.save

    def saving(value, path):
        save(value, path)
        names.update([path.name.partition("-")[0]] if path.suffix == ".stage" else [])

    monkeypatch.setattr(storage, "save", saving)
    return lambda: {names.pop() for _ in range(len(names))}


def test_the_town(tmp_path, caplog):
    with caplog.at_level(logging.INFO):
        town = build_town(tmp_path)
    assert town.demand.groupby("zone")["population"].sum().to_dict() == {"East": 800, "West": 2200}
    assert np.isfinite(town.problem().distances.rows(range(len(town.demand)))).all()
    assert "OpenStreetMap" in town.credits[0]
    assert "Reading roads" in caplog.text
    assert "3,000 people in 2 zones" in caplog.text


def test_instances_are_identical_across_folders_threads_and_cache(tmp_path, monkeypatch):
    extra, results = '[sites]\nexisting_tag = "amenity=hospital"', set()
    for folder, threads in (("a", "1"), ("b/c", "3"), ("a", "2")):
        monkeypatch.setenv("EVENREACH_THREADS", threads)
        results.add(stored(build_town(tmp_path / folder, extra), tmp_path))
    assert len(results) == 1


@pytest.mark.parametrize(
    ("extra", "stages"),
    [
        ("", set()),
        ("zone_level = 6", {"zones"}),
        ('[travel]\nmeasure = "time"', {"network"}),
        ('[travel]\nmode = "walk"', {"map", "points", "zones", "network"}),
        ("[demand]\ncell_size = 200", {"points", "zones", "network", "weights"}),
    ],
)
def test_a_setting_rebuilds_only_what_depends_on_it(tmp_path, computed, extra, stages):
    build_town(tmp_path)
    assert computed() == STAGES
    changed = build_town(tmp_path, extra)
    assert computed() == stages
    assert stored(changed, tmp_path) == stored(build_town(tmp_path / "clean", extra), tmp_path)


def test_the_cache_follows_content_not_dates(tmp_path, computed):
    settings = settings_of(write_town(tmp_path))
    build(tmp_path, settings)
    before = (tmp_path / "town.tif").stat()
    write_grid(tmp_path / "town.tif", np.full((2, 4), 10), pixel=500)
    os.utime(tmp_path / "town.tif", ns=(before.st_atime_ns, before.st_mtime_ns))
    computed()
    assert build(tmp_path, settings).demand["population"].sum() == 80
    assert computed() == {"weights"}
    town_map(west="Wost").write(tmp_path / "town.osm")
    assert "Wost" in build(tmp_path, settings).zones["name"].tolist()


def test_corrupt_entries_are_rebuilt(tmp_path, computed):
    expected = stored(build_town(tmp_path), tmp_path)
    for k, entry in enumerate(sorted((tmp_path / "cache").iterdir())):
        data = entry.read_bytes()
        entry.write_bytes([b"", data[:-30], data[:60] + b"\xff" + data[61:]][k % 3])
    computed()
    assert stored(build_town(tmp_path), tmp_path) == expected
    assert computed() == STAGES


def test_a_killed_build_resumes_from_its_finished_stages(tmp_path, computed):
    script = (
        "import os, sys; from tests.pipeline.town import build_town; "
        "build_town(sys.argv[1], map_tiles=lambda *_: os.kill(os.getpid(), 9))"
    )
    run = subprocess.run([sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parents[2])
    assert run.returncode == -signal.SIGKILL
    assert build_town(tmp_path).demand["population"].sum() == PEOPLE
    assert computed() == {"weights", "zones"}


def test_builds_at_once_in_one_folder(tmp_path):
    settings = settings_of(write_town(tmp_path))
    with ThreadPoolExecutor(3) as pool:
        instances = list(pool.map(lambda _: build(tmp_path, settings), range(3)))
    instances.append(build(tmp_path, settings))
    assert len({stored(instance, tmp_path) for instance in instances}) == 1


def test_a_cache_that_cannot_be_written_is_no_failure(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file in the way")
    assert build_town(tmp_path).demand["population"].sum() == PEOPLE
    assert "Going on without keeping" in caplog.text


def test_a_missing_extract(tmp_path):
    settings = settings_of(write_town(tmp_path))
    with pytest.raises(InputError, match=r"absent\.pbf"):
        build(tmp_path, settings | {"osm": {"source": "absent.pbf"}})
    with pytest.raises(InputError, match=r"Under \[osm\]"):
        build(tmp_path, settings | {"osm": {}})


def test_a_generated_region_is_repeatable_and_in_proportion(tmp_path):
    configs = [generate(tmp_path / name, 0.03) for name in "ab"]
    assert len({config.with_suffix(".osm.pbf").read_bytes() for config in configs}) == 1
    instance = build(tmp_path / "a", settings_of(configs[0]))
    assert (instance.demand["population"].sum(), len(instance.zones)) == (20_751, 9)
    assert 1500 < len(instance.demand) < 2500


def test_memory_follows_the_area_not_the_extract(tmp_path):
    settings = settings_of(generate(tmp_path, 0.3)) | {"travel": {"buffer": 500}}
    peaks = []
    for relation in (30, 40, 1):  # the first only warms up
        tracemalloc.start()
        build(tmp_path, settings | {"area": {"relation": relation}})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[2] / 5


def build_shared(folder, data, extract, relation, grid):
    settings = {
        "name": "region",
        "osm": {"source": str(data / "osm" / f"{extract}.osm.pbf")},
        "area": {"relation": relation},
        "population": {"source": str(data / "population" / f"{grid}.tif")},
    }
    return build(folder, settings)


@pytest.mark.parametrize(
    ("extract", "relation", "grid", "people", "zones", "points"),
    [
        ("liechtenstein-2026", 1155955, "liechtenstein_census2021_1km", 37_728, 11, 4000),
        ("comoros-2021", 2955051, "com_ppp_2020_UNadj", 437_146, 1, 10_000),
        ("malta-2016", 1711219, "malta_census2021_1km", 446_402, 1, 14_000),
        ("zilina-standin", 388269, "slovakia_census2021_1km", 691_697, 315, 67_000),
    ],
)
def test_real_regions(tmp_path, shared_data, extract, relation, grid, people, zones, points):
    instance = build_shared(tmp_path, shared_data, extract, relation, grid)
    assert (instance.demand["population"].sum(), len(instance.zones)) == (people, zones)
    assert len(instance.demand) == pytest.approx(points, rel=0.05)
    assert instance.zones.is_valid.all()
    assert np.isfinite(instance.problem().distances.rows([0])).all()

    demand, tables = instance.demand, list((shared_data / "population").glob(f"{grid}.csv"))
    assert tables or "census" not in grid
    for table in tables:  # the same grid as a table gives each point the same people
        points = demand.get_coordinates().to_numpy()
        found = weights(table, points=points, area=instance.boundary, crs=demand.crs)
        assert found.people.tolist() == demand["population"].tolist()


def test_the_comoros_need_three_sites(tmp_path, shared_data):
    instance = build_shared(tmp_path, shared_data, "comoros-2021", 535790, "com_ppp_2020_UNadj")
    with pytest.raises(InfeasibleError, match="3"):
        solve(instance.problem(2))


def test_maltas_country_is_incomplete(tmp_path, shared_data):
    with pytest.raises(InputError, match=r"incomplete.*relation 1711219.*Gozo"):
        build_shared(tmp_path, shared_data, "malta-2016", 365307, "malta_census2021_1km")
