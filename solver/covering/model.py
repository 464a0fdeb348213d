"""The small model behind every question: can p sites cover these rows?

A row is mandatory, or it may stay uncovered at the price of its weight, paid from a budget:

    sum of y_i over the row's sites  + z_r >= 1      z_r = 0 for a mandatory row
    sum of weight_r * z_r over a budget's rows <= that budget
    sum of y_i <= p,   sum of y_i over new sites <= max_new
"""

import numpy as np
from scipy import sparse

from ..arrays import Bools, Ints
from . import bitsets
from .bitsets import DROPPED, MANDATORY, MARKER, Bits


class Covering:
    """A covering model that reduces itself. Its last row marks the sites that exist today."""

    def __init__(
        self, bits: Bits, kind: Ints, weight: Ints, budgets: Ints, p: int, max_new: int
    ) -> None:
        self._bits, self._kind, self._weight = bits, kind, weight
        self._dominator = np.full(len(bits), -1)
        self.budgets, self.p, self.max_new = budgets, p, max_new
        self.columns = np.arange(len(bits))
        self.forced: list[int] = []
        self.feasible = True
        self.reduce()

    def reduce(self, keep: Bools | None = None) -> None:
        """Apply every reduction until none applies, first dropping the columns outside `keep`.

        This sets `matrix` (rows by columns), `kind`, `weight` and `is_new` to what is left.
        """
        if keep is not None:
            self.columns = self.columns[keep]
        before = None
        while self.feasible:
            self._drop_dominated_columns()
            by_row = self._incidence().tocsr()
            state = (len(self.columns), self._kind.tobytes())
            if state == before:
                rows = self._kind >= MANDATORY
                self.matrix, self.kind, self.weight = (
                    by_row[rows],
                    self._kind[rows],
                    self._weight[rows],
                )
                self.is_new = self._are_new(self.columns)
                return
            before = state
            self._settle_rows(by_row)

    def stand_ins(self, columns: Ints) -> Ints:
        """Positions among the remaining columns that cover at least what the given ones do."""
        columns = columns.copy()
        while (replaced := self._dominator[columns] >= 0).any():
            columns[replaced] = self._dominator[columns[replaced]]
        return np.flatnonzero(np.isin(self.columns, columns))

    def overspent(self, chosen: Ints) -> Bools | None:
        """The rows that a choice of columns leaves open in one budget that it exceeds, if any."""
        open_rows = self.matrix[:, chosen].sum(axis=1) == 0
        for budget, amount in enumerate(self.budgets):
            rows = open_rows & (self.kind == budget)
            if self.weight[rows].sum() > amount:
                return rows
        return None

    def _are_new(self, columns: Ints) -> Bools:
        word, bit = divmod(len(self._kind) - 1, 64)
        return (self._bits[columns, word] >> np.uint64(bit)) & np.uint64(1) == 0

    def _drop_dominated_columns(self) -> None:
        sizes = bitsets.column_sizes(self._bits, self.columns, self._mask())
        columns = self.columns[sizes > 0]
        sizes = sizes[sizes > 0] + ~self._are_new(columns)
        order = np.argsort((sizes.max(initial=0) - sizes).astype(np.uint32), kind="stable")
        mask = bitsets.mask_of(self._kind != DROPPED)
        self.columns = np.sort(
            bitsets.undominated(self._bits, columns[order], mask, self._dominator)
        )

    def _mask(self) -> Bits:
        return bitsets.mask_of(self._kind >= MANDATORY)

    def _incidence(self) -> sparse.csc_array:
        mask = self._mask()
        start = np.append(0, np.cumsum(bitsets.column_sizes(self._bits, self.columns, mask)))
        rows = bitsets.listed(self._bits, self.columns, mask, start)
        shape = (len(self._kind), len(self.columns))
        return sparse.csc_array((np.ones(len(rows), np.int32), rows, start), shape=shape)

    def _settle_rows(self, by_row: sparse.csr_array) -> None:
        kind, weight = self._kind, self._weight
        start, columns = by_row.indptr.astype(np.int64), self.columns[by_row.indices]
        sizes = np.diff(start)
        lost = (kind >= 0) & (sizes == 0)
        np.subtract.at(self.budgets, kind[lost], weight[lost])
        kind[lost] = DROPPED
        soft = np.flatnonzero(kind >= 0)
        kind[soft[weight[soft] > self.budgets[kind[soft]]]] = MANDATORY

        only = np.unique(columns[start[:-1][(kind == MANDATORY) & (sizes == 1)]])
        self.forced += only.tolist()
        self.p -= len(only)
        self.max_new -= int(self._are_new(only).sum())
        self.feasible = not (
            min(self.p, self.max_new, self.budgets.min(initial=0)) < 0
            or ((kind == MANDATORY) & (sizes == 0)).any()
        )
        covered = np.bitwise_or.reduce(self._bits[only], axis=0).view(np.uint8)
        is_covered = np.unpackbits(covered, count=len(kind), bitorder="little").astype(bool)
        kind[is_covered & (kind != MARKER)] = DROPPED
        bitsets.drop_implied_rows(self._bits, self._mask(), start, columns, kind, weight)
