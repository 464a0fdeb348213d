"""Mend a plan that is nearly a cover: keep most of its sites, and let the tree place the rest.

Where the budgets are tight, a cover needs several neighbouring sites to move at once. Swaps seldom
find that, and the whole tree only after a long time.
"""

import numpy as np

from ...util.arrays import Ints
from .. import bitsets
from ..bitsets import DROPPED, MANDATORY
from ..model import CoveringModel
from ..tree.search import Tree

FEWEST_FREED, GROWTH, MOST_SHARE = 4.0, 1.15, 0.7
OPERATIONS_PER_SITE = 1.5e7
SPREADS = 4


class Repair:
    """Frees ever more sites around the open rows, in spells."""

    def __init__(self, model: CoveringModel, start: Ints) -> None:
        self._model, self._start, self._freed = model, start, FEWEST_FREED
        self._random, self._patience = np.random.default_rng(0), 0.0
        open_rows, self._kept = ~model.covered_by(start), start
        self._missed = np.flatnonzero(open_rows & (model.kind == MANDATORY))
        self._excused = np.flatnonzero(open_rows & (model.kind >= 0))
        self._tree: Tree | None = None

    @property
    def worthwhile(self) -> bool:
        return len(self._start) > 2 * FEWEST_FREED and len(self._missed) <= len(self._start) // 3

    def run(self, allowed: float) -> tuple[Ints | None, float]:
        """A cover, if this spell meets one, and the operations used."""
        done = 0.0
        while done < allowed:
            if self._tree is None or self._tree.exhausted or self._patience <= 0:
                part = self._next_part()
                self._tree, done = Tree(part), done + part.operations
                continue
            cover, used = self._tree.tasks(1)[0](min(allowed - done, self._patience))
            done, self._patience = done + used, self._patience - used
            if cover is not None:
                return np.append(self._kept, cover), done
        return None, done

    def _next_part(self) -> CoveringModel:
        model, start, random = self._model, self._start, self._random
        # Heat spreads from the rows that must close, and from some that might.
        heat = np.zeros(len(model.kind))
        heat[self._missed] = 1
        if len(self._excused) and (not len(self._missed) or random.random() < 0.5):
            weights = model.weight[self._excused] / (model.budgets[model.kind[self._excused]] + 1)
            heat[random.choice(self._excused, p=weights / weights.sum())] = 1
        sizes = np.diff(model.by_row.start) + 1.0
        for _ in range(SPREADS):
            heat += bitsets.sums(model.by_row, bitsets.sums(model.by_column, heat / sizes)) / sizes
        warmth = bitsets.sums(model.by_column, heat / sizes)[start]
        coldest = np.argsort(warmth * random.uniform(0.3, 1, len(start)), kind="stable")
        kept = start[coldest[: len(start) - int(self._freed)]]
        self._kept, self._patience = model.columns[kept], OPERATIONS_PER_SITE * self._freed
        self._freed = min(self._freed * GROWTH + 0.5, MOST_SHARE * len(start))

        part = model.branch()
        part.kind[model.covered_by(kept)] = DROPPED
        part.allowance -= int(model.costs[kept].sum())
        part.operations = 4.0 * SPREADS * model.entries + 1e5
        part.presolve()
        return part
