"""Nodes that try eight splits at once, with approximate prices: for hard covering problems.

A split with one branch refuted is a fact about the node, and all such facts are taken together.
Only if there are none does the node branch, on the split that raises both bounds most.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from . import bitsets, gradients
from .bitsets import Lists
from .gradients import Point, Variants, Wide
from .lanes import LANES
from .model import Covering
from .node import Node, Split
from .pairs import best_pairs

STEPS = 40  # in a turn; between turns, the rows and columns that take part are chosen anew
BALANCE = 2.2
USUAL_TURNS, MOST_TURNS, ROOT_TURNS, TURNS_IN_A_SPELL = 3, 10, 25, 5
LEAST_FRACTION = 0.02
GAP_PER_TRIAL, MOST_TRIALS = 0.25, 6


class _Trial(NamedTuple):
    """Split k has the lanes 2k, in which one of its columns opens, and 2k + 1."""

    splits: list[Split]
    point: Point
    appraisal: tuple[Wide, Wide, Wide]
    refuted: Bools
    merit: Floats


class BroadNode(Node):
    """A child gets its prices from its parent's trial, so only a root has any left to find.

    for_good: the simplex method has failed on this node or an ancestor.
    estimate: of the relaxation's value; the bound lies a little below it.
    """

    def __init__(
        self,
        model: Covering,
        scales: Floats | None = None,
        depth: int = 0,
        *,
        for_good: bool = False,
    ) -> None:
        super().__init__(model, scales, depth)
        self.opened, self.prices = np.zeros(len(model.columns)), np.zeros(len(model.kind))
        self.for_good, self.estimate = for_good, 0.0
        self._sides, self._turns = np.ones(len(model.budgets)), 0
        self._keep: Bools | None = None

    def settle(self) -> bool:
        model = self.model
        if self._keep is None and not self._find_prices():
            return False
        if model.feasible:
            moves = model.reduce(self._keep)
            if model.feasible:
                self.opened, self.prices = moves.carry(model, self.opened, self.prices)
        return True

    def children(self) -> list[Node]:
        model = self.model
        if not (splits := self._splits()):
            return []
        trials = []
        for first in range(0, len(splits), LANES // 2):
            trials.append(self._try(splits[first : first + LANES // 2]))
            if trials[-1].refuted.any():
                break
        splits, point, (prices, sides, totals), refuted, merit = max(
            trials, key=lambda trial: trial.merit.max()
        )
        order = np.argsort(-merit, kind="stable")
        # The best comes last, so that the node that is left starts from its prices.
        order = order[: 1 if refuted[order[0]].all() else max(1, refuted.any(axis=1).sum())][::-1]
        model.operations += 1e6 + 10 * model.entries * len(order)

        closed = np.zeros(len(model.columns), dtype=bool)
        live: list[tuple[BroadNode, Bools]] = []
        for k in order:
            live, columns = [], splits[k].columns
            for lane, branch in enumerate(self.branches(model, splits[k]), 2 * k):
                child = BroadNode(branch, self.scales, self.depth + 1, for_good=self.for_good)
                own = np.zeros(len(branch.kind))
                own[: len(prices)] = prices[:, lane]
                scores, shut = self.scores(own), closed | columns
                if lane % 2 == 0:
                    own[-1] = sides[-1, lane]
                    scores, shut = scores + own[-1] * columns, closed
                child.bound, child._keep = self.within_bound(
                    branch, own, scores, sides[:-1, lane].astype(float), shut
                )
                if branch.feasible:
                    child._take(point, lane, totals)
                    live.append((child, ~child._keep))
            if len(live) != 1:
                break
            (child, closed), model = live[0], live[0][0].model
            child.depth = self.depth
        return [child for child, _ in sorted(live, key=lambda pair: pair[0].estimate)]

    def _find_prices(self) -> bool:
        """From nothing, so all rows and columns take part at first."""
        model, variants = self.model, self._variants([])
        point = self._point(variants)
        for _ in range(TURNS_IN_A_SPELL):
            breadth = max(1.0, 100 / 2**self._turns)
            model.operations += gradients.ascend(variants, point, STEPS, BALANCE, breadth)
            self._turns += 1
        prices, sides, totals = gradients.appraise(variants, point)
        self._take(point, 1, totals)
        gap = self.allowed - totals[0, 1]
        if gap > 0 and abs(self.estimate - totals[0, 1]) > gap / 8 and self._turns < ROOT_TURNS:
            return False
        own, closed = prices[:, 1].astype(float), np.zeros(len(model.columns), dtype=bool)
        self.bound, self._keep = self.within_bound(
            model, own, self.scores(own), sides[:-1, 1].astype(float), closed
        )
        return True

    def _splits(self) -> list[Split]:
        """The wider the gap, the larger the tree below, and the more splits are worth a trial."""
        trials = int(np.clip((self.allowed - self.estimate) // GAP_PER_TRIAL, 1, MOST_TRIALS))
        count, by_column = trials * LANES // 2, self.model.by_column
        pairs = best_pairs(by_column, self.opened, self.prices, count, LEAST_FRACTION)
        splits = [split for a, b in pairs if self.is_news(split := self.pair(a, b))]
        return splits or list(filter(None, [self.last_resort()]))

    def _try(self, splits: list[Split]) -> _Trial:
        """Price both branches of each split; for longer, if that looks like refuting some."""
        model, variants = self.model, self._variants(splits)
        point = self._point(variants)
        for turn in range(1, MOST_TURNS + 1):
            model.operations += gradients.ascend(variants, point, STEPS, BALANCE, 1.0)
            if turn < USUAL_TURNS - 1:
                continue
            model.operations += 3.0 * model.entries
            appraisal = gradients.appraise(variants, point)
            refuted, likely = self._verdicts(appraisal[2], len(splits))
            promising = likely.all(axis=1).any() or (likely.any() and not refuted.any())
            if refuted.all(axis=1).any() or (turn >= USUAL_TURNS and not promising):
                break
        estimates = np.minimum(appraisal[2][1, : refuted.size], self.allowed).reshape(-1, 2)
        gains = np.maximum(estimates - self.estimate, 1e-3)
        return _Trial(
            splits, point, appraisal, refuted, gains.prod(axis=1) + 1e3 * refuted.sum(axis=1)
        )

    def _verdicts(self, totals: Wide, splits: int) -> tuple[Bools, Bools]:
        """For both branches of each split, whether it is refuted, and whether it could be."""
        bounds, estimates = totals[:, : 2 * splits].reshape(2, splits, 2)
        return bounds > self.allowed + 1e-4, estimates > self.allowed + 0.01

    def _take(self, point: Point, lane: int, totals: Wide) -> None:
        self.opened = point.opened[: len(self.opened), lane].astype(float)
        self.prices[: len(point.prices)] = point.prices[:, lane]
        self._sides, self.estimate = point.sides[:-1, lane].astype(float), float(totals[1, lane])
        if lane % 2 == 0:
            self.prices[-1] = point.sides[-1, lane]

    def _variants(self, splits: list[Split]) -> Variants:
        """Each soft row gets a column of its own, which stands for leaving it open."""
        model, scales, width = self.model, self.scales, len(self.model.columns)
        soft, by_column, by_row = np.flatnonzero(model.kind >= 0), model.by_column, model.by_row
        if len(soft):
            ends = model.entries + 1 + np.arange(len(soft))
            by_column = Lists(
                *(
                    np.append(a, b).astype(np.uint32)
                    for a, b in zip(by_column, (ends, soft), strict=True)
                )
            )
            by_row = bitsets.transposed(by_column, len(model.kind))
        uses = np.zeros((len(scales), width + len(soft)))
        uses[0, :width] = model.costs
        uses[1 + model.kind[soft], width + np.arange(len(soft))] = model.weight[soft]
        uses /= scales[:, None]
        allowed = np.ones((width + len(soft), LANES), dtype=np.float32)
        wanted = np.zeros_like(allowed)
        for k, split in enumerate(splits):
            wanted[:width, 2 * k], allowed[:width, 2 * k + 1] = split.columns, ~split.columns
        allowances = model.budgets / scales[1:]
        return Variants(by_column, by_row, uses[0], uses[1:], allowances, allowed, wanted)

    def _point(self, variants: Variants) -> Point:
        model = self.model
        short = 1 - bitsets.sums(model.by_row, self.opened)[model.kind >= 0]
        parts = np.append(self.opened, np.maximum(short, 0)), self.prices, np.append(self._sides, 0)
        point = Point(*(np.repeat(part.astype(np.float32)[:, None], LANES, 1) for part in parts))
        point.opened[:] *= variants.allowed
        return point
