"""Branch and cut in a fixed number of stacks, so that the threads cannot change the result.

In a round, each stack is searched depth first for the same amount of work. Between rounds, one
that has run out takes the shallowest node of another.
"""

from functools import partial

from ..emphasis import Batch, Task
from ..model import CoveringModel
from .node import TreeNode


class BranchAndCut:
    """root: its first node."""

    def __init__(self, model: CoveringModel) -> None:
        self.root = TreeNode(model)
        self._stacks = [[self.root]] if model.feasible else []

    @property
    def exhausted(self) -> bool:
        return not any(self._stacks)

    @property
    def gap(self) -> float:
        """What the root's bound lacks to refute the model, in sites of average cost."""
        return self.root.allowed - self.root.bound

    @property
    def progress(self) -> float:
        """The share that is done, if both branches of a split are as large."""
        return 1 - sum(0.5**node.depth for stack in self._stacks for node in stack)

    def tasks(self, count: int) -> list[Task]:
        """The next round, as so many tasks at most."""
        self._stacks = [stack for stack in self._stacks if stack]
        while len(self._stacks) < count and (rich := [s for s in self._stacks if len(s) > 1]):
            self._stacks.append([min(rich, key=lambda stack: stack[0].depth).pop(0)])
        return [partial(self._descend, stack) for stack in self._stacks[:count]]

    def _descend(self, stack: list[TreeNode], allowed: float) -> Batch:
        done, cover = 0.0, None
        while stack and done < allowed and cover is None:
            node = stack.pop()
            node.model.operations = 1.0
            if node.solved:
                stack += node.children()[::-1]
            elif not node.solve_lp() or (node.model.feasible and (cover := node.cover()) is None):
                stack.append(node)
            done += node.model.operations
        return cover, done
