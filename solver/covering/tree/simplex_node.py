"""Simplex nodes, whose duals are exact to the last person: for budgets of many people."""

import numpy as np

from ...util.arrays import Bools, Floats
from .. import bitsets
from ..constants import MAX_PIVOTS_PER_ROW, SIMPLEX_BATCH
from ..lp import simplex
from ..lp.simplex import NO_BUDGET, Basis, DualProgram
from ..lp.subset_rows import SubsetRowCuts
from ..model import CoveringModel
from .node import Duals, TreeNode
from .ryan_foster import Overlaps

SHIFT = 2e-8  # each cost is lowered by up to this share, so that the simplex meets no ties


class SimplexNode(TreeNode):
    """closed: columns that this branch rules out, and that its parent's basis may rest on."""

    def __init__(
        self,
        model: CoveringModel,
        scales: Floats | None = None,
        depth: int = 0,
        basis: Basis | None = None,
        closed: Bools | None = None,
    ) -> None:
        super().__init__(model, scales, depth)
        self._basis = basis or Basis.at_zero(len(model.kind), len(self.scales) - 1)
        self._closed = np.zeros(len(model.columns), dtype=bool) if closed is None else closed
        self._pivoting, self.failed = 0.0, False

    def solve_lp(self) -> bool:
        model, target = self.model, self.allowed * (1 + 1e-8) + 1e-8
        status, self._basis, duals, sides, primal, used = simplex.solve(
            self._program(), self._basis, target, SIMPLEX_BATCH
        )
        self._pivoting += used
        model.operations += 2 * used + 5e5
        size = len(model.kind) + len(sides) + 10
        most = MAX_PIVOTS_PER_ROW * size * (model.entries + len(self._basis.tight) ** 2 + size)
        if status == simplex.UNFINISHED and self._pivoting < most:
            return False
        dual = Duals(duals, bitsets.sums(model.by_column, duals), sides, SubsetRowCuts.none())
        self.bound, keep = self.lagrangian_bound(model, dual, self._closed)
        if not model.feasible:
            return True
        self.failed = status != simplex.OPTIMAL
        if self.failed:
            self._basis, primal = Basis.at_zero(len(model.kind), len(sides)), 0 * primal
        tight, free, edges, capped, norms = self._basis
        pinned_rows, pinned_columns = capped >= 0, np.zeros(len(keep), dtype=bool)
        pinned_rows[free[free >= 0]] = pinned_columns[tight[tight >= 0]] = True
        mapping = model.presolve(keep | pinned_columns, (pinned_rows, pinned_columns))
        if model.feasible:
            tight, free = tight.copy(), free.copy()
            tight[tight >= 0] = mapping.columns[tight[tight >= 0]]
            free[free >= 0] = mapping.rows[free[free >= 0]]
            # A row that another stands for is not pinned, so its dual is 0.
            rows, moved = len(model.kind), mapping.rows >= 0
            after = Basis(tight, free, edges, np.full(rows, NO_BUDGET), np.ones(rows))
            np.maximum.at(after.capped, mapping.rows[moved], capped[moved])
            after.norms[mapping.rows[moved]] = norms[moved]
            self._basis, self._closed = after, np.zeros(len(model.columns), dtype=bool)
            self.primal, self.duals = mapping.carry(model, primal, duals)
        return True

    def children(self) -> list[TreeNode]:
        overlaps = Overlaps.among(self.model.by_column, self.primal, self.duals, 5e-6)
        pairs = overlaps.best_pairs(self.duals, 1, 1e-4)
        split = self.pair(*pairs[0]) if len(pairs) else self.fallback_split()
        if split is None:
            return []
        some, none = self.branches(self.model, split)
        some.relist()
        basis, depth = self._basis, self.depth + 1
        longer = basis._replace(
            capped=np.append(basis.capped, NO_BUDGET), norms=np.append(basis.norms, 1.0)
        )
        return [
            SimplexNode(some, self.scales, depth, longer),
            SimplexNode(none, self.scales, depth, basis, split.columns),
        ]

    def restarted(self, model: CoveringModel) -> TreeNode:
        return SimplexNode(model, self.scales, 0, self._basis)

    def _program(self) -> DualProgram:
        model, scales = self.model, self.scales
        budget = np.where(self._basis.capped >= 0, self._basis.capped, model.kind)
        shares = model.weight / scales[1 + np.maximum(budget, -1)]
        scatter = (model.columns * 0.6180339887498949) % 1
        costs = model.costs / scales[0] * (1 - SHIFT * scatter)
        budgets = model.budgets / scales[1:]
        return DualProgram(
            model.by_column, model.by_row, model.kind, shares, costs, self._closed, budgets
        )
