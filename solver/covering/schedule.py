"""Decide a covering model by the cheapest means that works. `Decision.cover` lists the stages."""

import math
from collections.abc import Sequence
from contextlib import suppress
from operator import methodcaller

import numpy as np

from ..util import Control, Ints, Stopped, each
from . import tuning
from .bitsets import MANDATORY, mask_of
from .emphasis import Emphasis, Task, Undecided
from .heuristics.crossover import with_crossover
from .heuristics.weighting import WeightingSearch
from .mip import by_mip
from .model import CoveringModel
from .tree.search import BranchAndCut


class Decision:
    """The work on one model, which can be paused and resumed."""

    def __init__(
        self, model: CoveringModel, start: Ints, emphasis: Emphasis, control: Control
    ) -> None:
        self._model, self._start, self._emphasis, self._control = model, start, emphasis, control
        self._tree: BranchAndCut | None = None
        self._done = self._in_heuristics = 0.0  # operations

    def cover(self, until: float = math.inf) -> Ints | None:
        """Columns that satisfy the model, or None if it is proven that none do.

        until: the control's work at which to pause as undecided, unless the end is in sight.
        """
        model = self._model
        if model.twice:
            model.presolve_twice()
            self._control.spend(model.operations / tuning.UNIT)
            return self._by_mip(model, until, by_people=False)
        cover = None
        if self._tree is None:
            start = np.setdiff1d(model.presolve().columns[self._start], [-1])
            self._control.spend(model.operations / tuning.UNIT)
            if not model.feasible:
                return None
            self._one_lp = tuning.LP_PER_ENTRY * model.entries + 1e5
            # Local search from the start plan decides most models that have a cover.
            self._heuristics: list[Task] = [WeightingSearch(model, start).run]
            if (cover := self.run(self._heuristics, tuning.FIRST_SEARCH * self._one_lp)) is None:
                cover = self._solve_root(model.columns[start])
        return self._branch_and_cut(until) if cover is None else cover

    def _solve_root(self, start: Ints) -> Ints | None:
        """The root's LP refutes most models that have no cover, and else guides the heuristics."""
        tree = BranchAndCut(self._model.branch())
        while not tree.root.solved:
            if (cover := self.run(tree.tasks(1), 1)) is not None:
                return cover
        if self._emphasis == Emphasis.ROOT and not tree.exhausted:
            raise Undecided
        self._tree, self._done = tree, 0.0
        if tree.exhausted:
            return None
        model, primal = tree.root.model, tree.root.point.primal
        if tree.gap > tuning.WIDE_GAP:
            kept = np.flatnonzero(np.isin(model.columns, start))
            self._heuristics = [with_crossover(WeightingSearch(model, kept, 3))]
        rounded = np.argsort(-primal, kind="stable")
        self._heuristics.append(with_crossover(WeightingSearch(model, rounded, 2)))
        return None

    def _branch_and_cut(self, until: float) -> Ints | None:
        """The tree and the heuristics take rounds in turn. HiGHS gets one try at a sparse model."""
        tree, emphasis, control = self._tree, self._emphasis, self._control
        assert tree
        most = (self._one_lp + tuning.NODE_OVERHEAD) * tuning.TREE_LPS.get(emphasis, math.inf)
        try_mip = emphasis > Emphasis.HEURISTIC
        while not tree.exhausted:
            root, before = tree.root, self._done
            if before > most:
                raise Undecided
            sparse = root.model.entries < tuning.SPARSE_ROWS_PER_COLUMN * len(root.model.columns)
            if try_mip and sparse and before > tuning.SPARSE_OPERATIONS:
                # Where even fractions of sites leave people out, their number is the tighter goal.
                try_mip, by_people = False, root.model.asked >= 0 and tree.gap < 1
                with suppress(Undecided):
                    return self._by_mip(root.model, (control.work + until) / 2, by_people=by_people)
            heuristic = self._heuristics_are_due(tree, until)
            tasks = self._heuristics if heuristic else tree.tasks(tuning.TASKS)
            allowed = min(tuning.ROUND, (before + self._one_lp) / 4)
            if (cover := self.run(tasks, allowed)) is not None:
                return cover
            self._in_heuristics += (self._done - before) * heuristic
        return None

    def _heuristics_are_due(self, tree: BranchAndCut, until: float) -> bool:
        """Whether the next round is theirs. Raises Undecided where it is time to pause."""
        in_tree, work = self._done - self._in_heuristics, self._control.work
        complete = self._emphasis == Emphasis.OPTIMALITY
        end_in_sight = in_tree < tree.progress * tuning.SIGHT * tuning.UNIT * work
        if work > until and not (end_in_sight and complete):
            raise Undecided
        early = in_tree * (tuning.HOPELESS_SHARE if tree.gap > tuning.WIDE_GAP else 1)
        hopeless = complete and until < math.inf and early > tuning.EVEN_UNTIL and not end_in_sight
        share = tuning.HOPELESS_SHARE if hopeless else tuning.HEURISTIC_SHARE
        mostly_soft = 2 * np.sum(self._model.kind >= 0) > len(self._model.kind)
        even = 0 if mostly_soft else min(in_tree, tuning.EVEN_UNTIL)
        return self._in_heuristics < max(in_tree * share, even)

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
            batch = min(allowed, tuning.ROUND)
            threaded = batch > tuning.THREADED_BATCH
            results = each(methodcaller("__call__", batch), tasks, parallel=threaded)
            done = sum(operations for _, operations in results)
            self._control.spend(done / tuning.UNIT)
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
        if (cover := decision.run(tree.tasks(tuning.TASKS), tuning.ROUND)) is not None:
            return cover
    return None


def warm_up() -> None:
    """Compile the kernels that only a hard model reaches, on a ring whose LP is fractional."""
    ring, ones = np.arange(301), np.ones(301, dtype=np.int64)
    bits = np.array([mask_of((ring - site) % 301 < 15) for site in ring])
    exhaust(CoveringModel(bits, ones * MANDATORY, ones, ones[:0], ones, 21), Control())
