"""The lexicographic minimax and the p-center: python -m benchmarks.minimax [CASE ...]."""

import argparse
import json
import resource
import sys
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evenreach.pipeline import build_region, load_instance
from evenreach.solver import Options, Plan, Problem, read_benchmark, solve
from evenreach.solver.arrays import Floats, Ints
from evenreach.solver.classes import Classes
from evenreach.solver.covering.deciding import warm_up

from .building import COUNTRY_INSTANCE
from .common import DATA, header, network, published, row, run_cases, time_peer
from .textbook import textbook_alex

EXACT, CENTER = Options(), Options(objective="center")
PROOF_COLUMNS = "distance", "lower bound", "proven down to", "status", "seconds"
SJC = {"SJC1": (5, 10, 15, 20), "SJC2": (10, 20, 30, 40)}
SJC |= {"SJC3a": (15, 30, 45, 60), "SJC4a": (20, 40, 60, 80)}


def regions(arguments: argparse.Namespace) -> bool:
    """Small regions, and the stand-in with its generated roads."""
    targets = [("liechtenstein", p, 1) for p in (5, 10, 20)]
    targets += [("ngazidja", 10, 1), ("malta", 10, 1)]
    return _every_class([*targets, *(("zilina-standin", p, 4) for p in (5, 10, 20, 36))], arguments)


def real(arguments: argparse.Namespace) -> bool:
    """Real roads at the size of Žilina, and beyond."""
    targets = [("luxembourg", p, 10) for p in (10, 20)] + [("porto", p, 10) for p in (10, 20, 36)]
    return _every_class([*targets, ("new-york", 10, 30), ("new-york", 20, 30)], arguments)


def harder(arguments: argparse.Namespace) -> bool:
    """Many sites on real roads. Of Porto only the radius is asked."""
    met = _every_class([("luxembourg", 36, 1)], arguments)
    return _every_class([("porto", 100, 1)], arguments, CENTER) and met


def others(arguments: argparse.Namespace) -> bool:
    """Values of p that nothing was tuned on."""
    rows = [("luxembourg", 7), ("luxembourg", 15), ("porto", 14), ("porto", 27), ("new-york", 14)]
    return _every_class([(name, p, 1) for name, p in rows], arguments)


def built(arguments: argparse.Namespace) -> bool:
    """Regions as this pipeline builds them, against the M of their reference networks."""
    header("Built regions", "region", "p", *PROOF_COLUMNS, "M, s")
    met = True
    for name, osm, relation, grid, p in [
        ("malta", "malta-2016", 1711219, "malta_census2021_1km", 50),
        ("ngazidja", "comoros-2021", 2955051, "com_ppp_2020_UNadj", 100),
    ]:
        with TemporaryDirectory() as folder:
            config = Path(folder, f"{name}.toml")
            config.write_text(f"[area]\nrelation = {relation}\n", "utf-8")
            files = DATA / f"osm/{osm}.osm.pbf", DATA / f"population/{grid}.tif"
            instance = build_region(config, out=folder, osm=files[0], population=files[1]).instance
        full = matrix_seconds(name)
        plan = solve(instance.problem(p), Options(time_limit=min(3 * full, arguments.time_limit)))
        row(name, p, *_proof(plan), full)
        met &= plan.status == "optimal"
    return met


def v2(_: argparse.Namespace) -> bool:
    """Luxembourg's optimal radius for p = 20 is in the class of 11,400 m."""
    header("V2 with ε = 1 km", "network", "p", *PROOF_COLUMNS, "M, s")
    full = matrix_seconds("luxembourg")
    options = Options(method="reagg-v2", epsilon=1000, time_limit=full / 10)
    plan = solve(network("luxembourg", 20), options)
    row("luxembourg", 20, *_proof(plan), full)
    return plan.stopped is None and plan.max_distance <= 11_500


def tsplib(_: argparse.Namespace) -> bool:
    """The p-center on real distances, in classes of 0.01, for a minute a row at most."""
    header("p-center on TSPLIB", "instance", "p", "published", *PROOF_COLUMNS)
    known = {
        (r["instance"], int(r["p"])): float(r["value"]) for r in published("tsplib", "p-center")
    }
    rows = [key for key in known if key[0] in ("u1060", "rl1323", "u1817")]
    rows += [(name, p) for name in ("usa13509", "ch71009", "pla85900") for p in (3, 7, 10)]
    return _tsplib([*rows, ("pcb3038", 10), ("pcb3038", 20)], known, proven=True)


def pcb3038(_: argparse.Namespace) -> bool:
    """Its other rows, of which the best known radius is asked, and no proof."""
    header("p-center on pcb3038", "instance", "p", "best known", *PROOF_COLUMNS)
    known = {
        (r["instance"], int(r["p"])): float(r["value"]) for r in published("tsplib", "p-center")
    }
    return _tsplib(
        [key for key in known if key[0] == "pcb3038" and key[1] > 20], known, proven=False
    )


def _tsplib(rows: list[tuple[str, int]], known: dict[tuple[str, int], float], proven: bool) -> bool:
    met = True
    for name, p in rows:
        problem = read_benchmark(DATA / f"benchmarks/tsplib/{name}.tsp", "tsplib", rounding="none")
        plan = solve(replace(problem, p=p), replace(CENTER, resolution=0.01, time_limit=60))
        row(name, p, str(known.get((name, p), "-")), *_proof(plan))
        met &= plan.max_distance < known.get((name, p), np.inf) + 0.015
        met &= plan.status == "optimal" or not proven
    return met


def shares(_: argparse.Namespace) -> bool:
    """A percentile and a backup on small regions."""
    header("Percentile and backup", "network", "p", "question", *PROOF_COLUMNS)
    met = True
    for p in (5, 10, 15, 20):
        for percentile in (95, 99, 99.9):
            plan = solve(network("liechtenstein", p), Options(percentile=percentile, time_limit=60))
            row("liechtenstein", p, f"percentile {percentile}", *_proof(plan))
            met &= plan.status == "optimal" and plan.seconds <= 10
        for name in ("liechtenstein", "ngazidja"):
            plan = solve(network(name, p), replace(CENTER, backup=2, time_limit=60))
            row(name, p, "backup", *_proof(plan))
            met &= plan.status == "optimal"
    return met


def real_shares(arguments: argparse.Namespace) -> bool:
    """The distance at a percentile, to within two classes of its bound in M/5."""
    header("Percentiles on real regions, p = 10", "network", "percentile", *PROOF_COLUMNS, "M, s")
    met = True
    for name in ("luxembourg", "porto"):
        full = matrix_seconds(name)
        for percentile in (99.9, 99, 95):
            limit = min(full / 5, arguments.time_limit)
            plan = solve(
                network(name, 10), replace(CENTER, percentile=percentile, time_limit=limit)
            )
            row(name, str(percentile), *_proof(plan), full)
            ends = Classes(100).of([plan.lower_bound, plan.details["percentile_distance"]])
            met &= ends[1] - ends[0] <= 2
    return met


def _every_class(
    targets: list[tuple[str, int, float]], arguments: argparse.Namespace, options: Options = EXACT
) -> bool:
    """Each network and p must be proven in M over its factor. M is the time of scipy's Dijkstra
    for the full matrix, extrapolated from 200 sweeps.
    """
    header(
        "Regions in 100 m classes", "network", "p", *PROOF_COLUMNS, "M, s", "target, s", "reference"
    )
    met = True
    for name, p, factor in targets:
        problem, full = network(name, p), matrix_seconds(name)
        plan = solve(problem, replace(options, time_limit=arguments.time_limit))
        agrees = _agrees(f"networks/{name}", problem, plan)
        row(name, p, *_proof(plan), full, full / factor, agrees)
        met &= plan.status == "optimal" and agrees != "differs" and plan.seconds <= full / factor
    print(f"\nPeak memory: {_peak_megabytes():,.0f} MB")
    return met and _peak_megabytes() < 4096


def _proof(plan: Plan) -> tuple[object, ...]:
    named = (plan.details.get(name) for name in ("percentile_distance", "backup_distance"))
    distance = next(filter(None, named), plan.max_distance)
    figures = f"{distance:,.2f}".removesuffix(".00"), f"{plan.lower_bound:,.2f}".removesuffix(".00")
    return *figures, plan.proven_down_to, plan.status, plan.seconds


@cache
def matrix_seconds(name: str) -> float:
    arcs = network(name, 1).distances.given()
    return _full_matrix_seconds(arcs["tails"], arcs["heads"], arcs["lengths"], arcs["points"])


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
        row(name, p, *_proof(plan := _solve_hard(name, p, arguments.time_limit)))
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
    parser.add_argument(
        "--time-limit", type=float, default=600, help="the most seconds per hard row"
    )
    cases = {
        case.__name__: case
        for case in (
            regions,
            real,
            others,
            built,
            harder,
            v2,
            shares,
            real_shares,
            tables,
            center,
            tsplib,
            pcb3038,
            country,
            hard,
        )
    }
    sys.exit(run_cases(parser, cases, lambda: (warm_up(), solve(network("liechtenstein", 7)))))
