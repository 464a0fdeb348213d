"""Compare driving times with observed taxi trips, and with those of OSRM and Valhalla.

    python -m benchmarks.routing [porto-taxis] [manhattan-taxis] [--python PEERS/bin/python]
    python -m benchmarks.routing [liechtenstein] [porto] [heidelberg] --python PEERS/bin/python

PEERS is an environment of Python 3.12 or later with osrm-bindings and pyvalhalla.
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import DATA, header, row, run_cases
from evenreach.pipeline.api import build_region, calibrate
from evenreach.solver.util.arrays import Floats

ROUTERS = ("OSRM", "Valhalla")
PLACES, ROUTED_TRIPS = 40, 300
BY_THE_ROAD = 15  # metres, so that the way from the door counts for little
LONG = 15 * 60  # seconds
CITIES = ("heidelberg",)  # with no open roads, so the target for long trips does not apply
# The most median difference from OSRM in free flow, and on long trips in typical traffic.
FREE_TARGET, LONG_TARGET = 0.1, 0.25
CALIBRATED_TARGET, BUILDS = 0.23, 3
REGIONS: dict[str, tuple[str, list[float] | None, str | None]] = {
    "liechtenstein": ("liechtenstein-2026", None, "liechtenstein_census2021_1km.tif"),
    "porto": ("porto-2015", [-8.78, 40.98, -8.36, 41.40], "porto_census2021_1km.csv"),
    "heidelberg": (
        "rhein-neckar-2016-roads-only",
        [8.60, 49.37, 8.72, 49.44],
        "heidelberg_GHS_POP_E2015_R2019A_54009_1K.tif",
    ),
    "manhattan": ("manhattan-2019-roads", [-74.03, 40.69, -73.90, 40.89], None),
}
TAXIS = {
    "porto": ("porto_taxi_2013_14.csv", 0.28),
    "manhattan": ("manhattan_taxi_2015_01.csv", 0.35),
}


def extract_of(name: str) -> Path:
    return DATA / f"osm/{REGIONS[name][0]}.osm.pbf"


def config(name: str, traffic: str, folder: str) -> Path:
    _, bbox, grid = REGIONS[name]
    settings: dict[str, Any] = {"name": name, "osm.source": str(extract_of(name))}
    settings |= {"area.bbox": bbox} if bbox else {}
    source = {"population.source": str(DATA / f"population/{grid}")}
    settings |= source if grid else {"population.total": 1}
    settings |= {"travel.measure": "time", "travel.traffic": traffic}
    path = Path(folder) / f"{traffic}.toml"
    path.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()), "utf-8")
    return path


def routed(router: str, name: str, places: Floats, python: str | None) -> Floats:
    """A router's table for each list of places."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).with_name("routers.py")
        command = [
            python or sys.executable,
            str(script),
            router.lower(),
            str(extract_of(name)),
            folder,
        ]
        answer = subprocess.check_output(command, input=json.dumps(places.tolist()), text=True)
    return np.array(json.loads(answer.splitlines()[-1]), float)


def differences(label: str, times: Floats, others: Floats) -> float:
    both = (times > 0) & (others > 0)
    ratio = times[both] / others[both]
    median, most = np.quantile(np.abs(ratio - 1), [0.5, 0.9])
    minutes = np.median(others[both]) / 60
    row(label, both.sum(), minutes, f"{median:.1%}", f"{most:.1%}", np.median(ratio))
    return float(median)


COLUMNS = ("Trips", "Median minutes", "Median difference", "9 in 10 within", "Median ratio")


def against_routers(name: str, arguments: argparse.Namespace) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        free, typical = (
            build_region(config(name, traffic, folder), out=folder).instance
            for traffic in ("none", "typical")
        )
    near = free.demand[free.demand["road_distance"] <= BY_THE_ROAD]
    chosen = near.sample(PLACES, weights="population", random_state=0)
    places = chosen.to_crs(4326).get_coordinates().to_numpy()[None]
    flowing, usual = (
        instance.problem().distances.rows(chosen.index)[:, chosen.index]
        for instance in (free, typical)
    )
    osrm, valhalla = (routed(router, name, places, arguments.python)[0] for router in ROUTERS)
    header(f"Driving times in {name.title()}", "Pair", *COLUMNS)
    met = differences("Free flow against OSRM", flowing, osrm) < FREE_TARGET
    differences("Free flow against Valhalla", flowing, valhalla)
    differences("OSRM against Valhalla", osrm, valhalla)
    differences("Typical against OSRM", usual, osrm)
    if (long := osrm > LONG).any():
        label = f"Typical against OSRM, over {LONG // 60} minutes"
        met &= differences(label, usual[long], osrm[long]) <= LONG_TARGET or name in CITIES
    return met


def against_taxis(name: str, arguments: argparse.Namespace) -> bool:
    """The log is calibrated raw; its column `clean` only picks the trips of the last rows."""
    log, target = DATA / "observed" / TAXIS[name][0], TAXIS[name][1]
    with tempfile.TemporaryDirectory() as folder:
        free = calibrate(config(name, "none", folder), log, out=f"{folder}/free")
        started = time.process_time()
        result = calibrate(config(name, "typical", folder), log, out=f"{folder}/typical")
        seconds = time.process_time() - started
        if REGIONS[name][2]:
            build_region(config(name, "typical", folder), out=f"{folder}/built")
    builds = seconds / (time.process_time() - started - seconds) if REGIONS[name][2] else None
    trips, observed = pd.read_csv(log), result.observed
    header(f"Against taxi trips in {name.title()}", "Times", *COLUMNS)
    differences("Free flow", free.before[result.used], observed[result.used])
    met = differences("Typical", result.before[result.used], observed[result.used]) <= target
    met &= (
        differences("Calibrated, unseen, by the hour", result.unseen, observed) <= CALIBRATED_TARGET
    )
    row("The same with no hour", result.trips, None, f"{result.error_all_day:.1%}", None, None)
    met &= differences("Typical, on every trip with a route", result.before, observed) <= target
    clean = np.flatnonzero(trips["clean"])
    differences("Typical, on the clean trips", result.before[clean], observed[clean])
    some = np.random.default_rng(0).choice(clean, ROUTED_TRIPS, replace=False)
    ends = (
        trips[["start_lon", "start_lat", "end_lon", "end_lat"]].to_numpy()[some].reshape(-1, 2, 2)
    )
    for router in ROUTERS if arguments.python else ():
        times = routed(router, name, ends, arguments.python)[:, 0, 1]
        differences(f"{router}, on some of those", times, observed[some])
    cost = f", or {builds:.1f} builds" if builds else ""
    print(f"\nCalibrating on {len(trips):,} rows took {seconds:.1f} s of CPU{cost}.")
    return met and (builds or 0) <= BUILDS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare driving times with taxis' and routers'.")
    parser.add_argument("--python", help="a Python that has the routers")
    cases = {f"{name}-taxis": partial(against_taxis, name) for name in TAXIS}
    cases |= {name: partial(against_routers, name) for name in REGIONS if REGIONS[name][2]}
    sys.exit(run_cases(parser, cases, lambda: logging.disable(logging.WARNING)))
