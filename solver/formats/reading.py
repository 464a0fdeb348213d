"""What the caller asks of a reader."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..distances import Rounding
from ..util.arrays import Floats


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_benchmark` that a reader needs."""

    path: Path
    rounding: Rounding | None
    number: int | None
    capacity: float | None

    def rounded(self, values: Floats, default: Rounding = "none") -> Floats:
        rounding = self.rounding or default
        if rounding == "none":
            return values
        if rounding == "ceil":
            return np.ceil(values)
        return np.floor(values + 0.5 if rounding == "nearest" else values)


def numbered(count: int) -> list[str]:
    """Ids for a file that has none."""
    return [str(k) for k in range(1, count + 1)]


def as_ids(values: Floats) -> list[str]:
    return [f"{value:.15g}" for value in values]
