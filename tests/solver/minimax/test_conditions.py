"""A percentile, a backup and a budget, alone and together, against enumeration."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, Options, PlanarDistances, Problem, solve
from evenreach.solver.covering.rows import generation
from tests.solver.small import random_problem


def plans(problem, budget=None):
    count = problem.distances.shape[1]
    for size in [problem.p] if problem.p else range(1, count + 1):
        for sites in combinations(range(count), size):
            if (
                {*problem.required} <= {*sites}
                and len({*problem.existing} & {*sites}) >= problem.min_kept
                and (budget is None or problem.opening_costs[list(sites)].sum() <= budget)
            ):
                yield sites


def whole_people(problem):
    return replace(problem, weights=np.ceil(problem.weights))


def ranking(problem, options):
    """A function from sites to each person's class, farthest first: first without the exempt."""
    matrix = problem.distances.matrix()[problem.customers]
    people = problem.weights[problem.customers].astype(int)
    exempt = people.sum() * (100 - (options.percentile or 100)) // 100

    def rank(sites):
        if len(sites) < options.backup:
            return None
        trips = np.sort(matrix[:, list(sites)], axis=1)[:, options.backup - 1]
        classes = np.ceil(np.round(trips / problem.resolution, 9))
        order = sorted(np.repeat(classes, people), reverse=True)
        return None if np.isinf(order[0]) else (order[exempt:], order)

    return rank


def with_costs(problem, seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 9, problem.distances.shape[1]) / 4
    return replace(problem, p=None, opening_costs=costs), rng.integers(2, 16) / 4


def question(seed):
    problem, settings = whole_people(random_problem(seed, most=8)), {}
    which = seed // 3 % 7 + 1
    if which & 1:
        settings["percentile"] = (50, 80, 90, 97)[seed % 4]
    if which & 2 and problem.p > 1:
        settings["backup"] = 2
    if which & 4:
        problem, settings["budget"] = with_costs(problem, seed)
    return problem, Options(**settings)


@pytest.mark.parametrize("seed", range(280))
def test_the_fair_plan_equals_enumeration(seed):
    problem, options = question(seed)
    rank = ranking(problem, options)
    ranks = {sites: r for sites in plans(problem, options.budget) if (r := rank(sites))}
    if not ranks:
        with pytest.raises(InfeasibleError):
            solve(problem, options)
        return
    plan, best = solve(problem, options), min(ranks.values())
    assert (plan.status, ranks[tuple(plan.indices)]) == ("optimal", best)
    names = "percentile_distance", "backup_distance"
    distance = next((plan.details[n] for n in names if n in plan.details), plan.max_distance)
    assert distance - problem.resolution <= plan.lower_bound <= distance
    center = solve(problem, replace(options, objective="center"))
    assert (center.status, ranks[tuple(center.indices)][0][0]) == ("optimal", best[0][0])


@pytest.mark.parametrize("seed", range(24))
def test_a_percentile_by_groups_of_customers(seed, monkeypatch):
    monkeypatch.setattr(generation, "SOFT_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(generation, "SPLITS_AT_ONCE", 4)
    rng = np.random.default_rng(seed)
    distances = PlanarDistances(rng.random((150, 2)), rng.random((11, 2)))
    problem = Problem(distances, rng.integers(1, 4, 150), 3, resolution=0.04)
    if seed >= 12:
        problem = replace(problem, required=[0][: seed % 2], existing=[1, 2], max_moves=seed % 3)
    options = Options(percentile=(70, 90)[seed % 2])
    rank, plan = ranking(problem, options), solve(problem, options)
    assert (plan.status, rank(plan.indices)) == ("optimal", min(map(rank, plans(problem))))


@pytest.mark.parametrize("seed", range(12))
def test_a_standard_and_a_budget_by_groups_of_customers(seed, monkeypatch):
    monkeypatch.setattr(generation, "SOFT_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(generation, "SPLITS_AT_ONCE", 4)
    rng = np.random.default_rng(seed)
    distances = PlanarDistances(rng.random((200, 2)), rng.random((10, 2)))
    people, costs = rng.integers(1, 4, 200), rng.integers(3, 9, 10)
    problem = Problem(distances, people, opening_costs=costs)
    near = distances.matrix() <= 0.35
    cost_and_beyond = [
        (costs[list(sites)].sum(), people[~near[:, list(sites)].any(axis=1)].sum())
        for sites in plans(problem)
    ]
    options = Options(objective="cover", within=0.35)
    plan = solve(problem, replace(options, percentile=70))
    least = min(cost for cost, beyond in cost_and_beyond if beyond <= people.sum() * 3 // 10)
    assert (plan.status, costs[plan.indices].sum()) == ("optimal", least)
    plan = solve(problem, replace(options, budget=14))
    fewest = min(beyond for cost, beyond in cost_and_beyond if cost <= 14)
    assert (plan.status, people[plan.distances > 0.35].sum()) == ("optimal", fewest)


def test_the_exempt_are_counted_and_still_served_as_well_as_can_be():
    # Either end of the town serves it alike; the hut, though exempt, decides between them.
    points = [(0, 0), (2, 0), (30, 0)]
    problem = Problem(PlanarDistances(points), [50, 50, 1], 1)
    plan = solve(problem, Options(percentile=99))
    assert (plan.sites, plan.max_distance) == (("1",), 28)
    assert (plan.details["percentile_distance"], plan.details["exempt_population"]) == (2, 1)


@pytest.mark.parametrize("seed", range(60))
def test_cover_under_a_budget_and_the_cheapest_standard(seed):
    problem, budget = with_costs(whole_people(random_problem(seed, most=8)), seed)
    matrix, people = (
        problem.distances.matrix()[problem.customers],
        problem.weights[problem.customers],
    )
    trips = {sites: matrix[:, list(sites)].min(axis=1) for sites in plans(problem)}
    beyond = {sites: people[t > 2].sum() for sites, t in trips.items() if np.isfinite(t).all()}
    cost = {sites: problem.opening_costs[list(sites)].sum() for sites in beyond}
    for options, measure, able in [
        ({"budget": budget}, beyond, [s for s in beyond if cost[s] <= budget]),
        ({"percentile": 70}, cost, [s for s in beyond if 10 * beyond[s] <= 3 * people.sum()]),
    ]:
        options = Options(objective="cover", within=2, **options)
        if not able:
            with pytest.raises(InfeasibleError):
                solve(problem, options)
            continue
        plan, least = solve(problem, options), min(measure[sites] for sites in able)
        assert tuple(plan.indices) in able
        assert (plan.status, measure[tuple(plan.indices)]) == ("optimal", least)
        assert plan.lower_bound == pytest.approx(least)
