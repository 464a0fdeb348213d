"""Amounts as whole numbers in the same proportions, so that sums and ties are exact."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints

MAX_TOTAL = 1e13  # of amounts that are not whole already
NOISE = 2e-15  # the relative error that a few floating-point operations leave


class Whole(NamedTuple):
    """The amounts are `numbers` times `unit`; if not `exact`, to 13 digits of their total."""

    numbers: Ints
    unit: float
    exact: bool


def whole_numbers(amounts: Floats) -> Whole:
    """The least whole numbers for finite amounts from 0 up: thirds, 1e-7 and 1e24 alike.

    Their sum is below 2 ** 53, so it is exact as a float too. Only 0 becomes 0.
    """
    distinct = np.unique(amounts[amounts > 0])
    if not len(distinct):
        return Whole(np.zeros(amounts.shape, dtype=np.int64), 1.0, True)
    total = float(amounts.sum())
    likely = (s for s in _scales(distinct, total) if not _broken(distinct[:9] * s).any())
    scale = next((scale for scale in likely if not _broken(distinct * scale).any()), None)
    exact, scale = scale is not None, scale or MAX_TOTAL / total
    numbers = np.maximum(np.round(amounts * scale), amounts > 0).astype(np.int64)
    common = int(np.gcd.reduce(numbers, axis=None))
    return Whole(numbers // common, common / scale, exact)


def plain(people: float) -> float:
    """A count for a plan's JSON, where 12.0 reads as 12."""
    return int(people) if float(people).is_integer() else float(people)


def _scales(distinct: Floats, total: float) -> Iterator[float]:
    """Factors that may make the amounts whole: 1, one from their ratios, decimals, thirds."""
    if total < 2**53 and (distinct == np.floor(distinct)).all():
        yield 1.0
    scale = 1 / distinct[0]
    while total * scale <= MAX_TOTAL:
        broken = distinct[_broken(distinct * scale)]
        if not len(broken):
            yield scale
            break
        # Any number is near some fraction of a large denominator, so only small ones count.
        denominator = Fraction(broken[0] * scale).limit_denominator(10**5).denominator
        if denominator == 1 or _broken(broken[:1] * scale * denominator)[0]:
            break
        scale = round(scale * distinct[0]) * denominator / distinct[0]
    first, last = -math.log10(distinct[0]), math.log10(MAX_TOTAL) - math.log10(total)
    for power in range(math.floor(first), min(math.floor(last), 306) + 1):
        yield from (parts * 10.0**power for parts in (1, 3, 7, 9))


def _broken(values: Floats) -> Bools:
    return np.abs(values - np.round(values)) > NOISE * values
