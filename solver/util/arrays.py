"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def indices(values: ArrayLike) -> Ints:
    """As an array to index with, though there be none."""
    return np.asarray(values, dtype=np.int64)


class Length(float):
    """A distance in a log record, which the command line shows in minutes or kilometres."""

    def __str__(self) -> str:
        return f"{self:,.12g}"
