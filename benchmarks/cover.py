"""Maximal covering and standards on roads and grids: python -m benchmarks.cover [CASE ...]."""

import argparse
import sys
from dataclasses import replace

import numpy as np

from evenreach.solver import Options, Plan, Problem, solve
from evenreach.solver.cover.catchments import Catchments, CoverModel, neighbourly_order
from evenreach.solver.cover.local_search import greedy
from evenreach.solver.util.control import Control
from evenreach.solver.util.whole import whole_numbers

from . import proofs, terrain
from .common import header, network, row, run_cases

COLUMNS = "question", "greedy", "after 5 units", "plan", "bound", "status", "seconds", "allowed, s"


def roads(_: argparse.Namespace) -> bool:
    """Distances are in metres."""
    header("Covering on real roads", "network", *COLUMNS, "target", "met")
    met = [
        _row(name, network(name, 1), p, within, share, gap, proofs.matrix_seconds(name) / factor)
        for name, p, within, share, gap, factor in [
            ("luxembourg", 20, 5000, None, 0.01, 10),
            ("luxembourg", 300, 1000, None, 0.01, 10),
            ("porto", 20, 3000, None, 0.01, 10),
            ("luxembourg", None, 5000, 95, 0.03, 5),
            ("luxembourg", None, 1000, 95, 0.03, 5),
        ]
    ]
    return all(met)


def grids(_: argparse.Namespace) -> bool:
    """Distances are in seconds on foot."""
    header("Covering on open country", "grid", *COLUMNS, "target", "met")
    met = [
        _row(
            name, terrain.problem(name), p, within, None, gap, terrain.matrix_seconds(name) / factor
        )
        for name, p, within, gap, factor in [
            ("malawi", None, 1800, 0.03, 3),
            ("ngazidja", 10, 3600, 0.01, 30),
            ("ngazidja", None, 1800, 0.10, 30),
        ]
    ]
    print(f"\nPeak memory: {proofs._peak_megabytes():,.0f} MB")
    return all(met) and proofs._peak_megabytes() < 4096


def _row(
    name: str, problem: Problem, p: int | None, within: float, share: float | None, gap: float,
    allowed: float,
) -> bool:  # fmt: skip
    """With p the gap is of all the people, else of the bound. Shorter runs are tried first."""
    problem, options = (
        replace(problem, p=p),
        Options(objective="cover", within=within, percentile=share),
    )

    def figures(plan: Plan) -> tuple[float, float]:
        assert plan.lower_bound is not None
        most = 100 * (1 - plan.lower_bound / float(problem.weights.sum()))
        return (
            (100 * float(plan.details["covered_share"]), most)
            if p
            else (float(plan.p), plan.lower_bound)
        )

    early = figures(solve(problem, replace(options, work_limit=5)))[0]
    for part in (1 / 16, 1 / 4, 0.97):
        plan = solve(problem, replace(options, time_limit=part * allowed))
        value, bound = figures(plan)
        if met := bound - value <= 100 * gap if p else value - bound <= max(gap * bound, 1):
            break
    met = met and plan.seconds <= allowed and (not p or value - early <= 2)
    question = f"% with p = {p}" if p else f"sites for {share or 100}%"
    results = _greedy(problem, within, share), early, value, bound, plan.status, plan.seconds
    row(
        name,
        f"{question} within {within:,}",
        *results,
        allowed,
        f"{gap:.0%}",
        "yes" if met else "no",
    )
    return met


def _greedy(problem: Problem, within: float, share: float | None) -> float:
    """AccessMod's rule: one site at a time, where it reaches the most people who have none yet."""
    sites = np.arange(problem.distances.shape[1])
    customers = problem.customers[
        neighbourly_order(problem.distances.subset(problem.customers, sites))[0]
    ]
    catchments = Catchments.of(problem.distances.subset(customers, sites), sites, within, Control())
    people, ones = whole_numbers(problem.weights[customers]).numbers, np.ones_like(sites)
    model = CoverModel(catchments, people, sites, sites, ones, ones == 0, 0)
    spare = int(people.sum() * (1 - share / 100)) if share else 0
    chosen = greedy(model, problem.p or len(sites), spare, ones)[0]
    reached = catchments.only(chosen).counts(len(people)) > 0
    return float(100 * people[reached].sum() / people.sum() if problem.p else len(chosen))


def _warm_up() -> None:
    solve(network("liechtenstein", 10), Options(objective="cover", within=1500))


if __name__ == "__main__":
    cases = {case.__name__: case for case in (roads, grids)}
    sys.exit(run_cases(argparse.ArgumentParser(description=__doc__), cases, _warm_up))
