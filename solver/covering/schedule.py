"""Decide a covering model by the cheapest means that works: swaps, then prices, then branching."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import methodcaller

import numpy as np

from ..util.arrays import Ints
from ..util.control import Control, Stopped
from ..util.threads import each
from .bitsets import MANDATORY, mask_of
from .constants import UNIT
from .emphasis import Emphasis, Undecided
from .heuristics.crossover import Merging
from .heuristics.cutoff import Aim
from .heuristics.lns import Repair
from .heuristics.weighting import SwapSearch
from .mip import by_mip
from .model import CoveringModel
from .tree.search import Task, Tree
from .tree.simplex_node import SharpNode

TASKS = 4  # side by side in the tree, whatever the threads
ROUND, WORTH_A_THREAD = 6e7, 2e6  # operations of a task between looks at the clock

# Patience is counted in the operations of one relaxation, which takes about so many an entry.
RELAXING = 300.0
FIRST_SEARCH, HOPEFUL_SEARCH, AIMING, MOSTLY = 0.2, 2.0, 10.0, 0.9
BETTERING = 2.0  # times the work that a cover took, to look for one that spends less
PATIENCE = {Emphasis.HEURISTIC: 6.0, Emphasis.TRUNCATED: 12.0}

# The swaps get as much work as the tree at first, and later this share of it. The tree's end is in
# sight if all of it looks like so many times the work spent. If not, and the question may be put
# aside, the tree gets the lesser share.
EVEN_UNTIL, SEARCH_SHARE, TREE_SHARE, SIGHT = 1e9, 0.2, 0.1, 30.0
WIDE_GAP = 3.0  # sites; a tree seldom closes it, so the swaps get their larger share sooner
SPARSE_ROWS_PER_COLUMN, SPARSE_PATIENCE = 6.0, 3e7


class Decision:
    """The work on one model, which can be put aside and taken up again.

    hopeful: `start` satisfied all but the newest rows.
    waiting: is called between rounds of work.
    """

    def __init__(
        self,
        model: CoveringModel,
        start: Ints,
        emphasis: Emphasis,
        control: Control,
        *,
        hopeful: bool = False,
        waiting: Callable[[], None] = lambda: None,
    ) -> None:
        self._model, self._start, self._hopeful = model, start, hopeful
        self._emphasis, self._control, self._waiting = emphasis, control, waiting
        self._tree: Tree | None = None
        self._done = self._searched = 0.0

    def cover(self, until: float = math.inf) -> Ints | None:
        """Columns that satisfy the model, or None if it is proven that none do.

        until: the control's work at which to pause as undecided, unless the end is in sight.
        """
        model, control = self._model, self._control
        if model.twice:
            model.presolve_twice()
            control.spend(model.operations / UNIT)
            return self._by_mip(model, until, by_people=False)
        cover = None if self._tree else self._search_and_price()
        if cover is None and self._tree:
            cover = self._search_and_branch(self._tree, until)
        return None if cover is None else np.append(np.array(model.forced, dtype=np.int64), cover)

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

    def _by_mip(self, model: CoveringModel, until: float, *, by_people: bool) -> Ints | None:
        part = self._control.part(work=max(0.0, until - self._control.work))
        try:
            return by_mip(
                model, part, bounded=self._emphasis < Emphasis.OPTIMALITY, by_people=by_people
            )
        except Stopped:
            self._control.check()
            raise Undecided from None

    def _search_and_price(self) -> Ints | None:
        """What decides most models. Where it does not, it leaves a tree."""
        model, emphasis = self._model, self._emphasis
        start = np.setdiff1d(model.presolve(force=True).columns[self._start], [-1])
        self._control.spend(model.operations / UNIT)
        if not model.feasible:
            return None
        self._relaxing = RELAXING * model.entries + 1e5
        # Where nearly all rows are soft, the relaxation is nearly whole and the better guide.
        hopeful = self._hopeful and np.sum(model.kind >= 0) <= MOSTLY * len(model.kind)
        search = SwapSearch(model, start)
        patience = HOPEFUL_SEARCH if hopeful and emphasis > Emphasis.ROOT else FIRST_SEARCH
        if (cover := self.run([search.run], patience * self._relaxing)) is not None:
            return cover
        repair = Repair(model, start)
        second: Task = search.run
        if repair.worthwhile and emphasis > Emphasis.ROOT:
            second = repair.run
            if hopeful and (cover := self.run([second], patience * self._relaxing)) is not None:
                return cover
        tree = Tree(model.branch())
        while not (tree.exhausted or tree.rooted):
            if (cover := self.run(tree.tasks(1), 1)) is not None:
                return cover
        if tree.exhausted:
            return None
        if emphasis == Emphasis.ROOT:
            raise Undecided
        root, aim, most = tree.root, Aim(tree.root), self._done + AIMING * (self._relaxing + 3e6)
        while emphasis >= Emphasis.OPTIMALITY and not aim.exhausted and self._done < most:
            if (cover := self.run([aim.run], self._relaxing / 4)) is not None:
                return cover
        # A new swap search begins from the relaxation, on the columns that it has left.
        guided = SwapSearch(root.model, np.argsort(-root.opened, kind="stable"), 2, root.prices)
        if root.gap > WIDE_GAP:
            kept = np.flatnonzero(np.isin(root.model.columns, model.columns[start]))
            second = Merging(SwapSearch(root.model, kept, 3, root.prices)).run
        self._tree, self._searches, self._done = tree, [second, Merging(guided).run], 0.0
        return None

    def _search_and_branch(self, tree: Tree, until: float) -> Ints | None:
        root, emphasis, control = tree.root, self._emphasis, self._control
        sparse = root.model.entries < SPARSE_ROWS_PER_COLUMN * len(root.model.columns)
        even = EVEN_UNTIL * (TREE_SHARE if root.gap > WIDE_GAP else 1)
        while not tree.exhausted:
            if emphasis in PATIENCE and self._done > (self._relaxing + 3e6) * PATIENCE[emphasis]:
                raise Undecided
            if sparse and self._done > SPARSE_PATIENCE and emphasis > Emphasis.HEURISTIC:
                # Where even fractions of sites leave people out, their number is the sharper goal.
                by_people = root.model.asked >= 0 and root.gap < 1
                sparse = False
                with suppress(Undecided):
                    return self._by_mip(root.model, (control.work + until) / 2, by_people=by_people)
            before, branched = self._done, self._done - self._searched
            in_sight = branched < tree.progress * SIGHT * UNIT * control.work
            if control.work > until and not (in_sight and emphasis == Emphasis.OPTIMALITY):
                raise Undecided
            seeking = emphasis == Emphasis.OPTIMALITY and until < math.inf and branched > even
            share = 1 / TREE_SHARE if seeking and not in_sight else SEARCH_SHARE
            swapping = self._searched < max(branched * share, min(branched, EVEN_UNTIL))
            tasks = self._searches if swapping else tree.tasks(TASKS)
            cover = self.run(tasks, min(ROUND, (before + self._relaxing) / 4))
            if cover is not None:
                return self._bettered(tree, cover)
            self._searched += (self._done - before) * swapping
        return None

    def _bettered(self, tree: Tree, cover: Ints) -> Ints:
        """The rest of the tree often holds covers that spend less, and each would need a new tree.

        With approximate prices, looking for them costs more than it saves.
        """
        model, most = self._model, self._done + BETTERING * (self._done + 3 * self._relaxing)
        if model.asked < 0 or not isinstance(tree.root, SharpNode):
            return cover
        budget = model.budgets[model.asked]
        better: Ints | None = cover
        with suppress(Stopped):  # the caller must still see the cover
            while better is not None:
                cover, better = better, None
                missed = ~model.covered_by(np.flatnonzero(np.isin(model.columns, cover)))
                less = model.spent(missed)[model.asked] - 1
                tree.tighten(budget - less)
                budget = less
                while better is None and not tree.exhausted and self._done < most:
                    better = self.run(tree.tasks(TASKS), min(ROUND, self._relaxing))
        return cover


def exhaust(model: CoveringModel, control: Control) -> Ints | None:
    """Decide a model by the tree alone, whose steps it can note."""
    model.presolve()
    decision, tree = Decision(model, model.columns[:0], Emphasis.OPTIMALITY, control), Tree(model)
    while not tree.exhausted:
        if (cover := decision.run(tree.tasks(TASKS), ROUND)) is not None:
            return cover
    return None


def warm_up() -> None:
    """Compile the kernels that only a hard model reaches."""
    for count, reach, sites in ((15, 2, 8), (301, 15, 21)):  # rings, with fractional relaxations
        ring, ones = np.arange(count), np.ones(count, dtype=np.int64)
        bits = np.array([mask_of((ring - site) % count < reach) for site in ring])
        exhaust(CoveringModel(bits, ones * MANDATORY, ones, ones[:0], ones, sites), Control())
