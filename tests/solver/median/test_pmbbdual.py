from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import (
    InputError,
    MatrixDistances,
    Options,
    PlanarDistances,
    Problem,
    read_benchmark,
    solve,
)
from evenreach.solver.median.pmbbdual import bisect, exchange, solve_pmbbdual
from evenreach.solver.util.control import Control
from tests.solver.median.enumeration import Countdown, least_total, random_costs, total
from tests.solver.small import allowed, random_problem

PMBBDUAL = Options(objective="median", method="pmbbdual")


@pytest.mark.parametrize("strategy", ["first", "best"])
def test_small_plans_are_allowed_and_bounds_valid(strategy):
    optimal = []
    for problem in map(random_problem, range(150)):
        least = least_total(problem)
        if np.isinf(least) or 0 < problem.min_kept < len(problem.existing):
            continue
        plan = solve(problem, replace(PMBBDUAL, exchange=strategy))
        assert allowed(problem, plan.indices)
        assert plan.lower_bound - 1e-6 <= least <= plan.total_distance + 1e-6
        optimal.append(plan.status == "optimal")
    assert np.mean(optimal) > 0.9


@pytest.mark.parametrize("seed", range(30))
def test_bisection_reaches_the_best_lagrangian_bound(seed):
    costs, opening, _ = random_costs(seed, sites=8)
    costs[np.isinf(costs)] = 0
    least = {
        size: min(total(costs, plan, opening) for plan in combinations(range(8), size))
        for size in range(1, 9)
    }
    p = 2 + seed % 6
    chords = [
        least[a] + (least[b] - least[a]) * (p - a) / (b - a)
        for a in range(1, p)
        for b in range(p + 1, 9)
    ]
    bracket = bisect(costs, opening, p, [], Control())
    assert bracket.bound == pytest.approx(min(least[p], *chords), rel=1e-7)


def test_fixed_charges_count_for_the_objective_cost():
    distances = MatrixDistances([[0, 1, 5], [2, 1, 5], [9, 9, 0]])
    problem = Problem(distances, [1, 1, 1], 2, opening_costs=[10, 30, 10])
    outcome = solve_pmbbdual(problem, Options(objective="cost", method="pmbbdual"), Control())
    assert (outcome.sites.tolist(), outcome.cost, outcome.proven) == ([0, 2], 22, True)


@pytest.mark.parametrize("strategy", ["first", "best"])
def test_the_exchange_keeps_shared_sites_and_ends_at_a_local_optimum(strategy):
    costs = np.random.default_rng(3).random((60, 20))
    fewer, more = np.array([0, 1, 2, 3]), np.array([0, 1, *range(6, 14)])
    sites = {*exchange(costs, np.zeros(20), 6, fewer, more, strategy, Control())}
    assert len(sites) == 6 and {0, 1} <= sites <= {*fewer, *more}
    for leaving in sites - {0, 1}:
        for entering in {*fewer, *more} - sites:
            assert total(costs, sites - {leaving} | {entering}) >= total(costs, sites)


@pytest.mark.parametrize("asks", range(6))
def test_stopping_anywhere_leaves_p_sites_and_a_valid_bound(asks):
    xy = np.random.default_rng(0).integers(0, 30, (14, 2))
    problem = Problem(PlanarDistances(xy), np.ones(14), 5)
    outcome = solve_pmbbdual(problem, PMBBDUAL, Countdown(asks))
    assert len(outcome.sites) == 5 and outcome.lower_bound <= least_total(problem) + 1e-9


def test_refusals_name_the_alternative():
    small = Problem(PlanarDistances(np.eye(4, 2)), np.ones(4), 2, existing=[0, 1], max_moves=1)
    large = Problem(PlanarDistances(np.zeros((3000, 2))), np.ones(3000), 2)
    for problem in (small, large):
        with pytest.raises(InputError, match="Use the method exact"):
            solve(problem, PMBBDUAL)


@pytest.mark.parametrize("p", [15, 105, 210, 300])
def test_within_a_percent_on_the_zilina_municipalities(shared_data, p):
    file = shared_data / "benchmarks/zilina_regions/VUC140318_ZA_nodes.txt"
    problem = replace(read_benchmark(file, "uniza", unit_weights=True), p=p)
    least = solve(problem, Options(objective="median")).total_distance
    plan = solve(problem, PMBBDUAL)
    assert plan.lower_bound <= least <= plan.total_distance <= 1.01 * least
