"""The p-median against published optima and peers: python -m benchmarks.median [CASE ...]."""

import argparse
import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.common import DATA, header, network, published, row, run_cases, time_peer
from benchmarks.proofs import matrix_seconds
from evenreach.solver import Options, Plan, Problem, read_benchmark, solve

SPOPT_RATIO = 30


def pmed(_: Namespace) -> bool:
    """All 40 OR-Library instances; a peer is stopped once it is well behind."""
    header("OR-Library p-median", "instance", "n", "p", "value", "published", "status", "seconds")
    right, seconds, tasks = True, 0.0, []
    for (name, p), optimum in _published("orlib_pmed").items():
        problem = read_benchmark(DATA / f"benchmarks/orlib_pmed/{name}.txt", "orlib-pmed")
        plan = _solve(problem)
        row(name, len(problem.weights), p, plan.total_distance, optimum, plan.status, plan.seconds)
        right &= plan.total_distance == optimum and plan.status == "optimal"
        seconds += plan.seconds
        tasks.append((problem.distances.matrix(), problem.weights, p, optimum))
    header("All 40 instances", "solver", "seconds", "times slower")
    row("evenreach", seconds, 1)
    right &= _race("pbp-pmedian", _pbp, tasks, seconds, 10 * seconds) > 1
    slower = _race("spopt", _spopt, tasks, seconds, (SPOPT_RATIO + 1) * seconds)
    return right and slower >= SPOPT_RATIO


def municipalities(_: Namespace) -> bool:
    """The 315 Žilina municipalities, weighted, against spopt."""
    problem = replace(_municipalities(unit_weights=False), p=10)
    plan = _solve(problem)
    title = f"Žilina municipalities, p = 10: {plan.total_distance:,.0f}, {plan.status}"
    header(title, "solver", "seconds", "times slower")
    row("evenreach", plan.seconds, 1)
    task = (problem.distances.matrix(), problem.weights, 10, 50427)
    slower = _race("spopt", _spopt, [task], plan.seconds, max(10, 100 * plan.seconds))
    return slower >= SPOPT_RATIO and plan.total_distance == 50427 and plan.status == "optimal"


def tsplib(arguments: Namespace) -> bool:
    """rl1304, fl1400 and pcb3038 at the published p, each row within a time limit."""
    limit = arguments.time_limit
    columns = "instance", "p", "value", "published", "above it, %", "gap, %", "status", "seconds"
    header(f"TSPLIB, at most {limit:g} s a row", *columns)
    right = True
    for (name, p), optimum in _published("tsplib").items():
        if name in ("rl1304", "fl1400", "pcb3038"):
            problem = read_benchmark(DATA / f"benchmarks/tsplib/{name}.tsp", "tsplib")
            plan = _solve(replace(problem, p=p), time_limit=limit)
            above = 100 * (plan.total_distance / optimum - 1)
            row(name, p, plan.total_distance, optimum, f"{above:.3f}", *_proof(plan))
            right &= above <= 0.1 and (plan.lower_bound or 0) <= optimum
    return right


def pmbbdual(_: Namespace) -> bool:
    """The 20 values of p of the paper's Table 1."""
    columns = "p", "exact", "sites before exchange", "lower bound", "best", "first", "seconds"
    header("pMBBDual on the Žilina municipalities, unweighted", *columns)
    right, towns = True, _municipalities(unit_weights=True)
    for p in range(15, 301, 15):
        problem = replace(towns, p=p)
        least = _solve(problem).total_distance
        best, first = (_solve(problem, method="pmbbdual", exchange=e) for e in ("best", "first"))
        totals = best.total_distance, first.total_distance
        before = best.details["sites_before_exchange"]
        row(p, least, before, best.lower_bound, *totals, best.seconds)
        right &= (best.lower_bound or 0) <= least <= min(totals) and max(totals) <= 1.01 * least
    return right


def regions(_: Namespace) -> bool:
    """Whole road networks, with no distance matrix."""
    columns = "network", "points", "p", "method", "mean, m", "gap, %", "status", "seconds"
    header("Regions", *columns)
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
        problem = network(name, p)
        plan = _solve(problem, method=method)
        row(name, len(problem.weights), p, method, round(plan.mean_distance), *_proof(plan))
        right &= method != "exact" or plan.details["gap"] <= 0.01
    return right


def roads(_: Namespace) -> bool:
    """Real regions, within a hundredth of the time that scipy needs for Porto's matrix."""
    header("Real regions", "network", "p", "limit, s", "mean, m", "gap, %", "status", "seconds")
    right = True
    for name, p, limit in [
        ("porto", 36, 5),
        ("porto", 36, 21),
        ("porto", 10, 21),
        ("porto", 100, 21),
        ("luxembourg", 20, 21),
    ]:
        plan = _solve(network(name, p), time_limit=limit)
        row(name, p, limit, round(plan.mean_distance), *_proof(plan))
        right &= (name, p, limit) != ("porto", 36, 21) or plan.details["gap"] <= 0.01
    return right


def middle(_: Namespace) -> bool:
    """The median under a longest trip, and the Kolm-Pollak measure."""
    columns = "network", "p", "request", "mean, m", "longest, m", "gap, %", "status", "seconds"
    header("Between efficient and fair, at most 60 s a row", *columns)
    for name, within in (("liechtenstein", 4500), ("luxembourg", 20000)):
        for request in ({"objective": "median", "within": within}, {"objective": "kolm-pollak"}):
            plan = solve(network(name, 10), Options(**request, time_limit=60))  # type: ignore[arg-type]
            words = " within ".join(map(str, request.values()))
            row(name, 10, words, round(plan.mean_distance), plan.max_distance, *_proof(plan))
    return True


def limited(_: Namespace) -> bool:
    """Luxembourg within 17.6 km: a near-best plan after 5 units, and a gap of 0.5% in M / 20."""
    header("The median under a limit", "limit", "mean, m", "gap, %", "status", "seconds")
    problem, seconds = network("luxembourg", 10), matrix_seconds("luxembourg") / 20
    early = _solve(problem, within=17600, work_limit=5)
    final = _solve(problem, within=17600, time_limit=seconds)
    row("5 units", round(early.mean_distance), *_proof(early))
    row(f"{seconds:.0f} s", round(final.mean_distance), *_proof(final))
    return early.mean_distance <= 1.03 * final.mean_distance and final.details["gap"] <= 0.005


CASES = {
    case.__name__: case
    for case in (pmed, municipalities, tsplib, pmbbdual, regions, roads, middle, limited)
}


def _solve(problem: Problem, **options: Any) -> Plan:
    return solve(problem, Options(objective="median", **options))


def _proof(plan: Plan) -> tuple[str, str, float]:
    return f"{100 * plan.details['gap']:.3f}", plan.status, plan.seconds


def _published(family: str) -> dict[tuple[str, int], float]:
    return {(r["instance"], int(r["p"])): float(r["value"]) for r in published(family, "p-median")}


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


def _solve_all(peer: Callable[..., float], tasks: list[tuple]) -> bool:
    return all(abs(peer(*task) - optimum) < 0.5 for *task, optimum in tasks)


def _race(
    name: str, peer: Callable[..., float], tasks: list[tuple], ours: float, allowed: float
) -> float:
    """How many times slower a peer is, at least; 0 if its values are not the published ones."""
    agrees, seconds = time_peer(_solve_all, peer, tasks, allowed=allowed)
    more = "more than " if agrees is None else ""
    row(name, f"{more}{seconds:.1f}", f"{more}{math.floor(seconds / ours)}")
    return 0 if agrees is False else seconds / ours


def _warm_up() -> None:
    problem = read_benchmark(DATA / "benchmarks/orlib_pmed/pmed6.txt", "orlib-pmed")
    for method in ("exact", "pmbbdual", "reagg-v2"):
        _solve(problem, method=method)
    _solve(network("liechtenstein", 2))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=15, help="seconds per tsplib row")
    return run_cases(parser, CASES, _warm_up)


if __name__ == "__main__":
    raise SystemExit(main())
