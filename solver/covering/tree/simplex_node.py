"""Nodes priced to the last person, by the simplex method: for budgets of many people."""

import numpy as np

from ...util.arrays import Bools, Floats
from .. import bitsets
from ..lp import simplex
from ..lp.simplex import NO_BUDGET, Basis, Program
from ..lp.subset_rows import Triples
from ..model import CoveringModel
from .node import Node, Prices
from .ryan_foster import Shared

SHIFT = 2e-8  # each cost is lowered by up to this share, so that the simplex meets no ties
SPELL = 1e8  # operations between looks at the clock
MAX_PIVOTS_PER_ROW = 60


class SharpNode(Node):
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

    def settle(self) -> bool:
        model, target = self.model, self.allowed * (1 + 1e-8) + 1e-8
        status, self._basis, prices, sides, opened, used = simplex.climb(
            self._program(), self._basis, target, SPELL
        )
        self._pivoting += used
        model.operations += 2 * used + 5e5
        size = len(model.kind) + len(sides) + 10
        patience = MAX_PIVOTS_PER_ROW * size * (model.entries + len(self._basis.tight) ** 2 + size)
        if status == simplex.UNFINISHED and self._pivoting < patience:
            return False
        priced = Prices(prices, bitsets.sums(model.by_column, prices), sides, Triples.none())
        self.bound, keep = self.within_bound(model, priced, self._closed)
        if not model.feasible:
            return True
        self.failed = status != simplex.OPTIMAL
        if self.failed:
            self._basis, opened = Basis.at_zero(len(model.kind), len(sides)), 0 * opened
        tight, free, edges, capped, norms = self._basis
        held_rows, held_columns = capped >= 0, np.zeros(len(keep), dtype=bool)
        held_rows[free[free >= 0]] = held_columns[tight[tight >= 0]] = True
        moves = model.presolve(keep | held_columns, (held_rows, held_columns))
        if model.feasible:
            tight, free = tight.copy(), free.copy()
            tight[tight >= 0] = moves.columns[tight[tight >= 0]]
            free[free >= 0] = moves.rows[free[free >= 0]]
            # A row that another stands for is not held, so its price is 0.
            rows, moved = len(model.kind), moves.rows >= 0
            after = Basis(tight, free, edges, np.full(rows, NO_BUDGET), np.ones(rows))
            np.maximum.at(after.capped, moves.rows[moved], capped[moved])
            after.norms[moves.rows[moved]] = norms[moved]
            self._basis, self._closed = after, np.zeros(len(model.columns), dtype=bool)
            self.opened, self.prices = moves.carry(model, opened, prices)
        return True

    def children(self) -> list[Node]:
        shared = Shared.among(self.model.by_column, self.opened, self.prices, 5e-6)
        pairs = shared.best_pairs(self.prices, 1, 1e-4)
        split = self.pair(*pairs[0]) if len(pairs) else self.last_resort()
        if split is None:
            return []
        some, none = self.branches(self.model, split)
        some.relist()
        basis, depth = self._basis, self.depth + 1
        longer = basis._replace(
            capped=np.append(basis.capped, NO_BUDGET), norms=np.append(basis.norms, 1.0)
        )
        return [
            SharpNode(some, self.scales, depth, longer),
            SharpNode(none, self.scales, depth, basis, split.columns),
        ]

    def anew(self, model: CoveringModel) -> Node:
        return SharpNode(model, self.scales, 0, self._basis)

    def _program(self) -> Program:
        model, scales = self.model, self.scales
        budget = np.where(self._basis.capped >= 0, self._basis.capped, model.kind)
        shares = model.weight / scales[1 + np.maximum(budget, -1)]
        scatter = (model.columns * 0.6180339887498949) % 1
        costs = model.costs / scales[0] * (1 - SHIFT * scatter)
        budgets = model.budgets / scales[1:]
        return Program(
            model.by_column, model.by_row, model.kind, shares, costs, self._closed, budgets
        )
