"""A node of the tree: a covering model, its Lagrangian bound, and its two branches.

For any duals u >= 0 of the rows, a cover costs at least their sum, less the terms of the budgets
and the cuts, plus the negative reduced costs. The bound is worked out here from the duals alone,
so an error in solving the LP can only weaken it.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...util.arrays import Bools, Floats, Ints
from ..bitsets import MANDATORY
from ..lp.subset_rows import SubsetRowCuts
from ..model import CoveringModel

MARGIN = 1e-9  # a bound counts only if it passes its mark by this share of its terms
NOTED_MARGIN = 2e-5  # a certificate rounds the duals


class Disjunction(NamedTuple):
    """One of these columns opens, or none does. They are those that cover all of `rows`; with no
    rows, a single one.
    """

    columns: Bools
    rows: Ints


class Duals(NamedTuple):
    """Of the rows, the budgets (sides) and the cuts. scores: each column's sum of them."""

    rows: Floats
    scores: Floats
    sides: Floats
    cuts: SubsetRowCuts


class TreeNode(ABC):
    """The LP is scaled to values of about 1.

    scales: the unit of the costs, then that of each budget.
    primal, duals: of the columns and the rows, once the LP is solved.
    rates: by then also the dual of a unit of cost, and of a unit of each budget.
    """

    primal: Floats
    duals: Floats
    rates: Floats
    solved = False

    def __init__(self, model: CoveringModel, scales: Floats | None = None, depth: int = 0) -> None:
        if scales is None:
            dual = model.costs[model.costs > 0]
            scales = np.append(dual.mean() if len(dual) else 1, model.budgets + 0.5)
        self.model, self.scales, self.depth = model, scales, depth
        self.bound = 0.0

    @abstractmethod
    def solve_lp(self) -> bool:
        """Work on the LP for one batch. True once it is solved and the model is presolved."""

    @abstractmethod
    def children(self) -> list["TreeNode"]:
        """The branches of a solved node that are still open, the most promising first."""

    @abstractmethod
    def restarted(self, model: CoveringModel) -> "TreeNode":
        """A root that starts from this node's duals, for its model with other budgets."""

    @property
    def allowed(self) -> float:
        return float(self.model.allowance / self.scales[0])

    @property
    def gap(self) -> float:
        """What the bound lacks to refute the model, in sites of average cost."""
        return self.allowed - self.bound

    def cover(self) -> Ints | None:
        """The relaxation's columns, if they are a cover once rounded."""
        chosen = np.flatnonzero((self.primal > 0.5) | self._needed())
        return self.model.columns[chosen] if self.model.satisfied_by(chosen) else None

    def pair(self, a: int, b: int) -> Disjunction:
        """Ryan and Foster's rule: some site covers both of two rows, or none does.

        Neighbouring sites are nearly alike, so closing one of them would move no bound.
        """
        return Disjunction(self.model.covering(a) & self.model.covering(b), np.array([a, b]))

    def is_new(self, split: Disjunction) -> bool:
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

    def fallback_split(self) -> Disjunction | None:
        """Where no pair is in doubt: a limit is overspent within the relaxation's tolerance, or
        that has failed. None if every column must open, and `cover` has refused that.
        """
        model, undecided = self.model, ~self._needed()
        missed = ~model.covered_by(np.flatnonzero(self.primal > 0.5)) & (model.kind >= 0)
        for row in np.flatnonzero(missed)[np.argsort(-model.weight[missed], kind="stable")]:
            if self.is_new(split := self.pair(row, row)):
                return split
        if not undecided.any():
            return None
        column = np.where(undecided, -np.abs(self.primal - 0.5), -np.inf).argmax()
        return Disjunction(np.arange(len(undecided)) == column, np.empty(0, dtype=np.int64))

    def branches(
        self, model: CoveringModel, split: Disjunction
    ) -> tuple[CoveringModel, CoveringModel]:
        """The models in which some of the columns open, and none; the latter still lists them."""
        some, none = model.branch(split.columns), model.branch()
        if model.steps is not None:
            step = {"split": model.rows[split.rows], "as": model.rows_made}
            single = {} if len(split.rows) else {"site": model.columns[split.columns][0]}
            model.steps.append({**step, **single, "some": some.steps, "none": none.steps})
        return some, none

    def lagrangian_bound(
        self, model: CoveringModel, dual: Duals, closed: Bools
    ) -> tuple[float, Bools]:
        """The bound, and the columns that reduced-cost fixing leaves.

        The model learns whether it is infeasible, and which of its soft rows must be covered.
        """
        duals, scores, sides, cuts = dual
        rates = self.rates = np.append(1, sides) / self.scales
        soft = np.flatnonzero(model.kind >= 0)
        soft_reduced_costs = rates[1 + model.kind[soft]] * model.weight[soft] - duals[soft]
        reduced_costs = rates[0] * model.costs - scores
        reduced_costs[closed] = np.inf
        excused = np.sum(rates[1:] * model.budgets) + cuts.duals.sum()
        bound = (
            duals.sum()
            - excused
            + reduced_costs[reduced_costs < 0].sum()
            + soft_reduced_costs[soft_reduced_costs < 0].sum()
        )
        margin = MARGIN if model.steps is None else NOTED_MARGIN
        gap = self.allowed + margin * (1 + duals.sum() + excused) - bound
        model.feasible = not gap < 0  # also where the duals are not numbers
        if model.steps is None:
            model.kind[soft[soft_reduced_costs > gap]] = MANDATORY
        keep = ~(reduced_costs > gap) & ~closed
        if model.steps is not None and (gap < 0 or not (keep | closed).all()):
            step = {"rows": model.rows[duals > 0], "prices": duals[duals > 0]}
            step |= {"triples": model.rows[cuts.rows], "rebates": cuts.duals}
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
