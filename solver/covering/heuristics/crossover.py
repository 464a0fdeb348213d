"""Crossover: alternate between local search on all columns and on those of its best plans.

In a large model, the plans that nearly cover it fail in different places, and seldom is all of it
right at once. Their columns together are few, and often hold a cover.
"""

from collections.abc import Iterator

import numpy as np

from ...util.arrays import Ints
from .. import tuning
from ..emphasis import Batch
from .weighting import WeightingSearch


class Crossover:
    """Runs a weighting search, and now and then a second one on the union of its elite plans."""

    def __init__(self, search: WeightingSearch) -> None:
        self._batches = _batches(search)

    def run(self, allowed: float) -> Batch:
        """A cover, if this batch meets one, and the operations used."""
        cover, done = None, 0.0
        while cover is None and done < allowed:
            cover, used = next(self._batches)
            done += used
        return cover, done


def _batches(search: WeightingSearch) -> Iterator[Batch]:
    carried: list[Ints] = []
    while True:
        plans: list[Ints] = []
        yield from _generation(search, plans)
        plans = [*carried, *plans][: tuning.ELITE_PLANS]
        few, carried = search.model.branch(), []
        mapping = few.presolve(np.isin(few.columns, np.concatenate(plans)))
        yield None, few.operations
        if few.feasible:
            last = np.isin(search.model.columns, plans[-1]).astype(float)
            primal, duals = mapping.carry(last, search.penalties)
            yield from _generation(WeightingSearch(few, np.flatnonzero(primal), 1, duals), carried)
            del carried[tuning.CARRIED_PLANS :]


def _generation(search: WeightingSearch, plans: list[Ints]) -> Iterator[Batch]:
    """Leaves the plan of each batch in `plans`: the closest first, and of equals the latest."""
    met = []
    for _ in range(tuning.CROSSOVER_BATCHES):
        yield search.run(tuning.CROSSOVER_BATCH)
        met.append((search.shortfall, search.closest))
    met.sort(key=lambda pair: -pair[0])
    plans += [plan for _, plan in reversed(met)]
