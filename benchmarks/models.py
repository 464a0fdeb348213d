"""Costs, capacities, covering and frontiers, against the published values.

python -m benchmarks.models [CASE ...]
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, header, network, published, row, run_cases
from benchmarks.proofs import matrix_seconds
from evenreach.pipeline.cli.warm_ups import WARM_UPS
from evenreach.solver import (
    Frontier,
    FrontierPoint,
    MatrixDistances,
    Options,
    Problem,
    frontier,
    read_benchmark,
    solve,
)

FILES = DATA / "benchmarks"
BOCBLP = FILES / "gadegaard_bocblp"

# Per family: its model, instances, results, and the name of each by number and cost structure.
FAMILIES = {
    "UFLP": ("uflp", "Instances_CFLP_UFLP/Cost{c}/{n}_{k}", "UFLP/{n}_{k}_out"),
    "CFLP": ("cflp", "Instances_CFLP_UFLP/Cost{c}/{n}_{k}", "CFLP/{n}_{k}_out"),
    "Holmberg": (
        "sscflp",
        "Instances_SSCFLP/Holmberg_BOCO/Cost{c}/p{n}_{k}",
        "SSCFLP/Holmberg/{n}_{k}_out",
    ),
    "Díaz": (
        "sscflp",
        "Instances_SSCFLP/DiazFernandez_BOCO/Cost{c}/p{n}_{k}",
        "SSCFLP/DiazFernandez/p{n}_{k}_output",
    ),
}
# Instance numbers for the cost structures C1, C2 and C3.
SAMPLE = {
    "UFLP": ([1, 6, 11], [1, 6, 11], [1, 6, 11]),
    "CFLP": ([11], [11], [11]),
    "Holmberg": ([1, 13, 41], [1, 13, 41], [1]),
    "Díaz": ([2, 3], [3], [3]),
}


def optima(title: str, rows: list[tuple[str, Problem, str, float]]) -> bool:
    """Solve (name, problem, model, published cost) in turn, with a line per ten files."""
    header(title, "Files", "Model", "Proven and equal to published", "Seconds", "Slowest")
    misses = 0
    for first in range(0, len(rows), 10):
        batch, equal, seconds = rows[first : first + 10], 0, {}
        for name, problem, model, optimum in batch:
            plan = solve(problem, Options(objective="cost", model=model))
            equal += plan.status == "optimal" and abs(plan.cost - optimum) < 0.01
            seconds[name] = plan.seconds
        slowest = max(seconds, key=seconds.get)
        row(
            f"{batch[0][0]} to {batch[-1][0]}", batch[0][2], f"{equal} of {len(batch)}",
            sum(seconds.values()), f"{slowest}, {seconds[slowest]:.1f} s",
        )  # fmt: skip
        misses += len(batch) - equal
    return not misses


def orlib(_: argparse.Namespace) -> bool:
    met = True
    for model in ("uflp", "cflp"):
        rows = [
            (name, read_benchmark(FILES / f"orlib_cap/{name}.txt", "orlib-cap"), model, value)
            for name, value in values("orlib_cap", model)
            if name[3].isdigit()
        ]
        met &= optima(f"OR-Library, {model.upper()}", rows)
    return met


def holmberg(_: argparse.Namespace) -> bool:
    rows = [
        (name, read_benchmark(FILES / "holmberg" / name, "holmberg"), "sscflp", value)
        for name, value in values("holmberg", "sscflp")
    ]
    return optima("Holmberg, single-source CFLP", rows)


def values(family: str, problem: str) -> list[tuple[str, float]]:
    return [(entry["instance"], float(entry["value"])) for entry in published(family, problem)]


def frontiers(_: argparse.Namespace) -> bool:
    header(
        "Frontiers of Gadegaard, Klose and Nielsen",
        "Family", "Instance", "Structure", "Points", "Equal to published", "Seconds",
        "Their seconds (CPLEX, their machine)",
    )  # fmt: skip
    met = True
    for family, structures in SAMPLE.items():
        model, instance, result = FAMILIES[family]
        for k, numbers in enumerate(structures):
            for n in numbers:
                problem = read_benchmark(BOCBLP / instance.format(n=n, k=k, c=k + 1), "bocblp")
                theirs, seconds = published_frontier(BOCBLP / "Results" / result.format(n=n, k=k))
                ours = frontier(problem, model=model)
                agrees, verdict = compare(problem, model, ours, theirs)
                row(family, n, f"C{k + 1}", len(ours.points), verdict, ours.seconds, seconds)
                met &= agrees
    return met


def published_frontier(path: Path) -> tuple[list[tuple[float, float]], float]:
    head, _, body = path.read_text().partition("= Frontier =")
    numbers = [float(word) for word in body.split()[1:]]
    seconds = float(head.partition("Total time:")[2].split()[0])
    return list(zip(numbers[::2], numbers[1::2], strict=True)), seconds


def compare(
    problem: Problem, model: str, ours: Frontier, theirs: list[tuple[float, float]]
) -> tuple[bool, str]:
    """Their costs have six digits and are sometimes 1 too low, and some points are dominated.

    So at each of their bottlenecks our least cost must be theirs. A point that they do not list
    must have a plan that passes a check of its own.
    """

    def close(cost: float, printed: float) -> bool:
        digits = 5e-6 * printed
        return -digits <= cost - printed <= 1 + digits

    def least(limit: float) -> float:
        return min((at.cost for at in ours.points if at.bottleneck <= limit), default=np.inf)

    def understated(cost: float, limit: float) -> bool:
        """Whether a plan of that cost passes their bottleneck only with minor shares of demands."""
        for at in ours.points:
            if model == "cflp" and close(at.cost, cost):
                customers, sites, shares = trips(problem, model, at)
                return problem.distances.matrix()[customers, sites][shares > 0.5].max() <= limit
        return False

    listed = {limit for _, limit in theirs}
    more = [at for at in ours.points if at.bottleneck not in listed]
    other = [(cost, limit) for cost, limit in theirs if not close(least(limit), cost)]
    if not (
        ours.complete
        and all(understated(*point) for point in other)
        and all(attainable(problem, model, at) for at in more)
    ):
        return False, "NO"
    if other:
        return True, f"except {len(other)} of theirs, whose bottleneck omits a split demand"
    return True, f"all theirs, and {len(more)} that they lack" if more else "yes"


def trips(problem: Problem, model: str, point: FrontierPoint) -> tuple[np.ndarray, ...]:
    times = problem.distances.matrix()
    near = MatrixDistances(np.where(times <= point.bottleneck, times, np.inf))
    return solve(replace(problem, distances=near), Options(objective="cost", model=model)).flows


def attainable(problem: Problem, model: str, point: FrontierPoint) -> bool:
    """Add up the trips of a point's plan from the file's numbers."""
    times = problem.distances.matrix()
    customers, sites, shares = trips(problem, model, point)
    load = np.bincount(sites, problem.demands[customers] * shares, times.shape[1])
    cost = problem.opening_costs[np.unique(sites)].sum()
    cost += problem.service_costs[customers, sites] @ shares
    return bool(
        np.allclose(np.bincount(customers, shares, len(times)), 1)
        and (model != "sscflp" or (shares == 1).all())
        and (model == "uflp" or (load <= problem.capacities + 1e-6).all())
        and times[customers, sites].max() <= point.bottleneck
        and abs(cost - point.cost) < 1e-4
    )


def regions(_: argparse.Namespace) -> bool:
    header("Regions: the p-median's frontier by search", "Region", "p", "Points", "Seconds")
    for name, points in (("liechtenstein", 5), ("zilina-standin", 5)):
        curve = frontier(network(name, 10), points=points)
        row(name, 10, len(curve.points), curve.seconds)
    header("Regions: covering", "Region", "p", "Within", "Result", "Bound", "Status", "Seconds")
    for name, within in (("liechtenstein", 2000), ("ngazidja", 5000), ("zilina-standin", 15000)):
        problem = network(name, 10)
        for p in (10, None):
            plan = solve(replace(problem, p=p), Options(objective="cover", within=within))
            beyond = plan.population - plan.details["covered"]
            result = f"{beyond:,} people beyond" if p else f"{plan.p} sites"
            row(name, p, within, result, float(plan.lower_bound), plan.status, plan.seconds)
    return True


def capacities(_: argparse.Namespace) -> bool:
    """A capacity is a fifth more than an equal share of the people, and a least size half of it."""
    columns = "Region", "Candidates", "p", "Request", "Value", "Gap, %", "Target", "Seconds"
    header("Regions with capacities or least sizes", *columns)
    met = True
    for name, count, p, request, seconds, target in [
        ("liechtenstein", None, 10, "lexminimax directed capacity", 60, 5),
        ("liechtenstein", None, 10, "median directed capacity", 60, 5),
        ("liechtenstein", None, 10, "lexminimax directed least", 60, 15),
        ("liechtenstein", None, 10, "lexminimax nearest least", 60, 15),
        ("liechtenstein", None, 10, "lexminimax nearest capacity", 60, 15),
        ("liechtenstein", 30, 5, "lexminimax directed capacity", 30, 100),
        ("luxembourg", None, 10, "lexminimax directed capacity", None, 10),
        ("luxembourg", 500, 30, "lexminimax directed capacity", 100, 10),
        ("luxembourg", 500, 30, "median directed capacity", 100, 10),
    ]:
        problem, (objective, assign, size) = network(name, p), request.split()
        if count:
            points, sites = map(np.arange, problem.distances.shape)
            some = np.random.default_rng(0).choice(sites, count, replace=False)
            problem = replace(
                problem, distances=problem.distances.subset(points, some), site_ids=()
            )
        equal = problem.weights.sum() / p
        options = Options(
            objective=objective,
            assign=assign,
            site_capacity=int(1.2 * equal) if size == "capacity" else None,
            min_size=int(equal / 2) if size == "least" else None,
            time_limit=seconds or matrix_seconds(name) / 5,
        )
        plan = solve(problem, options)
        value = plan.total_distance if objective == "median" else plan.max_distance
        gap = 100 * (1 - (plan.lower_bound or 0) / value)
        row(name, count or "all", p, request, value, gap, target, plan.seconds)
        met &= gap <= target
    return met


def warm_up() -> None:
    WARM_UPS["capacities"]()
    problem = read_benchmark(FILES / "holmberg/p1", "holmberg")
    for model in ("uflp", "cflp"):
        solve(problem, Options(objective="cost", model=model))
    plain = Problem(problem.distances, problem.weights, 3)
    frontier(plain, method="search", points=2)
    solve(plain, Options(objective="cover", within=200))


if __name__ == "__main__":
    cases = {"orlib": orlib, "holmberg": holmberg, "frontiers": frontiers, "regions": regions}
    cases["capacities"] = capacities
    sys.exit(run_cases(argparse.ArgumentParser(description=__doc__), cases, warm_up))
