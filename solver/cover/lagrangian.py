"""The LP of a cover on all rows and columns, solved for its duals.

For any duals u from 0 to the rows' weights, a plan leaves out at least the sum of u less what its
columns collect of it. The most that an allowance can collect is a fractional knapsack. The limit
on moves is relaxed too, by a bonus for each of today's sites.

The duals come from primal-dual steps as in PDHG, but multiplicative ones: those need no scaling,
and most columns soon vanish from the working set.
"""

from typing import NamedTuple

import numpy as np

from ..util import Bools, Control, Floats, kernel
from .catchments import CoverModel, column_sums, prefix_sums, row_sums

# Tuned on the rows of benchmarks/cover.py. With a product of 2.5 the bound stalled.
PRIMAL_STEP, DUAL_STEP = 15.0, 0.066
# The others are choices.
STEPS = 50  # between two pricings of all columns
# A column works if it is open by so much, or scores so nearly the average of the open ones.
LEAST_OPEN, PROMISING = 1e-5, 0.98
LEAST_DUAL = 1e-3  # of their mean, so that one can grow back
EDGE_WORK, ROW_WORK = 2e-9, 1e-8  # of a step, as measured on Ngazidja's grid


class Duals(NamedTuple):
    """A plan leaves out at least `total` less the `scores` of its columns."""

    total: float
    scores: Floats
    costs: Floats

    def _knapsack(self) -> tuple[Floats, Floats]:
        order = np.argsort(-self.scores / self.costs, kind="stable")
        return prefix_sums(self.costs[order]), prefix_sums(self.scores[order])

    def least_uncovered(self, allowance: float) -> float:
        return self.total - float(np.interp(allowance, *self._knapsack()))

    def least_cost(self, uncovered: int) -> float:
        spent, collected = self._knapsack()
        rising = np.append(True, np.diff(collected) > 0)
        return float(np.interp(self.total - uncovered, collected[rising], spent[rising]))

    def possible(self, allowance: int, uncovered: int) -> Bools:
        """The columns that a plan within both limits can have, by their reduced costs."""
        rest = np.interp(allowance - self.costs, *self._knapsack())
        return self.total - self.scores - rest <= uncovered


class Relaxation:
    """Of maximal covering, or with `spare` of a standard, whose bound then becomes the allowance.

    primal: how far each column is open. duals: those of the best bound so far.
    """

    def __init__(self, model: CoverModel, allowance: int, spare: int | None) -> None:
        self._model, self._costs, weights = model, model.costs.astype(float), model.weights
        self._allowance, self._spare, self._turns = float(allowance), spare, 0
        self._caps = np.where(weights > (np.inf if spare is None else spare), np.inf, weights)
        self.primal = np.minimum(allowance / self._costs / len(model.sites), 1)
        self._working = np.arange(len(model.sites))
        self._duals = np.minimum(self._caps, np.median(weights[weights > 0]) * 100) / 2
        self._covered = row_sums(model.catchments, self.primal, len(weights))
        self._bonus = float(column_sums(model.catchments, self._duals).mean()) * (model.kept > 0)
        self._bound, self.duals = -np.inf, Duals(0.0, self._costs * 0, self._costs)

    def advance(self, control: Control) -> float:
        """The best bound so far, on the weight left out or on a standard's cost."""
        allowance, spare, self._turns = self._allowance, self._spare, self._turns + 1
        if spare is not None and self._turns > 2:  # the first bounds are too low to steer by
            allowance = max(self._bound, 0.7 * allowance)
        duals = self._turn(allowance, control)
        bound = duals.least_uncovered(allowance) if spare is None else duals.least_cost(spare)
        if bound > self._bound:
            self._bound, self.duals = bound, duals
        return self._bound

    def _turn(self, allowance: float, control: Control) -> Duals:
        """Take some steps on the working set, and price all columns at their average."""
        model, part = self._model, self._model.only(self._working)
        primal, costs = self.primal[self._working], self._costs[self._working]
        average, bonus = np.zeros(len(self._caps)), 0.0
        floor, today = LEAST_DUAL * self._duals.mean(), np.flatnonzero(part.existing)
        movable = 2 * min(model.kept, len(today) - model.kept) + 1
        for _ in range(STEPS):
            control.check()
            scores, staying = column_sums(part.catchments, self._duals), primal[today].sum()
            scores[today] += self._bonus
            _primal_step(primal, scores, costs, allowance)
            covered = row_sums(part.catchments, primal, len(average))
            _dual_step(self._duals, covered, self._covered, floor, self._caps, average)
            self._covered, short = covered, model.kept + staying - 2 * primal[today].sum()
            self._bonus *= _factor(DUAL_STEP * short / movable)
            self._bonus = max(self._bonus, floor * (model.kept > 0))
            bonus += self._bonus / STEPS
            control.spend(3e-5 + EDGE_WORK * len(part.catchments.edges) + ROW_WORK * len(average))
        average = np.minimum(average / STEPS, self._caps)
        average[average < np.minimum(2 * floor, 0.99 * self._caps)] = 0
        scores = column_sums(model.catchments, average) + bonus * model.existing
        control.spend(EDGE_WORK * len(model.catchments.edges) + 20 * ROW_WORK * len(scores))
        self.primal[self._working], worth = primal, scores / self._costs
        price = _price(self.primal, scores, self._costs)
        self.primal[worth > price] += LEAST_OPEN / 10
        working = (self.primal > LEAST_OPEN) | (worth > PROMISING * price) | model.existing
        self._working = np.flatnonzero(working)
        # The margin is far more than the rounding errors of the prefix sums.
        return Duals((average.sum() + bonus * model.kept) * (1 - 1e-9), scores, self._costs)


@kernel(inline="always")
def _factor(rate: float) -> float:
    """Like exp, but the same on every processor."""
    return 1 + rate if rate > 0 else 1 / (1 - rate)


@kernel
def _price(primal: Floats, scores: Floats, costs: Floats) -> float:
    """What the columns that are partly open score for their cost."""
    scored = spent = 1e-300
    for column, share in enumerate(primal):
        scored += scores[column] * share * (1.000001 - share)
        spent += costs[column] * share * (1.000001 - share)
    return scored / spent


@kernel
def _primal_step(primal: Floats, scores: Floats, costs: Floats, allowance: float) -> None:
    price, total = _price(primal, scores, costs), 1e-300
    for column, share in enumerate(primal):
        share *= _factor(PRIMAL_STEP * (scores[column] / (price * costs[column]) - 1))
        primal[column] = min(max(share, 1e-9), 1.0)
        total += costs[column] * primal[column]
    for column, share in enumerate(primal):
        primal[column] = min(share * allowance / total, 1.0)


@kernel
def _dual_step(
    duals: Floats, covered: Floats, before: Floats, floor: float, caps: Floats, sums: Floats
) -> None:
    for row in range(len(duals)):
        grown = duals[row] * _factor(DUAL_STEP * (1 - 2 * covered[row] + before[row]))
        duals[row] = min(max(grown, floor), caps[row])
        sums[row] += duals[row]
