"""Distances that are given as a table."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..util import Floats, Ints, indices, kernel
from .interface import Distances, refuse_masked


class MatrixDistances(Distances):
    """A dense matrix with a row per demand point and a column per candidate."""

    def __init__(self, values: ArrayLike) -> None:
        refuse_masked(values, "distances", "fill them, with inf where there is no way")
        table: Any = values
        if hasattr(table, "columns"):
            self.labels = (tuple(map(str, table.index)), tuple(map(str, table.columns)))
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
        return self._values[indices(points)]

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        values = self._values.view()
        values.flags.writeable = False  # so that one compiled kernel does for every table
        checked = np.arange(len(values))[indices(points)]
        return _least(values, np.unique(checked))

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        return MatrixDistances(self.rows(points)[:, indices(sites)])

    def matrix(self) -> Floats:
        return self._values

    @cached_property
    def transposed(self) -> Distances:
        return MatrixDistances(self._values.T)

    @cached_property
    def integral(self) -> bool:
        return bool((self._values == np.floor(self._values)).all())


@kernel
def _least(values: Floats, rows: Ints) -> tuple[Floats, Ints]:
    """Each column's least value in these rows, and the first row that has it."""
    best, owner = np.full(values.shape[1], np.inf), np.full(values.shape[1], -1, np.int64)
    for row in rows:
        for column in range(len(best)):
            if values[row, column] < best[column]:
                best[column], owner[column] = values[row, column], row
    return best, owner
