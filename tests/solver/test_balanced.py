"""The balanced plan against enumeration, under each condition."""

from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, Options, PlanarDistances, Problem, solve
from evenreach.solver.model import balance
from tests.solver.oracle import optimum, sized, tiny_problem, value

CONDITIONS = {
    "plain": lambda problem, seed: (problem, {}),
    "budget": lambda problem, seed: (replace(problem, p=None), {"budget": 7}),
    "capacities": lambda problem, seed: (sized(problem, seed), {}),
    "nearest": lambda problem, seed: (sized(problem, seed), {"assign": "nearest"}),
}


def scattered():
    rng = np.random.default_rng(0)
    points = PlanarDistances(rng.integers(0, 1000, (80, 2)))
    return Problem(points, np.ceil(rng.lognormal(2, 1.5, 80)), 4, resolution=50)


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("seed", range(8))
def test_it_has_the_least_total_within_the_slack(seed, condition):
    """Half of these problems keep a site, or limit the moves."""
    problem, settings = CONDITIONS[condition](tiny_problem(seed), seed)
    options = Options(objective="balanced", slack=[0, 25, 50][seed % 3], **settings)
    if (radius := optimum(problem, Options(objective="center", **settings))) is None:
        with pytest.raises(InfeasibleError):
            solve(problem, options)
        return
    median = Options(objective="median", within=radius * (1 + options.slack / 100), **settings)
    plan = solve(problem, options)
    assert (plan.status, plan.details["fair_distance"]) == ("optimal", radius)
    assert value(problem, median, plan.indices, plan.assignment) == optimum(problem, median)


def test_the_limit_starts_from_the_fair_plans_own_trip_and_not_from_its_class():
    fair, plan = (solve(scattered(), Options(objective=name)) for name in ("fair", "balanced"))
    assert plan.details["fair_distance"] == fair.max_distance and fair.max_distance % 50
    assert plan.max_distance <= plan.details["within"] == pytest.approx(1.1 * fair.max_distance)
    assert plan.mean_distance < fair.mean_distance


def test_it_is_not_optimal_while_the_fair_plan_is_not_proven():
    plan = solve(scattered(), Options(objective="balanced", levels=1))
    assert (plan.status, plan.stopped, plan.details["gap"]) == ("feasible", "levels", 0)


def test_the_fair_plan_stands_in_for_a_median_that_was_not_found():
    fair = solve(scattered())
    plan = balance.balanced(fair, None, 10)
    assert (plan.sites, plan.status, plan.lower_bound) == (fair.sites, "feasible", None)
