"""Cheap plans with no trip beyond a limit, on an instance of any size, without proofs.

A swap search runs on a weighted sample of the customers. Whoever its plan leaves beyond the limit
joins the sample with a fine on the excess, until nobody is. The plan is then polished on everyone.
All the work is counted, not timed, so runs repeat.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..aggregation.row_column import Aggregation
from ..distances import Distances
from ..distances.vicinity import nearest_work, table
from ..model.problem import Problem
from ..selection.choices import Choices, from_matrix
from ..selection.quota import Quota
from ..selection.relocation import by_sum, relocate
from ..selection.swaps import improve
from ..util.arrays import Bools, Floats, Ints
from ..util.control import Control, Stopped
from .matrix import solve_matrix

ROWS, COLUMNS = 700, 4000
ROWS_PER_SITE = 10
MAX_ROUNDS = 30
KICKS = 12
CROSSING_PAIRS, CROSSING_WORK = 4_000_000, 2e8
# The fine for a unit of excess, as a share of all the people: mild at first, then forbidding.
FINES = (0.01, 0.05, 1.0, 1000.0)


@dataclass(frozen=True, eq=False)
class Sample:
    """Some customers' sorted distances to some candidates, and a plan with a small radius.

    distances: from all customers to all candidates. weights: all customers'.
    candidates: those that the search uses. people: what each sampled row stands for.
    """

    problem: Problem
    distances: Distances
    weights: Floats
    candidates: Ints
    rows: Choices
    people: Floats
    center: Ints

    @classmethod
    def of(cls, problem: Problem, center: Ints, control: Control) -> "Sample":
        assert problem.p is not None
        m = problem.distances.shape[1]
        distances = problem.distances.subset(problem.customers, np.arange(m))
        weights = problem.weights[problem.customers]
        rows, group = representatives(problem, ROWS + ROWS_PER_SITE * problem.p)
        people = np.bincount(group, weights).astype(np.float64)
        spread = np.random.default_rng(0).permutation(m)[: COLUMNS + ROWS_PER_SITE * problem.p]
        candidates = np.union1d(spread, [*center, *problem.existing]).astype(np.int64)
        matrix = _rows(distances, rows, candidates, control)
        return cls(problem, distances, weights, candidates, matrix, people, center)

    def trips(self, sites: Ints, control: Control) -> tuple[Floats, Ints]:
        """Each customer's distance to its nearest site, and that site."""
        control.spend(nearest_work(self.distances, len(sites)))
        return self.distances.nearest(sites)

    def cheapest(self, limit: float, start: Ints, control: Control) -> tuple[Ints, Ints]:
        """A cheap plan within a limit that the center plan keeps, and the customers in its way."""

        def total(customers: Ints | slice, trips: Floats) -> Floats:
            totals = (trips * self.weights[customers]).sum(axis=1)
            return np.where(trips.max(axis=1, initial=0) > limit, np.inf, totals)

        @cache
        def value(*sites: int) -> float:
            return float(total(slice(None), self.trips(np.array(sites), control)[0][None])[0])

        def best_of(*plans: Ints) -> Ints:
            return min(plans, key=lambda sites: value(*sites))

        kicking = control.part(0.7)
        search, random = _Search(self, limit, kicking), np.random.default_rng(0)
        plans = [search.descend(self.center, FINES[-1:]), search.descend(start, FINES)]
        for _ in range(KICKS):
            if kicking.remaining:
                kicked = search.kicked(best_of(*plans, self.center), random)
                plans.append(search.descend(kicked, FINES))
        best = best_of(*plans, self.center)
        best = best_of(best, self._crossed([best, *plans], limit, control.part(0.5)))
        best = relocate(self.problem, self.distances, best, by_sum(total), control)
        return best, np.flatnonzero(search.held)

    def _crossed(self, plans: list[Ints], limit: float, control: Control) -> Ints:
        """The best mix of some plans' sites, judged on everyone. The first keeps the limit."""
        problem, pool = self.problem, plans[0]
        for sites in plans:
            if len(wider := np.union1d(pool, sites)) * len(self.weights) <= CROSSING_PAIRS:
                pool = wider
        if len(pool) == len(plans[0]) or not control.remaining:
            return plans[0]
        with suppress(Stopped):
            trips = table(self.distances.transposed, pool, control).T
            found = solve_matrix(
                np.where(trips <= limit, trips * self.weights[:, None], np.inf),
                len(plans[0]),
                control,
                required=np.searchsorted(pool, problem.required).tolist(),
                existing=np.flatnonzero(np.isin(pool, problem.existing)).tolist(),
                min_kept=problem.min_kept,
                start=np.searchsorted(pool, plans[0]),
                budget=CROSSING_WORK,
            )
            return plans[0] if found is None else pool[found.sites]
        return plans[0]


class _Search:
    """The sample for one limit, with the customers that have been found beyond it."""

    def __init__(self, sample: Sample, limit: float, control: Control) -> None:
        problem = sample.problem
        assert problem.p is not None
        self._sample, self._limit, self._control = sample, limit, control
        self._existing = np.isin(sample.candidates, problem.existing)
        self._required = np.searchsorted(sample.candidates, problem.required).astype(np.uint32)
        self._quota = Quota(problem.p, self._existing, problem.min_kept)
        self.held = np.zeros(len(sample.weights), dtype=bool)
        self._far: list[Choices] = []
        start, site, distance, _ = sample.rows
        # A trip that cannot be made counts as twice the longest that can.
        longest = float(sample.trips(sample.center, control)[0].max())
        self._no_way = 2 * max(float(distance.max(initial=0)), longest) or 1.0
        costs = distance * np.repeat(sample.people, np.diff(start))
        self._base = Choices(start, site, costs, sample.people * self._no_way)

    def descend(self, sites: Ints, fines: tuple[float, ...]) -> Ints:
        """A local optimum; it keeps the limit unless the swaps find no way to."""
        sample = self._sample
        is_open = np.isin(sample.candidates, sites)
        for fine in fines:
            for _ in range(MAX_ROUNDS):
                is_open = self._improved(is_open, fine * float(sample.weights.sum()))
                trips, nearest = sample.trips(sample.candidates[is_open], self._control)
                if not self._hold_violators(trips, nearest):
                    break
            if trips.max() <= min(self._limit, self._no_way) or not self._control.remaining:
                break
        return sample.candidates[is_open]

    def kicked(self, sites: Ints, random: np.random.Generator) -> Ints:
        """A plan with up to three of its new sites moved at random."""
        sample, problem = self._sample, self._sample.problem
        stay = [*problem.required, *(problem.existing if problem.min_kept else ())]
        movable = random.permutation(np.setdiff1d(sites, stay))[: random.integers(2, 4)]
        targets = random.permutation(np.setdiff1d(sample.candidates, sites))[: len(movable)]
        return np.union1d(np.setdiff1d(sites, movable[: len(targets)]), targets)

    def _improved(self, is_open: Bools, fine: float) -> Bools:
        fined = [
            far._replace(cost=far.cost * fine, truncation=far.truncation * fine)
            for far in self._far
        ]
        # Each required site is the only choice of a row that outweighs all the others.
        ruin = 2 * sum(float(part.truncation.sum()) for part in [self._base, *fined])
        count = len(self._required)
        kept = Choices(np.arange(count + 1), self._required, np.zeros(count), np.full(count, ruin))
        choices = _stacked([self._base, *fined, kept])
        return improve(choices, np.zeros(len(is_open)), self._quota, is_open, self._control)

    def _hold_violators(self, trips: Floats, nearest: Ints) -> bool:
        """Add each site's farthest customer beyond the limit; False if there is no new one."""
        sample = self._sample
        beyond = np.flatnonzero((trips > self._limit) | np.isinf(trips))
        beyond = beyond[np.argsort(-trips[beyond], kind="stable")]
        beyond = beyond[np.unique(nearest[beyond], return_index=True)[1]]
        fresh = beyond[~self.held[beyond]]
        if not len(fresh) or not self._control.remaining:
            return False
        try:
            rows = _rows(sample.distances, fresh, sample.candidates, self._control)
        except Stopped:
            return False
        self.held[fresh] = True
        excess = np.clip(rows.cost - self._limit, 0, self._no_way)
        self._far.append(rows._replace(cost=excess, truncation=np.full(len(fresh), self._no_way)))
        return True


def representatives(problem: Problem, count: int) -> tuple[Ints, Ints]:
    """About so many positions among the customers, and which of them stands for each customer."""
    customers, weights = problem.customers, problem.weights[problem.customers]
    if count >= len(customers):
        return np.arange(len(customers)), np.arange(len(customers))
    peopled = Problem(
        problem.distances.subset(customers, np.arange(problem.distances.shape[1])),
        weights,
        coordinates=None if problem.coordinates is None else problem.coordinates[customers],
    )
    aggregation = Aggregation.of(peopled, count)
    return aggregation.representatives, aggregation.group


def _rows(distances: Distances, customers: Ints, candidates: Ints, control: Control) -> Choices:
    rows = table(distances.subset(customers, candidates), np.arange(len(customers)), control)
    return from_matrix(rows, np.inf, control)


def _stacked(parts: list[Choices]) -> Choices:
    sizes = np.concatenate([np.diff(part.start) for part in parts])
    _, *arrays = zip(*parts, strict=True)
    return Choices(np.r_[0, np.cumsum(sizes)], *(np.concatenate(values) for values in arrays))
