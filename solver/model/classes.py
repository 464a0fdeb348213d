"""Distance classes: of equal width, or between a user's own breaks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..util import Floats, Ints

UNREACHABLE = 2**31 - 1  # the class of an infinite distance
MAX_CLASSES = 20_000_000  # one open class lies beyond, for stand-ins for infinity such as 1e9
TOLERANCE = 1e-9  # in classes: 0.1 + 0.2 belongs with 0.3


@dataclass(frozen=True)
class Classes:
    """Class k holds the distances above edge(k - 1), up to and including edge(k).

    With a resolution, k is ceil(distance / resolution). With breaks, class 0 ends at the first
    break, and one open class lies beyond the last.
    """

    resolution: float = 1.0
    breaks: tuple[float, ...] = ()

    def of(self, distances: ArrayLike) -> Ints:
        """The class of each distance."""
        values = np.asarray(distances, dtype=np.float64)
        if self.breaks:
            edges = np.array(self.breaks) * (1 + TOLERANCE)
            return np.where(np.isinf(values), UNREACHABLE, np.searchsorted(edges, values))
        classes = np.ceil(values / self.resolution - TOLERANCE)
        if classes.max(initial=0) > MAX_CLASSES:
            classes = np.where(np.isinf(values), UNREACHABLE, np.minimum(classes, MAX_CLASSES + 1))
        return classes.astype(np.int64)

    def edge(self, k: int) -> float:
        """The distance that names class k: its upper end, or just past the last break."""
        if k < 0:
            return 0.0
        if not self.breaks:
            return float(f"{k * self.resolution:.15g}")
        if k < len(self.breaks):
            return self.breaks[k]
        return float(np.nextafter(self.breaks[-1], np.inf))

    def beyond(self, k: int) -> float:
        """A distance that lies past all of class k."""
        if k >= (len(self.breaks) or MAX_CLASSES + 1):
            return np.inf
        return self.edge(k) * (1 + 1e-6) + 1e-6 * self.resolution

    def people_at_or_beyond(self, distances: Floats, weights: Floats) -> list[tuple[float, float]]:
        """(edge, people at or beyond the class) for each occupied class, farthest first."""
        peopled = weights > 0
        occupied, position = np.unique(self.of(distances[peopled]), return_inverse=True)
        people = np.cumsum(np.bincount(position, weights[peopled])[::-1])
        return [(self.edge(int(k)), float(n)) for k, n in zip(occupied[::-1], people, strict=True)]


def lexicographic_sign(classes: Ints, changes: Floats | Ints) -> int:
    """The sign of the change in people in the farthest class that changes; below 0 is fairer."""
    net = np.bincount(np.unique(classes, return_inverse=True)[1], changes)
    return int(np.sign(net[net != 0][-1])) if net.any() else 0
