from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import MatrixDistances, Problem
from evenreach.solver.median import matrix
from evenreach.solver.median.matrix import solve_matrix
from evenreach.solver.median.search import BranchAndBound
from evenreach.solver.selection.quota import Quota
from evenreach.solver.util.control import Control
from tests.solver.median.enumeration import Countdown, random_costs, total


def posed(costs, p, **kept):
    return Problem(MatrixDistances(costs), np.ones(len(costs)), p, **kept), costs


def check_against_enumeration(seed):
    costs, opening, rng = random_costs(seed)
    p = int(rng.integers(1, 7))
    required = rng.choice(12, rng.choice([0, 0, 1]), replace=False).tolist()
    existing, kept = rng.choice(12, 5, replace=False).tolist(), int(rng.choice([0, 0, 1, 3]))
    kept = min(kept, p - len({*required} - {*existing}))
    plans = [
        plan
        for plan in combinations(range(12), p)
        if {*required} <= {*plan} and len({*existing} & {*plan}) >= kept
    ]
    least = min((total(costs, plan, opening) for plan in plans), default=np.inf)
    task = posed(costs, p, required=required, existing=existing, max_moves=5 - kept)
    found = solve_matrix(*task, Control(), opening=opening, start=rng.choice(12, 3))
    if np.isinf(least):
        assert found is None
        return
    assert found.proven and tuple(found.sites) in plans
    assert found.cost == found.bound == pytest.approx(least, rel=1e-9)
    assert total(costs, found.sites, opening) == pytest.approx(least, rel=1e-9)


@pytest.fixture
def without_swaps(monkeypatch):
    """Swaps find nearly every small optimum, which would hide a proof that cuts one off."""
    monkeypatch.setattr("evenreach.solver.median.search.improve", lambda *given: given[3])
    monkeypatch.setattr(BranchAndBound, "cross_over", lambda *_: None)


@pytest.mark.parametrize("seed", range(100))
def test_equals_enumeration(seed):
    check_against_enumeration(seed)


@pytest.mark.parametrize("seed", range(100, 250))
def test_the_tree_alone_finds_the_optimum(seed, without_swaps):
    check_against_enumeration(seed)


@pytest.mark.parametrize("seed", range(250, 330))
def test_the_mip_alone_finds_the_optimum(seed, without_swaps, monkeypatch):
    monkeypatch.setattr(matrix, "FEW_SITES", 0)
    monkeypatch.setattr(matrix, "TREE_WORK", 0)
    check_against_enumeration(seed)


@pytest.mark.parametrize("asks", [0, 1, 5, 20, 60, 150])
def test_stopping_anywhere_leaves_a_plan_and_a_valid_bound(asks):
    costs = np.random.default_rng(1).integers(0, 1000, (80, 40)).astype(float)
    least = solve_matrix(*posed(costs, 5), Control()).cost
    found = solve_matrix(*posed(costs, 5), Countdown(asks))
    assert len(found.sites) == 5 and found.cost == total(costs, found.sites)
    assert found.bound < least <= found.cost and not found.proven


def test_a_budget_of_work_gives_the_same_unproven_plan_each_time():
    costs = np.random.default_rng(2).integers(0, 1000, (150, 150)).astype(float)
    first, second = (solve_matrix(*posed(costs, 25), Control(), budget=2e7) for _ in range(2))
    assert not first.proven
    assert (first.sites.tolist(), first.bound) == (second.sites.tolist(), second.bound)


@pytest.mark.parametrize("seed", range(30))
def test_regrets_equal_enumeration(seed):
    rng = np.random.default_rng(seed)
    scores, existing = rng.integers(0, 9, 7).astype(float), rng.permutation(7) < 3
    quota = Quota(3, existing, seed % 4)
    plans = [list(s) for s in combinations(range(7), 3) if existing[list(s)].sum() >= quota.kept]
    chosen = quota.best(scores)
    most = max(scores[plan].sum() for plan in plans)
    assert scores[chosen].sum() == most
    for site, regret in enumerate(quota.regrets(scores, chosen)):
        others = [scores[plan].sum() for plan in plans if (site in plan) != chosen[site]]
        assert regret == most - max(others, default=-np.inf)
