"""Branch and bound in a fixed number of stacks, so that the threads cannot change the result.

In a round, each stack is searched depth first for the same amount of work. Between rounds, one
that has run out takes the shallowest node of another.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...util.arrays import Ints
from ..model import CoveringModel
from .node import Node
from .pdhg_node import BroadNode
from .simplex_node import SharpNode

SMALL_ENTRIES = 2000
FINE_SHARE, SHARP_COLUMNS, SHARP_ENTRIES = 0.02, 100, 150_000

# Does about so many operations. Returns a cover if it met one, and the operations done.
Task = Callable[[float], tuple[Ints | None, float]]


class Tree:
    """root: once the tree is `rooted`, its settled first node."""

    root: Node

    def __init__(self, model: CoveringModel, first: Node | None = None) -> None:
        self._stacks: list[list[Node]] = []
        self.rooted = False
        if model.feasible:
            first = first or (SharpNode if model.entries < SMALL_ENTRIES else BroadNode)(model)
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

    def tighten(self, by: int) -> None:
        """Go on with so much less of the budget that is asked about."""
        for stack in self._stacks:
            for node in stack:
                node.model.budgets[node.model.asked] -= by
            stack[:] = [node for node in stack if node.model.budgets.min() >= 0]

    def _descend(self, stack: list[Node], allowed: float) -> tuple[Ints | None, float]:
        done, cover = 0.0, None
        while stack and done < allowed and cover is None:
            node = stack.pop()
            node.model.operations = 1.0
            if node.settled:
                stack += node.children()[::-1]
            elif not node.settle():
                stack.append(node)
            elif node.model.feasible and (cover := node.cover()) is None:
                stack.append(other := _repriced(node))
                node.settled = True
                if other is node and not self.rooted:
                    self.root, self.rooted = node, True
            if cover is not None:  # it may hold a better one
                stack.append(node.anew(node.model.branch()))
            done += node.model.operations
        return cover, done


def _repriced(node: Node) -> Node:
    """A settled node, or the same to be priced the other way.

    Where a row is a small part of its budget, approximate prices cannot tell plans apart, so the
    simplex method takes over as soon as the relaxation is small enough for it.
    """
    model = node.model
    if isinstance(node, SharpNode):
        return BroadNode(model, node.scales, node.depth, for_good=True) if node.failed else node
    assert isinstance(node, BroadNode)
    soft = model.kind >= 0
    large = model.entries > SHARP_ENTRIES or np.sum(node.opened > 0.01) > SHARP_COLUMNS
    if node.for_good or large or not soft.any():
        return node
    shares = model.weight[soft] / (model.budgets[model.kind[soft]] + 1)
    return SharpNode(model, node.scales, node.depth) if shares.min() < FINE_SHARE else node
