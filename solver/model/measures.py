"""Ogryczak's measures of a distribution of distances, with each point counted by its people."""

from typing import Any

import numpy as np

from ..util.arrays import Floats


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
