from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import Distances, Options, solve
from evenreach.solver.distances import vicinity
from evenreach.solver.median import core, exact, region
from evenreach.solver.median.best import Incumbent
from evenreach.solver.median.pricing import scores
from evenreach.solver.util.control import Control
from tests.solver.median.enumeration import Countdown
from tests.solver.median.roads import road_problem
from tests.solver.small import allowed

MEDIAN = Options(objective="median")
KEPT = [{}, {"required": [100, 300]}, {"existing": [3, 60, 61, 500], "max_moves": 2}]


@pytest.fixture(autouse=True)
def small_core(monkeypatch):
    monkeypatch.setattr(region, "FIRST_CORE", 10)
    monkeypatch.setattr(vicinity, "FEW_SITES", 20)


def as_region(problem, control=None):
    best = Incumbent(problem, MEDIAN, control or Control())
    region.solve_region(best)
    assert allowed(problem, best.sites)
    return best


@pytest.mark.parametrize("kept", KEPT)
@pytest.mark.parametrize(("seed", "p"), [(0, 4), (1, 7), (2, 12), (3, 30)])
def test_agrees_with_the_whole_matrix_without_making_one(seed, p, kept, monkeypatch):
    problem = road_problem(seed, p, **kept)
    least = solve(problem, MEDIAN).total_distance
    monkeypatch.delattr(Distances, "matrix")
    best = as_region(problem)
    assert best.bound <= least * (1 + 1e-9) and best.cost == pytest.approx(least, rel=1e-9)
    assert best.bound >= 0.99 * least


def test_the_bound_holds_when_memory_runs_short(monkeypatch):
    problem = road_problem(4, 8)
    least = solve(problem, MEDIAN).total_distance
    monkeypatch.setattr(core, "MAX_ENTRIES", 1)
    best = as_region(problem)
    assert best.bound < least <= best.cost * (1 + 1e-9) and not best.proven


@pytest.mark.parametrize("asks", [0, 3, 20, 50, 90, 140])
def test_stopping_anywhere_leaves_a_plan_and_a_valid_bound(asks):
    problem, control = road_problem(5, 8), Countdown(asks)
    least = solve(problem, MEDIAN).total_distance
    best = as_region(problem, control)
    assert best.bound <= least * (1 + 1e-9) and least <= best.cost * (1 + 1e-9)
    assert control.plans[-1].tolist() == best.sites.tolist()


def test_the_number_of_threads_does_not_matter(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("EVENREACH_THREADS", threads)
        best = as_region(road_problem(6, 9))
        results.append((best.sites.tolist(), best.bound))
    assert results[0] == results[1]


def test_group_scores_are_upper_bounds_and_exact_above_the_threshold():
    best = Incumbent(road_problem(7, 5), MEDIAN, Control())

    def score(_, customers, distances):
        return np.maximum(600 - distances, 0) @ best.weights[customers]

    true = score(None, slice(None), best.distances.columns(best.candidates))
    threshold = np.quantile(true, 0.95)
    limits = np.full(len(best.weights), 600.0)
    bounds = scores(best.distances, best.candidates, limits, score, threshold, Control())
    assert (bounds >= true - 1e-6).all() and (bounds > true + 1).any()
    assert np.isclose(bounds, true)[bounds > threshold].all()


@pytest.mark.parametrize("kept", KEPT)
@pytest.mark.parametrize("question", ["median", "within", "kolm-pollak"])
def test_a_start_from_grouped_customers_keeps_the_bound_valid(question, kept, monkeypatch):
    problem, options = road_problem(8, 7, **kept), MEDIAN
    if question == "within":
        radius = solve(problem, Options(objective="center")).max_distance
        options = Options(objective="median", within=1.05 * radius)
    elif question == "kolm-pollak":
        problem = replace(problem, existing=problem.existing or (3, 300))
        options = Options(objective="kolm-pollak")
    whole = solve(problem, options)
    monkeypatch.setattr(region, "GROUPS", 80)
    monkeypatch.setattr(region, "GROUPS_PER_SITE", 0)
    monkeypatch.setattr(exact, "NETWORK_PAIRS", 0)
    plan = solve(problem, options)
    value = plan.details.get("kolm_pollak", plan.total_distance)
    assert whole.status == "optimal" and allowed(problem, plan.indices)
    assert plan.lower_bound <= whole.lower_bound * (1 + 1e-9) and value <= 1.01 * whole.lower_bound
    assert plan.max_distance <= (options.within or np.inf)
