"""First-order (PDHG) nodes with strong branching on eight splits at once: for hard models.

A split with one branch refuted is a fact about the node, and all such facts are taken together.
Only if there are none does the node branch, on the split with the best product of gains.
"""

import numpy as np

from ...util.arrays import Bools, Floats
from ..constants import (
    CUT_RESTARTS,
    GAP_PER_PROBE,
    LEAST_CUT_GAIN,
    LEAST_FRACTION,
    MOST_PROBES,
    MOST_RESTARTS,
    ROOT_RESTARTS,
    USUAL_RESTARTS,
)
from ..lp.lanes import LANES
from ..lp.relaxation import PLAIN_LANE, StrongBranching, WarmStart, relax
from ..model import CoveringModel
from .node import Disjunction, TreeNode
from .ryan_foster import Overlaps


class PdhgNode(TreeNode):
    """A child gets its duals from its parent's strong branching, so only a root solves an LP.

    pdhg_only: the simplex method has failed on this node or an ancestor.
    estimate: of the relaxation's value; the bound lies a little below it.
    """

    def __init__(
        self,
        model: CoveringModel,
        scales: Floats | None = None,
        depth: int = 0,
        *,
        pdhg_only: bool = False,
    ) -> None:
        super().__init__(model, scales, depth)
        self.pdhg_only, self.estimate, self._warm = pdhg_only, 0.0, WarmStart.blank(model)
        self._keep: Bools | None = None
        self._root_lp: StrongBranching | None = None
        self._restarts, self._cutting = 0, depth == 0

    def solve_lp(self) -> bool:
        model = self.model
        if self._keep is None and not self._solve_root():
            return False
        if model.feasible:
            mapping = model.presolve(self._keep)
            if model.feasible:
                self._warm = self._warm.moved(model, mapping)
                self.primal, self.duals = self._warm.primal, self._warm.duals
        return True

    def children(self) -> list[TreeNode]:
        model = self.model
        warm, overlaps = self._warm.with_more_cuts(model)
        lp = relax(model, self.scales, warm)
        if self._cutting:
            return self._cut_round(StrongBranching(model, *lp, []))
        splits, probes = self._splits(overlaps), []
        for first in range(0, len(splits), LANES // 2):
            probe = StrongBranching(model, *lp, splits[first : first + LANES // 2])
            probes.append((probe, *self._try(probe)))
            if probes[-1][1].any():
                break
        return self._branch(*max(probes, key=lambda tried: tried[2].max())) if probes else []

    def restarted(self, model: CoveringModel) -> TreeNode:
        root = PdhgNode(model, self.scales, pdhg_only=self.pdhg_only)
        root._warm, root._restarts = self._warm, USUAL_RESTARTS
        return root

    def _solve_root(self) -> bool:
        """From nothing, so all rows and columns take part at first."""
        model = self.model
        probe = self._root_lp or StrongBranching(model, *relax(model, self.scales, self._warm), [])
        before = self.estimate
        for _ in range(USUAL_RESTARTS):
            probe.restart(breadth=max(1.0, 100 / 3.5**self._restarts))
            self._restarts += 1
        probe.evaluate()
        bound, self.estimate = probe.bounds[PLAIN_LANE], float(probe.estimates[PLAIN_LANE])
        doubt = max(abs(self.estimate - bound), abs(self.estimate - before) / 4)
        vague = 0 < self.allowed - bound < 8 * doubt
        self._root_lp = probe if vague and self._restarts < ROOT_RESTARTS else None
        if not self._root_lp:
            self._adopt(probe, PLAIN_LANE)
        return not self._root_lp

    def _cut_round(self, probe: StrongBranching) -> list[TreeNode]:
        """A root takes rounds of cuts for as long as they pay, before it is split."""
        for _ in range(CUT_RESTARTS):
            probe.restart()
        probe.evaluate()
        child = PdhgNode(self.model.branch(), self.scales, pdhg_only=self.pdhg_only)
        child.model.steps = self.model.steps
        child._adopt(probe, PLAIN_LANE)
        gain, gap = child.estimate - self.estimate, abs(self.allowed - self.estimate)
        child._cutting = gain > LEAST_CUT_GAIN * max(gap, 0.1)
        self.model.operations += 5e5 + 10 * self.model.entries
        return [child] if child.model.feasible else []

    def _splits(self, overlaps: Overlaps) -> list[Disjunction]:
        """The wider the gap, the larger the tree below, and the more splits are worth a probe."""
        probes = int(np.clip((self.allowed - self.estimate) // GAP_PER_PROBE, 1, MOST_PROBES))
        pairs = overlaps.best_pairs(self.duals, probes * LANES // 2, LEAST_FRACTION)
        splits = [split for a, b in pairs if self.is_new(split := self.pair(a, b))]
        return splits or list(filter(None, [self.fallback_split()]))

    def _try(self, probe: StrongBranching) -> tuple[Bools, Floats]:
        """Which branches of each split are refuted, and its merit.

        They get more restarts if that looks like refuting some.
        """
        lanes = 2 * len(probe.splits)
        for restart in range(1, MOST_RESTARTS + 1):
            probe.restart()
            if restart < USUAL_RESTARTS - 1:
                continue
            probe.evaluate()
            refuted = probe.bounds[:lanes].reshape(-1, 2) > self.allowed + 1e-4
            estimates = probe.estimates[:lanes].reshape(-1, 2)
            likely = estimates > self.allowed + 0.01
            promising = likely.all(axis=1).any() or (likely.any() and not refuted.any())
            if refuted.all(axis=1).any() or (restart >= USUAL_RESTARTS and not promising):
                break
        gains = np.maximum(np.minimum(estimates, self.allowed) - self.estimate, 1e-3)
        return refuted, gains.prod(axis=1) + 1e3 * refuted.sum(axis=1)

    def _branch(self, probe: StrongBranching, refuted: Bools, merit: Floats) -> list[TreeNode]:
        model, order = self.model, np.argsort(-merit, kind="stable")
        # The best comes last, so that the node that is left starts from its duals.
        order = order[: 1 if refuted[order[0]].all() else max(1, refuted.any(axis=1).sum())][::-1]
        model.operations += 1e6 + 4 * model.entries * len(order)
        closed = np.zeros(len(model.columns), dtype=bool)
        live: list[tuple[PdhgNode, Bools]] = []
        for k in order:
            live, split = [], probe.splits[k]
            for lane, branch in enumerate(self.branches(model, split), 2 * k):
                child = PdhgNode(branch, self.scales, self.depth + 1, pdhg_only=self.pdhg_only)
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
        self.bound, self._keep = self.lagrangian_bound(model, probe.duals(lane, height), closed)
        self._warm, self.estimate = probe.warm(lane, height), float(probe.estimates[lane])
        return self._keep
