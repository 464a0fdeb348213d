"""A node of the tree: its LP by PDHG, and strong branching on eight splits at once.

A split with one branch refuted is a fact about the node, and all such facts are taken together.
Only if there are none does the node branch, on the split with the best product of gains.
"""

import numpy as np

from ...util import Bools, Floats, Ints
from .. import tuning
from ..lp.pdhg import LANES
from ..lp.relaxation import PLAIN_LANE, StrongBranching, WarmStart
from ..model import CoveringModel
from .bound import lagrangian_bound
from .branching import Disjunction, best_pairs, last_resort


class TreeNode:
    """A child gets its duals from its parent's strong branching, so only a root solves an LP.

    scales: the unit of the costs, then that of each budget, in which the LP's values are about 1.
    estimate: of the LP's value. The bound lies a little below it, and refutes above `allowed`.
    point: near the LP's optimum, once it is `solved`.
    """

    def __init__(self, model: CoveringModel, scales: Floats | None = None, depth: int = 0) -> None:
        if scales is None:
            paid = model.costs[model.costs > 0]
            scales = np.append(paid.mean() if len(paid) else 1, model.budgets + 0.5)
        self.model, self.scales, self.depth = model, scales, depth
        self.allowed, self.bound, self.estimate = float(model.allowance / scales[0]), 0.0, 0.0
        self.point, self.solved = WarmStart.blank(model), False
        self._keep: Bools | None = None
        self._root_lp: StrongBranching | None = None
        self._restarts = 0

    def solve_lp(self) -> bool:
        """Work on the LP for one batch. True once it is solved and the model is presolved."""
        model = self.model
        self.solved = self._keep is not None or self._solve_root()
        if self.solved and model.feasible:
            mapping = model.presolve(self._keep)
            if model.feasible:
                self.point = self.point.moved(mapping)
        return self.solved

    def cover(self) -> Ints | None:
        """The LP's columns, if they are a cover once rounded."""
        chosen = np.flatnonzero((self.point.primal > 0.5) | self.model.needed())
        return self.model.columns[chosen] if self.model.satisfied_by(chosen) else None

    def children(self) -> list["TreeNode"]:
        """The branches of a solved node that are still open, the most promising first."""
        model = self.model
        warm, overlaps = self.point.with_more_cuts(model)
        splits = best_pairs(model, overlaps, warm.duals, LANES // 2)
        if not (splits := splits or last_resort(model, warm.primal)):
            return []
        probe = StrongBranching(model, self.scales, warm, [split.columns for split in splits])
        return self._branch(probe, splits)

    def _solve_root(self) -> bool:
        """From nothing, so all rows and columns take part at first."""
        model = self.model
        probe = self._root_lp or StrongBranching(model, self.scales, self.point, [])
        before = self.estimate
        for _ in range(tuning.USUAL_RESTARTS):
            probe.restart(breadth=max(1.0, 100 / 3.5**self._restarts))
            self._restarts += 1
        probe.evaluate()
        bound, self.estimate = probe.bounds[PLAIN_LANE], float(probe.estimates[PLAIN_LANE])
        doubt = max(abs(self.estimate - bound), abs(self.estimate - before) / 4)
        vague = 0 < self.allowed - bound < 8 * doubt
        self._root_lp = probe if vague and self._restarts < tuning.ROOT_RESTARTS else None
        if not self._root_lp:
            self._adopt(probe, PLAIN_LANE)
        return not self._root_lp

    def _try(self, probe: StrongBranching) -> tuple[Bools, Floats]:
        """Which branches of each split are refuted, and its merit.

        They get more restarts if that looks like refuting some.
        """
        lanes = 2 * len(probe.splits)
        for restart in range(1, tuning.MOST_RESTARTS + 1):
            probe.restart()
            if restart < tuning.USUAL_RESTARTS - 1:
                continue
            probe.evaluate()
            refuted = probe.bounds[:lanes].reshape(-1, 2) > self.allowed + 1e-4
            estimates = probe.estimates[:lanes].reshape(-1, 2)
            likely = estimates > self.allowed + 0.01
            promising = likely.all(axis=1).any() or (likely.any() and not refuted.any())
            if refuted.all(axis=1).any() or (restart >= tuning.USUAL_RESTARTS and not promising):
                break
        gains = np.maximum(np.minimum(estimates, self.allowed) - self.estimate, 1e-3)
        return refuted, gains.prod(axis=1) + 1e3 * refuted.sum(axis=1)

    def _branch(self, probe: StrongBranching, splits: list[Disjunction]) -> list["TreeNode"]:
        refuted, merit = self._try(probe)
        model, order = self.model, np.argsort(-merit, kind="stable")
        # The best comes last, so that the node that is left starts from its duals.
        order = order[: 1 if refuted[order[0]].all() else max(1, refuted.any(axis=1).sum())][::-1]
        model.operations += 1e6 + 4 * model.entries * len(order)
        closed = np.zeros(len(model.columns), dtype=bool)
        live: list[tuple[TreeNode, Bools]] = []
        for k in order:
            live, split = [], splits[k]
            for lane, branch in enumerate(split.branches(model), 2 * k):
                child = TreeNode(branch, self.scales, self.depth + 1)
                keep = child._adopt(probe, lane, closed | split.columns if lane % 2 else closed)
                if branch.feasible:
                    live.append((child, ~keep))
            if len(live) != 1:
                break
            (child, closed), model = live[0], live[0][0].model
            child.depth = self.depth
        return [child for child, _ in sorted(live, key=lambda pair: pair[0].estimate)]

    def _adopt(self, probe: StrongBranching, lane: int, closed: Bools | None = None) -> Bools:
        """Take a lane's point, and what its duals prove. Returns the columns that are left."""
        model, height = self.model, len(self.model.kind)
        closed = np.zeros(len(model.columns), dtype=bool) if closed is None else closed
        duals = probe.duals(lane, height)
        self.bound, self._keep = lagrangian_bound(model, self.scales, duals, closed)
        self.point, self.estimate = probe.warm(lane, height), float(probe.estimates[lane])
        return self._keep
