"""Who a percentile exempts: the whole people with the longest trips."""

import math
from fractions import Fraction

import numpy as np

from ..util.arrays import Floats
from ..util.whole import whole_numbers


def exempt_units(total: int, percentile: float | None) -> int:
    """E among a whole number of people. The percentile counts as written: 99.9 is 999/10."""
    return 0 if percentile is None else math.floor(total * (1 - Fraction(str(percentile)) / 100))


def percentile_distance(distances: Floats, weights: Floats, percentile: float | None) -> float:
    """The least distance that all but the exempt are within."""
    people = whole_numbers(weights).numbers
    order = np.argsort(-distances)
    exempt = exempt_units(int(people.sum()), percentile)
    return float(distances[order[np.searchsorted(people[order].cumsum(), exempt, "right")]])
