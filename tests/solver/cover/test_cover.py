from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, Options, PlanarDistances, Problem, limits, solve
from evenreach.solver.cover import maximal_covering
from tests.solver.enumeration import nearest_trips, site_sets
from tests.solver.small import allowed, random_problem


def scattered(seed, count, p):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (count, 2))
    return Problem(PlanarDistances(xy), rng.integers(0, 30, count), p, coordinates=xy)


@pytest.mark.parametrize("seed", range(80))
def test_most_people_within_equals_enumeration(seed):
    problem, within = random_problem(seed), seed % 4
    options, plans = Options(objective="cover", within=within), nearest_trips(problem)
    if not plans:
        with pytest.raises(InfeasibleError):
            solve(problem, options)
        return
    plan, weights = solve(problem, options), problem.weights[problem.customers]
    most = max(weights[trips <= within].sum() for trips in plans)
    assert allowed(problem, plan.indices.tolist())
    assert (plan.status, plan.details["covered"]) == ("optimal", most)
    assert plan.lower_bound == weights.sum() - most


@pytest.mark.parametrize("seed", range(5))
def test_most_people_within_where_the_bound_needs_work(seed):
    problem = scattered(seed, 40, 3)
    most = max(problem.weights[problem.customers][t <= 35].sum() for t in nearest_trips(problem))
    plan = solve(problem, Options(objective="cover", within=35))
    assert (plan.status, plan.details["covered"]) == ("optimal", most)


@pytest.mark.parametrize("seed", range(60))
def test_fewest_sites_equals_enumeration(seed):
    problem, within = replace(random_problem(seed, most=9), p=None), 2 + seed % 4
    near = problem.distances.matrix()[problem.customers] <= within
    plans = [sites for sites in site_sets(problem) if near[:, sites].any(axis=1).all()]
    options = Options(objective="cover", within=within)
    if not plans:
        with pytest.raises(InfeasibleError, match=r"point '\d+'"):
            solve(problem, options)
        return
    plan = solve(problem, options)
    assert plan.indices.tolist() in plans
    assert (plan.status, plan.p, plan.lower_bound) == ("optimal", len(plans[0]), len(plans[0]))


def test_a_large_instance_gets_a_valid_bound_and_no_claim_of_proof(monkeypatch):
    problem, options = scattered(0, 500, 4), Options(objective="cover", within=20)
    exact = solve(problem, options)
    monkeypatch.setattr(limits, "COVER_PAIRS", 0)
    monkeypatch.setattr(maximal_covering, "GROUP_PAIRS", 0)
    plan = solve(problem, options)
    assert (plan.status, plan.stopped, plan.p) == ("feasible", "size", 4)
    assert 0 < plan.lower_bound <= exact.lower_bound
    assert plan.details["covered"] >= 0.97 * exact.details["covered"]


@pytest.mark.parametrize("p", [None, 6])
def test_no_time_still_gives_a_plan(p):
    plan = solve(scattered(0, 300, p), Options(objective="cover", within=20, time_limit=1e-9))
    assert (plan.status, plan.stopped) == ("feasible", "time-limit")
    assert plan.p == p if p else plan.max_distance <= 20
