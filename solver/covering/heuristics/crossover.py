"""Crossover: alternate between local search on all columns and on those of its best plans.

In a large model, the plans that nearly cover it fail in different places, and seldom is all of it
right at once. Their columns together are few, and often hold a cover.
"""

from collections.abc import Iterator

import numpy as np

from ...util import Ints
from .. import tuning
from ..emphasis import Batch, Task
from .weighting import WeightingSearch


def with_crossover(search: WeightingSearch) -> Task:
    """Runs a weighting search, and now and then a second one on the union of its elite plans."""
    batches = _batches(search)

    def run(allowed: float) -> Batch:
        cover, done = None, 0.0
        while cover is None and done < allowed:
            cover, used = next(batches)
            done += used
        return cover, done

    return run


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
            last = np.setdiff1d(mapping.columns[np.isin(search.model.columns, plans[-1])], [-1])
            yield from _generation(WeightingSearch(few, last), carried)
            del carried[tuning.CARRIED_PLANS :]


def _generation(search: WeightingSearch, plans: list[Ints]) -> Iterator[Batch]:
    """Leaves the plan of each batch in `plans`: the closest first, and of equals the latest."""
    met = []
    for _ in range(tuning.CROSSOVER_BATCHES):
        yield search.run(tuning.CROSSOVER_BATCH)
        met.append((search.shortfall, search.closest))
    met.sort(key=lambda pair: -pair[0])
    plans += [plan for _, plan in reversed(met)]
