"""Find the candidates that score well, without a sweep for each of them.

One sweep gives every customer's distance to the nearest of a whole group of candidates. No member
can score more than those distances do, so most groups are dismissed at once.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints
from ..threads import in_slices
from .best import Best, tabulated

GROUP_SIZES = (256, 32, 6)
GROUPS_PER_CHECK = 64
# Customers times sweeps, per level. Where that is spent, the lowest bounds stay as they are.
LEVEL_WORK = 3_000_000_000
CUSTOMERS_WORTH_THREADS = 10_000

Score = Callable[[Floats], float]


class Pricer:
    """Groups are the candidates nearest to each of a sample of customers, coarse to fine."""

    def __init__(self, best: Best) -> None:
        self._best = best
        customers, candidates = best.distances.shape
        self._labels: list[Ints] = []
        order = np.random.default_rng(0).permutation(customers)
        for size in () if tabulated(best.problem) else GROUP_SIZES:
            if 8 <= candidates // size <= customers:
                self._labels.append(best.distances.nearest_point(order[: candidates // size])[1])

    def scores(self, score: Score, sites: Ints, threshold: float) -> Floats:
        """For each site at least its score; above `threshold`, as a rule exactly its score.

        `score` takes all customers' distances, and must not rise when one of them does.
        """
        bounds = np.full(len(sites), np.inf)
        most = LEVEL_WORK // len(self._best.weights)
        for labels in self._labels:
            suspects = np.flatnonzero(bounds > threshold)
            suspects = suspects[np.argsort(labels[sites[suspects]], kind="stable")]
            groups = np.split(suspects, np.flatnonzero(np.diff(labels[sites[suspects]])) + 1)
            groups = [group for group in groups if len(group) > 2]
            if np.isfinite(bounds).any():
                groups = sorted(groups, key=lambda group: -bounds[group].max())[:most]
            for first in range(0, len(groups), GROUPS_PER_CHECK):
                self._best.control.check()
                self._bound_groups(score, sites, groups[first : first + GROUPS_PER_CHECK], bounds)
        columns = self._best.distances.transposed
        count = min(int((bounds > threshold).sum()), most + int(np.isinf(bounds).sum()))
        for block in columns.blocks(np.argsort(-bounds, kind="stable")[:count]):
            self._best.control.check()
            bounds[block] = [score(column) for column in columns.rows(sites[block])]
        return bounds

    def _bound_groups(self, score: Score, sites: Ints, groups: list[Ints], bounds: Floats) -> None:
        distances = self._best.distances

        def bound(part: slice) -> None:
            for group in groups[part]:
                at_most = score(distances.nearest(sites[group])[0])
                bounds[group] = np.minimum(bounds[group], at_most)

        threaded = distances.shape[0] >= CUSTOMERS_WORTH_THREADS
        in_slices(bound, len(groups), least=8 if threaded else len(groups))
