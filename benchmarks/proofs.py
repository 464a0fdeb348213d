"""The minimax on whole regions: python -m benchmarks.proofs [CASE ...]."""

import argparse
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
from evenreach.solver import Options, solve
from evenreach.solver.covering.schedule import warm_up
from evenreach.solver.model.classes import Classes
from evenreach.solver.util.arrays import Floats, Ints

from .building import COUNTRY_INSTANCE
from .common import DATA, header, network, row, run_cases
from .minimax import CENTER, PROOF_COLUMNS, agrees, proof

EXACT = Options()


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
    rows = [("luxembourg", 15), ("luxembourg", 28), ("porto", 27), ("porto", 50), ("new-york", 14)]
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
            config.write_text(f"name = {name!r}\narea.relation = {relation}\n", "utf-8")
            files = DATA / f"osm/{osm}.osm.pbf", DATA / f"population/{grid}.tif"
            instance = build_region(config, out=folder, osm=files[0], population=files[1]).instance
        full = matrix_seconds(name)
        plan = solve(instance.problem(p), Options(time_limit=min(3 * full, arguments.time_limit)))
        row(name, p, *proof(plan), full)
        met &= plan.status == "optimal"
    return met


def v2(_: argparse.Namespace) -> bool:
    """Luxembourg's optimal radius for p = 20 is in the class of 11,400 m."""
    header("V2 with ε = 1 km", "network", "p", *PROOF_COLUMNS, "M, s")
    full = matrix_seconds("luxembourg")
    options = Options(method="reagg-v2", epsilon=1000, time_limit=full / 10)
    plan = solve(network("luxembourg", 20), options)
    row("luxembourg", 20, *proof(plan), full)
    return plan.stopped is None and plan.max_distance <= 11_500


def shares(_: argparse.Namespace) -> bool:
    """A percentile and a backup on small regions."""
    header("Percentile and backup", "network", "p", "question", *PROOF_COLUMNS)
    met = True
    for p in (5, 10, 14, 16, 18, 20):
        for percentile in (95, 99, 99.9):
            plan = solve(network("liechtenstein", p), Options(percentile=percentile, time_limit=60))
            row("liechtenstein", p, f"percentile {percentile}", *proof(plan))
            met &= plan.status == "optimal" and plan.seconds <= 10
        for name in ("liechtenstein", "ngazidja"):
            plan = solve(network(name, p), replace(CENTER, backup=2, time_limit=60))
            row(name, p, "backup", *proof(plan))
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
            row(name, str(percentile), *proof(plan), full)
            ends = Classes(100).of([plan.lower_bound, plan.details["percentile_distance"]])
            met &= ends[1] - ends[0] <= 2
    print(f"\nPeak memory: {_peak_megabytes():,.0f} MB")
    return met


def many_shares(arguments: argparse.Namespace) -> bool:
    """Percentile 99 with 50 sites, to a gap of 4% in M/5. Half of that time is tried first."""
    header("Percentile 99, p = 50", "network", *PROOF_COLUMNS, "gap", "M, s")
    full = matrix_seconds("luxembourg")
    for share in (1 / 10, 1 / 5):
        limit = min(share * full, arguments.time_limit)
        plan = solve(network("luxembourg", 50), replace(CENTER, percentile=99, time_limit=limit))
        gap = plan.details["percentile_distance"] / max(plan.lower_bound or 0, 1) - 1
        if gap <= 0.04:
            break
    row("luxembourg", *proof(plan), f"{gap:.1%}", full)
    return bool(gap <= 0.04)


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
        reference = agrees(f"networks/{name}", problem, plan)
        row(name, p, *proof(plan), full, full / factor, reference)
        met &= plan.status == "optimal" and reference != "differs" and plan.seconds <= full / factor
    print(f"\nPeak memory: {_peak_megabytes():,.0f} MB")
    return met and _peak_megabytes() < 4096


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


def _full_matrix_seconds(tails: Ints, heads: Ints, lengths: Floats, sources: Ints) -> float:
    size = 1 + max(tails.max(), heads.max())
    graph = sparse.csr_array((lengths, (tails, heads)), shape=(size, size))
    sample = np.random.default_rng(0).choice(sources, 200, replace=False)
    started = time.perf_counter()
    for some in np.split(sample, 10):
        dijkstra(graph, indices=some)
    return (time.perf_counter() - started) * len(sources) / len(sample)


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1024**2 if sys.platform == "darwin" else 1024)


def _warm_up() -> None:
    warm_up()
    for options in (EXACT, Options(percentile=95)):
        solve(network("liechtenstein", 7), options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--time-limit", type=float, default=600, help="the most seconds per hard row"
    )
    cases = regions, real, others, built, harder, v2, shares, real_shares, many_shares, country
    sys.exit(run_cases(parser, {case.__name__: case for case in cases}, _warm_up))
