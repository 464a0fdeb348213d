from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evenreach.solver import MatrixDistances, Options, Problem, limits, solve
from evenreach.solver.capacity import region
from tests.solver.median.roads import road_problem

KEPT = [{}, {"required": [20]}, {"existing": [3, 25, 40], "max_moves": 1}]
QUESTIONS = {
    "center": {"objective": "center", "site_capacity": 1},
    "fair, nearest": {"site_capacity": 1, "assign": "nearest", "levels": 1},
    "median, least sizes": {"objective": "median", "site_capacity": 1, "min_size": 1},
    "cover": {"objective": "cover", "site_capacity": 1, "within": 150},
    "standard": {"objective": "cover", "site_capacity": 1, "within": 400, "p": None},
    "median, budget": {"objective": "median", "budget": 14, "p": None},
    "median, budget, limit": {"objective": "median", "budget": 14, "within": 450, "p": None},
    "center, budget": {"objective": "center", "site_capacity": 1, "budget": 14, "p": None},
    "cost": {"objective": "cost", "site_capacity": 1, "p": None},
}
each_question = pytest.mark.parametrize("name", QUESTIONS)


def posed(name):
    seed, settings = list(QUESTIONS).index(name), dict(QUESTIONS[name])
    problem = road_problem(seed, 5, side=7, **KEPT[seed % 3])
    costs = np.random.default_rng(seed).integers(2, 6, 49) * (1 if "budget" in settings else 1000)
    problem = replace(problem, p=settings.pop("p", 5), opening_costs=costs, resolution=25)
    for size, share in (("site_capacity", 0.27), ("min_size", 0.15)):
        if size in settings:
            settings[size] = round(share * problem.weights.sum())
    return problem, Options(**settings)


def judged(plan):
    beyond = plan.population - plan.details.get("covered", 0)
    cover = plan.details.get("opening_cost", beyond)
    named = {"median": plan.total_distance, "cost": plan.cost, "cover": cover}
    return named.get(plan.objective, plan.max_distance)


def search(problem, options, work=2):
    """Without the exact models, as if the problem were large."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "CAPACITATED_PAIRS", 0)
        return solve(problem, replace(options, work_limit=work))


@cache
def searched(name):
    return search(*posed(name))


@cache
def optimum(name):
    return judged(solve(*posed(name)))


@each_question
def test_the_search_keeps_every_condition(name):
    (problem, options), plan = posed(name), searched(name)
    assert options.conditions(problem).allow(plan.indices)
    if options.site_capacity:
        points, sites, shares = plan.flows
        loads = np.bincount(sites, problem.weights[points] * shares, 49)[plan.indices]
        assert loads.sum() == pytest.approx(plan.population)
        assert (options.min_size or 0) <= loads.min() <= loads.max() <= options.site_capacity + 1e-9
    if options.assign == "nearest":
        assert plan.details["directed_population"] == 0
    if options.within and problem.p is None:
        assert plan.max_distance <= options.within


@each_question
def test_the_search_comes_near_the_optimum(name):
    assert judged(searched(name)) <= 1.05 * optimum(name)


@each_question
def test_the_bound_holds_and_is_useful(name):
    assert 0.7 * optimum(name) <= searched(name).lower_bound <= optimum(name) * (1 + 1e-9)


def test_a_search_that_is_cut_short_repeats():
    first, second = (search(*posed("median, least sizes"), work=0.6) for _ in range(2))
    assert first.stopped == "work-limit" and first.to_dict()["gap"] == second.to_dict()["gap"]
    assert first.assignment.tolist() == second.assignment.tolist()


def test_a_start_that_keeps_the_limit_is_never_lost():
    problem, fair = posed("center")[0], searched("center")
    options = replace(posed("center")[1], objective="median", within=1.1 * fair.max_distance)
    plan = search(problem, replace(options, start=fair.sites), work=1e-9)
    assert plan.max_distance <= options.within and plan.total_distance <= fair.total_distance


def test_many_scattered_customers_of_few_sites_get_a_plan_at_once():
    rng = np.random.default_rng(0)
    places, sites = rng.uniform(-1, 1, (9000, 2)), np.array([[0, 0], [2, 0], [-2, 0]])
    trips = MatrixDistances(np.linalg.norm(places[:, None] - sites, axis=2))
    options = Options(objective="median", site_capacity=6000, assign="nearest", work_limit=0.1)
    assert solve(Problem(trips, np.ones(9000), 2, coordinates=places), options).sites == ("1", "2")


@pytest.mark.parametrize("objective", ["lexminimax", "median"])
def test_capacities_that_do_not_bind_cost_no_proof(objective):
    problem = replace(road_problem(0, 4), resolution=100)
    free = solve(problem, Options(objective=objective))
    fullest = np.bincount(free.assignment[problem.customers], problem.weights[problem.customers])
    plan = solve(problem, Options(objective=objective, site_capacity=fullest.max()))
    assert (plan.status, plan.sites) == ("optimal", free.sites)


@pytest.mark.parametrize("name", ["center", "standard"])
def test_the_bound_for_many_sites_holds_and_is_useful(name, monkeypatch):
    monkeypatch.setattr(region, "FEW_SITES", 0)
    assert 0.7 * optimum(name) <= search(*posed(name)).lower_bound <= optimum(name) * (1 + 1e-9)
