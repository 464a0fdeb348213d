"""Time whole builds from an empty cache, beside the time that pyrosm takes just to read.

    python -m benchmarks.building [standin] [regions] [country]

Each build is the command `evenreach build` in a process of its own, timed from start to exit;
pyrosm's clock starts only after its imports. `country` leaves its instance in data/country/.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"
COUNTRY = ROOT / "data" / "country"
COUNTRY_INSTANCE = COUNTRY / "generated-10x.evenreach"
REPEATS = 3

# extract, relation, grid, people in the area
REGIONS = {
    "Liechtenstein": ("liechtenstein-2026", 1155955, "liechtenstein_census2021_1km", 37_728),
    "Ngazidja": ("comoros-2021", 2955051, "com_ppp_2020_UNadj", 437_146),
    "Malta island": ("malta-2016", 1711219, "malta_census2021_1km", 446_402),
}
STANDIN = ("zilina-standin", 388269, "slovakia_census2021_1km", 691_697)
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


def build(extract: Path, relation: int, grid: Path, *, keep: Path | None = None) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "region.toml")
        config.write_text(
            f"name = {json.dumps(extract.name.partition('.')[0])}\n"
            f"osm.source = {json.dumps(str(extract))}\narea.relation = {relation}\n"
            f"population.source = {json.dumps(str(grid))}\n"
        )
        command = Path(sys.executable).with_name("evenreach")
        run = measure(command, "build", config, "--out", Path(folder, "out"), "--json")
        if keep:
            shutil.move(run.result["instance"], keep)
        return run


def build_shared(extract: str, relation: int, grid: str, people: int) -> Run:
    run = build(SHARED / f"osm/{extract}.osm.pbf", relation, SHARED / f"population/{grid}.tif")
    if run.result["population"] != people:
        sys.exit(f"{extract} has {run.result['population']:,} people, not {people:,}.")
    return run


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def report(case: str, run: Run, remark: str = "") -> None:
    counts = (run.result.get(key) for key in ("demand_points", "population", "zones"))
    cells = [case, *("" if count is None else f"{count:,}" for count in counts)]
    cells += [f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:,.0f}", remark]
    print(f"| {' | '.join(cells)} |", flush=True)


@cache
def standin_build() -> Run:
    return median([build_shared(*STANDIN) for _ in range(REPEATS)])


def standin() -> None:
    extract = SHARED / f"osm/{STANDIN[0]}.osm.pbf"
    peer = median([measure(sys.executable, "-c", PYROSM, extract) for _ in range(REPEATS)])
    reading, run = peer.result["seconds"], standin_build()
    report("pyrosm reads the Žilina stand-in", peer, f"{reading:.1f} s without its start-up")
    report("Žilina stand-in", run, f"{run.seconds / reading:.2f} of that (target: at most 1)")


def regions() -> None:
    for name, region in REGIONS.items():
        report(name, build_shared(*region))


def country() -> None:
    """Ten times the stand-in, and one municipality cut out of both a small and a large extract."""
    files = {}
    for scale in (1, 10):
        command = [sys.executable, "-m", "benchmarks.generate", str(COUNTRY), f"--scale={scale}"]
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
        files[scale] = [COUNTRY / f"generated-{scale}x{end}" for end in (".osm.pbf", ".tif")]
    run = build(files[10][0], 1, files[10][1], keep=COUNTRY_INSTANCE)
    ratio = run.seconds / standin_build().seconds
    report("Generated, 10 times", run, f"{ratio:.1f} times the stand-in (target: at most 12)")
    for scale, (extract, grid) in files.items():
        size = extract.stat().st_size / 1e6
        report(
            f"One municipality of scale {scale}", build(extract, 100, grid), f"from {size:.0f} MB"
        )


CASES = {"standin": standin, "regions": regions, "country": country}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(CASES):
        sys.exit(f"There is no case {min(unknown)!r}; choose from {', '.join(CASES)}.")
    build_shared(*REGIONS["Liechtenstein"])  # compiles the kernels, once per installation
    print("| Build | Points | People | Zones | Seconds | CPU seconds | Peak MB | Remark |")
    print("|---|--:|--:|--:|--:|--:|--:|---|", flush=True)
    for name in sys.argv[1:] or CASES:
        CASES[name]()


if __name__ == "__main__":
    main()
