"""Look for a cover that spends far less of a budget than it may.

Under a loose budget the relaxation says little, and the first cover met spends all of it: so it
gains little, and breaks the budget once its groups are counted by the person. Near the least that
the relaxation allows, it is nearly whole, and the tree is small.
"""

from ...util.arrays import Ints
from ..tree.node import Node
from ..tree.search import Tree

AIMS = (0.15, 0.4)  # of the way from the relaxation's least to the budget
LEAST_ROOM = 0.01  # of the budget


class Aim:
    """Searches one tighter model after another, in spells."""

    def __init__(self, root: Node) -> None:
        self._root = root
        self._cuts: list[int] = []
        self._tree: Tree | None = None
        model = root.model
        if model.asked >= 0 and (rate := root.rates[1 + model.asked]) > 0:
            room, budget = root.gap / rate, model.budgets[model.asked]
            if max(3, LEAST_ROOM * budget) < room < budget:
                self._cuts = [int(room * (1 - aim)) for aim in AIMS]

    @property
    def exhausted(self) -> bool:
        return not self._cuts and (self._tree is None or self._tree.exhausted)

    def run(self, allowed: float) -> tuple[Ints | None, float]:
        """A cover, if this spell meets one, and the operations used."""
        if self.exhausted:
            return None, 0.0
        if self._tree is None or self._tree.exhausted:
            tighter = self._root.model.branch()
            tighter.budgets[tighter.asked] -= self._cuts.pop(0)
            self._tree = Tree(tighter, self._root.anew(tighter))
        return self._tree.tasks(1)[0](allowed)
