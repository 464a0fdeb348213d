"""Straight-line distances in the plane."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..util import Floats, Ints, indices
from .interface import BLOCK_ENTRIES, Distances, refuse_masked

FEW_POINTS = 24

Rounding = Literal["floor", "nearest", "ceil", "none"]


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
        return self._between(self._points[indices(points)], self._candidates)

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        """For many points, a k-d tree names the few that can be nearest."""
        points = np.unique(indices(points))
        if len(points) <= FEW_POINTS:
            return super().nearest_point(points)
        from scipy.spatial import KDTree

        tree = KDTree(self._points[points])
        best, owner = np.empty(self.shape[1]), np.empty(self.shape[1], dtype=np.int64)
        unsure, count = np.arange(self.shape[1]), 2
        while len(unsure):  # until the farthest of those named is no tie for the nearest
            count, tied = min(count, len(points)), []
            for some in np.array_split(unsure, len(unsure) * count // BLOCK_ENTRIES + 1):
                named = points[tree.query(self._candidates[some], count)[1]]
                values = self._between(self._candidates[some], self._points[named])
                best[some] = values.min(axis=1)
                owner[some] = np.where(values == best[some, None], named, points[-1]).min(axis=1)
                tied.append(some[values[:, -1] <= best[some] * (1 + 1e-12)])
            unsure = np.concatenate(tied) if count < len(points) else unsure[:0]
            count *= 4
        return best, owner

    def given(self) -> dict[str, Any]:
        return {"points": self._points, "candidates": self._candidates, "rounding": self._rounding}

    def _between(self, origins: Floats, targets: Floats) -> Floats:
        """A row per origin, to all targets or to a list of its own."""
        values = np.square(origins[:, :1] - targets[..., 0])
        values += np.square(origins[:, 1:] - targets[..., 1])
        return rounded(np.sqrt(values, out=values), self._rounding)

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        ends = self._points[indices(points)], self._candidates[indices(sites)]
        return PlanarDistances(*ends, rounding=self._rounding)

    @cached_property
    def transposed(self) -> Distances:
        return PlanarDistances(self._candidates, self._points, rounding=self._rounding)

    @property
    def integral(self) -> bool:
        return self._rounding != "none"


def rounded(values: Floats, rounding: Rounding | None) -> Floats:
    if rounding in (None, "none"):
        return values
    if rounding == "ceil":
        return np.ceil(values)
    return np.floor(values + 0.5 if rounding == "nearest" else values)


def _coordinates(values: ArrayLike) -> Floats:
    refuse_masked(values, "coordinates", "leave those points out")
    pairs = np.asarray(values, dtype=np.float64)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"The coordinates have shape {pairs.shape}; give a row of x, y per point.")
    if not np.isfinite(pairs).all():
        row = int(np.argwhere(~np.isfinite(pairs))[0, 0])
        raise InputError(f"Point {row} lies at {pairs[row].tolist()}; give finite coordinates.")
    return pairs
