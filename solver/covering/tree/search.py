"""Branch and cut in a fixed number of stacks, so that the threads cannot change the result.

In a round, each stack is searched depth first for the same amount of work. Between rounds, one
that has run out takes the shallowest node of another.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...util.arrays import Ints
from ..constants import FINE_SHARE, SIMPLEX_COLUMNS, SIMPLEX_ENTRIES, SMALL_ENTRIES
from ..model import CoveringModel
from .node import TreeNode
from .pdhg_node import PdhgNode
from .simplex_node import SimplexNode

# Does about so many operations. Returns a cover if it met one, and the operations done.
Task = Callable[[float], tuple[Ints | None, float]]


class BranchAndCut:
    """root: once the tree is `rooted`, its solved first node."""

    root: TreeNode

    def __init__(self, model: CoveringModel, first: TreeNode | None = None) -> None:
        self._stacks: list[list[TreeNode]] = []
        self.rooted = False
        if model.feasible:
            first = first or (SimplexNode if model.entries < SMALL_ENTRIES else PdhgNode)(model)
            self._stacks = [[first]]

    @property
    def exhausted(self) -> bool:
        return not any(self._stacks)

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

    def _descend(self, stack: list[TreeNode], allowed: float) -> tuple[Ints | None, float]:
        done, cover = 0.0, None
        while stack and done < allowed and cover is None:
            node = stack.pop()
            node.model.operations = 1.0
            if node.solved:
                stack += node.children()[::-1]
            elif not node.solve_lp():
                stack.append(node)
            elif node.model.feasible and (cover := node.cover()) is None:
                stack.append(other := _with_best_lp(node))
                node.solved = True
                if other is node and not self.rooted:
                    self.root, self.rooted = node, True
            done += node.model.operations
        return cover, done


def _with_best_lp(node: TreeNode) -> TreeNode:
    """A solved node, or the same for the other LP method.

    Where a row is a small part of its budget, approximate duals cannot tell plans apart, so the
    simplex method takes over as soon as the LP is small enough for it.
    """
    model = node.model
    if isinstance(node, SimplexNode):
        return PdhgNode(model, node.scales, node.depth, pdhg_only=True) if node.failed else node
    assert isinstance(node, PdhgNode)
    soft = model.kind >= 0
    large = model.entries > SIMPLEX_ENTRIES or np.sum(node.primal > 0.01) > SIMPLEX_COLUMNS
    if node.pdhg_only or large or not soft.any():
        return node
    shares = model.weight[soft] / (model.budgets[model.kind[soft]] + 1)
    return SimplexNode(model, node.scales, node.depth) if shares.min() < FINE_SHARE else node
