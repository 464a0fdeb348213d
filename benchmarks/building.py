"""Time whole builds from an empty cache, beside the time that pyrosm takes just to read.

    python -m benchmarks.building [standin] [regions] [large] [country] [--earlier COMMAND]

Each build is the command `evenreach build` in a process of its own, timed from start to exit;
pyrosm's clock starts only after its imports. `country` leaves its instance in data/country/.
`large` compares CPU seconds with those of COMMAND, the `evenreach` of an earlier release.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.common import DATA, header, row, run_cases

ROOT = Path(__file__).resolve().parents[1]
COUNTRY = ROOT / "data" / "country"
COUNTRY_INSTANCE = COUNTRY / "generated-10x.evenreach"
REPEATS = 3
COLUMNS = ("Run", "Points", "People", "Zones", "Seconds", "CPU seconds", "Peak MB", "Remark")

# extract, relation, grid, people in the area
REGIONS = {
    "Liechtenstein": ("liechtenstein-2026", 1155955, "liechtenstein_census2021_1km", 37_728),
    "Ngazidja": ("comoros-2021", 2955051, "com_ppp_2020_UNadj", 437_146),
    "Malta island": ("malta-2016", 1711219, "malta_census2021_1km", 446_402),
}
STANDIN = ("zilina-standin", 388269, "slovakia_census2021_1km", 691_697)
LARGE = {
    "Porto": ("porto-2015", "bbox = [-8.78, 40.98, -8.36, 41.40]", "porto_census2021_1km.csv"),
    "Žilina stand-in": (STANDIN[0], f"relation = {STANDIN[1]}", f"{STANDIN[2]}.tif"),
}
AS_INIT = 'population.spread = "buildings"\nsites.buildable = true'
PYROSM = """
import json, sys, time, geopandas
from pyrosm import OSM
start = time.perf_counter()
osm = OSM(sys.argv[1])
layers = osm.get_network("driving"), osm.get_buildings(), osm.get_boundaries()
print(json.dumps({"seconds": time.perf_counter() - start}))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    megabytes: float
    result: dict[str, Any]


def measure(*command: object) -> Run:
    """Run a command that prints JSON."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{command[0]} failed:\n{errors.read().decode()}")
        megabytes = usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
        return Run(seconds, usage.ru_utime + usage.ru_stime, megabytes, json.load(output))


def build(
    extract: Path, area: str, grid: Path, *, keep: Path | None = None, command: str = ""
) -> Run:
    """area: the key under [area], and any further lines of the config."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "region.toml")
        config.write_text(
            f"name = {json.dumps(extract.name.partition('.')[0])}\n"
            f"osm.source = {json.dumps(str(extract))}\narea.{area}\n"
            f"population.source = {json.dumps(str(grid))}\n"
        )
        words = shlex.split(command) or [str(Path(sys.executable).with_name("evenreach"))]
        run = measure(*words, "build", config, "--out", Path(folder, "out"), "--json")
        if keep:
            shutil.move(run.result["instance"], keep)
        return run


def build_shared(extract: str, relation: int, grid: str, people: int) -> Run:
    run = build(
        DATA / f"osm/{extract}.osm.pbf", f"relation = {relation}", DATA / f"population/{grid}.tif"
    )
    if run.result["population"] != people:
        sys.exit(f"{extract} has {run.result['population']:,} people, not {people:,}.")
    return run


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def report(case: str, run: Run, remark: str = "") -> None:
    counts = (run.result.get(key) for key in ("demand_points", "population", "zones"))
    figures = [count and float(count) for count in counts]
    row(case, *figures, run.seconds, run.cpu_seconds, run.megabytes, remark)


@cache
def standin_build() -> Run:
    return median([build_shared(*STANDIN) for _ in range(REPEATS)])


def standin(_: argparse.Namespace) -> bool:
    extract = DATA / f"osm/{STANDIN[0]}.osm.pbf"
    peer = median([measure(sys.executable, "-c", PYROSM, extract) for _ in range(REPEATS)])
    reading, run = peer.result["seconds"], standin_build()
    header(f"Building the Žilina stand-in (median of {REPEATS})", *COLUMNS)
    report("pyrosm, only reading", peer, f"{reading:.2f} s without its start-up")
    report("evenreach build", run, f"{run.seconds / reading:.2f} of that (target: 1, and 2 GB)")
    return run.seconds <= reading and run.megabytes < 2000


def regions(_: argparse.Namespace) -> bool:
    header("Building real regions", *COLUMNS)
    for name, region in REGIONS.items():
        report(name, build_shared(*region))
    return True


def large(arguments: argparse.Namespace) -> bool:
    header("Building large regions", *COLUMNS)
    ratios = []
    for name, (stem, area, source) in LARGE.items():
        extract, grid = DATA / f"osm/{stem}.osm.pbf", DATA / "population" / source
        earlier = arguments.earlier and build(extract, area, grid, command=arguments.earlier)
        for label, lines in (("by area", area), ("as `init` writes it", f"{area}\n{AS_INIT}")):
            run, remark = build(extract, lines, grid), ""
            if earlier:
                ratios.append(run.cpu_seconds / earlier.cpu_seconds)
                remark = f"{ratios[-1]:.2f} times the earlier release (target: 1.25)"
            report(f"{name}, {label}", run, remark)
    return max(ratios, default=0) <= 1.25


def country(_: argparse.Namespace) -> bool:
    """Ten times the stand-in, and one municipality cut out of both a small and a large extract."""
    files = {}
    for scale in (1, 10):
        command = [sys.executable, "-m", "benchmarks.generate", str(COUNTRY), f"--scale={scale}"]
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        files[scale] = [COUNTRY / f"generated-{scale}x{end}" for end in (".osm.pbf", ".tif")]
    header("Building a generated country", *COLUMNS)
    run = build(files[10][0], "relation = 1", files[10][1], keep=COUNTRY_INSTANCE)
    ratio = run.seconds / standin_build().seconds
    report("Scale 10", run, f"{ratio:.1f} times the stand-in (target: 12, and 8 GB)")
    for scale, (extract, grid) in files.items():
        remark = f"from an extract of {extract.stat().st_size / 1e6:.0f} MB"
        report(f"One municipality of scale {scale}", build(extract, "relation = 100", grid), remark)
    return ratio <= 12 and run.megabytes < 8000


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time whole builds beside pyrosm.")
    parser.add_argument("--earlier", metavar="COMMAND", help="an earlier release's evenreach")
    cases = {"standin": standin, "regions": regions, "large": large, "country": country}
    sys.exit(run_cases(parser, cases, lambda: build_shared(*REGIONS["Liechtenstein"])))
