"""Decide a covering model by the cheapest means that works. `Decision.cover` lists the stages."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import methodcaller

import numpy as np

from ..util.arrays import Ints
from ..util.control import Control, Stopped
from ..util.threads import each
from .bitsets import MANDATORY, mask_of
from .constants import (
    CUTOFF_LPS,
    EVEN_UNTIL,
    HEURISTIC_SHARE,
    HOPELESS_SHARE,
    LONG_SEARCH,
    LP_PER_ENTRY,
    NODE_OVERHEAD,
    ROUND,
    SHORT_SEARCH,
    SIGHT,
    SPARSE_OPERATIONS,
    SPARSE_ROWS_PER_COLUMN,
    TASKS,
    THREADED_BATCH,
    TREE_LPS,
    UNIT,
    WIDE_GAP,
)
from .emphasis import Emphasis, Undecided
from .heuristics.crossover import Crossover
from .heuristics.cutoff import ObjectiveCutoff
from .heuristics.lns import NeighbourhoodSearch
from .heuristics.weighting import WeightingSearch
from .mip import by_mip
from .model import CoveringModel
from .tree.search import BranchAndCut, Task


class Decision:
    """The work on one model, which can be paused and resumed.

    nearly_feasible: `start` satisfied all but the newest rows.
    waiting: is called between rounds of work.
    """

    def __init__(
        self, model: CoveringModel, start: Ints, emphasis: Emphasis, control: Control, *,
        nearly_feasible: bool = False, waiting: Callable[[], None] = lambda: None,
    ) -> None:  # fmt: skip
        self._model, self._start, self._nearly_feasible = model, start, nearly_feasible
        self._emphasis, self._control, self._waiting = emphasis, control, waiting
        self._tree: BranchAndCut | None = None
        self._done = self._in_heuristics = 0.0  # operations

    def cover(self, until: float = math.inf) -> Ints | None:
        """Columns that satisfy the model, or None if it is proven that none do.

        until: the control's work at which to pause as undecided, unless the end is in sight.
        """
        model = self._model
        if model.twice:
            model.presolve_twice()
            self._control.spend(model.operations / UNIT)
            return self._by_mip(model, until, by_people=False)
        cover = None
        if self._tree is None:
            if not self._presolve():
                return None
            for stage in (self._local_search, self._solve_root, self._cut_off):
                if (cover := stage()) is not None:
                    break
        if cover is None:
            cover = self._branch_and_cut(until)
        return None if cover is None else np.append(np.array(model.forced, dtype=np.int64), cover)

    def _presolve(self) -> bool:
        """False if that refutes the model."""
        model = self._model
        self._start = np.setdiff1d(model.presolve(force=True).columns[self._start], [-1])
        self._control.spend(model.operations / UNIT)
        self._one_lp = LP_PER_ENTRY * model.entries + 1e5 if model.feasible else 0.0
        return model.feasible

    def _local_search(self) -> Ints | None:
        """From the start plan. It decides most models that have a cover."""
        model, thorough = self._model, self._emphasis > Emphasis.ROOT
        # Where nearly all rows are soft, the LP is nearly integral and the better guide.
        close = self._nearly_feasible and np.sum(model.kind >= 0) <= 0.9 * len(model.kind)
        allowed = (LONG_SEARCH if close and thorough else SHORT_SEARCH) * self._one_lp
        self._heuristics: list[Task] = [WeightingSearch(model, self._start).run]
        if (cover := self.run(self._heuristics, allowed)) is not None:
            return cover
        if thorough and (lns := NeighbourhoodSearch(model, self._start)).worthwhile:
            self._heuristics = [lns.run]
            return self.run(self._heuristics, allowed) if close else None
        return None

    def _solve_root(self) -> Ints | None:
        """The root's LP, which refutes most models that have no cover."""
        tree = BranchAndCut(self._model.branch())
        while not (tree.exhausted or tree.rooted):
            if (cover := self.run(tree.tasks(1), 1)) is not None:
                return cover
        if self._emphasis == Emphasis.ROOT and not tree.exhausted:
            raise Undecided
        self._tree = tree
        return None

    def _cut_off(self) -> Ints | None:
        """Try tighter budgets first; then point the heuristics at the LP's solution."""
        assert self._tree
        if self._tree.exhausted:
            return None
        root, most = self._tree.root, self._done + CUTOFF_LPS * (self._one_lp + NODE_OVERHEAD)
        cutoff = ObjectiveCutoff(root)
        while self._emphasis >= Emphasis.OPTIMALITY and not cutoff.exhausted and self._done < most:
            if (cover := self.run([cutoff.run], self._one_lp / 4)) is not None:
                return cover
        if root.gap > WIDE_GAP:
            kept = np.flatnonzero(np.isin(root.model.columns, self._model.columns[self._start]))
            self._heuristics = [Crossover(WeightingSearch(root.model, kept, 3, root.duals)).run]
        rounded = np.argsort(-root.primal, kind="stable")
        self._heuristics.append(Crossover(WeightingSearch(root.model, rounded, 2, root.duals)).run)
        self._done = 0.0
        return None

    def _branch_and_cut(self, until: float) -> Ints | None:
        """The tree and the heuristics take rounds in turn. HiGHS gets one try at a sparse model."""
        tree, emphasis, control = self._tree, self._emphasis, self._control
        assert tree
        try_mip = emphasis > Emphasis.HEURISTIC
        while not tree.exhausted:
            root, before = tree.root, self._done
            if before > (self._one_lp + NODE_OVERHEAD) * TREE_LPS.get(emphasis, math.inf):
                raise Undecided
            sparse = root.model.entries < SPARSE_ROWS_PER_COLUMN * len(root.model.columns)
            if try_mip and sparse and before > SPARSE_OPERATIONS:
                # Where even fractions of sites leave people out, their number is the tighter goal.
                try_mip, by_people = False, root.model.asked >= 0 and root.gap < 1
                with suppress(Undecided):
                    return self._by_mip(root.model, (control.work + until) / 2, by_people=by_people)
            heuristic = self._heuristics_are_due(tree, until)
            tasks = self._heuristics if heuristic else tree.tasks(TASKS)
            if (cover := self.run(tasks, min(ROUND, (before + self._one_lp) / 4))) is not None:
                return cover
            self._in_heuristics += (self._done - before) * heuristic
        return None

    def _heuristics_are_due(self, tree: BranchAndCut, until: float) -> bool:
        """Whether the next round is theirs. Raises Undecided where it is time to pause."""
        in_tree, work = self._done - self._in_heuristics, self._control.work
        complete = self._emphasis == Emphasis.OPTIMALITY
        end_in_sight = in_tree < tree.progress * SIGHT * UNIT * work
        if work > until and not (end_in_sight and complete):
            raise Undecided
        even_until = EVEN_UNTIL / (HOPELESS_SHARE if tree.root.gap > WIDE_GAP else 1)
        hopeless = complete and until < math.inf and in_tree > even_until and not end_in_sight
        share = HOPELESS_SHARE if hopeless else HEURISTIC_SHARE
        return self._in_heuristics < max(in_tree * share, min(in_tree, EVEN_UNTIL))

    def _by_mip(self, model: CoveringModel, until: float, *, by_people: bool) -> Ints | None:
        part = self._control.part(work=max(0.0, until - self._control.work))
        truncated = self._emphasis < Emphasis.OPTIMALITY
        try:
            return by_mip(model, part, truncated=truncated, by_people=by_people)
        except Stopped:
            self._control.check()
            raise Undecided from None

    def run(self, tasks: Sequence[Task], allowed: float) -> Ints | None:
        """Give each task so many operations; the cover of the first that finds one."""
        while allowed > 0:
            self._control.check()
            self._waiting()
            batch = min(allowed, ROUND)
            results = each(methodcaller("__call__", batch), tasks, parallel=batch > THREADED_BATCH)
            done = sum(operations for _, operations in results)
            self._control.spend(done / UNIT)
            self._done += done
            for cover, _ in results:
                if cover is not None:
                    return cover
            allowed -= batch
        return None


def exhaust(model: CoveringModel, control: Control) -> Ints | None:
    """Decide a model by the tree alone, whose steps it can note."""
    model.presolve()
    tree = BranchAndCut(model)
    decision = Decision(model, model.columns[:0], Emphasis.OPTIMALITY, control)
    while not tree.exhausted:
        if (cover := decision.run(tree.tasks(TASKS), ROUND)) is not None:
            return cover
    return None


def warm_up(first_order: bool | None = None) -> None:
    """Compile the kernels that only a hard model reaches: PDHG's, the simplex's, or both."""
    rings = {False: (15, 2, 8), True: (301, 15, 21)}  # their LPs are fractional
    for count, reach, sites in rings.values() if first_order is None else [rings[first_order]]:
        ring, ones = np.arange(count), np.ones(count, dtype=np.int64)
        bits = np.array([mask_of((ring - site) % count < reach) for site in ring])
        exhaust(CoveringModel(bits, ones * MANDATORY, ones, ones[:0], ones, sites), Control())
