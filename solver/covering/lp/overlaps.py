"""How much of a site each two rows share in an LP solution. Cuts and branching both go by it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...util.arrays import Floats, Ints
from ...util.kernels import kernel
from .. import tuning
from ..bitsets import Incidence, transposed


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
    def among(cls, by_column: Incidence, primal: Floats, worth: Floats) -> "Overlaps":
        """For the rows of most worth, if they have any, and the LP's support."""
        count = min(tuning.PAIRED_ROWS, np.sum(worth > 1e-9))
        rows = np.sort(np.argsort(-worth, kind="stable")[:count])
        place, support = np.full(len(worth), -1), np.flatnonzero(primal > tuning.LEAST_OPEN)
        place[rows] = np.arange(len(rows))
        parts = primal[support].astype(np.float32)
        together, lists = _together(by_column, support, parts, place, len(rows))
        return cls(rows, together, parts, lists, transposed(lists, len(rows)))

    @property
    def operations(self) -> float:
        sizes = np.diff(self.by_column.start).astype(float)
        return float(np.sum(sizes**2) + self.together.size)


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
