import numpy as np
import pytest

from evenreach.solver.distances import PlanarDistances, vicinity
from evenreach.solver.distances.scaled import ScaledDistances, cut_off
from evenreach.solver.distances.stacked import StackedDistances
from evenreach.solver.util.control import Control
from tests.solver.median.roads import road_problem


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("longest", [None, 300])
def test_distances_are_true_within_each_limit_and_never_too_short(seed, longest, monkeypatch):
    monkeypatch.setattr(vicinity, "FEW_SITES", 10)
    distances, rng = road_problem(seed, 2, side=40).distances, np.random.default_rng(seed)
    distances = ScaledDistances(distances, cut_off(longest)) if longest else distances
    sites, limits = (
        rng.choice(1600, 300),
        rng.choice([0, 150, 700, np.inf], 1600, p=[0.3] * 3 + [0.1]),
    )
    true, seen = distances.columns(sites), np.full((300, 1600), np.inf)

    def visit(positions, points, block):
        seen[np.ix_(positions, points)] = block

    vicinity.explore(distances, sites, limits, visit, Control())
    assert (seen >= true).all() and (seen == true)[true <= limits].all()
    assert (vicinity.table(distances, sites, Control()) == distances.rows(sites)).all()


def stacked_roads():
    stack = StackedDistances([road_problem(seed, 2, side=40).distances for seed in range(2)])
    return stack.subset(np.random.default_rng(0).permutation(3200)[:2000], np.arange(1600))


def along_a_strip():
    return PlanarDistances(np.c_[np.arange(1600), np.arange(1600) % 7] * 5)


@pytest.mark.parametrize("build", [stacked_roads, along_a_strip])
def test_only_the_points_nearby_are_visited(build):
    distances, visited = build(), []
    seen = np.full(distances.shape[::-1], np.inf)

    def visit(positions, points, block):
        seen[np.ix_(positions, points)] = block
        visited.append(block.size)

    vicinity.explore(distances, np.arange(1600), np.full(len(seen.T), 200.0), visit, Control())
    true = distances.matrix().T
    assert (seen >= true).all() and (seen == true)[true <= 200].all()
    assert sum(visited) < 0.6 * true.size
