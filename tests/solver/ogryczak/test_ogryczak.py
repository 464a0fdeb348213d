"""O-LEX and the related concepts of Ogryczak's paper."""

from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, Options, PlanarDistances, Problem, evaluate, solve
from evenreach.solver.model.measures import gini, mean_difference
from tests.solver.enumeration import nearest_trips, priced_problem, unpriced, whole_assignments
from tests.solver.small import allowed, best_by_enumeration, profile, random_problem

EXAMPLE = Problem(
    PlanarDistances([(x, 0) for x in (0, 4, 5, 6, 8, 17, 18, 19, 20, 28)]),
    np.ones(10),
    2,
    site_ids=[f"U{k}" for k in range(1, 11)],
)


@pytest.mark.parametrize(
    ("sites", "achievements", "measures"),
    [
        (("U2", "U9"), [4, 0, 1, 2, 4, 3, 2, 1, 0, 8], (8, 2.5, 0.484, 2.42)),
        (("U1", "U9"), [0, 4, 5, 6, 8, 3, 2, 1, 0, 8], (8, 3.7, 0.441, 3.26)),
        (("U3", "U8"), [5, 1, 0, 1, 3, 2, 1, 0, 1, 9], (9, 2.3, 0.561, 2.58)),
        (("U1", "U10"), [0, 4, 5, 6, 8, 11, 10, 9, 8, 0], (11, 6.1, 0.336, 4.10)),
    ],
)
def test_tables_1_and_2(sites, achievements, measures):
    plan = evaluate(EXAMPLE, sites)
    assert plan.distances.tolist() == achievements
    found = (plan.max_distance, plan.mean_distance, plan.gini, plan.mean_difference)
    assert tuple(round(value, 3) for value in found) == measures


@pytest.mark.parametrize(
    ("options", "sites"),
    [
        ({}, ("U2", "U9")),
        ({"method": "olex"}, ("U2", "U9")),
        ({"objective": "median"}, ("U3", "U8")),
        ({"objective": "gini"}, ("U1", "U10")),
        ({"objective": "mean-difference"}, ("U2", "U9")),
        ({"objective": "scaled-median", "power": 3}, ("U2", "U9")),
    ],
)
def test_each_concept_chooses_the_sites_of_example_1(options, sites):
    assert solve(EXAMPLE, Options(**options)).sites == sites


INFEASIBLE = [25, 31, 46, 54]


@pytest.mark.parametrize("objective", ["lexminimax", "least-squares", "gini"])
@pytest.mark.parametrize("seed", INFEASIBLE)
def test_a_problem_with_no_plan_is_refused(seed, objective):
    problem, method = random_problem(seed), "olex" if objective == "lexminimax" else "exact"
    assert not nearest_trips(problem)
    with pytest.raises(InfeasibleError):
        solve(problem, Options(objective=objective, method=method))


def solved(problem, **options):
    plan = solve(problem, Options(**options))
    assert allowed(problem, plan.indices.tolist())
    assert plan.status == "optimal"
    return plan


@pytest.mark.parametrize("seed", sorted({*range(60)} - {*INFEASIBLE}))
def test_olex_equals_enumeration(seed):
    problem = random_problem(seed)
    plan = solved(problem, method="olex")
    best, radius = best_by_enumeration(problem)
    assert profile(problem, plan.distances) == best
    assert plan.lower_bound <= radius


def test_olex_stops_at_the_levels_asked_for():
    plan = solve(EXAMPLE, Options(method="olex", levels=2))
    assert (plan.status, plan.stopped, plan.proven_down_to) == ("feasible", "levels", 4)


@pytest.mark.parametrize("method", ["exact", "olex"])
@pytest.mark.parametrize("seed", range(15))
def test_a_users_own_breaks(seed, method):
    problem, breaks = random_problem(seed), (1, 2.5, 4)
    weights = problem.weights[problem.customers]

    def beyond(trips):
        return [weights[trips > edge].sum() for edge in reversed(breaks)]

    plan = solved(problem, method=method, breaks=breaks)
    assert beyond(plan.distances[problem.customers]) == min(map(beyond, nearest_trips(problem)))


@pytest.mark.parametrize(("objective", "power"), [("least-squares", 2), ("scaled-median", 3.5)])
@pytest.mark.parametrize("seed", range(20))
def test_scaled_median_equals_enumeration(seed, objective, power):
    problem = random_problem(seed)
    plan = solved(problem, objective=objective, power=power)
    weights = problem.weights[problem.customers]
    least = min(weights @ trips**power for trips in nearest_trips(problem))
    assert weights @ plan.distances[problem.customers] ** power == pytest.approx(least)
    assert plan.details["scaled_total"] == pytest.approx(plan.lower_bound)


def partial_key(problem, trips, levels):
    """The people in the farthest occupied classes, then the sum of squares."""
    weights, classes = problem.weights[problem.customers], np.ceil(trips / problem.resolution)
    top = np.unique(classes)[::-1][:levels]
    return [(k, weights[classes == k].sum()) for k in top], round(weights @ trips**2, 6)


@pytest.mark.parametrize("seed", sorted({*range(40)} - {*INFEASIBLE}))
def test_partial_lexminimax_equals_enumeration(seed):
    problem, levels = random_problem(seed), 1 + seed % 2
    plan = solved(problem, objective="partial-lexminimax", levels=levels)
    best = min(partial_key(problem, trips, levels) for trips in nearest_trips(problem))
    assert partial_key(problem, plan.distances[problem.customers], levels) == best


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 8])
def test_partial_lexminimax_keeps_capacities(seed):
    problem = unpriced(priced_problem(seed))
    problem = replace(problem, capacities=problem.capacities + 2)
    plan = solve(problem, Options(objective="partial-lexminimax", levels=1))
    best = min(partial_key(problem, trips, 1) for _, trips in whole_assignments(problem))
    assert partial_key(problem, plan.distances[problem.customers], 1) == best


@pytest.mark.parametrize(
    ("objective", "measure"), [("gini", gini), ("mean-difference", mean_difference)]
)
@pytest.mark.parametrize("seed", range(20))
def test_least_inequality_equals_enumeration(seed, objective, measure):
    problem = random_problem(seed)
    plan = solved(problem, objective=objective)
    weights = problem.weights[problem.customers]
    least = min(measure(trips, weights) for trips in nearest_trips(problem))
    assert getattr(plan, objective.replace("-", "_")) == pytest.approx(least, abs=1e-12)
    assert plan.lower_bound == pytest.approx(least, abs=1e-12)
