"""Large neighbourhood search: fix most sites of a near cover, and place the rest by branch and cut.

Where the budgets are tight, a cover needs several neighbouring sites to move at once. Swaps seldom
find that, and the whole tree only after a long time.
"""

import numpy as np

from ...util.arrays import Ints
from .. import bitsets
from ..bitsets import DROPPED, MANDATORY
from ..constants import (
    DIFFUSION_STEPS,
    FEWEST_FREED,
    FREED_GROWTH,
    MOST_FREED,
    OPERATIONS_PER_FREED,
)
from ..model import CoveringModel
from ..tree.search import BranchAndCut


class NeighbourhoodSearch:
    """Frees ever more sites around the uncovered rows, in batches."""

    def __init__(self, model: CoveringModel, start: Ints) -> None:
        self._model, self._start, self._freed = model, start, FEWEST_FREED
        self._random, self._work_left = np.random.default_rng(0), 0.0
        open_rows, self._kept = ~model.covered_by(start), start
        self._missed = np.flatnonzero(open_rows & (model.kind == MANDATORY))
        self._excused = np.flatnonzero(open_rows & (model.kind >= 0))
        self._tree: BranchAndCut | None = None

    @property
    def worthwhile(self) -> bool:
        return len(self._start) > 2 * FEWEST_FREED and len(self._missed) <= len(self._start) // 3

    def run(self, allowed: float) -> tuple[Ints | None, float]:
        """A cover, if this batch meets one, and the operations used."""
        done = 0.0
        while done < allowed:
            if self._tree is None or self._tree.exhausted or self._work_left <= 0:
                part = self._next_part()
                self._tree, done = BranchAndCut(part), done + part.operations
                continue
            cover, used = self._tree.tasks(1)[0](min(allowed - done, self._work_left))
            done, self._work_left = done + used, self._work_left - used
            if cover is not None:
                return np.append(self._kept, cover), done
        return None, done

    def _next_part(self) -> CoveringModel:
        model, start, random = self._model, self._start, self._random
        # Diffusion from the uncovered mandatory rows, and maybe a soft one, finds the sites nearby.
        heat = np.zeros(len(model.kind))
        heat[self._missed] = 1
        if len(self._excused) and (not len(self._missed) or random.random() < 0.5):
            weights = model.weight[self._excused] / (model.budgets[model.kind[self._excused]] + 1)
            heat[random.choice(self._excused, p=weights / weights.sum())] = 1
        sizes = np.diff(model.by_row.start) + 1.0
        for _ in range(DIFFUSION_STEPS):
            heat += bitsets.sums(model.by_row, bitsets.sums(model.by_column, heat / sizes)) / sizes
        warmth = bitsets.sums(model.by_column, heat / sizes)[start]
        coldest = np.argsort(warmth * random.uniform(0.3, 1, len(start)), kind="stable")
        kept = start[coldest[: len(start) - int(self._freed)]]
        self._kept, self._work_left = model.columns[kept], OPERATIONS_PER_FREED * self._freed
        self._freed = min(self._freed * FREED_GROWTH + 0.5, MOST_FREED * len(start))

        part = model.branch()
        part.kind[model.covered_by(kept)] = DROPPED
        part.allowance -= int(model.costs[kept].sum())
        part.operations = 4.0 * DIFFUSION_STEPS * model.entries + 1e5
        part.presolve()
        return part
