"""The minimax on published instances: python -m benchmarks.minimax [CASE ...]."""

import argparse
import json
import sys
from dataclasses import replace

import numpy as np

from evenreach.solver import Options, Plan, Problem, read_benchmark, solve
from evenreach.solver.covering.schedule import warm_up
from evenreach.solver.model.classes import Classes
from evenreach.solver.util.arrays import Floats

from .common import DATA, header, network, published, row, run_cases, time_peer
from .textbook import textbook_alex

CENTER = Options(objective="center")
PROOF_COLUMNS = "distance", "lower bound", "proven down to", "status", "seconds"
SJC = {"SJC1": (5, 10, 15, 20), "SJC2": (10, 20, 30, 40)}
SJC |= {"SJC3a": (15, 30, 45, 60), "SJC4a": (20, 40, 60, 80)}


def tsplib(_: argparse.Namespace) -> bool:
    """The p-center on real distances, in classes of 0.01, for a minute a row at most."""
    header("p-center on TSPLIB", "instance", "p", "published", *PROOF_COLUMNS)
    known = {
        (r["instance"], int(r["p"])): float(r["value"]) for r in published("tsplib", "p-center")
    }
    rows = [key for key in known if key[0] in ("u1060", "rl1323", "u1817")]
    rows += [(name, p) for name in ("usa13509", "ch71009", "pla85900") for p in (3, 7, 10)]
    return _tsplib([*rows, ("pcb3038", 10), ("pcb3038", 20)], known, proven=True)


def pcb3038(arguments: argparse.Namespace) -> bool:
    """Its other rows, of which the best known radius is asked, and no proof."""
    header("p-center on pcb3038", "instance", "p", "best known", *PROOF_COLUMNS)
    known = {
        (r["instance"], int(r["p"])): float(r["value"]) for r in published("tsplib", "p-center")
    }
    rows = [key for key in known if key[0] == "pcb3038" and key[1] > 20]
    return _tsplib(rows, known, proven=False, seconds=arguments.time_limit)


def _tsplib(
    rows: list[tuple[str, int]],
    known: dict[tuple[str, int], float],
    proven: bool,
    seconds: float = 60,
) -> bool:
    met = True
    for name, p in rows:
        problem = read_benchmark(DATA / f"benchmarks/tsplib/{name}.tsp", "tsplib", rounding="none")
        step = 1 if name == "pla85900" else 0.01  # its distances would make too many classes
        plan = solve(replace(problem, p=p), replace(CENTER, resolution=step, time_limit=seconds))
        row(name, p, str(known.get((name, p), "-")), *proof(plan))
        met &= plan.max_distance < known.get((name, p), np.inf) + 0.015
        met &= plan.status == "optimal" or not proven
    return met


def proof(plan: Plan) -> tuple[object, ...]:
    named = (plan.details.get(name) for name in ("percentile_distance", "backup_distance"))
    distance = next(filter(None, named), plan.max_distance)
    figures = f"{distance:,.2f}".removesuffix(".00"), f"{plan.lower_bound:,.2f}".removesuffix(".00")
    return *figures, plan.proven_down_to, plan.status, plan.seconds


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
        reference = agrees(f"benchmarks/lorena/{name}.dat", problem, plan)
        figures = plan.max_distance, plan.status, plan.seconds, _time(theirs, seconds)
        row(name, problem.p, *figures, verdict, reference)
        right &= plan.status == "optimal" and verdict != "BETTER" and reference != "differs"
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
    """Spain and p3038."""
    header(
        f"Spain and p3038, at most {arguments.time_limit:g} s a row",
        "instance",
        "p",
        *PROOF_COLUMNS,
    )
    rows = [(f"Spain {k}", p) for p in (259, 185, 37, 50) for k in (1, 2)]
    rows += [("p3038", p) for p in (2500, 2000, 1500, 900, 700, 10, 100, 50)]
    met = True
    for name, p in rows:
        row(name, p, *proof(plan := _solve_hard(name, p, arguments.time_limit)))
        met &= plan.status == "optimal" or (name, p) in (("p3038", 50), ("p3038", 100))
    return met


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


def agrees(instance: str, problem: Problem, plan: Plan) -> str | None:
    classes = Classes(problem.resolution).of(plan.distances) * problem.resolution
    for known in json.loads((DATA / "lexminimax-optima.json").read_text("utf-8")):
        if (known["instance"], known["p"], known["resolution"]) == (
            instance, problem.p, problem.resolution,
        ):  # fmt: skip
            counts = known["people_at_or_beyond"]
            same = all(problem.weights[classes >= edge].sum() == n for edge, n in counts)
            return "agrees" if same else "differs"
    return None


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="give each peer 10 minutes a row")
    parser.add_argument(
        "--time-limit", type=float, default=600, help="the most seconds per hard row"
    )
    cases = {case.__name__: case for case in (tables, center, tsplib, pcb3038, hard)}
    sys.exit(run_cases(parser, cases, lambda: (warm_up(), solve(network("liechtenstein", 7)))))
