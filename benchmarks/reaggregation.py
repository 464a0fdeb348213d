"""The re-aggregation paper's Tables 4 and 5, measured against the proven optimum.

    python -m benchmarks.reaggregation [CASE ...]

As in the paper, λ is 4, the Gini counts points, and all figures are percentages. The stand-in
starts from 1% of its points and may grow to 15%; the others start from 10%.
"""

import argparse
import math
import sys
from collections.abc import Iterable
from itertools import product

from evenreach.solver import Options, Plan, Problem, solve
from evenreach.solver.model.measures import point_gini

from .common import header, network, row, run_cases
from .kosice import build_kosice

VERSIONS = ("reagg-v1", "reagg-v2")


def kosice(_: argparse.Namespace) -> bool:
    """With ε = 1 km the paper finds the optimal radius in every row."""
    instance = build_kosice()
    return _table4((("kosice", instance.problem(p)) for p in (5, 10, 20)), classes_off=0)


def table4(_: argparse.Namespace) -> bool:
    rows = product(("liechtenstein", "ngazidja", "zilina-standin"), (5, 10, 20))
    return _table4(((name, network(name, p)) for name, p in rows), classes_off=1)


def _table4(problems: Iterable[tuple[str, Problem]], classes_off: int) -> bool:
    header("Table 4: V1 / V2", "network", "p", "ε, m", "α", "ΔMAX in classes", "ΔMAX", "ΔGINI", "δ")
    right = True
    for name, problem in problems:
        optimum = solve(problem)
        for epsilon in (0, 1000):
            plans = [_heuristic(problem, method, epsilon) for method in VERSIONS]
            figures = [
                (
                    plan.details["iterations"][-1]["alpha"],
                    100 * (_class(plan.max_distance) / _class(optimum.max_distance) - 1),
                    *_errors(optimum, plan.max_distance, point_gini(plan.distances), plan.seconds),
                )
                for plan in plans
            ]
            cells = (f"{a:.1f} / {b:.1f}" for a, b in zip(*figures, strict=True))
            row(name, problem.p, epsilon, *cells)
        right &= _class(plans[1].max_distance) <= _class(optimum.max_distance) + classes_off
    return right


def table5(_: argparse.Namespace) -> bool:
    problem = network("zilina-standin", 10)
    optimum = solve(problem)
    title = f"Table 5: the stand-in, p = 10, ε = 0; the optimum takes {optimum.seconds:.1f} s"
    header(title, "method", "iteration", "α", "aggregates", "seconds", "ΔMAX", "ΔGINI")
    for method in VERSIONS:
        records = _heuristic(problem, method, 0).details["iterations"]
        for i, record in enumerate(records, 1):
            if i in (1, 3, 5, 10, 15, len(records)):
                errors = _errors(optimum, record["radius"], record["point_gini"], 0)[:2]
                row(method, i, record["alpha"], record["aggregates"], record["seconds"], *errors)
    return True


def _heuristic(problem: Problem, method: str, epsilon: float) -> Plan:
    first, most = (0.01, 0.15) if len(problem.weights) > 50_000 else (0.1, 1)
    options = Options(method=method, epsilon=epsilon, initial_share=first, max_share=most)
    return solve(problem, options)


def _class(distance: float) -> int:
    return math.ceil(distance / 100)


def _errors(optimum: Plan, *figures: float) -> list[float]:
    """Equations 7, 8 and 10: the radius, the Gini and the time, relative to the optimum's."""
    best = optimum.max_distance, point_gini(optimum.distances), optimum.seconds
    return [100 * (figure / base - 1) for figure, base in zip(figures, best, strict=True)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    cases = {"kosice": kosice, "table4": table4, "table5": table5}
    sys.exit(
        run_cases(parser, cases, lambda: _heuristic(network("liechtenstein", 3), "reagg-v2", 0))
    )
