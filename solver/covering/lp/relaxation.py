"""A covering model's relaxation on its way to gradients.py, and each lane's result back from it.

Of the splits that are tried together, the k-th has lane 2k, in which one of its columns opens, and
lane 2k + 1, in which none does. A lane without a split holds the model as it is.
"""

from typing import NamedTuple

import numpy as np

from ...util.arrays import Floats
from .. import bitsets
from ..model import CoveringModel, Moves
from ..tree.node import Prices, Split
from ..tree.ryan_foster import Shared
from . import pdhg
from .differences import Differences
from .lanes import LANES
from .pdhg import Point, Relaxation, Variants
from .subset_rows import Triples, extended

STEPS = 60  # in a turn; between turns, the rows and columns that take part are chosen anew
PLAIN_LANE = LANES - 1
LEAST_OPEN, MOST_SURPLUS = 2e-3, 0.15


class Guess(NamedTuple):
    """A point near the relaxation's optimum. sides: the price of each budget."""

    opened: Floats
    prices: Floats
    sides: Floats
    triples: Triples

    @classmethod
    def blank(cls, model: CoveringModel) -> "Guess":
        opened, prices = np.zeros(len(model.columns)), np.zeros(len(model.kind))
        return cls(opened, prices, np.ones(len(model.budgets)), Triples.none())

    def moved(self, model: CoveringModel, moves: Moves) -> "Guess":
        """In the model that a reduction has left."""
        own = self.prices - self.triples.pledges(len(self.prices))
        (opened, own), triples = (
            moves.carry(model, self.opened, own),
            self.triples.moved(moves.rows),
        )
        return Guess(opened, np.maximum(own + triples.pledges(len(own)), 0), self.sides, triples)

    def with_more_triples(self, model: CoveringModel) -> tuple["Guess", Shared]:
        """And what the rows share that are dear, or hardly covered more than once."""
        surplus = np.maximum(bitsets.sums(model.by_row, self.opened) - 1, 0)
        worth = self.prices + 1e-3 * (MOST_SURPLUS - surplus)
        shared = Shared.among(model.by_column, self.opened, worth, LEAST_OPEN)
        triples, operations = self.triples.with_broken(shared, surplus)
        model.operations += operations + shared.operations + model.entries
        return self._replace(triples=triples), shared


def relax(model: CoveringModel, scales: Floats, guess: Guess) -> tuple[Relaxation, Point]:
    """The relaxation with the triples of a guess, and that guess as a point of one lane."""
    width, soft, triples = len(model.columns), np.flatnonzero(model.kind >= 0), guess.triples.rows
    pledged, payers = np.unique(triples), model.kind[soft]
    rows = extended(model.by_row, width, soft, triples, pledged)
    matrix, operations = Differences.of(rows, width + len(soft) + len(pledged))
    model.operations += operations + 3 * model.entries
    relaxation = Relaxation(
        matrix, model.by_column, model.costs / scales[0], soft, payers,
        model.weight[soft] / scales[1 + payers], model.budgets / scales[1:], triples, pledged,
    )  # fmt: skip
    short = 1 - bitsets.sums(model.by_row, guess.opened)
    parts = (
        np.concatenate([guess.opened, short[soft].clip(min=0), short[pledged].clip(max=0)]),
        np.append(guess.prices, -guess.triples.rebates),
        np.append(guess.sides, 0),
    )
    return relaxation, Point(*(part.astype(np.float32)[:, None] for part in parts))


class Trial:
    """Both branches of up to eight splits, priced side by side.

    bounds, estimates: per lane, as of the last appraisal.
    """

    def __init__(
        self, model: CoveringModel, relaxation: Relaxation, start: Point, splits: list[Split]
    ) -> None:
        self._model, self._relaxation, self.splits = model, relaxation, splits
        allowed = np.ones((len(model.columns), LANES), dtype=np.float32)
        wanted, has_row = np.zeros_like(allowed), np.zeros_like(allowed, shape=(1, LANES))
        self._variants = Variants(allowed, wanted, has_row)
        self._point = Point(*(np.repeat(part, LANES, axis=1) for part in start))
        for k, split in enumerate(splits):
            columns = np.flatnonzero(split.columns)
            wanted[columns, 2 * k] = has_row[0, 2 * k] = 1
            allowed[columns, 2 * k + 1] = self._point.opened[columns, 2 * k + 1] = 0

    def turn(self, breadth: float = 1.0) -> None:
        task = self._relaxation, self._variants, self._point
        self._model.operations += pdhg.ascend(*task, STEPS, breadth)

    def appraise(self) -> None:
        task = self._relaxation, self._variants, self._point
        self._prices, self._sides, (self.bounds, self.estimates) = pdhg.appraise(*task)
        self._model.operations += self._model.entries + 20 * len(self._relaxation.matrix.sums)

    def guess(self, lane: int, height: int) -> Guess:
        """For a model that has gained rows up to `height`, of which the lane's own is the last."""
        opened, prices, sides = (part[:, lane].astype(float) for part in self._point)
        rows, triples = self._apart(prices, sides, lane, height)
        return Guess(opened[: len(self._model.columns)], rows, sides[:-1], triples.priced())

    def prices(self, lane: int, height: int) -> Prices:
        """Likewise, as of the last appraisal."""
        prices, sides = self._prices[:, lane].astype(float), self._sides[:, lane].astype(float)
        rows, triples = self._apart(prices, sides, lane, height)
        rows = np.maximum(rows, triples.pledges(height))
        signed = np.append(rows[: len(self._model.kind)], -triples.rebates)
        scores = self._relaxation.matrix.collected(signed)[: len(self._model.columns)]
        if self._variants.has_row[0, lane]:
            scores += rows[-1] * self.splits[lane // 2].columns
        return Prices(rows, scores, sides[:-1], triples.priced())

    def _apart(
        self, prices: Floats, sides: Floats, lane: int, height: int
    ) -> tuple[Floats, Triples]:
        rows, plain = np.zeros(height), len(self._model.kind)
        rows[:plain] = prices[:plain]
        if self._variants.has_row[0, lane]:
            rows[-1] = sides[-1]
        return rows, Triples(self._relaxation.triples, np.maximum(-prices[plain:], 0))
