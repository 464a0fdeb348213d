"""Decide a covering model by the cheapest means that works: swaps, then prices, then branching."""

from collections.abc import Callable, Sequence
from operator import methodcaller

import numpy as np

from ..arrays import Ints
from ..control import Control
from ..threads import each
from .bitsets import MANDATORY, mask_of
from .effort import UNIT, Effort, Undecided
from .mip import by_mip
from .model import Covering
from .repair import Repair
from .tree import Task, Tree
from .weighting import SwapSearch

TASKS = 4  # side by side in the tree, whatever the threads
ROUND, WORTH_A_THREAD = 6e7, 2e6  # operations of a task between looks at the clock

# Patience is counted in the operations of one relaxation, which takes about so many an entry.
RELAXING = 300.0
FIRST_SEARCH, HOPEFUL_SEARCH, MOSTLY = 0.2, 2.0, 0.9
PATIENCE = {Effort.RELAXED: 6.0, Effort.BOUNDED: 12.0}

# The swaps get as much work as the tree at first, and later this share of it.
EVEN_UNTIL, SEARCH_SHARE = 1e9, 0.3
SPARSE_ROWS_PER_COLUMN, SPARSE_PATIENCE = 6.0, 3e7


def decide(
    model: Covering,
    start: Ints,
    effort: Effort,
    control: Control,
    *,
    hopeful: bool = False,
    waiting: Callable[[], None] = lambda: None,
) -> Ints | None:
    """Columns that satisfy the model, or None if it is proven that none do.

    hopeful: `start` satisfied all but the newest rows.
    waiting: is called between rounds of work.
    """
    if model.twice:
        model.reduce_twice()
        control.spend(model.operations / UNIT)
        return by_mip(model, control, bounded=effort < Effort.FULL, by_people=False)
    start = np.setdiff1d(model.reduce(force=True).columns[start], [-1])
    control.spend(model.operations / UNIT)
    if not model.feasible:
        return None
    cover = _Decision(model, effort, control, waiting).cover(start, hopeful)
    return None if cover is None else np.append(np.array(model.forced, dtype=np.int64), cover)


def exhaust(model: Covering, control: Control) -> Ints | None:
    """As `decide`, by the tree alone, whose steps a model can note."""
    model.reduce()
    decision, tree = _Decision(model, Effort.FULL, control, lambda: None), Tree(model)
    while not tree.exhausted:
        if (cover := decision.run(tree.tasks(TASKS), ROUND)) is not None:
            return cover
    return None


def warm_up() -> None:
    """Compile the kernels that only a hard model reaches."""
    for count, reach, sites in ((15, 2, 8), (301, 15, 21)):  # rings, with fractional relaxations
        ring, ones = np.arange(count), np.ones(count, dtype=np.int64)
        bits = np.array([mask_of((ring - site) % count < reach) for site in ring])
        exhaust(Covering(bits, ones * MANDATORY, ones, ones[:0], ones, sites), Control())


class _Decision:
    def __init__(
        self, model: Covering, effort: Effort, control: Control, waiting: Callable[[], None]
    ) -> None:
        self._model, self._effort, self._control, self._waiting = model, effort, control, waiting
        self._done = 0.0

    def cover(self, start: Ints, hopeful: bool) -> Ints | None:
        self._relaxing = RELAXING * self._model.entries + 1e5
        # Where nearly all rows are soft, the relaxation is nearly whole and the better guide.
        hopeful &= bool(np.sum(self._model.kind >= 0) <= MOSTLY * len(self._model.kind))
        search = SwapSearch(self._model, start)
        patience = HOPEFUL_SEARCH if hopeful and self._effort > Effort.QUICK else FIRST_SEARCH
        if (cover := self.run([search.run], patience * self._relaxing)) is not None:
            return cover
        repair = Repair(self._model, start)
        searches: list[Task] = [search.run]
        if repair.worthwhile and self._effort > Effort.QUICK:
            searches.append(repair.run)
            if hopeful and (cover := self.run([repair.run], patience * self._relaxing)) is not None:
                return cover
        tree = Tree(self._model.branch())
        while not (tree.exhausted or tree.rooted):
            if (cover := self.run(tree.tasks(1), 1)) is not None:
                return cover
        if tree.exhausted:
            return None
        if self._effort == Effort.QUICK:
            raise Undecided
        return self._search_and_branch(tree, searches)

    def run(self, tasks: Sequence[Task], allowed: float) -> Ints | None:
        """Give each task so many operations; the cover of the first that finds one."""
        while allowed > 0:
            self._control.check()
            self._waiting()
            spell = min(allowed, ROUND)
            results = each(methodcaller("__call__", spell), tasks, parallel=spell > WORTH_A_THREAD)
            done = sum(operations for _, operations in results)
            self._control.spend(done / UNIT)
            self._done += done
            for cover, _ in results:
                if cover is not None:
                    return cover
            allowed -= spell
        return None

    def _search_and_branch(self, tree: Tree, searches: list[Task]) -> Ints | None:
        """A new swap search begins from the relaxation, on the columns that it has left."""
        root, effort = tree.root, self._effort
        guided = SwapSearch(root.model, np.argsort(-root.opened, kind="stable"), seed=2)
        searches = [searches[-1], guided.run]
        sparse = root.model.entries < SPARSE_ROWS_PER_COLUMN * len(root.model.columns)
        searched = self._done = 0.0
        while not tree.exhausted:
            if effort in PATIENCE and self._done > (self._relaxing + 3e6) * PATIENCE[effort]:
                raise Undecided
            if sparse and self._done > SPARSE_PATIENCE and effort > Effort.RELAXED:
                # Where even fractions of sites leave people out, their number is the sharper goal.
                by_people = root.model.asked >= 0 and root.bound > root.allowed - 1
                bounded, sparse = effort < Effort.FULL, False
                try:
                    return by_mip(root.model, self._control, bounded=bounded, by_people=by_people)
                except Undecided:
                    continue
            before, branched = self._done, self._done - searched
            share = 1 / SEARCH_SHARE if effort == Effort.SEEKING else SEARCH_SHARE
            swapping = searched < max(branched * share, min(branched, EVEN_UNTIL))
            tasks = searches if swapping else tree.tasks(TASKS)
            cover = self.run(tasks, min(ROUND, (before + self._relaxing) / 4))
            if cover is not None:
                return cover
            searched += (self._done - before) * swapping
        return None
