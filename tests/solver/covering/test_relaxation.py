"""The approximate duals, their cuts and their packed matrix, against dense arithmetic."""

import numpy as np
import pytest

from evenreach.solver.covering.bitsets import MANDATORY, mask_of
from evenreach.solver.covering.lp import pdhg
from evenreach.solver.covering.lp.differences import Differences
from evenreach.solver.covering.lp.relaxation import PLAIN_LANE, StrongBranching, WarmStart
from evenreach.solver.covering.lp.subset_rows import SubsetRowCuts
from evenreach.solver.covering.tree.bound import lagrangian_bound
from evenreach.solver.covering.tree.node import TreeNode
from evenreach.solver.covering.tree.search import BranchAndCut

from .test_schedule import discs, least_cost, model_of


@pytest.mark.parametrize("seed", range(6))
def test_differences_multiply_as_the_matrix_does(seed):
    near, rng = discs(seed, 300)[0], np.random.default_rng(seed)
    near[rng.integers(0, 300, 5)] = False
    matrix, _ = Differences.of(np.array([mask_of(row) for row in near]), 300)
    duals = rng.integers(-99, 99, 300).astype(float)
    assert matrix.column_sums(duals).tolist() == (duals @ near).tolist()
    assert len(matrix.by_column.members) < near.sum() / 2


def test_cuts_see_that_half_sites_will_not_do():
    """Each of 20 triangles takes two sites, or three halves. Branching alone needs thousands."""
    near, ones = np.kron(np.eye(20), 1 - np.eye(3)) > 0, np.ones(60, dtype=np.int64)
    model = model_of(near, ones * MANDATORY, ones, ones[:0], ones, 39)
    model.relist()
    root = TreeNode(model)
    while not root.solve_lp():
        pass
    assert root.bound == pytest.approx(30, abs=0.1)
    nodes = root.children()
    for _ in range(10):
        if nodes and (node := nodes.pop()).solve_lp() and node.model.feasible:
            nodes += node.children()
    assert not nodes


@pytest.mark.parametrize("seed", range(12))
def test_no_cuts_and_no_duals_bound_above_the_least_cost(seed):
    parts, rng = discs(seed), np.random.default_rng(seed)
    model = model_of(*parts, 10**6)
    model.relist()
    node, rows = TreeNode(model), np.argsort(-(parts[0] + rng.random((70, 70))))[:, :3].copy()
    warm = WarmStart.blank(model)._replace(cuts=SubsetRowCuts(rows, rng.random(70)))
    trial, least = StrongBranching(model, node.scales, warm, []), least_cost(*parts)
    for _ in range(12):
        trial.evaluate()
        dual = trial.duals(PLAIN_LANE, 70)
        bound = (
            lagrangian_bound(model, node.scales, dual, np.zeros(70, dtype=bool))[0] * node.scales[0]
        )
        assert bound <= least + 1e-6
        twice = parts[0][dual.cuts.rows].sum(axis=1) >= 2
        assert dual.scores == pytest.approx(dual.rows @ parts[0] - dual.cuts.duals @ twice)
        trial.restart(breadth=10.0)
    assert bound > 0.7 * least_cost(*parts, relaxed=True)


@pytest.mark.parametrize("seed", range(4))
def test_wrong_approximate_duals_prove_nothing(seed, monkeypatch):
    evaluate, rng = pdhg.evaluate, np.random.default_rng(seed)

    def inflated(*arguments):
        duals, sides, totals = evaluate(*arguments)
        return duals * rng.uniform(0.95, 1.1, duals.shape), sides, totals + 1

    monkeypatch.setattr(pdhg, "evaluate", inflated)
    parts = discs(seed)
    model = model_of(*parts, round(least_cost(*parts)))
    model.presolve()
    tree, cover = BranchAndCut(model), None
    while cover is None:
        assert not tree.exhausted
        cover = tree.tasks(1)[0](1e8)[0]
    assert model_of(*parts, model.allowance).satisfied_by(cover)
