"""Other distances on a rising scale, so that the p-median can serve other objectives."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..util import Floats, Ints
from .interface import Distances


class Scale(NamedTuple):
    """`of` never falls. `reach` gives, for a value, a distance past which the scale exceeds it.

    whole: it takes whole numbers to whole numbers.
    """

    of: Callable[[Floats], Floats]
    reach: Callable[[Floats], Floats]
    whole: bool = True


def cut_off(limit: float) -> Scale:
    """There is no way beyond a limit."""
    return Scale(lambda d: np.where(d <= limit, d, np.inf), lambda value: np.minimum(value, limit))


class ScaledDistances(Distances):
    def __init__(self, plain: Distances, scale: Scale) -> None:
        self.plain, self.scale, self.shape = plain, scale, plain.shape

    def rows(self, points: ArrayLike) -> Floats:
        return self.scale.of(self.plain.rows(points))

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        distances, nearest = self.plain.nearest_point(points)
        distances = self.scale.of(distances)
        return distances, np.where(np.isinf(distances), -1, nearest)

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        return ScaledDistances(self.plain.subset(points, sites), self.scale)

    @cached_property
    def transposed(self) -> Distances:
        return ScaledDistances(self.plain.transposed, self.scale)

    @property
    def integral(self) -> bool:
        return self.scale.whole and self.plain.integral
