"""A node of the search tree: a covering model, what prices prove of it, and its two branches.

Whatever prices u >= 0 the rows have, a cover collects their sum, less what its budgets excuse and
the rebates of triples.py. So its cost is at least that, and more for each column that collects
less than it costs.
The bound is worked out here from the prices alone: an error in finding them can only weaken it.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...util.arrays import Bools, Floats, Ints
from ..bitsets import MANDATORY
from ..lp.subset_rows import Triples
from ..model import CoveringModel

MARGIN = 1e-9  # a bound counts only if it passes its mark by this share of its terms
NOTED_MARGIN = 2e-5  # a certificate rounds the prices


class Split(NamedTuple):
    """One of these columns opens, or none does. They are those that cover all of `rows`; with no
    rows, a single one.
    """

    columns: Bools
    rows: Ints


class Prices(NamedTuple):
    """Of the rows and of the budgets. scores: what each column collects, less the rebates."""

    rows: Floats
    scores: Floats
    sides: Floats
    triples: Triples


class Node(ABC):
    """The relaxation is in units of about 1.

    scales: the unit of the costs, then that of each budget.
    opened, prices: of the columns and the rows in the relaxation, once it is settled.
    rates: by then also the price of a unit of cost, and of a unit of each budget.
    """

    opened: Floats
    prices: Floats
    rates: Floats
    settled = False

    def __init__(self, model: CoveringModel, scales: Floats | None = None, depth: int = 0) -> None:
        if scales is None:
            priced = model.costs[model.costs > 0]
            scales = np.append(priced.mean() if len(priced) else 1, model.budgets + 0.5)
        self.model, self.scales, self.depth = model, scales, depth
        self.bound = 0.0

    @abstractmethod
    def settle(self) -> bool:
        """Work on the prices for a spell. True once they are found and the model is reduced."""

    @abstractmethod
    def children(self) -> list["Node"]:
        """The branches of a settled node that are still open, the most promising first."""

    @abstractmethod
    def anew(self, model: CoveringModel) -> "Node":
        """A root that starts from this node's prices, for its model with other budgets."""

    @property
    def allowed(self) -> float:
        return float(self.model.allowance / self.scales[0])

    @property
    def gap(self) -> float:
        """What the bound lacks to refute the model, in sites of average cost."""
        return self.allowed - self.bound

    def cover(self) -> Ints | None:
        """The relaxation's columns, if they are a cover once rounded."""
        chosen = np.flatnonzero((self.opened > 0.5) | self._needed())
        return self.model.columns[chosen] if self.model.satisfied_by(chosen) else None

    def pair(self, a: int, b: int) -> Split:
        """Ryan and Foster's rule: some site covers both of two rows, or none does.

        Neighbouring sites are nearly alike, so closing one of them would move no bound.
        """
        return Split(self.model.covering(a) & self.model.covering(b), np.array([a, b]))

    def is_news(self, split: Split) -> bool:
        """Whether there are such columns, and no mandatory row says yet that one of them opens."""
        model, columns = self.model, np.flatnonzero(split.columns)
        (start, members), sizes = model.by_row, np.diff(model.by_row.start)
        rows = np.flatnonzero(
            model.covered_by(columns) & (model.kind == MANDATORY) & (sizes <= len(columns))
        )
        rows = rows[
            split.columns[members[start[rows]]] & split.columns[members[start[rows + 1] - 1]]
        ]
        said = (split.columns[members[start[row] : start[row + 1]]].all() for row in rows)
        return len(columns) > 0 and not any(said)

    def last_resort(self) -> Split | None:
        """Where no pair is in doubt: a limit is overspent within the relaxation's tolerance, or
        that has failed. None if every column must open, and `cover` has refused that.
        """
        model, undecided = self.model, ~self._needed()
        missed = ~model.covered_by(np.flatnonzero(self.opened > 0.5)) & (model.kind >= 0)
        for row in np.flatnonzero(missed)[np.argsort(-model.weight[missed], kind="stable")]:
            if self.is_news(split := self.pair(row, row)):
                return split
        if not undecided.any():
            return None
        column = np.where(undecided, -np.abs(self.opened - 0.5), -np.inf).argmax()
        return Split(np.arange(len(undecided)) == column, np.empty(0, dtype=np.int64))

    def branches(self, model: CoveringModel, split: Split) -> tuple[CoveringModel, CoveringModel]:
        """The models in which some of the columns open, and none; the latter still lists them."""
        some, none = model.branch(split.columns), model.branch()
        if model.steps is not None:
            step = {"split": model.rows[split.rows], "as": model.rows_made}
            single = {} if len(split.rows) else {"site": model.columns[split.columns][0]}
            model.steps.append({**step, **single, "some": some.steps, "none": none.steps})
        return some, none

    def within_bound(
        self, model: CoveringModel, priced: Prices, closed: Bools
    ) -> tuple[float, Bools]:
        """The bound, and the columns that a cover may still use, given what each collects.

        The model learns whether it is infeasible, and which of its soft rows must be covered.
        """
        prices, scores, sides, triples = priced
        rates = self.rates = np.append(1, sides) / self.scales
        soft = np.flatnonzero(model.kind >= 0)
        unspent = rates[1 + model.kind[soft]] * model.weight[soft] - prices[soft]
        dear = rates[0] * model.costs - scores
        dear[closed] = np.inf
        excused = np.sum(rates[1:] * model.budgets) + triples.rebates.sum()
        bound = prices.sum() - excused + dear[dear < 0].sum() + unspent[unspent < 0].sum()
        margin = MARGIN if model.steps is None else NOTED_MARGIN
        gap = self.allowed + margin * (1 + prices.sum() + excused) - bound
        model.feasible = not gap < 0  # also where the prices are not numbers
        if model.steps is None:
            model.kind[soft[unspent > gap]] = MANDATORY
        keep = ~(dear > gap) & ~closed
        if model.steps is not None and (gap < 0 or not (keep | closed).all()):
            step = {"rows": model.rows[prices > 0], "prices": prices[prices > 0]}
            step |= {"triples": model.rows[triples.rows], "rebates": triples.rebates}
            model.steps.append(
                step if gap < 0 else step | {"close": model.columns[~(keep | closed)]}
            )
        return bound, keep

    def _needed(self) -> Bools:
        """The columns on which a mandatory row depends alone."""
        start, members = self.model.by_row
        needed = np.zeros(len(self.model.columns), dtype=bool)
        needed[members[start[:-1][(self.model.kind == MANDATORY) & (np.diff(start) == 1)]]] = True
        return needed
