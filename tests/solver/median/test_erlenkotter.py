from itertools import combinations

import numpy as np
import pytest

from evenreach.solver.median import erlenkotter
from evenreach.solver.median.erlenkotter import solve_uflp
from evenreach.solver.selection.choices import from_matrix
from evenreach.solver.util.control import Control
from tests.solver.median.enumeration import Countdown, random_costs, total


@pytest.mark.parametrize("seed", range(120))
def test_equals_enumeration(seed):
    costs, opening, _ = random_costs(seed, sites=9)
    opening[0] -= 3 * (seed % 5 == 0)
    costs[np.isinf(costs).all(axis=1), 0] = 9
    required = [4] if seed % 7 == 0 else []
    plans = (plan for size in range(1, 10) for plan in combinations(range(9), size))
    least = min(total(costs, plan, opening) for plan in plans if {*required} <= {*plan})
    found = solve_uflp(from_matrix(costs, np.inf, Control()), opening, required, Control())
    assert found.proven and {*required} <= {*found.sites}
    assert found.cost == pytest.approx(least, rel=1e-9)
    assert total(costs, found.sites, opening) == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("asks", [0, 1, 3, 10, 30])
def test_stopping_anywhere_leaves_a_valid_bound(asks, monkeypatch):
    monkeypatch.setattr(erlenkotter, "ENTRIES_PER_CALL", 0)
    costs = np.random.default_rng(0).integers(0, 1000, (80, 40)).astype(float)
    opening = np.full(40, 1500.0)
    choices = from_matrix(costs, np.inf, Control())
    least = solve_uflp(choices, opening, [], Control()).cost
    found = solve_uflp(choices, opening, [], Countdown(asks))
    assert 0 < found.bound < least <= found.cost == total(costs, found.sites, opening)
    assert not found.proven
