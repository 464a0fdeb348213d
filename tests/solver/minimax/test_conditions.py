"""A percentile, a backup and a budget, alone and together, against enumeration."""

from dataclasses import replace
from itertools import combinations, count

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, Options, PlanarDistances, Problem, solve
from evenreach.solver.covering import tuning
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


CONDITIONS = [
    "+".join(names)
    for n in (1, 2, 3)
    for names in combinations(("percentile", "backup", "budget"), n)
]


def question(conditions, seed, *, feasible=True):
    """The first random question from this seed on that has plans, or none; and their ranks."""
    for drawn in count(seed, 999):
        problem, settings = whole_people(random_problem(drawn, most=8)), {}
        if "percentile" in conditions:
            settings["percentile"] = (50, 80, 90, 97)[seed % 4]
        if "budget" in conditions:
            problem, settings["budget"] = with_costs(problem, drawn)
        options = Options(backup=1 + ("backup" in conditions), **settings)
        rank = ranking(problem, options)
        ranks = {sites: r for sites in plans(problem, options.budget) if (r := rank(sites))}
        if bool(ranks) == feasible and (problem.p or 2) >= options.backup:
            return problem, options, ranks


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("seed", range(30))
def test_the_fair_plan_equals_enumeration(conditions, seed):
    problem, options, ranks = question(conditions, seed)
    plan = solve(problem, options)
    assert (plan.status, ranks[tuple(plan.indices)]) == ("optimal", min(ranks.values()))
    names = "percentile_distance", "backup_distance"
    distance = next((plan.details[n] for n in names if n in plan.details), plan.max_distance)
    assert distance - problem.resolution <= plan.lower_bound <= distance


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("seed", range(12))
def test_center_equals_enumeration(conditions, seed):
    problem, options, ranks = question(conditions, seed)
    plan = solve(problem, replace(options, objective="center"))
    assert (plan.status, ranks[tuple(plan.indices)][0][0]) == ("optimal", min(ranks.values())[0][0])


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_a_question_without_a_plan_is_refused(conditions, seed):
    problem, options, _ = question(conditions, seed, feasible=False)
    with pytest.raises(InfeasibleError):
        solve(problem, options)


@pytest.mark.parametrize("conditions", ["percentile", "percentile+budget"])
@pytest.mark.parametrize("seed", range(24))
def test_a_percentile_by_way_of_maximal_covering(conditions, seed, monkeypatch):
    monkeypatch.setattr(tuning, "LARGE_PAIRS", 0)
    problem, options, ranks = question(conditions, seed)
    plan = solve(problem, options)
    assert (plan.status, ranks[tuple(plan.indices)]) == ("optimal", min(ranks.values()))


@pytest.mark.parametrize("seed", range(24))
def test_a_percentile_by_groups_of_customers(seed, monkeypatch):
    monkeypatch.setattr(tuning, "SOFT_ROWS_AT_ONCE", 2)
    rng = np.random.default_rng(seed)
    distances = PlanarDistances(rng.random((150, 2)), rng.random((11, 2)))
    problem = Problem(distances, rng.integers(1, 4, 150), 3, resolution=0.04)
    if seed >= 12:
        problem = replace(problem, required=[0][: seed % 2], existing=[1, 2], max_moves=seed % 3)
    options = Options(percentile=(70, 90)[seed % 2])
    rank, plan = ranking(problem, options), solve(problem, options)
    assert (plan.status, rank(plan.indices)) == ("optimal", min(map(rank, plans(problem))))


def test_the_exempt_are_counted_and_still_served_as_well_as_can_be():
    # Either end of the town serves it alike; the hut, though exempt, decides between them.
    points = [(0, 0), (2, 0), (30, 0)]
    problem = Problem(PlanarDistances(points), [50, 50, 1], 1)
    plan = solve(problem, Options(percentile=99))
    assert (plan.sites, plan.max_distance) == (("1",), 28)
    assert (plan.details["percentile_distance"], plan.details["exempt_population"]) == (2, 1)
