"""Each way of deciding a model, against a plain MIP."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from evenreach.solver.covering import schedule, tuning
from evenreach.solver.covering.bitsets import MANDATORY, mask_of
from evenreach.solver.covering.emphasis import Emphasis, Undecided
from evenreach.solver.covering.heuristics.weighting import WeightingSearch
from evenreach.solver.covering.mip import by_mip
from evenreach.solver.covering.model import CoveringModel
from evenreach.solver.covering.tree.search import BranchAndCut
from evenreach.solver.util.control import Control


def discs(seed, count=70):
    """Points in a square, each site covering those near it; some with budgets, some with costs."""
    rng = np.random.default_rng(seed)
    xy = rng.random((count, 2))
    near = np.hypot(*(xy[:, None] - xy).T) < rng.uniform(0.15, 0.3)
    budgets = rng.integers(1, rng.choice([10, 150]), seed % 3)
    kind = rng.integers(MANDATORY, len(budgets), count)
    costs = rng.integers(0, 30, count) if seed % 4 == 0 else np.ones(count, dtype=np.int64)
    return near, kind, rng.integers(1, 20, count), budgets, costs


def least_cost(near, kind, weight, budgets, costs, relaxed=False):
    count = len(costs)
    spending = [np.r_[np.zeros(count), weight * (kind == b)] for b in range(len(budgets))]
    rows = [LinearConstraint(np.c_[near, np.diag(kind >= 0)] * 1.0, 1)]
    rows += [LinearConstraint(row, ub=most) for row, most in zip(spending, budgets, strict=True)]
    bounds = Bounds(0, np.inf if relaxed else 1)
    objective = np.r_[costs, np.zeros(count)]
    return milp(objective, constraints=rows, integrality=not relaxed, bounds=bounds).fun


def model_of(near, kind, weight, budgets, costs, allowance):
    bits = np.array([mask_of(column) for column in near.T])
    return CoveringModel(bits, kind.copy(), weight.copy(), budgets.copy(), costs, allowance)


def by_tree(model):
    model.presolve()
    tree, cover = BranchAndCut(model), None
    while cover is None and not tree.exhausted:
        cover = tree.tasks(1)[0](1e8)[0]
    return cover


def by_highs(model):
    model.presolve()
    return by_mip(model, Control(), truncated=False, by_people=False) if model.feasible else None


WAYS = {
    "schedule": lambda model: schedule.Decision(
        model, np.arange(0), Emphasis.OPTIMALITY, Control()
    ).cover(),
    "tree": by_tree,
    "highs": by_highs,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(24))
def test_the_least_cost_is_found_and_one_less_refuted(seed, way):
    parts = discs(seed)
    least = round(least_cost(*parts))
    assert model_of(*parts, least).satisfied_by(WAYS[way](model_of(*parts, least)))
    assert WAYS[way](model_of(*parts, least - 1)) is None


@pytest.mark.parametrize("seed", range(24))
def test_the_tree_tells_budgets_of_millions_apart_to_the_person(seed):
    """The LP is far less exact than that."""
    near, _, weight, _, _ = discs(seed, 24)
    rng, ones = np.random.default_rng(seed), np.ones(24, dtype=np.int64)
    weight = weight // 7 * 10**7 + rng.integers(1, 4, 24)
    plans = np.array(list(combinations(range(24), 4)))
    least = (weight @ ~near[:, plans].any(axis=2)).min()

    def model(budget):
        return model_of(near, 0 * ones, weight, np.array([budget]), ones, 4)

    assert model(least).satisfied_by(by_tree(model(least)))
    assert by_tree(model(least - 1)) is None


@pytest.mark.parametrize("seed", range(6))
def test_a_paused_decision_goes_on_to_the_same_answer(seed, monkeypatch):
    monkeypatch.setattr(tuning, "SIGHT", 0)
    monkeypatch.setattr(WeightingSearch, "run", lambda _, allowed: (None, allowed))
    xy, ones = np.random.default_rng(seed).random((250, 2)), np.ones(250, dtype=np.int64)
    parts = np.hypot(*(xy[:, None] - xy).T) < 0.17, ones * MANDATORY, ones, ones[:0], ones
    least, pauses = round(least_cost(*parts)), 0
    for allowance in (least - 1, least, least + 1):
        control = Control()
        decision = schedule.Decision(
            model_of(*parts, allowance), ones[:0], Emphasis.OPTIMALITY, control
        )
        while True:
            try:
                cover = decision.cover(until=control.work + 1e-4)
                break
            except Undecided:
                pauses += 1
        assert (cover is None) == (allowance < least)
        assert cover is None or model_of(*parts, allowance).satisfied_by(cover)
    assert pauses


def test_the_same_cover_and_work_whatever_the_threads(monkeypatch):
    monkeypatch.setattr(tuning, "THREADED_BATCH", 0)
    monkeypatch.setattr(WeightingSearch, "run", lambda _, allowed: (None, allowed))
    rng, results = np.random.default_rng(0), []
    xy, ones = rng.random((500, 2)), np.ones(500, dtype=np.int64)
    parts = np.hypot(*(xy[:, None] - xy).T) < 0.13, ones * MANDATORY, ones, ones[:0], ones
    for threads in "13":
        monkeypatch.setenv("EVENREACH_THREADS", threads)
        control = Control()
        cover = schedule.Decision(
            model_of(*parts, 26), np.arange(0), Emphasis.OPTIMALITY, control
        ).cover()
        results.append((cover.tolist(), control.work))
    assert results[0] == results[1]
