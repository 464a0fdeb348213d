from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from evenreach.solver import (
    InfeasibleError,
    MatrixDistances,
    Options,
    PlanarDistances,
    Problem,
    limits,
    solve,
)
from evenreach.solver.cover import search
from evenreach.solver.model.discrete import DiscreteProblem
from evenreach.solver.util.control import Control
from tests.solver.enumeration import site_sets
from tests.solver.small import random_problem

QUESTIONS = ("p", "budget", "everyone", "share", "cheapest", "cheapest share", "fewest of priced")


def posed(problem, question, within, seed):
    costs = np.random.default_rng(seed).integers(seed % 2, 6, problem.distances.shape[1])
    if question not in ("p", "everyone", "share"):
        problem = replace(problem, opening_costs=costs * 0.5)
    options = Options(
        objective="cover",
        within=within,
        budget=1.5 * problem.p if question == "budget" else None,
        percentile=75 if "share" in question else None,
        minimise="sites" if question == "fewest of priced" else None,
    )
    return (problem if question == "p" else replace(problem, p=None)), options


def value(problem, options, sites):
    """What the question minimises; inf for sites that are no plan."""
    people = problem.weights[problem.customers]
    trips = problem.distances.matrix()[problem.customers][:, sites].min(axis=1)
    left = people[trips > options.within].sum()
    counted = problem.opening_costs is None or options.minimise == "sites"
    cost = len(sites) if counted else problem.opening_costs[sites].sum()
    kept = len({*sites} & {*problem.existing}) >= problem.min_kept
    if np.isinf(trips).any() or not (kept and {*problem.required} <= {*sites}):
        return np.inf
    if problem.p or options.budget:
        return left if (cost == problem.p if problem.p else cost <= options.budget) else np.inf
    return cost if left <= people.sum() * (1 - (options.percentile or 100) / 100) else np.inf


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_optimum_equals_enumeration(question, seed):
    problem, options = posed(random_problem(seed, most=9), question, 1 + seed % 4, seed)
    least = min(value(problem, options, sites) for sites in site_sets(problem))
    if least == np.inf:
        with pytest.raises(InfeasibleError):
            solve(problem, options)
    else:
        plan = solve(problem, options)
        assert value(problem, options, plan.indices.tolist()) == least
        assert (plan.status, plan.lower_bound) == ("optimal", least)


def scattered(seed, count, p, **conditions):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (count, 2))
    return Problem(PlanarDistances(xy), rng.integers(1, 30, count), p, **conditions)


def by_highs(problem, options):
    """The optimum of the textbook model, with a variable for each site and then each customer."""
    near, count = problem.distances.matrix() <= options.within, len(problem.weights)
    counted = problem.opening_costs is None or options.minimise == "sites"
    costs = np.r_[np.ones(count) if counted else problem.opening_costs, np.zeros(count)]
    people = np.r_[np.zeros(count), problem.weights]
    if most := problem.p or options.budget:
        objective, limit = people, LinearConstraint(costs, ub=most)
    else:
        spare = people.sum() * (1 - (options.percentile or 100) / 100)
        objective, limit = costs, LinearConstraint(people, ub=spare)
    kept = LinearConstraint(np.isin(np.arange(2 * count), problem.existing), problem.min_kept)
    rows = [LinearConstraint(np.c_[near, np.eye(count)], 1), limit, kept]
    exactly = {"mip_rel_gap": 0}
    return milp(objective, constraints=rows, integrality=1, bounds=(0, 1), options=exactly).fun


@pytest.mark.parametrize("moves", [{}, {"existing": range(6), "max_moves": 2}])
@pytest.mark.parametrize("question", QUESTIONS)
def test_without_a_proof_the_bound_and_the_plan_are_close_to_highs(question, moves, monkeypatch):
    monkeypatch.setattr(limits, "COVER_PAIRS", 0)
    monkeypatch.setattr(search.CoverSearch, "_prove", lambda *_: None)
    problem, options = posed(scattered(1, 120, 8, **moves), question, 15, 1)
    plan, least = solve(problem, options), by_highs(problem, options)
    assert 0.93 * least <= plan.lower_bound <= least + 1e-6
    assert least - 1e-6 <= value(problem, options, plan.indices.tolist()) <= 1.03 * least


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_plan_from_a_sample_of_the_candidates_is_valid_and_claims_nothing(question, monkeypatch):
    monkeypatch.setattr(search, "FIRST_PAIRS", 2000)
    monkeypatch.setattr(search, "MAX_EDGES", 0)
    problem, options = posed(scattered(1, 120, 8), question, 15, 1)
    plan = solve(problem, options)
    assert (plan.status, plan.stopped) == ("feasible", "size")
    assert plan.lower_bound <= by_highs(problem, options)
    assert value(problem, options, plan.indices.tolist()) < np.inf


def test_an_island_of_one_person_gets_a_site_before_a_town_gets_its_second():
    trips = np.full((4, 4), np.inf)
    trips[:3, :3], trips[3, 3] = 9 - 9 * np.eye(3), 9
    problem = Problem(MatrixDistances(trips), [50, 70, 60, 1], 3)
    plan = solve(problem, Options(objective="cover", within=1, work_limit=1e-9))
    assert plan.indices.tolist() == [1, 2, 3]


def test_of_plans_that_cover_everyone_one_with_short_trips_is_taken():
    problem = scattered(0, 300, 6)
    plan = solve(problem, Options(objective="cover", within=60))
    assert (plan.status, plan.details["covered_share"]) == ("optimal", 1)
    assert plan.total_distance <= 1.1 * solve(problem, Options(objective="median")).total_distance


@pytest.mark.parametrize("p", [None, 6])
def test_no_time_still_gives_a_plan(p):
    plan = solve(scattered(0, 300, p), Options(objective="cover", within=20, time_limit=1e-9))
    assert (plan.status, plan.stopped) == ("feasible", "time-limit")
    assert plan.p == p if p else plan.max_distance <= 20


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_search_decides_on_which_side_of_a_value_the_optimum_lies(factor):
    problem, options = posed(scattered(1, 120, 8), "p", 15, 1)
    asked = int(factor * by_highs(problem, options))
    cover = search.CoverSearch(DiscreteProblem(problem, options), Control())
    cover.offer(np.arange(8))
    cover.run(decide=asked)
    assert (cover.bound > asked, cover.value <= asked) == (factor < 1, factor > 1)
