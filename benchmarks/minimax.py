"""The lexicographic minimax and the p-center: python -m benchmarks.minimax [CASE ...]."""

import argparse
import json
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evenreach.pipeline.storage import load_instance
from evenreach.solver import Options, Plan, Problem, read_benchmark, solve
from evenreach.solver.arrays import Floats, Ints
from evenreach.solver.classes import Classes

from .building import COUNTRY_INSTANCE
from .common import DATA, header, network, published, row, run_cases, time_peer
from .textbook import textbook_alex

CENTER = Options(objective="center")
SJC = {"SJC1": (5, 10, 15, 20), "SJC2": (10, 20, 30, 40)}
SJC |= {"SJC3a": (15, 30, 45, 60), "SJC4a": (20, 40, 60, 80)}


def regions(_: argparse.Namespace) -> bool:
    """M is the time of scipy's Dijkstra for the full matrix, extrapolated from 200 sweeps."""
    columns = "network", "p", "radius class, m", "radius, s", "all classes, s", "M, s"
    header("Whole regions, 100 m classes", *columns, "M / radius", "M / all", "reference")
    right = True
    for name, values, radius_factor, factor in [
        ("liechtenstein", (5, 10, 20), 0, 1),
        ("ngazidja", (10,), 0, 1),
        ("malta", (10,), 0, 0),
        ("zilina-standin", (5, 10, 20, 36), 300, 4),
    ]:
        problem = network(name, 1)
        u, v, length, oneway = np.loadtxt(
            DATA / f"networks/{name}/edges.csv", delimiter=",", skiprows=1, dtype=int, unpack=True
        )
        back = oneway == 0
        arcs = np.r_[u, v[back]], np.r_[v, u[back]], np.r_[length, length[back]] * 1.0
        full = _full_matrix_seconds(*arcs, np.array(problem.point_ids, dtype=int))
        for p in values:
            problem = replace(problem, p=p)
            center, plan = solve(problem, CENTER), solve(problem)
            times = center.seconds, plan.seconds, full, full / center.seconds, full / plan.seconds
            agrees = _agrees(f"networks/{name}", problem, plan)
            row(name, p, _counts(problem, plan)[0][0], *times, agrees)
            right &= plan.status == center.status == "optimal" and agrees != "differs"
            right &= times[3] >= radius_factor and times[4] >= factor
    print(f"\nPeak memory: {_peak_megabytes():,.0f} MB")
    return right


def country(_: argparse.Namespace) -> bool:
    """The generated region that `python -m benchmarks.building country` leaves."""
    if not COUNTRY_INSTANCE.exists():
        print("\nRun `python -m benchmarks.building country` first.")
        return False
    instance = load_instance(COUNTRY_INSTANCE)
    problem, (tails, heads, edges) = instance.problem(20), instance.network.arcs()
    nodes = instance.demand["node"].to_numpy()
    full = _full_matrix_seconds(tails, heads, instance.network.costs[edges], nodes)
    title = f"A generated country: {len(nodes):,} points, p = 20, M = {full:,.0f} s"
    header(title, "solve", "radius, m", "lower bound, m", "status", "seconds", "M / seconds")
    plans = []
    for options in (CENTER, Options(time_limit=600), Options(method="reagg-v2")):
        plans.append(plan := solve(problem, options))
        figures = plan.max_distance, plan.lower_bound, plan.status, plan.seconds
        row(f"{plan.objective}, {plan.method}", *figures, full / plan.seconds)
    print(f"\nPeak memory: {_peak_megabytes():,.0f} MB")
    return plans[0].status == "optimal" and plans[0].seconds <= full / 1000


def tables(arguments: argparse.Namespace) -> bool:
    """A-LEX's Table 1 and the SJC rows of its Table 2, beside the textbook A-LEX.

    Unless --full is given, the textbook is stopped once it has taken 25 times as long, so the
    ratio holds whichever rows it would have finished in 10 minutes.
    """
    columns = "instance", "p", "radius", "status", "seconds", "textbook, s", "its plan", "reference"
    header("A-LEX's small and SJC instances", *columns)
    file = DATA / "benchmarks/orlib_pmedcap/pmedcap1.txt"
    problems = [
        (f"pmedcap{k}", read_benchmark(file, "orlib-pmedcap", number=k)) for k in range(1, 21)
    ]
    problems += [(name, _lorena(name, p)) for name, values in SJC.items() for p in values]
    right, times = True, []
    for name, problem in problems:
        plan = solve(problem)
        allowed = 600 if arguments.full else min(600, max(12, 25 * plan.seconds))
        task = problem.distances.matrix(), problem.weights, problem.p
        theirs, seconds = time_peer(textbook_alex, *task, allowed=allowed)
        verdict = None
        if theirs is not None:
            ours, other = _counts(problem, plan), Classes().people_at_or_beyond(theirs, task[1])
            verdict = "equal" if ours == other else "worse" if ours < other else "BETTER"
        agrees = _agrees(f"benchmarks/lorena/{name}.dat", problem, plan)
        figures = plan.max_distance, plan.status, plan.seconds, _time(theirs, seconds)
        row(name, problem.p, *figures, verdict, agrees)
        right &= plan.status == "optimal" and verdict != "BETTER" and agrees != "differs"
        times.append((plan.seconds, seconds, theirs is not None))
    return _totals("textbook A-LEX", times) >= 20 and right


def center(arguments: argparse.Namespace) -> bool:
    """spopt is stopped as the textbook is, here at 110 times as long."""
    header("p-center", "instance", "p", "radius", "published", "status", "seconds", "spopt, s")
    problems = [
        (r["instance"], _pmed(r["instance"]), float(r["value"]))
        for r in published("orlib_pmed", "p-center")
    ]
    towns = read_benchmark(DATA / "benchmarks/zilina_regions/VUC140318_ZA_nodes.txt", "uniza")
    right, times = True, []
    for name, problem, radius in [*problems, ("Žilina", replace(towns, p=10), None)]:
        plan = solve(problem, CENTER)
        allowed = 600 if arguments.full else max(3, 110 * plan.seconds)
        theirs, seconds = time_peer(_spopt, problem.distances.matrix(), problem.p, allowed=allowed)
        figures = plan.max_distance, radius, plan.status, plan.seconds, _time(theirs, seconds)
        row(name, problem.p, *figures)
        right &= plan.status == "optimal" and radius in (None, plan.max_distance)
        times.append((plan.seconds, seconds, theirs is not None))
    return _totals("spopt", times) >= 100 and right


def hard(arguments: argparse.Namespace) -> bool:
    """Spain and p3038. These solves use one core, so --jobs may run them side by side."""
    columns = "instance", "p", "radius", "lower bound", "proven down to", "status", "seconds"
    header(f"Spain and p3038, at most {arguments.time_limit:g} s a row", *columns)
    rows = [(f"Spain {k}", p) for p in (259, 185, 50, 37) for k in (1, 2)]
    rows += [("p3038", p) for p in (2500, 2000, 1500, 900, 700, 10, 100, 50)]
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        solves = [pool.submit(_solve_hard, name, p, arguments.time_limit) for name, p in rows]
        for (name, p), future in zip(rows, solves, strict=True):
            plan = future.result()
            proof = plan.lower_bound, plan.proven_down_to, plan.status
            row(name, p, plan.max_distance, *proof, plan.seconds)
    return True


def _solve_hard(name: str, p: int, limit: float) -> Plan:
    if name == "p3038":
        problem = _lorena("p3038_600", p)
    else:
        file = DATA / f"benchmarks/spain737/spain737_74_{name[-1]}.txt"
        problem = replace(read_benchmark(file, "spain"), p=p)
    return solve(problem, Options(time_limit=limit))


def _lorena(name: str, p: int) -> Problem:
    return replace(read_benchmark(DATA / f"benchmarks/lorena/{name}.dat", "lorena"), p=p)


def _pmed(name: str) -> Problem:
    return read_benchmark(DATA / f"benchmarks/orlib_pmed/{name}.txt", "orlib-pmed")


def _counts(problem: Problem, plan: Plan) -> list[tuple[float, float]]:
    return Classes(problem.resolution).people_at_or_beyond(plan.distances, problem.weights)


def _agrees(instance: str, problem: Problem, plan: Plan) -> str | None:
    classes = Classes(problem.resolution).of(plan.distances) * problem.resolution
    for known in json.loads((DATA / "lexminimax-optima.json").read_text("utf-8")):
        if (known["instance"], known["p"], known["resolution"]) == (
            instance, problem.p, problem.resolution,
        ):  # fmt: skip
            counts = known["people_at_or_beyond"]
            same = all(problem.weights[classes >= edge].sum() == n for edge, n in counts)
            return "agrees" if same else "differs"
    return None


def _full_matrix_seconds(tails: Ints, heads: Ints, lengths: Floats, sources: Ints) -> float:
    size = 1 + max(tails.max(), heads.max())
    graph = sparse.csr_array((lengths, (tails, heads)), shape=(size, size))
    sample = np.random.default_rng(0).choice(sources, 200, replace=False)
    started = time.perf_counter()
    for some in np.split(sample, 10):
        dijkstra(graph, indices=some)
    return (time.perf_counter() - started) * len(sources) / len(sample)


def _spopt(distances: Floats, p: int) -> float:
    import pulp
    from spopt.locate import PCenter

    model = PCenter.from_cost_matrix(distances, p_facilities=p)
    return float(model.solve(pulp.HiGHS(msg=False), results=False).problem.objective.value())


def _time(result: object, seconds: float) -> str:
    return f"{seconds:.1f}" if result is not None else f"over {seconds:.0f}"


def _totals(peer: str, times: list[tuple[float, float, bool]]) -> float:
    """Print the sums, and return the ratio on the rows that the peer finished, if any."""
    header(f"In total, beside {peer}", "rows", "count", "seconds", "its seconds", "ratio")
    ratios = []
    for label, finished in (("that it finished", True), ("where it was stopped", False)):
        if rows := [entry[:2] for entry in times if entry[2] == finished]:
            ours, theirs = map(float, np.sum(rows, axis=0))
            ratios.append(theirs / ours)
            over = "" if finished else "over "
            row(label, len(rows), ours, f"{over}{theirs:,.0f}", f"{over}{theirs // ours:,.0f}")
    return ratios[0]


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1024**2 if sys.platform == "darwin" else 1024)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="give each peer 10 minutes a row")
    parser.add_argument("--time-limit", type=float, default=600, help="seconds per hard row")
    parser.add_argument("--jobs", type=int, default=2, help="hard rows solved side by side")
    cases = {case.__name__: case for case in (regions, tables, center, country, hard)}
    sys.exit(run_cases(parser, cases, lambda: solve(network("liechtenstein", 7))))
