"""The p-median against published optima and peers: python -m benchmarks.median [CASE ...]."""

import argparse
import csv
import math
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from evenreach.solver import NetworkDistances, Options, Plan, Problem, read_benchmark, solve

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SPOPT_RATIO = 30


def pmed(_: float) -> bool:
    """All 40 OR-Library instances; a peer is stopped once it is well behind."""
    _header("OR-Library p-median", "instance", "n", "p", "value", "published", "status", "seconds")
    right, seconds, tasks = True, 0.0, []
    for (name, p), optimum in _published("orlib_pmed").items():
        problem = read_benchmark(DATA / f"benchmarks/orlib_pmed/{name}.txt", "orlib-pmed")
        plan = _solve(problem)
        _row(name, len(problem.weights), p, plan.total_distance, optimum, plan.status, plan.seconds)
        right &= plan.total_distance == optimum and plan.status == "optimal"
        seconds += plan.seconds
        tasks.append((problem.distances.matrix(), problem.weights, p, optimum))
    _header("All 40 instances", "solver", "solved", "seconds", "times slower")
    _row("evenreach", 40, seconds, 1)
    right &= _race("pbp-pmedian", _pbp, tasks, seconds, 10 * seconds)
    return right & _race("spopt", _spopt, tasks, seconds, SPOPT_RATIO * seconds)


def municipalities(_: float) -> bool:
    """The 315 Žilina municipalities, weighted, against spopt."""
    problem = replace(_municipalities(unit_weights=False), p=10)
    plan = _solve(problem)
    title = f"Žilina municipalities, p = 10: {plan.total_distance:,.0f}, {plan.status}"
    _header(title, "solver", "solved", "seconds", "times slower")
    _row("evenreach", 1, plan.seconds, 1)
    task = (problem.distances.matrix(), problem.weights, 10, 50427)
    raced = _race("spopt", _spopt, [task], plan.seconds, max(10, SPOPT_RATIO * plan.seconds))
    return raced and plan.total_distance == 50427 and plan.status == "optimal"


def tsplib(limit: float) -> bool:
    """rl1304, fl1400 and pcb3038 at the published p, each row within a time limit."""
    columns = "instance", "p", "value", "published", "above it, %", "gap, %", "status", "seconds"
    _header(f"TSPLIB, at most {limit:g} s a row", *columns)
    right = True
    for (name, p), optimum in _published("tsplib").items():
        if name in ("rl1304", "fl1400", "pcb3038"):
            problem = read_benchmark(DATA / f"benchmarks/tsplib/{name}.tsp", "tsplib")
            plan = _solve(replace(problem, p=p), time_limit=limit)
            above = 100 * (plan.total_distance / optimum - 1)
            _row(name, p, plan.total_distance, optimum, above, *_proof(plan))
            right &= above <= 0.1 and (plan.lower_bound or 0) <= optimum
    return right


def pmbbdual(_: float) -> bool:
    """The 20 values of p of the paper's Table 1."""
    columns = "p", "exact", "sites before exchange", "lower bound", "best", "first", "seconds"
    _header("pMBBDual on the Žilina municipalities, unweighted", *columns)
    right, towns = True, _municipalities(unit_weights=True)
    for p in range(15, 301, 15):
        problem = replace(towns, p=p)
        least = _solve(problem).total_distance
        best, first = (_solve(problem, method="pmbbdual", exchange=e) for e in ("best", "first"))
        totals = best.total_distance, first.total_distance
        before = best.details["sites_before_exchange"]
        _row(p, least, before, best.lower_bound, *totals, best.seconds)
        right &= (best.lower_bound or 0) <= least <= min(totals) and max(totals) <= 1.01 * least
    return right


def regions(_: float) -> bool:
    """Whole road networks, with no distance matrix."""
    columns = "network", "points", "p", "method", "mean, m", "gap, %", "status", "seconds"
    _header("Regions", *columns)
    right = True
    for name, p, method in [
        ("liechtenstein", 10, "exact"),
        ("liechtenstein", 10, "reagg-v1"),
        ("liechtenstein", 10, "reagg-v2"),
        ("ngazidja", 10, "exact"),
        ("malta", 10, "exact"),
        ("zilina-standin", 10, "exact"),
        ("zilina-standin", 36, "exact"),
        ("zilina-standin", 10, "reagg-v2"),
    ]:
        problem = _network(name, p)
        plan = _solve(problem, method=method)
        _row(name, len(problem.weights), p, method, round(plan.mean_distance), *_proof(plan))
        right &= method != "exact" or plan.details["gap"] <= 0.01
    return right


CASES = {case.__name__: case for case in (pmed, municipalities, tsplib, pmbbdual, regions)}


def _solve(problem: Problem, **options: Any) -> Plan:
    return solve(problem, Options(objective="median", **options))


def _proof(plan: Plan) -> tuple[float, str, float]:
    return 100 * plan.details["gap"], plan.status, plan.seconds


def _published(family: str) -> dict[tuple[str, int], float]:
    with (DATA / "benchmarks/optima.csv").open(encoding="utf-8") as file:
        rows = [
            r for r in csv.DictReader(file) if (r["family"], r["problem"]) == (family, "p-median")
        ]
    return {(row["instance"], int(row["p"])): float(row["value"]) for row in rows}


def _municipalities(*, unit_weights: bool) -> Problem:
    file = DATA / "benchmarks/zilina_regions/VUC140318_ZA_nodes.txt"
    return read_benchmark(file, "uniza", unit_weights=unit_weights)


def _pbp(distances: np.ndarray, weights: np.ndarray, p: int) -> float:
    from pbp_pmedian import solve as solve_pbp

    return float(solve_pbp((distances * weights[:, None]).T, p)[0])


def _spopt(distances: np.ndarray, weights: np.ndarray, p: int) -> float:
    import pulp
    from spopt.locate import PMedian

    model = PMedian.from_cost_matrix(distances, weights, p_facilities=p)
    return float(model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value())


def _serve(peer: Callable[..., float], tasks: list[tuple], pipe: Connection) -> None:
    peer(1 - np.eye(3), np.ones(3), 1)  # its imports are not timed
    pipe.send(None)
    for *task, _ in tasks:
        pipe.send(peer(*task))


def _race(
    name: str, peer: Callable[..., float], tasks: list[tuple], ours: float, allowed: float
) -> bool:
    """Time a peer on some tasks in a process of its own. False if its values differ."""
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(peer, tasks, outbox), daemon=True)
    process.start()
    outbox.close()
    values: list[float] = []
    try:
        inbox.recv()
        started = time.perf_counter()
        while len(values) < len(tasks) and inbox.poll(
            max(0, started + allowed - time.perf_counter())
        ):
            values.append(inbox.recv())
        seconds = time.perf_counter() - started
    except EOFError:
        _row(name, "failed; is the bench extra installed?", "", "")
        return False
    finally:
        process.kill()
    more = "" if len(values) == len(tasks) else "more than "
    _row(name, len(values), f"{more}{seconds:.1f}", f"{more}{math.floor(seconds / ours)}")
    return all(abs(value - task[-1]) < 0.5 for value, task in zip(values, tasks, strict=False))


def _network(name: str, p: int) -> Problem:
    demand, edges = (
        np.genfromtxt(DATA / f"networks/{name}/{table}.csv", delimiter=",", names=True)
        for table in ("demand", "edges")
    )
    back = edges[edges["oneway"] == 0]
    distances = NetworkDistances(
        np.r_[edges["u"], back["v"]].astype(int),
        np.r_[edges["v"], back["u"]].astype(int),
        np.r_[edges["length"], back["length"]],
        demand["id"].astype(int),
    )
    xy = np.column_stack([demand["x"], demand["y"]])
    return Problem(distances, demand["weight"], p, coordinates=xy)


def _header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    _row(*columns)
    _row(*["---"] * len(columns))


def _row(*cells: object) -> None:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell.is_integer() else f"{cell:,.3f}"
        return str(cell)

    print("| " + " | ".join(map(text, cells)) + " |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--time-limit", type=float, default=15, help="seconds per tsplib row")
    arguments = parser.parse_args()
    for name in set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {name!r}; use {', '.join(CASES)}")
    # Load or compile the kernels before anything is timed.
    warm = read_benchmark(DATA / "benchmarks/orlib_pmed/pmed6.txt", "orlib-pmed")
    for method in ("exact", "pmbbdual", "reagg-v2"):
        _solve(warm, method=method)
    missed = [name for name in arguments.cases or CASES if not CASES[name](arguments.time_limit)]
    if missed:
        print(f"\nValues missed their targets in: {', '.join(missed)}")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
