"""A problem as the searches see it: customers only, whole numbers, distances in classes."""

import numpy as np

from ..distances import MatrixDistances, PlanarDistances
from ..distances.columns import nearest_sites
from ..util import Control, Floats, Ints, indices, whole_numbers
from .classes import UNREACHABLE, Classes
from .conditions import with_kept
from .measures import exempt_units
from .options import Options
from .problem import Problem

DENSE_ENTRIES = 16_000_000  # a matrix of distances that is cheap to keep: 128 MB


class DiscreteProblem:
    """Customers are numbered from 0 among the points that have people.

    classes: the options'; for a cover, 0 is near and 1 is far.
    sweep: the operations of one row of distances, by which work is counted.
    costs, allowance: a plan's costs may add up to the allowance. With p, each site costs 1.
    exempt: the people whom a percentile leaves out. backup: 2 if the second nearest site counts.
    exact: whether the whole numbers keep the problem's proportions: the costs wholly, and the
        weights to 13 digits of their total and at least 3 of each.
    """

    def __init__(self, problem: Problem, options: Options | None = None) -> None:
        options = options or Options()
        self.problem, self.options, self.backup = problem, options, options.backup
        self.classes = options.classes(problem)
        if options.objective == "cover":
            self.classes = Classes(breaks=(options.within or 0.0,))
        self.candidates = np.arange(problem.distances.shape[1])
        self.distances = problem.distances.subset(problem.customers, self.candidates)
        n, m = self.distances.shape
        if isinstance(self.distances, PlanarDistances) and n * m <= DENSE_ENTRIES:
            self.distances = MatrixDistances(self.distances.matrix())
        self.sweep = 15.0 * self.distances.span + 2e4
        self.weights, self.person, self.exact = whole_numbers(problem.weights[problem.customers])
        self.exact |= bool(self.weights.min() >= 1000)
        self.exempt = exempt_units(int(self.weights.sum()), options.percentile)
        self.required = indices(problem.required)
        self.is_new = np.ones(m, dtype=bool)
        if problem.min_kept:
            self.is_new[list(problem.existing)] = False
        self.costs, self.allowance, self.money = np.ones(m, dtype=np.int64), problem.p or m, 1.0
        if problem.p is None and problem.opening_costs is not None:
            everything = float(problem.opening_costs.sum())
            most = everything if options.budget is None else min(options.budget, everything)
            amounts, self.money, exact = whole_numbers(np.append(problem.opening_costs, most))
            self.costs, self.allowance = amounts[:-1], int(amounts[-1])
            self.exact &= exact

    def allows(self, sites: Ints) -> bool:
        """Whether a plan is within the allowance, with as many of today's sites as must stay."""
        return int(self.costs[self.with_kept(sites)].sum()) <= self.allowance

    def with_kept(self, sites: Ints) -> Ints:
        return with_kept(self.problem, sites, self.costs)

    def replacing(self, sites: Ints, site: int, among: Ints) -> Ints:
        """The closed candidates that can take a site's place within the moves and the allowance."""
        others = sites[sites != site]
        kept = np.sum(~self.is_new[others]) + ~self.is_new[among] >= self.problem.min_kept
        affordable = self.costs[others].sum() + self.costs[among] <= self.allowance
        return among[kept & affordable & ~np.isin(among, sites)]

    def trips(self, sites: Ints) -> tuple[Floats, Ints]:
        """Each customer's distance that counts, and its nearest site."""
        distances, nearest = self.distances.nearest(sites)
        if self.backup > 1:
            distances = nearest_sites(self.distances, sites, 2, Control())[0][1]
        return distances, nearest

    def under(self, sites: Ints) -> Ints:
        """Each customer's class under a plan."""
        return self.classes.of(self.trips(sites)[0])

    def radius(self, classes: Ints) -> int:
        """The least class that all but the exempt are within. Even they must reach a site."""
        farthest = int(classes.max())
        if not self.exempt or farthest == UNREACHABLE:
            return farthest
        levels, people = self.by_class(classes[None], self.weights)
        return int(levels[people.cumsum() > self.exempt][0])

    def better(self, classes: Ints, than: Ints) -> bool:
        """Whether one plan is better than another, by their customers' classes."""
        counted = (classes != than) | bool(self.exempt)
        return self.best(np.array([than[counted], classes[counted]]), self.weights[counted]) == 1

    def best(self, classes: Ints, weights: Ints) -> int:
        """The first plan with the fewest people in the farthest class in which they differ.

        The exempt are taken off every count, and decide only between plans that then tie.
        """
        levels, people = self.by_class(classes, weights)
        counts = people.cumsum(axis=1)
        if self.exempt:
            stranded = people[:, levels == UNREACHABLE]
            counts = np.hstack([stranded, np.maximum(counts - self.exempt, 0), counts])
        best = 0
        for plan in range(1, len(counts)):
            change = counts[plan] - counts[best]
            if change.any() and change[np.argmax(change != 0)] < 0:
                best = plan
        return best

    def least_distance_in(self, k: int) -> float:
        """A lower bound on any distance in class k or beyond."""
        if k <= 0:
            return 0.0
        edge = self.classes.edge(k - 1)
        if isinstance(self.distances, MatrixDistances):
            values = self.distances.matrix()
            values = values[values > edge]
            return float(values.min(initial=np.inf, where=self.classes.of(values) >= k))
        return float(np.floor(edge) + 1) if self.distances.integral else edge

    @staticmethod
    def by_class(classes: Ints, weights: Ints) -> tuple[Ints, Ints]:
        """Classes from the farthest inwards, and the people in them for each row of `classes`."""
        if (top := classes.max(initial=0)) < len(weights):
            levels, places = np.arange(top + 1), classes
        else:
            levels, places = np.unique(classes, return_inverse=True)
        people = [np.bincount(p, weights, len(levels)) for p in places.reshape(classes.shape)]
        return levels[::-1], np.array(people, dtype=np.int64)[:, ::-1]
