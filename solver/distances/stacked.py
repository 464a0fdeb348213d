"""The demand points of several builds as one set, with the candidates that they share."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..util import Floats, Ints, indices
from .interface import Distances


class StackedDistances(Distances):
    """places: for each part, the rows that it holds, rising; by default one part after another."""

    def __init__(self, parts: Sequence[Distances], places: Sequence[Ints] = ()) -> None:
        ends = np.cumsum([part.shape[0] for part in parts])
        self.parts, self.shape = tuple(parts), (int(ends[-1]), parts[0].shape[1])
        self.places = tuple(places or np.split(np.arange(ends[-1]), ends[:-1]))
        self._part, self._row = np.empty((2, ends[-1]), dtype=np.int64)
        for k, rows in enumerate(self.places):
            self._part[rows], self._row[rows] = k, np.arange(len(rows))

    def rows(self, points: ArrayLike) -> Floats:
        rows = np.empty((np.size(points), self.shape[1]))
        for k, positions, own in self._split(points):
            rows[positions] = self.parts[k].rows(own)
        return rows

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        best, owner = np.full(self.shape[1], np.inf), np.full(self.shape[1], -1, dtype=np.int64)
        for k, _, own in self._split(points):
            least, nearest = self.parts[k].nearest_point(own)
            nearest = self.places[k][nearest]
            closer = (least < best) | ((least == best) & (nearest < owner))
            best[closer], owner[closer] = least[closer], nearest[closer]
        return best, owner

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        split = list(self._split(points))
        parts = [self.parts[k].subset(own, sites) for k, _, own in split]
        if len(parts) > 1:
            return StackedDistances(parts, [positions for _, positions, _ in split])
        return parts[0] if parts else self.parts[0].subset(points, sites)

    @cached_property
    def transposed(self) -> Distances:
        return _Abreast(self)

    @property
    def integral(self) -> bool:
        return all(part.integral for part in self.parts)

    @property
    def span(self) -> int:
        return sum(part.span for part in self.parts)

    def within(self, radius: float) -> Distances:
        return StackedDistances([part.within(radius) for part in self.parts], self.places)

    def given(self) -> dict[str, Any]:
        if (np.diff(self._part) < 0).any():
            return super().given()
        sizes = [part.shape[0] for part in self.parts]
        return {"parts": [part.given() for part in self.parts], "sizes": sizes}

    def onward(self, sites: ArrayLike) -> Floats | None:
        """The longest of the parts' ways, by which a journey in any of them can go on."""
        ways = [way for part in self.parts if (way := part.onward(sites)) is not None]
        return np.maximum.reduce(ways) if len(ways) == len(self.parts) else None

    def _split(self, points: ArrayLike) -> Iterator[tuple[int, Ints, Ints]]:
        """Each part that holds some of the points, with their positions and its own rows."""
        rows = indices(points)
        for k in range(len(self.parts)):
            if len(positions := np.flatnonzero(self._part[rows] == k)):
                yield k, positions, self._row[rows[positions]]


class _Abreast(Distances):
    """A stack with a row per candidate."""

    def __init__(self, stack: StackedDistances) -> None:
        self._stack, self.shape = stack, stack.shape[::-1]

    def rows(self, points: ArrayLike) -> Floats:
        rows = np.empty((np.size(points), self.shape[1]))
        for part, places in zip(self._stack.parts, self._stack.places, strict=True):
            rows[:, places] = part.columns(points)
        return rows

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        best, owner = np.empty(self.shape[1]), np.empty(self.shape[1], dtype=np.int64)
        for part, places in zip(self._stack.parts, self._stack.places, strict=True):
            best[places], owner[places] = part.nearest(points)
        return best, owner

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        return self._stack.subset(sites, points).transposed

    def within(self, radius: float) -> Distances:
        return self._stack.within(radius).transposed

    @property
    def span(self) -> int:
        return self._stack.span

    @property
    def transposed(self) -> Distances:
        return self._stack

    @property
    def integral(self) -> bool:
        return self._stack.integral
