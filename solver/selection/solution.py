"""What the matrix-level solvers return, and when a bound counts as a proof."""

import math
from typing import NamedTuple

import numpy as np

from ..util import Floats, Ints

# Fractional costs are proven to this share of the total; rounding errors are far smaller.
RELATIVE_TOLERANCE = 1e-9


class Selection(NamedTuple):
    """Open sites, their service and opening costs together, and a bound on any plan's."""

    sites: Ints
    cost: float
    bound: float
    proven: bool


def whole(*arrays: Floats) -> bool:
    """Whether all the finite values are whole numbers."""
    return all(bool((values == np.floor(values)).all()) for values in arrays)


def cutoff(cost: float, integral: bool) -> float:
    """A bound at or above this shows that no plan is cheaper than `cost`."""
    if integral and cost < 1e11:
        return cost - 1 + 1e-6 + 1e-12 * cost
    return cost * (1 - RELATIVE_TOLERANCE)


def conclude(sites: Ints, cost: float, bound: float, integral: bool) -> Selection:
    """A solution that is marked as proven if the bound reaches its cost."""
    if bound >= cutoff(cost, integral):
        return Selection(np.sort(sites), float(cost), float(cost), True)
    bound = max(bound, 0.0)
    if integral:
        bound = max(0, math.ceil(bound - 1e-5 - 1e-11 * cost))
    return Selection(np.sort(sites), float(cost), float(bound), False)
