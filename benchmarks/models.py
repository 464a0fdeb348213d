"""Costs, capacities, covering and frontiers, against the published values.

python -m benchmarks.models [CASE ...]
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.common import DATA, header, network, published, row, run_cases
from evenreach.solver import Options, Problem, frontier, read_benchmark, solve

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
    "Díaz": ([1, 2], [1, 2], [1]),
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
                equal = ours.complete and same(
                    [(p.cost, p.bottleneck) for p in ours.points], theirs
                )
                verdict = "yes" if equal else "NO"
                row(family, n, f"C{k + 1}", len(ours.points), verdict, ours.seconds, seconds)
                met &= equal
    return met


def published_frontier(path: Path) -> tuple[list[tuple[float, float]], float]:
    head, _, body = path.read_text().partition("= Frontier =")
    numbers = [float(word) for word in body.split()[1:]]
    seconds = float(head.partition("Total time:")[2].split()[0])
    return list(zip(numbers[::2], numbers[1::2], strict=True)), seconds


def same(ours: list[tuple[float, float]], theirs: list[tuple[float, float]]) -> bool:
    """Their costs have six digits and are sometimes 1 too low, and some points are dominated.

    So each of our points must be one of theirs, and at each of their bottlenecks our least cost
    must be theirs.
    """

    def close(cost: float, printed: float) -> bool:
        digits = 5e-6 * cost
        return -digits <= cost - printed <= 1 + digits

    listed = all(any(b == tb and close(c, tc) for tc, tb in theirs) for c, b in ours)
    least = [min((c for c, b in ours if b <= tb), default=-1) for _, tb in theirs]
    return listed and all(c >= 0 and close(c, tc) for c, (tc, _) in zip(least, theirs, strict=True))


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


def warm_up() -> None:
    problem = read_benchmark(FILES / "holmberg/p1", "holmberg")
    solve(problem, Options(objective="cost", model="uflp"))
    plain = Problem(problem.distances, problem.weights, 3)
    frontier(plain, method="search", points=2)
    solve(plain, Options(objective="cover", within=200))


if __name__ == "__main__":
    cases = {"orlib": orlib, "holmberg": holmberg, "frontiers": frontiers, "regions": regions}
    sys.exit(run_cases(argparse.ArgumentParser(description=__doc__), cases, warm_up))
