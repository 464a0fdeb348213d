"""The model behind every question: can columns within an allowance cover these rows?

A row is mandatory, or it is soft and may stay uncovered if a budget pays its weight:

    sum of y_i over the row's sites  + z_r >= 1      z_r = 0 for a mandatory row
    sum of weight_r * z_r over a budget's rows <= that budget
    sum of cost_i * y_i <= allowance                 with costs of 1, the number of sites
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from ..util import Bools, Ints
from . import bitsets
from .bitsets import DROPPED, MANDATORY, ONE, Bits

Step = dict[str, Any]


class PresolveMap(NamedTuple):
    """Where each row and column is after presolve, or what dominates it; -1 if nothing."""

    rows: Ints
    columns: Ints


class CoveringModel:
    """A covering model with its presolve. All of it is in whole numbers.

    bits: the rows of each column; `by_column` and `by_row` list the same.
    asked: the budget of which a cover should spend as little as it can; -1 for none.
    twice: so many rows at the start need two columns each; only mip.py can decide that.
    columns, rows: the number that each had when the model was made, or when it was added.
    steps: if it is a list, each reduction is noted there, for a certificate. Soft rows are then
        left as they are.
    """

    def __init__(
        self, bits: Bits, kind: Ints, weight: Ints, budgets: Ints, costs: Ints, allowance: int
    ) -> None:
        self.bits, self.kind, self.weight, self.budgets = bits, kind, weight, budgets
        self.costs, self.allowance = costs, allowance
        self.columns, self.rows = np.arange(len(bits)), np.arange(len(kind))
        self.rows_made = len(kind)
        self.feasible = True
        self.asked, self.twice = -1, 0
        self.steps: list[Step] | None = None
        self.operations = 0.0

    @property
    def entries(self) -> int:
        return len(self.by_column.members)

    @property
    def need(self) -> Ints:
        return 1 + (self.rows < self.twice)

    def covered_by(self, chosen: Ints) -> Bools:
        words = np.bitwise_or.reduce(self.bits[chosen], axis=0).view(np.uint8)
        return np.unpackbits(words, count=len(self.kind), bitorder="little").view(np.bool_)

    def covering(self, row: int) -> Bools:
        """The columns that cover a row."""
        return self.bits[:, row // 64] >> np.uint64(row % 64) & ONE == ONE

    def needed(self) -> Bools:
        """The columns on which a mandatory row depends alone."""
        (start, members), needed = self.by_row, np.zeros(len(self.columns), dtype=bool)
        needed[members[start[:-1][(self.kind == MANDATORY) & (np.diff(start) == 1)]]] = True
        return needed

    def satisfied_by(self, chosen: Ints) -> bool:
        open_rows = ~self.covered_by(chosen)
        if self.twice:
            primal = np.bincount(chosen, minlength=len(self.columns)).astype(float)
            open_rows = bitsets.sums(self.by_row, primal) < self.need
        soft, spent = open_rows & (self.kind >= 0), np.zeros_like(self.budgets)
        np.add.at(spent, self.kind[soft], self.weight[soft])
        within = self.costs[chosen].sum() <= self.allowance and (spent <= self.budgets).all()
        return bool(within and not (open_rows & (self.kind == MANDATORY)).any())

    def branch(self, columns: Bools | None = None) -> "CoveringModel":
        """A copy for a child node; with `columns`, it has one more row: one of them must open."""
        other = copy.copy(self)
        other.steps = None if self.steps is None else []
        other.kind, other.weight = self.kind.copy(), self.weight.copy()
        other.budgets, other.operations = self.budgets.copy(), 0.0
        if columns is not None:
            row = len(self.kind)
            other.bits = np.zeros((len(self.bits), row // 64 + 1), dtype=np.uint64)
            other.bits[:, : self.bits.shape[1]] = self.bits
            other.bits[columns, row // 64] |= ONE << np.uint64(row % 64)
            other.kind, other.weight = np.append(self.kind, MANDATORY), np.append(self.weight, 0)
            other.rows, other.rows_made = np.append(self.rows, self.rows_made), self.rows_made + 1
        return other

    def presolve(self, keep: Bools | None = None) -> PresolveMap:
        """Drop the columns outside `keep`, then what is dominated."""
        width = len(self.columns)
        alive = np.arange(width) if keep is None else np.flatnonzero(keep)
        row_dominator, column_dominator = np.full(len(self.kind), -1), np.full(width, -1)
        while self.feasible:
            alive = self._undominated(alive, column_dominator)
            before = self.kind.copy()
            self._presolve_rows(alive, row_dominator)
            changed = self.kind != before
            if self.steps is not None and changed.any():
                self.steps.append({"forget": self.rows[changed]})
            if changed.sum() <= len(before) // 20:
                break
        rows, columns = self.kind != DROPPED, np.zeros(width, dtype=bool)
        columns[alive] = True
        if self.feasible:
            self._compact(rows, alive)
        moves = (row_dominator, rows), (column_dominator, columns)
        return PresolveMap(*(bitsets.successors(*move) for move in moves))

    def presolve_twice(self) -> None:
        """Where rows need two columns, a column is needless only if two others dominate it."""
        everything = np.arange(len(self.columns))
        dominator = np.empty_like(everything)
        first = self._undominated(everything, dominator)
        second = self._undominated(np.setdiff1d(everything, first), dominator)
        self._compact(self.kind != DROPPED, np.union1d(first, second))

    def _mask(self, rows: Bools) -> Bits:
        return bitsets.mask_of(rows, self.bits.shape[1])

    def _undominated(self, alive: Ints, dominator: Ints) -> Ints:
        mask = self._mask(self.kind != DROPPED)
        sizes = bitsets.column_sizes(self.bits, alive, mask)
        useful = sizes > 0
        order = np.argsort((sizes.max(initial=0) - sizes[useful]).astype(np.uint32), kind="stable")
        order = alive[useful][order]
        order = order[np.argsort(self.costs[order], kind="stable")]
        stays = np.sort(bitsets.undominated(self.bits, order, mask, dominator))
        if self.steps is not None and len(gone := np.setdiff1d(alive, stays)):
            dominators = np.append(self.columns, -1)[dominator[gone]]
            self.steps.append({"dominated": self.columns[gone], "by": dominators})
        self.operations += 6.0 * sizes.sum() + len(alive) * (100 + 3 * len(mask)) + 1e5
        return stays

    def _presolve_rows(self, alive: Ints, dominator: Ints) -> None:
        kind, weight = self.kind, self.weight
        mask = self._mask(kind >= MANDATORY if self.steps is None else kind == MANDATORY)
        by_row = bitsets.transposed(bitsets.listed(self.bits, alive, mask), len(kind))
        sizes = np.diff(by_row.start)
        if len(self.budgets) and self.steps is None:
            lost = (kind >= 0) & (sizes == 0)
            np.subtract.at(self.budgets, kind[lost], weight[lost])
            kind[lost] = DROPPED
            soft = np.flatnonzero(kind >= 0)
            kind[soft[weight[soft] > self.budgets[kind[soft]]]] = MANDATORY
        empty = (kind == MANDATORY) & (sizes == 0)
        if self.steps is not None and empty.any():
            self.steps.append({"empty": self.rows[empty][0]})
        self.feasible = not (min(self.allowance, self.budgets.min(initial=0)) < 0 or empty.any())
        rows = by_row, kind, weight, dominator
        bitsets.drop_implied_rows(self.bits, mask, alive, *rows, self.budgets)
        self.operations += 12.0 * len(by_row.members) + 10 * len(kind) * len(mask)

    def _compact(self, rows: Bools, alive: Ints) -> None:
        number = np.cumsum(rows) - 1
        self.bits = bitsets.renumbered(self.bits, alive, self._mask(rows), number, rows.sum())
        self.kind, self.weight, self.rows = self.kind[rows], self.weight[rows], self.rows[rows]
        self.columns, self.costs = self.columns[alive], self.costs[alive]
        self.relist()

    def relist(self) -> None:
        everything, mask = np.arange(len(self.columns)), self._mask(self.kind >= MANDATORY)
        self.by_column = bitsets.listed(self.bits, everything, mask)
        self.by_row = bitsets.transposed(self.by_column, len(self.kind))
        self.operations += 12.0 * self.entries
