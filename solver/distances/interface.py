"""The one distance interface."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..util import Floats, Ints, indices

MAX_MATRIX_ENTRIES = 150_000_000  # 1.2 GB
BLOCK_ENTRIES = 4_000_000


class Distances(ABC):
    """Distances from n demand points to m candidate sites; infinite where there is no way."""

    shape: tuple[int, int]
    labels: tuple[tuple[str, ...], tuple[str, ...]] | None = None  # of a DataFrame's axes

    @abstractmethod
    def rows(self, points: ArrayLike) -> Floats:
        """The distances from each of some demand points to all candidates."""

    @abstractmethod
    def subset(self, points: ArrayLike, sites: ArrayLike) -> "Distances":
        """The distances between some demand points and some candidates, renumbered."""

    @property
    @abstractmethod
    def transposed(self) -> "Distances":
        """The same journeys, with the roles of rows and columns exchanged."""

    @property
    @abstractmethod
    def integral(self) -> bool:
        """Whether every finite distance is a whole number."""

    def columns(self, sites: ArrayLike) -> Floats:
        """The distances from all demand points to each of some sites, a row per site."""
        return self.transposed.rows(sites)

    def within(self, radius: float) -> "Distances":
        """The same distances up to a radius, perhaps faster. Beyond it they may be too long."""
        return self

    @property
    def span(self) -> int:
        """The size on which the work of one row, or of one search for the nearest, depends."""
        return sum(self.shape)

    def given(self) -> dict[str, Any]:
        """What the distances were made of, for a check that shares no code with them."""
        return {"matrix": self.matrix()}

    def onward(self, sites: ArrayLike) -> Floats | None:
        """The distances from each of some sites to all candidates, if journeys can be chained."""
        return None

    def nearest(self, sites: ArrayLike) -> tuple[Floats, Ints]:
        """Each demand point's distance to its nearest site, and that site.

        Of equally near sites the lowest index wins. A point that reaches none gets (inf, -1).
        """
        return self.transposed.nearest_point(sites)

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        """Each candidate's distance from the nearest of some demand points, and that point."""
        points = np.unique(indices(points))
        best = np.full(self.shape[1], np.inf)
        owner = np.full(self.shape[1], -1, dtype=np.int64)
        for block in self.blocks(points):
            rows = self.rows(block)
            least = rows.min(axis=0)
            closer = least < best
            best[closer] = least[closer]
            owner[closer] = block[rows.argmin(axis=0)[closer]]
        return best, owner

    def blocks(self, points: Ints) -> list[Ints]:
        """Split demand points into runs whose rows take little memory."""
        step = max(2, BLOCK_ENTRIES // max(self.shape[1], 1))
        return [points[start : start + step] for start in range(0, len(points), step)]

    def matrix(self) -> Floats:
        """All n by m distances; refused for a large instance."""
        n, m = self.shape
        if n * m > MAX_MATRIX_ENTRIES:
            raise InputError(
                f"A distance matrix for {n:,} points and {m:,} candidates is past the limit of "
                f"{MAX_MATRIX_ENTRIES:,} entries. Use fewer candidates or larger cells."
            )
        return self.rows(np.arange(n))


def refuse_masked(values: ArrayLike, what: str, mend: str) -> None:
    """numpy would drop the mask, and use what lies under it."""
    if np.ma.is_masked(values):
        raise InputError(f"Some of the {what} are masked; {mend}.")
