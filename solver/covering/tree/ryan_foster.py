"""How much of a site each two rows share in a relaxation, and the best pairs to split on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util.arrays import Floats, Ints
from ...util.kernels import kernel
from ..bitsets import Incidence, transposed
from ..constants import PAIRED_ROWS


class Overlaps(NamedTuple):
    """For some `rows`, by their places there: how far the columns that cover each two are open.

    parts, by_column, by_row: how far those columns are open, and which of the rows they cover.
    """

    rows: Ints
    together: NDArray[np.float32]
    parts: NDArray[np.float32]
    by_column: Incidence
    by_row: Incidence

    @classmethod
    def among(cls, by_column: Incidence, primal: Floats, worth: Floats, least: float) -> "Overlaps":
        """For the rows of most worth, if they have any, and the columns open by over `least`."""
        rows = np.sort(np.argsort(-worth, kind="stable")[: min(PAIRED_ROWS, np.sum(worth > 1e-9))])
        place, support = np.full(len(worth), -1), np.flatnonzero(primal > least)
        place[rows] = np.arange(len(rows))
        parts = primal[support].astype(np.float32)
        together, lists = _together(by_column, support, parts, place, len(rows))
        return cls(rows, together, parts, lists, transposed(lists, len(rows)))

    @property
    def operations(self) -> float:
        sizes = np.diff(self.by_column.start).astype(float)
        return float(np.sum(sizes**2) + self.together.size)

    def best_pairs(self, duals: Floats, count: int, least: float) -> list[tuple[int, int]]:
        """Disjoint pairs of rows with large duals, whose common columns are about half open.

        least: how far from 0 and from 1 that share must be.
        """
        scores, partner = _partners(self.together, duals[self.rows] ** 0.7, least)
        pairs: list[tuple[int, int]] = []
        taken: set[int] = set()
        for a in np.argsort(-scores, kind="stable").tolist():
            if len(pairs) == count or scores[a] == 0:
                break
            if taken.isdisjoint(pair := (int(self.rows[a]), int(self.rows[partner[a]]))):
                pairs.append(pair)
                taken.update(pair)
        return pairs


@kernel
def _together(
    by_column: Incidence, support: Ints, parts: NDArray[np.float32], place: Ints, count: int
) -> tuple[NDArray[np.float32], Incidence]:
    together, used = np.zeros((count, count), np.float32), np.uint64(0)
    start, own = np.zeros(len(support) + 1, np.uint32), np.empty_like(by_column.members)
    for k in range(len(support)):
        for entry in range(by_column.start[support[k]], by_column.start[support[k] + 1]):
            own[used] = position = place[by_column.members[entry]]
            used += np.uint64(position >= 0)
        start[k + 1], part = used, parts[k]
        for a in range(start[k], start[k + 1]):
            line = together[own[a]]
            for b in range(start[k], start[k + 1]):
                line[own[b]] += part
    return together, Incidence(start, own[:used])


@kernel
def _partners(together: NDArray[np.float32], worth: Floats, least: float) -> tuple[Floats, Ints]:
    """Each row's best partner among those of more worth, or itself."""
    scores, partner = np.zeros(len(worth)), np.zeros(len(worth), np.int64)
    for a in range(len(worth)):
        for b in range(len(worth) if worth[a] else 0):
            if least < together[a, b] < 1 - least and worth[b] >= worth[a]:
                score = min(together[a, b], 1 - together[a, b]) * worth[a] * worth[b]
                if score > scores[a]:
                    scores[a], partner[a] = score, b
    return scores, partner
