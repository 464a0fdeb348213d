from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from evenreach.solver import Options, limits, solve
from evenreach.solver.assignment.transport import transport
from evenreach.solver.capacity import lagrangian, region, sample
from evenreach.solver.util.control import Control
from tests.solver.median.roads import road_problem

KEPT = [{}, {"required": [20]}, {"existing": [3, 25, 40], "max_moves": 1}]
QUESTIONS = [
    {"objective": "center", "site_capacity": 1},
    {"objective": "lexminimax", "site_capacity": 1, "assign": "nearest", "levels": 1},
    {"objective": "median", "site_capacity": 1, "min_size": 1},
    {"objective": "cover", "site_capacity": 1, "within": 150},
    {"objective": "cover", "site_capacity": 1, "within": 400, "p": None},
    {"objective": "median", "budget": 14, "p": None},
    {"objective": "median", "budget": 14, "within": 450, "p": None},
    {"objective": "center", "site_capacity": 1, "budget": 14, "p": None},
    {"objective": "cost", "site_capacity": 1, "p": None},
]


def posed(seed, question):
    problem, settings = road_problem(seed, 5, side=7, **KEPT[seed % 3]), dict(question)
    costs = np.random.default_rng(seed).integers(2, 6, 49) * (1 if "budget" in settings else 1000)
    problem = replace(problem, p=settings.pop("p", 5), opening_costs=costs, resolution=25)
    for name, share in (("site_capacity", 0.27), ("min_size", 0.15)):
        if name in settings:
            settings[name] = round(share * problem.weights.sum())
    return problem, Options(**settings)


def judged(plan):
    beyond = plan.population - plan.details.get("covered", 0)
    cover = plan.details.get("opening_cost", beyond)
    named = {"median": plan.total_distance, "cost": plan.cost, "cover": cover}
    return named.get(plan.objective, plan.max_distance)


def search_only(monkeypatch):
    monkeypatch.setattr(limits, "CAPACITATED_PAIRS", 0)
    monkeypatch.setattr(region, "STEPS", 30)
    monkeypatch.setattr(region, "STEPS_PER_SITE", 10)
    monkeypatch.setattr(sample, "ROWS_PER_SITE", 0)
    monkeypatch.setattr(sample, "ROWS", 25)
    monkeypatch.setattr(lagrangian, "CORE", 5)
    monkeypatch.setattr(lagrangian, "STEPS", 30)


def check(problem, options, monkeypatch):
    exact = solve(problem, options)
    search_only(monkeypatch)
    plan = solve(problem, options)
    assert options.conditions(problem).allow(plan.indices)
    assert plan.lower_bound <= judged(exact) * (1 + 1e-9) + 25 * (options.objective == "lexminimax")
    if plan.flows is not None:
        points, sites, shares = plan.flows
        loads = np.bincount(sites, problem.weights[points] * shares, 49)[plan.indices]
        assert loads.sum() == pytest.approx(plan.population)
        assert (
            options.min_size or 0
        ) <= loads.min() and loads.max() <= options.site_capacity + 1e-9
    if options.assign == "nearest":
        assert plan.details["directed_population"] == 0
    if options.within and problem.p is None:
        assert plan.max_distance <= options.within
    return plan, exact


@pytest.mark.parametrize(("seed", "question"), list(enumerate(QUESTIONS)))
def test_the_search_keeps_every_condition_and_its_bound_holds(seed, question, monkeypatch):
    plan, exact = check(*posed(seed, question), monkeypatch)
    assert 0.5 * judged(exact) <= plan.lower_bound and judged(plan) <= 1.35 * judged(exact)


def test_a_search_that_is_cut_short_repeats(monkeypatch):
    search_only(monkeypatch)
    problem, options = posed(2, QUESTIONS[2])
    first, second = (solve(problem, replace(options, work_limit=0.3)) for _ in range(2))
    assert first.stopped == "work-limit" and first.to_dict()["gap"] == second.to_dict()["gap"]
    assert first.assignment.tolist() == second.assignment.tolist()


@pytest.mark.parametrize("objective", ["lexminimax", "median"])
def test_capacities_that_do_not_bind_cost_no_proof(objective):
    problem = replace(road_problem(0, 4), resolution=100)
    free = solve(problem, Options(objective=objective))
    fullest = np.bincount(free.assignment[problem.customers], problem.weights[problem.customers])
    plan = solve(problem, Options(objective=objective, site_capacity=fullest.max()))
    assert (plan.status, plan.sites) == ("optimal", free.sites)


@pytest.mark.parametrize("seed", range(30))
def test_transport_equals_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    k, n = rng.integers(1, 6), rng.integers(1, 25)
    costs = np.where(rng.random((k, n)) < 0.1, np.inf, rng.integers(0, 9, (k, n)))
    demands = rng.integers(0, 9, n).astype(float)
    least, most = (np.floor(rng.uniform(*span, k) * demands.sum() / k) for span in [(0, 1), (1, 2)])
    loads = np.kron(np.eye(k), demands)
    answer = linprog(
        np.where(np.isinf(costs), 0, costs).ravel(),
        np.vstack([loads, -loads]),
        np.r_[most, -least],
        np.tile(np.eye(n), k),
        np.ones(n),
        bounds=[(0, int(allowed)) for allowed in np.isfinite(costs).ravel()],
    )
    found = transport(costs, demands, least, most, Control(), rng.normal(size=k) * (seed % 2))
    assert (found and found.cost) == (pytest.approx(answer.fun) if answer.success else None)
