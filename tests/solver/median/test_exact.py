from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import (
    InfeasibleError,
    MatrixDistances,
    Options,
    Problem,
    read_benchmark,
    solve,
)
from evenreach.solver.median import exact
from tests.solver.median.enumeration import least_total
from tests.solver.small import allowed, best_by_enumeration, random_problem

MEDIAN = Options(objective="median")


FEASIBLE = [seed for seed in range(150) if np.isfinite(least_total(random_problem(seed)))]


@pytest.fixture(params=["matrix", "region"])
def route(request, monkeypatch):
    if request.param == "region":
        monkeypatch.setattr(exact, "TABLE_PAIRS", 0)
        monkeypatch.setattr(exact, "NETWORK_PAIRS", 0)


@pytest.mark.parametrize("seed", FEASIBLE)
def test_equals_enumeration(seed, route):
    problem = random_problem(seed)
    plan = solve(problem, MEDIAN)
    assert allowed(problem, plan.indices) and plan.status == "optimal"
    assert plan.total_distance == pytest.approx(least_total(problem)) == plan.lower_bound


@pytest.mark.parametrize("seed", sorted({*range(150)} - {*FEASIBLE}))
def test_a_problem_with_no_plan_says_what_to_mend(seed, route):
    with pytest.raises(InfeasibleError, match=r"Raise p|Add a candidate"):
        solve(random_problem(seed), MEDIAN)


@pytest.mark.parametrize("seed", FEASIBLE[:60])
def test_within_the_least_radius_equals_enumeration(seed, route):
    problem = random_problem(seed)
    radius, trips = best_by_enumeration(problem)[1], problem.distances.matrix()
    near = replace(problem, distances=MatrixDistances(np.where(trips <= radius, trips, np.inf)))
    plan = solve(problem, replace(MEDIAN, within=radius))
    assert allowed(problem, plan.indices) and plan.status == "optimal"
    assert plan.max_distance == radius and plan.total_distance == pytest.approx(least_total(near))


def test_a_limit_below_the_least_radius_is_refused(route):
    problem = Problem(MatrixDistances([[1, 9], [9, 2]]), [1, 1], 1)
    with pytest.raises(InfeasibleError, match="everyone within 8"):
        solve(problem, replace(MEDIAN, within=8))


def test_a_time_limit_keeps_the_start_and_checkpoints_it():
    costs = np.random.default_rng(0).integers(0, 1000, (60, 30))
    problem, heard = Problem(MatrixDistances(costs), np.ones(60), 4), []
    best = solve(problem, MEDIAN)
    plan = solve(problem, replace(MEDIAN, start=best.sites, time_limit=1e-9), on_plan=heard.append)
    assert plan.sites == best.sites == tuple(heard[-1])
    assert (plan.status, plan.stopped) == ("feasible", "time-limit")


@pytest.mark.parametrize(
    ("file", "format", "p", "optimum"),
    [
        ("orlib_pmed/pmed6.txt", "orlib-pmed", 5, 7824),
        ("orlib_pmed/pmed15.txt", "orlib-pmed", 100, 1729),
        ("orlib_pmed/pmed36.txt", "orlib-pmed", 10, 9934),
        ("tsplib/rl1304.tsp", "tsplib", 10, 2134295),
        ("tsplib/rl1304.tsp", "tsplib", 400, 128332),
        ("zilina_regions/VUC140318_ZA_nodes.txt", "uniza", 10, 50427),
    ],
)
def test_published_optima(shared_data, file, format, p, optimum):
    plan = solve(replace(read_benchmark(shared_data / "benchmarks" / file, format), p=p), MEDIAN)
    assert (plan.total_distance, plan.status) == (optimum, "optimal")
