"""The one distance interface, and its matrix and planar implementations."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .errors import InputError

MAX_MATRIX_ENTRIES = 150_000_000  # 1.2 GB
BLOCK_ENTRIES = 4_000_000

Rounding = Literal["floor", "nearest", "ceil", "none"]


class Distances(ABC):
    """Distances from n demand points to m candidate sites; infinite where there is no way."""

    shape: tuple[int, int]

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

    def nearest(self, sites: ArrayLike) -> tuple[Floats, Ints]:
        """Each demand point's distance to its nearest site, and that site.

        Of equally near sites the lowest index wins. A point that reaches none gets (inf, -1).
        """
        return self.transposed.nearest_point(sites)

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        """Each candidate's distance from the nearest of some demand points, and that point."""
        points = np.unique(np.asarray(points, dtype=np.int64))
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


class MatrixDistances(Distances):
    """A dense matrix with a row per demand point and a column per candidate."""

    def __init__(self, values: ArrayLike) -> None:
        try:
            self._values = np.ascontiguousarray(values, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"The distance matrix must be a table of numbers: {error}") from None
        if self._values.ndim != 2:
            raise InputError(f"The distance matrix has shape {self._values.shape}; give 2 axes.")
        self.shape = (self._values.shape[0], self._values.shape[1])
        if not (self._values >= 0).all():
            row, column = np.argwhere(~(self._values >= 0))[0]
            raise InputError(
                f"The distance in row {row}, column {column} is {self._values[row, column]}; "
                "use a number from 0 up, or inf where there is no way."
            )

    def rows(self, points: ArrayLike) -> Floats:
        return self._values[np.asarray(points, dtype=np.int64)]

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        return MatrixDistances(self.rows(points)[:, np.asarray(sites, dtype=np.int64)])

    def matrix(self) -> Floats:
        return self._values

    @cached_property
    def transposed(self) -> Distances:
        return MatrixDistances(self._values.T)

    @cached_property
    def integral(self) -> bool:
        return bool((self._values == np.floor(self._values)).all())


class PlanarDistances(Distances):
    """Straight-line distances between (x, y) pairs. Candidates default to the demand points."""

    def __init__(
        self, points: ArrayLike, candidates: ArrayLike | None = None, *, rounding: Rounding = "none"
    ) -> None:
        if rounding not in ("floor", "nearest", "ceil", "none"):
            raise InputError(f"Rounding is {rounding!r}; use floor, nearest, ceil or none.")
        self._points = _coordinates(points)
        self._candidates = self._points if candidates is None else _coordinates(candidates)
        self._rounding: Rounding = rounding
        self.shape = (len(self._points), len(self._candidates))

    def rows(self, points: ArrayLike) -> Floats:
        origins = self._points[np.asarray(points, dtype=np.int64)]
        values = np.square(origins[:, :1] - self._candidates[:, 0])
        values += np.square(origins[:, 1:] - self._candidates[:, 1])
        np.sqrt(values, out=values)
        if self._rounding == "nearest":
            values += 0.5
        if self._rounding != "none":
            (np.ceil if self._rounding == "ceil" else np.floor)(values, out=values)
        return values

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        return PlanarDistances(
            self._points[np.asarray(points, dtype=np.int64)],
            self._candidates[np.asarray(sites, dtype=np.int64)],
            rounding=self._rounding,
        )

    @cached_property
    def transposed(self) -> Distances:
        return PlanarDistances(self._candidates, self._points, rounding=self._rounding)

    @property
    def integral(self) -> bool:
        return self._rounding != "none"


def _coordinates(values: ArrayLike) -> Floats:
    pairs = np.asarray(values, dtype=np.float64)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"The coordinates have shape {pairs.shape}; give a row of x, y per point.")
    if not np.isfinite(pairs).all():
        row = int(np.argwhere(~np.isfinite(pairs))[0, 0])
        raise InputError(f"Point {row} lies at {pairs[row].tolist()}; give finite coordinates.")
    return pairs
