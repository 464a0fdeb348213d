"""Measures of a distribution of distances, with each point counted by its people."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..util import Floats, plain, whole_numbers


def mean_difference(distances: Floats, weights: Floats) -> Any:
    """The mean gap between two people's distances (Ogryczak's AD, 12); of a matrix, by row."""
    order = np.argsort(distances, kind="stable")
    share, rising = weights[order] / weights.sum(), np.take_along_axis(distances, order, -1)
    return np.maximum(0, 2 * np.sum(share * rising * (2 * share.cumsum(-1) - share - 1), -1))


def gini(distances: Floats, weights: Floats) -> float:
    """The Gini coefficient; 0 where nobody travels."""
    mean = float(np.average(distances, weights=weights))
    return float(mean_difference(distances, weights)) / (2 * mean) if mean else 0.0


def point_gini(distances: Floats) -> float:
    """The re-aggregation paper's Gini (equation 9), which counts points, not people."""
    reached = distances[np.isfinite(distances)]
    return gini(reached, np.ones(len(reached)))


def exempt_units(total: int, percentile: float | None) -> int:
    """E among a whole number of people. The percentile counts as written: 99.9 is 999/10."""
    return 0 if percentile is None else math.floor(total * (1 - Fraction(str(percentile)) / 100))


def percentile_distance(distances: Floats, weights: Floats, percentile: float | None) -> float:
    """The least distance that all but the exempt are within: the people with the longest trips."""
    people = whole_numbers(weights).numbers
    order = np.argsort(-distances)
    exempt = exempt_units(int(people.sum()), percentile)
    return float(distances[order[np.searchsorted(people[order].cumsum(), exempt, "right")]])


def group_figures(weights: Floats, distances: Floats) -> dict[str, float | None]:
    """A group's people and trips. The `unreached` have no way to a site, and so no trip."""
    reached = (weights > 0) & np.isfinite(distances)
    people, trips = weights[reached].astype(np.float64), distances[reached]
    anyone = bool(len(trips))
    return {
        "population": plain(weights.sum()),
        "max_distance": float(trips.max()) if anyone else None,
        "mean_distance": float(np.average(trips, weights=people)) if anyone else None,
        "p95_distance": percentile_distance(trips, people, 95) if anyone else None,
        "unreached": plain(weights[~reached].sum()),
    }
