"""Objective cutoff: look first for a cover that spends far less of a budget than it may.

Under a loose budget the LP prunes little, and the first cover met spends all of it: so it gains
little, and breaks the budget once its groups are counted by the person. Near the LP's least
spending, its solution is nearly integral and the tree is small.
"""

from ...util.arrays import Ints
from ..constants import CUTOFFS
from ..tree.node import TreeNode
from ..tree.search import BranchAndCut


class ObjectiveCutoff:
    """Searches one tighter model after another, in batches."""

    def __init__(self, root: TreeNode) -> None:
        self._root = root
        self._reductions: list[int] = []
        self._tree: BranchAndCut | None = None
        model = root.model
        if model.asked >= 0 and (rate := root.rates[1 + model.asked]) > 0:
            room, budget = root.gap / rate, model.budgets[model.asked]
            if max(3, 0.01 * budget) < room < budget:
                self._reductions = [int(room * (1 - share)) for share in CUTOFFS]

    @property
    def exhausted(self) -> bool:
        return not self._reductions and (self._tree is None or self._tree.exhausted)

    def run(self, allowed: float) -> tuple[Ints | None, float]:
        """A cover, if this batch meets one, and the operations used."""
        if self.exhausted:
            return None, 0.0
        if self._tree is None or self._tree.exhausted:
            tighter = self._root.model.branch()
            tighter.budgets[tighter.asked] -= self._reductions.pop(0)
            self._tree = BranchAndCut(tighter, self._root.restarted(tighter))
        return self._tree.tasks(1)[0](allowed)
