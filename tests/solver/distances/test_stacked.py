import numpy as np
import pytest

from evenreach.solver import MatrixDistances, NetworkDistances
from evenreach.solver.distances.stacked import StackedDistances


def network(rng):
    tails, heads, lengths = rng.integers(0, [[9], [9], [4]], (3, 20))
    return NetworkDistances(tails, heads, lengths, rng.integers(0, 9, 7), rng.integers(0, 9, 5))


@pytest.mark.parametrize("seed", range(10))
def test_a_stack_answers_as_its_matrix_does(seed):
    rng = np.random.default_rng(seed)
    parts = [network(rng), MatrixDistances(rng.integers(0, 4, (3, 5))), network(rng)]
    stack, table = StackedDistances(parts), MatrixDistances(np.vstack([p.matrix() for p in parts]))
    points, sites = rng.permutation(17)[:9], rng.permutation(5)[:4]
    for own, plain in [
        (stack, table),
        (stack.subset(points, sites), table.subset(points, sites)),
        (stack.transposed.subset(sites, points), table.transposed.subset(sites, points)),
    ]:
        assert np.array_equal(own.matrix(), plain.matrix())
        assert np.array_equal(own.columns([3, 0]), plain.columns([3, 0]))
        assert np.array_equal(own.nearest([3, 0, 1]), plain.nearest([3, 0, 1]))
        assert np.array_equal(own.nearest_point([3, 0, 2]), plain.nearest_point([3, 0, 2]))
