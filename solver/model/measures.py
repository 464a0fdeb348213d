"""Ogryczak's measures of a distribution of distances, with each point counted by its people."""

import numpy as np

from ..util.arrays import Floats


def mean_difference(distances: Floats, weights: Floats) -> float:
    """The mean gap between two people's distances: Ogryczak's AD, his equation 12."""
    order = np.argsort(distances, kind="stable")
    share = weights[order] / weights.sum()
    nearer = np.cumsum(share) - share
    return max(0.0, 2 * float(np.sum(share * distances[order] * (2 * nearer + share - 1))))


def gini(distances: Floats, weights: Floats) -> float:
    """The Gini coefficient; 0 where nobody travels."""
    mean = float(np.average(distances, weights=weights))
    return mean_difference(distances, weights) / (2 * mean) if mean else 0.0


def point_gini(distances: Floats) -> float:
    """The re-aggregation paper's Gini (equation 9), which counts points, not people."""
    reached = distances[np.isfinite(distances)]
    return gini(reached, np.ones(len(reached)))


def root_mean_square(distances: Floats, weights: Floats) -> float:
    """What least squares minimises: Ogryczak's standardised distance."""
    return float(np.sqrt(np.average(np.square(distances), weights=weights)))
