import numpy as np
import pytest
from scipy.optimize import linprog

from evenreach.solver.assignment.transport import transport
from evenreach.solver.util.control import Control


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
