"""Compare driving times with those of OSRM and Valhalla, between places where people live.

    python -m benchmarks.routing [liechtenstein] [porto] [heidelberg] --python PEERS/bin/python

PEERS is an environment of Python 3.12 or later with osrm-bindings and pyvalhalla.
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import DATA, header, row, run_cases
from evenreach.pipeline.build import build_instance
from evenreach.pipeline.config.region import Region

PLACES, TARGET = 40, 0.1
BY_THE_ROAD = 15  # metres, so that the way from the door counts for little
REGIONS: dict[str, tuple[str, dict[str, Any], str]] = {
    "liechtenstein": ("liechtenstein-2026", {}, "liechtenstein_census2021_1km.tif"),
    "porto": ("porto-2015", {"bbox": [-8.78, 40.98, -8.36, 41.40]}, "porto_census2021_1km.csv"),
    "heidelberg": (
        "rhein-neckar-2016-roads-only",
        {"bbox": [8.60, 49.37, 8.72, 49.44]},
        "heidelberg_GHS_POP_E2015_R2019A_54009_1K.tif",
    ),
}


def compare(name: str, arguments: argparse.Namespace) -> bool:
    stem, area, grid = REGIONS[name]
    extract = DATA / f"osm/{stem}.osm.pbf"
    settings = {
        "name": name,
        "osm": {"source": str(extract)},
        "area": area,
        "population": {"source": str(DATA / "population" / grid)},
        "travel": {"measure": "time"},
    }
    with tempfile.TemporaryDirectory() as cache:
        instance = build_instance(Region(**settings), fetch=Path, cache_dir=Path(cache))
    near = instance.demand[instance.demand["road_distance"] <= BY_THE_ROAD]
    chosen = near.sample(PLACES, weights="population", random_state=0)
    places = chosen.to_crs(4326).get_coordinates().to_numpy().tolist()
    tables = {"evenreach": instance.problem().distances.rows(chosen.index)[:, chosen.index]}
    for router in ("OSRM", "Valhalla"):
        with tempfile.TemporaryDirectory() as folder:
            script = Path(__file__).with_name("routers.py")
            command = [arguments.python, script, router.lower(), extract, folder]
            answer = subprocess.check_output(command, input=json.dumps(places), text=True)
        tables[router] = np.array(json.loads(answer.splitlines()[-1]), float)
    columns = ("Trips", "Median minutes", "Median difference", "9 in 10 within", "Median ratio")
    header(f"Driving times in {name.title()}", "Pair", *columns)
    medians = []
    for first, second in combinations(tables, 2):
        routed = (tables[first] > 0) & (tables[second] > 0)
        ratio = tables[first][routed] / tables[second][routed]
        median, most = np.quantile(np.abs(ratio - 1), [0.5, 0.9])
        minutes = np.median(tables[second][routed]) / 60
        cells = f"{median:.1%}", f"{most:.1%}", np.median(ratio)
        row(f"{first} against {second}", routed.sum(), minutes, *cells)
        medians.append(median)
    return bool(medians[0] < TARGET)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare driving times with two routers'.")
    parser.add_argument("--python", default=sys.executable, help="a Python that has the routers")
    cases = {name: partial(compare, name) for name in REGIONS}
    sys.exit(run_cases(parser, cases, lambda: logging.disable(logging.WARNING)))
