import numpy as np
import pytest

from evenreach.solver import InputError, Options, PlanarDistances, Problem, solve
from evenreach.solver.median.best import Incumbent
from evenreach.solver.median.reaggregation import corrected_costs
from evenreach.solver.util.control import Control
from tests.solver.median.enumeration import least_total
from tests.solver.median.roads import road_problem
from tests.solver.small import allowed, random_problem

VERSIONS = ["reagg-v1", "reagg-v2"]


@pytest.mark.parametrize("method", VERSIONS)
def test_small_plans_are_allowed_and_bounds_valid(method):
    for problem in map(random_problem, range(100)):
        least = least_total(problem)
        if np.isfinite(least):
            plan = solve(problem, Options(objective="median", method=method))
            assert allowed(problem, plan.indices)
            assert plan.lower_bound - 1e-6 <= least <= plan.total_distance + 1e-6
            assert plan.status == "feasible" or plan.total_distance == pytest.approx(least)


@pytest.mark.parametrize("method", VERSIONS)
def test_comes_near_the_optimum_on_roads_with_an_island(method):
    problem = road_problem(0, 6)
    least = solve(problem, Options(objective="median")).total_distance
    plan = solve(problem, Options(objective="median", method=method, epsilon=300))
    assert 0.99 * least <= plan.lower_bound <= least + 1e-6
    assert plan.total_distance <= 1.02 * least
    sizes = [iteration["aggregates"] for iteration in plan.details["iterations"]]
    assert len(sizes) > 1 and sizes == sorted(sizes)


def test_phase_2_improves_on_the_aggregated_plan():
    v1, v2 = (
        solve(road_problem(1, 6), Options(objective="median", method=method, max_iterations=1))
        for method in VERSIONS
    )
    assert v2.total_distance < v1.total_distance and v1.stopped == "max-iterations"


def test_source_a_and_b_errors_are_corrected():
    problem = Problem(PlanarDistances([(0, 0), (1, 0), (10, 0), (13, 0)]), [1, 2, 3, 4], 1)
    best = Incumbent(problem, Options(), Control())
    costs = corrected_costs(best, np.array([0, 0, 1, 1]), np.array([0, 2]))
    assert costs.tolist() == [[2 * 1, 1 * 10 + 2 * 9], [3 * 10 + 4 * 13, 4 * 3]]


def test_too_many_aggregates_are_refused():
    problem = Problem(PlanarDistances(np.zeros((7000, 2))), np.ones(7000), 2)
    with pytest.raises(InputError, match=r"6,000 aggregates.*method exact"):
        solve(problem, Options(objective="median", method="reagg-v1", initial_share=1))
