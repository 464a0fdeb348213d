"""A covering model's LP on its way to pdhg.py, and each lane's result back from it.

Of the splits that are tried together, the k-th has lane 2k, in which one of its columns opens, and
lane 2k + 1, in which none does. A lane without a split has the model as it is.
"""

from typing import NamedTuple

import numpy as np

from ...util import Bools, Floats
from .. import bitsets, tuning
from ..model import CoveringModel, PresolveMap
from . import pdhg
from .differences import Differences
from .pdhg import LANES, Branches, Iterate, Relaxation
from .subset_rows import Overlaps, SubsetRowCuts, extended

PLAIN_LANE = LANES - 1


class Duals(NamedTuple):
    """Of the rows, the budgets (sides) and the cuts. scores: each column's sum of them."""

    rows: Floats
    scores: Floats
    sides: Floats
    cuts: SubsetRowCuts


class WarmStart(NamedTuple):
    """A point near the LP's optimum. sides: the dual of each budget."""

    primal: Floats
    duals: Floats
    sides: Floats
    cuts: SubsetRowCuts

    @classmethod
    def blank(cls, model: CoveringModel) -> "WarmStart":
        primal, duals = np.zeros(len(model.columns)), np.zeros(len(model.kind))
        cuts = SubsetRowCuts(np.empty((0, 3), dtype=np.int64), np.empty(0))
        return cls(primal, duals, np.ones(len(model.budgets)), cuts)

    def moved(self, mapping: PresolveMap) -> "WarmStart":
        """In the model that presolve has left."""
        cuts, own = self.cuts.moved(mapping.rows), self.duals - self.cuts.row_sums(len(self.duals))
        primal = np.bincount(mapping.columns + 1, self.primal)[1:].astype(float)
        own = np.bincount(mapping.rows + 1, own)[1:].astype(float)
        return WarmStart(primal, np.maximum(own + cuts.row_sums(len(own)), 0), self.sides, cuts)

    def with_more_cuts(self, model: CoveringModel) -> tuple["WarmStart", Overlaps]:
        """And the overlaps of the rows that have a dual, or hardly any surplus."""
        surplus = np.maximum(bitsets.sums(model.by_row, self.primal) - 1, 0)
        worth = self.duals + 1e-3 * (tuning.MOST_SURPLUS - surplus)
        overlaps = Overlaps.among(model.by_column, self.primal, worth)
        cuts, operations = self.cuts.separated(overlaps, surplus)
        model.operations += operations + model.entries
        return self._replace(cuts=cuts), overlaps


def _relax(model: CoveringModel, scales: Floats, warm: WarmStart) -> tuple[Relaxation, Iterate]:
    """The LP with the cuts of a warm start, and that start as a point of one lane."""
    width, soft, cuts = len(model.columns), np.flatnonzero(model.kind >= 0), warm.cuts.rows
    cut_rows, payers = np.unique(cuts), model.kind[soft]
    rows = extended(model.by_row, width, soft, cuts, cut_rows)
    matrix, operations = Differences.of(rows, width + len(soft) + len(cut_rows))
    model.operations += operations + 3 * model.entries
    relaxation = Relaxation(
        matrix, model.by_column, model.costs / scales[0], soft, payers,
        model.weight[soft] / scales[1 + payers], model.budgets / scales[1:], cuts, cut_rows,
    )  # fmt: skip
    short = 1 - bitsets.sums(model.by_row, warm.primal)
    parts = (
        np.concatenate([warm.primal, short[soft].clip(min=0), short[cut_rows].clip(max=0)]),
        np.append(warm.duals, -warm.cuts.duals),
        np.append(warm.sides, 0),
    )
    return relaxation, Iterate(*(part.astype(np.float32)[:, None] for part in parts))


class StrongBranching:
    """The LPs of both branches of up to eight splits, solved side by side.

    splits: the columns of each. bounds, estimates: per lane, as of the last `evaluate`.
    """

    def __init__(
        self, model: CoveringModel, scales: Floats, warm: WarmStart, splits: list[Bools]
    ) -> None:
        self._model, self.splits = model, splits
        self._relaxation, start = _relax(model, scales, warm)
        allowed = np.ones((len(model.columns), LANES), dtype=np.float32)
        wanted, has_row = np.zeros_like(allowed), np.zeros_like(allowed, shape=(1, LANES))
        self._variants = Branches(allowed, wanted, has_row)
        self._point = Iterate(*(np.repeat(part, LANES, axis=1) for part in start))
        for k, split in enumerate(splits):
            columns = np.flatnonzero(split)
            wanted[columns, 2 * k] = has_row[0, 2 * k] = 1
            allowed[columns, 2 * k + 1] = self._point.primal[columns, 2 * k + 1] = 0

    def restart(self, breadth: float = 1.0) -> None:
        task = self._relaxation, self._variants, self._point
        self._model.operations += pdhg.iterate(*task, tuning.PDHG_STEPS, breadth)

    def evaluate(self) -> None:
        task = self._relaxation, self._variants, self._point
        self._duals, self._sides, (self.bounds, self.estimates) = pdhg.evaluate(*task)
        self._model.operations += self._model.entries + 20 * len(self._relaxation.matrix.sums)

    def warm(self, lane: int, height: int) -> WarmStart:
        """For a model that has gained rows up to `height`, of which the lane's own is the last."""
        primal, duals, sides = (part[:, lane].astype(float) for part in self._point)
        rows, cuts = self._apart(duals, sides, lane, height)
        return WarmStart(primal[: len(self._model.columns)], rows, sides[:-1], cuts.binding())

    def duals(self, lane: int, height: int) -> Duals:
        """Likewise, as of the last `evaluate`."""
        duals, sides = self._duals[:, lane].astype(float), self._sides[:, lane].astype(float)
        rows, cuts = self._apart(duals, sides, lane, height)
        rows = np.maximum(rows, cuts.row_sums(height))
        signed = np.append(rows[: len(self._model.kind)], -cuts.duals)
        scores = self._relaxation.matrix.column_sums(signed)[: len(self._model.columns)]
        if self._variants.has_row[0, lane]:
            scores += rows[-1] * self.splits[lane // 2]
        return Duals(rows, scores, sides[:-1], cuts.binding())

    def _apart(
        self, duals: Floats, sides: Floats, lane: int, height: int
    ) -> tuple[Floats, SubsetRowCuts]:
        rows, plain = np.zeros(height), len(self._model.kind)
        rows[:plain] = duals[:plain]
        if self._variants.has_row[0, lane]:
            rows[-1] = sides[-1]
        return rows, SubsetRowCuts(self._relaxation.cuts, np.maximum(-duals[plain:], 0))
