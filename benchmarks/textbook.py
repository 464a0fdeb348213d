"""The yardstick: A-LEX as its paper ran it, on the assignment MIP, one distance after another."""

import numpy as np
from scipy import sparse

from evenreach.solver.util import highs
from evenreach.solver.util.arrays import Floats
from evenreach.solver.util.control import Control


def textbook_alex(distances: Floats, weights: Floats, p: int) -> Floats:
    """Each customer's distance in the final plan.

    It starts from the p-median, and skips P_k where the last plan already solves it.
    """
    current = _assign(distances, distances * weights[:, None], p)
    fixed = np.full(len(weights), np.nan)
    for value in np.unique(distances)[::-1]:
        active = np.isnan(fixed)
        if not (current[active] == value).any():
            continue
        forbidden = 1 + weights[active].sum()
        costs = forbidden * (distances > np.where(active, value, fixed)[:, None])
        costs += (distances == value) * (weights * active)[:, None]
        current = _assign(distances, costs, p)
        fixed[active & (current == value)] = value
    return current


def _assign(distances: Floats, costs: Floats, p: int) -> Floats:
    """Constraints 1 to 5 of the paper. The x_ij come out whole without being declared so."""
    n, m = costs.shape
    matrix = sparse.block_array(
        [
            [sparse.coo_array(np.ones((1, m))), None],
            [None, sparse.kron(sparse.eye_array(n), np.ones((1, m)))],
            [-sparse.kron(np.ones((n, 1)), sparse.eye_array(m)), sparse.eye_array(n * m)],
        ]
    )
    values = highs.minimise(
        np.append(np.zeros(m), costs),
        matrix,
        np.concatenate([[p], np.ones(n), np.full(n * m, -np.inf)]),
        np.concatenate([[p], np.ones(n), np.zeros(n * m)]),
        Control(),
        integer=np.arange(m + n * m) < m,
    ).values
    assert values is not None
    return distances[:, values[:m] > 0.5].min(axis=1)
