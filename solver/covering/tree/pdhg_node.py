"""Nodes that try eight splits at once, with approximate prices: for hard covering problems.

A split with one branch refuted is a fact about the node, and all such facts are taken together.
Only if there are none does the node branch, on the split that raises both bounds most.
"""

import numpy as np

from ...util.arrays import Bools, Floats
from ..lp.lanes import LANES
from ..lp.relaxation import PLAIN_LANE, Guess, Trial, relax
from ..model import CoveringModel
from .node import Node, Split
from .ryan_foster import Shared

USUAL_TURNS, MOST_TURNS, ROOT_TURNS, TURNS_IN_A_SPELL, TIGHTENING_TURNS = 3, 10, 15, 3, 2
LEAST_FRACTION = 0.02
GAP_PER_TRIAL, MOST_TRIALS = 0.25, 6
LEAST_TIGHTENING = 0.03  # of the gap


class BroadNode(Node):
    """A child gets its prices from its parent's trial, so only a root has any left to find.

    for_good: the simplex method has failed on this node or an ancestor.
    estimate: of the relaxation's value; the bound lies a little below it.
    """

    def __init__(
        self,
        model: CoveringModel,
        scales: Floats | None = None,
        depth: int = 0,
        *,
        for_good: bool = False,
    ) -> None:
        super().__init__(model, scales, depth)
        self.for_good, self.estimate, self._guess = for_good, 0.0, Guess.blank(model)
        self._keep: Bools | None = None
        self._rooting: Trial | None = None
        self._turns, self._tightening = 0, depth == 0

    def settle(self) -> bool:
        model = self.model
        if self._keep is None and not self._find_prices():
            return False
        if model.feasible:
            moves = model.presolve(self._keep)
            if model.feasible:
                self._guess = self._guess.moved(model, moves)
                self.opened, self.prices = self._guess.opened, self._guess.prices
        return True

    def children(self) -> list[Node]:
        model = self.model
        guess, shared = self._guess.with_more_triples(model)
        relaxed = relax(model, self.scales, guess)
        if self._tightening:
            return self._tightened(Trial(model, *relaxed, []))
        splits, trials = self._splits(shared), []
        for first in range(0, len(splits), LANES // 2):
            trial = Trial(model, *relaxed, splits[first : first + LANES // 2])
            trials.append((trial, *self._try(trial)))
            if trials[-1][1].any():
                break
        return self._branch(*max(trials, key=lambda tried: tried[2].max())) if trials else []

    def anew(self, model: CoveringModel) -> Node:
        root = BroadNode(model, self.scales, for_good=self.for_good)
        root._guess, root._turns = self._guess, TURNS_IN_A_SPELL
        return root

    def _find_prices(self) -> bool:
        """From nothing, so all rows and columns take part at first."""
        model = self.model
        trial = self._rooting or Trial(model, *relax(model, self.scales, self._guess), [])
        before = self.estimate
        for _ in range(TURNS_IN_A_SPELL):
            trial.turn(breadth=max(1.0, 100 / 3.5**self._turns))
            self._turns += 1
        trial.appraise()
        bound, self.estimate = trial.bounds[PLAIN_LANE], float(trial.estimates[PLAIN_LANE])
        doubt = max(abs(self.estimate - bound), abs(self.estimate - before) / 4)
        vague = 0 < self.allowed - bound < 8 * doubt
        self._rooting = trial if vague and self._turns < ROOT_TURNS else None
        if not self._rooting:
            self._adopt(trial, PLAIN_LANE)
        return not self._rooting

    def _tightened(self, trial: Trial) -> list[Node]:
        """A root takes more triples for as long as they pay, before it is split."""
        for _ in range(TIGHTENING_TURNS):
            trial.turn()
        trial.appraise()
        child = BroadNode(self.model.branch(), self.scales, for_good=self.for_good)
        child.model.steps = self.model.steps
        child._adopt(trial, PLAIN_LANE)
        gain, gap = child.estimate - self.estimate, abs(self.allowed - self.estimate)
        child._tightening = gain > LEAST_TIGHTENING * max(gap, 0.1)
        self.model.operations += 5e5 + 10 * self.model.entries
        return [child] if child.model.feasible else []

    def _splits(self, shared: Shared) -> list[Split]:
        """The wider the gap, the larger the tree below, and the more splits are worth a trial."""
        trials = int(np.clip((self.allowed - self.estimate) // GAP_PER_TRIAL, 1, MOST_TRIALS))
        pairs = shared.best_pairs(self.prices, trials * LANES // 2, LEAST_FRACTION)
        splits = [split for a, b in pairs if self.is_news(split := self.pair(a, b))]
        return splits or list(filter(None, [self.last_resort()]))

    def _try(self, trial: Trial) -> tuple[Bools, Floats]:
        """Which branches of each split are refuted, and its merit.

        They are priced for longer if that looks like refuting some.
        """
        lanes = 2 * len(trial.splits)
        for turn in range(1, MOST_TURNS + 1):
            trial.turn()
            if turn < USUAL_TURNS - 1:
                continue
            trial.appraise()
            refuted = trial.bounds[:lanes].reshape(-1, 2) > self.allowed + 1e-4
            estimates = trial.estimates[:lanes].reshape(-1, 2)
            likely = estimates > self.allowed + 0.01
            promising = likely.all(axis=1).any() or (likely.any() and not refuted.any())
            if refuted.all(axis=1).any() or (turn >= USUAL_TURNS and not promising):
                break
        gains = np.maximum(np.minimum(estimates, self.allowed) - self.estimate, 1e-3)
        return refuted, gains.prod(axis=1) + 1e3 * refuted.sum(axis=1)

    def _branch(self, trial: Trial, refuted: Bools, merit: Floats) -> list[Node]:
        model, order = self.model, np.argsort(-merit, kind="stable")
        # The best comes last, so that the node that is left starts from its prices.
        order = order[: 1 if refuted[order[0]].all() else max(1, refuted.any(axis=1).sum())][::-1]
        model.operations += 1e6 + 4 * model.entries * len(order)
        closed = np.zeros(len(model.columns), dtype=bool)
        live: list[tuple[BroadNode, Bools]] = []
        for k in order:
            live, split = [], trial.splits[k]
            for lane, branch in enumerate(self.branches(model, split), 2 * k):
                child = BroadNode(branch, self.scales, self.depth + 1, for_good=self.for_good)
                keep = child._adopt(trial, lane, closed | split.columns if lane % 2 else closed)
                if branch.feasible:
                    live.append((child, ~keep))
            if len(live) != 1:
                break
            (child, closed), model = live[0], live[0][0].model
            child.depth = self.depth
        return [child for child, _ in sorted(live, key=lambda pair: pair[0].estimate)]

    def _adopt(self, trial: Trial, lane: int, closed: Bools | None = None) -> Bools:
        """Take a lane's point, and what its prices prove. Returns the columns that are left."""
        model, height = self.model, len(self.model.kind)
        closed = np.zeros(len(model.columns), dtype=bool) if closed is None else closed
        self.bound, self._keep = self.within_bound(model, trial.prices(lane, height), closed)
        self._guess, self.estimate = trial.guess(lane, height), float(trial.estimates[lane])
        return self._keep
