"""Time a whole run against its build, and the questions around a plan.

    python -m benchmarks.questions [run] [shipped] [planning]

`run` and `shipped` start the command in a process of its own, from an empty cache.
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.building import Run, measure
from benchmarks.common import DATA, header, network, row, run_cases
from evenreach.pipeline.config.loading import load_config
from evenreach.solver import Options, solve
from evenreach.solver.planning.allowance import halved
from evenreach.solver.planning.alternatives import find_alternatives
from evenreach.solver.planning.rollout import roll_out
from evenreach.solver.planning.room import find_room

COMMAND = Path(sys.executable).with_name("evenreach")
COLUMNS = ("Command", "Points", "Plans", "Proven", "Seconds", "CPU seconds", "Peak MB")
MOST_BUILDS, MOST_SECONDS = 6, 600


def on_porto(command: str, solve: dict[str, Any]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "name": "porto",
            "osm.source": str(DATA / "osm/porto-2015.osm.pbf"),
            "area.bbox": [-8.78, 40.98, -8.36, 41.40],
            "population.source": str(DATA / "population/porto_census2021_1km.csv"),
            **{f"solve.{key}": value for key, value in solve.items()},
        }
        config = Path(folder, "porto.toml")
        config.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
        done = measure(COMMAND, command, config, "--out", Path(folder, "out"), "--json")
    plans = done.result.get("plans", [])
    proven = sum(plan["status"] == "optimal" for plan in plans)
    points = float(done.result["demand_points"])
    row(command, points, len(plans), proven, done.seconds, done.cpu_seconds, done.megabytes)
    return done


def run(_: argparse.Namespace) -> bool:
    header("The Porto extract with p = 10, all outputs included", *COLUMNS)
    build, whole = (on_porto(command, {"p": 10}) for command in ("build", "run"))
    ratio, choices = whole.cpu_seconds / build.cpu_seconds, whole.result["choices"]
    print(
        f"\nThe run takes {ratio:.1f} times the build by CPU time (target: {MOST_BUILDS}), and "
        f"{whole.seconds / build.seconds:.1f} times by the clock. Its choices:"
    )
    for choice in choices:
        trips = f"{choice['max_distance']:,.0f} m, average {choice['mean_distance']:,.0f} m"
        print(f"- {choice['kind']}: longest trip {trips}, {choice['status']}")
    return ratio <= MOST_BUILDS and len(choices) >= 3


def shipped(_: argparse.Namespace) -> bool:
    """Porto stands in for Žilina: real streets, and as many points."""
    header(f"The plans of zilina.toml on the Porto extract (target: {MOST_SECONDS} s)", *COLUMNS)
    return on_porto("run", load_config("zilina").config.choices).seconds <= MOST_SECONDS


def planning(_: argparse.Namespace) -> bool:
    columns = ("Network", "p", "Plan", "Room", "Rollout", "Three alternatives")
    header(
        "Seconds of the questions around a plan, with a work limit of 60 (* cut short)", *columns
    )
    options = Options(work_limit=60)
    for name, p in (("liechtenstein", 10), ("ngazidja", 15), ("luxembourg", 10), ("porto", 10)):
        problem = network(name, p)
        plan = solve(problem, halved(options))
        asked = problem, options, plan
        row(
            name,
            p,
            f"{plan.seconds:.1f}" + "*" * bool(plan.stopped),
            timed(find_room, *asked),
            timed(roll_out, *asked),
            timed(find_alternatives, *asked, 3),
        )
    return True


def timed(question: Callable[..., Any], *arguments: Any) -> str:
    start = time.perf_counter()
    answer = question(*arguments)
    cut_short = not answer.complete if question is find_room else bool(answer.stopped)
    return f"{time.perf_counter() - start:.1f}" + "*" * cut_short


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time a run, and the questions around a plan.")
    cases = {"run": run, "shipped": shipped, "planning": planning}
    sys.exit(run_cases(parser, cases, lambda: measure(COMMAND, "compile", "--json")))
