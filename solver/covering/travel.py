"""A problem as the minimax methods see it: customers only, whole weights, distances in classes."""

import numpy as np

from ..arrays import Floats, Ints
from ..classes import Classes
from ..distances import MatrixDistances, PlanarDistances
from ..problem import Problem

DENSE_ENTRIES = 16_000_000


class Travel:
    """Customers are numbered from 0 among the points that have people."""

    def __init__(self, problem: Problem, classes: Classes) -> None:
        assert problem.p is not None
        self.problem, self.classes, self.p = problem, classes, problem.p
        self.candidates = np.arange(problem.distances.shape[1])
        self.distances = problem.distances.subset(problem.customers, self.candidates)
        n, m = self.distances.shape
        if isinstance(self.distances, PlanarDistances) and n * m <= DENSE_ENTRIES:
            self.distances = MatrixDistances(self.distances.matrix())
        self.weights = _whole(problem.weights[problem.customers])
        self.required = np.array(problem.required, dtype=np.int64)
        # Keeping enough of today's sites is the same as opening few enough new ones.
        self.max_new = self.p - problem.min_kept
        self.is_new = np.ones(m, dtype=bool)
        if problem.min_kept:
            self.is_new[list(problem.existing)] = False

    def under(self, sites: Ints) -> Ints:
        """Each customer's class under a plan."""
        return self.classes.of(self.distances.nearest(sites)[0])

    def better(self, classes: Ints, than: Ints) -> bool:
        """Whether fewer people are in the farthest class in which two plans differ."""
        differ = classes != than
        levels, position = np.unique(np.append(classes[differ], than[differ]), return_inverse=True)
        change = np.zeros(len(levels), dtype=np.int64)
        np.add.at(change, position, np.append(self.weights[differ], -self.weights[differ]))
        return bool(change.any() and change[change != 0][-1] < 0)

    def least_distance_in(self, k: int) -> float:
        """A lower bound on any distance in class k or beyond."""
        if k <= 0:
            return 0.0
        edge = self.classes.edge(k - 1)
        if isinstance(self.distances, MatrixDistances):
            values = self.distances.matrix()
            return float(values.min(initial=np.inf, where=self.classes.of(values) >= k))
        return float(np.floor(edge) + 1) if self.distances.integral else edge


def _whole(weights: Floats) -> Ints:
    """Weights as whole numbers in the same proportions, to 12 digits of their total."""
    scale, largest = 1.0, 10.0 ** (12 - np.ceil(np.log10(weights.sum())))
    while scale < largest and not np.allclose(weights * scale, np.round(weights * scale), 1e-13, 0):
        scale *= 10
    whole = np.maximum(np.round(weights * min(scale, largest)), 1).astype(np.int64)
    return whole // np.gcd.reduce(whole)
