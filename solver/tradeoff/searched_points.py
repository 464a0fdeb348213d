"""Points near the p-median's frontier on an instance of any size, without proofs.

A swap search runs on a weighted sample of the customers. Whoever its plan leaves beyond the limit
joins the sample with a fine on the excess, until nobody is. The plan is then polished on everyone.
All the work is counted, not timed, so runs repeat.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..aggregation import Aggregation
from ..arrays import Bools, Floats, Ints
from ..control import Control, Stopped
from ..covering.deciding import Effort
from ..covering.feasibility import completed
from ..distances import Distances
from ..median.matrix import solve_matrix
from ..minimax.proof import Proof
from ..options import Options
from ..problem import Problem
from ..relocation import relocated
from ..selection.choices import Choices, from_matrix
from ..selection.quota import Quota
from ..selection.swaps import improve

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
    def of(cls, problem: Problem, control: Control) -> "Sample":
        assert problem.p is not None
        center = _center(problem, control)
        n, m = len(problem.customers), problem.distances.shape[1]
        distances = problem.distances.subset(problem.customers, np.arange(m))
        weights = problem.weights[problem.customers]
        rows, people = _representatives(problem, min(n, ROWS + ROWS_PER_SITE * problem.p))
        spread = np.random.default_rng(0).permutation(m)[: COLUMNS + ROWS_PER_SITE * problem.p]
        candidates = np.union1d(spread, [*center, *problem.existing]).astype(np.int64)
        matrix = _rows(distances, rows, candidates)
        return cls(problem, distances, weights, candidates, matrix, people, center)

    def measure(self, sites: Ints) -> tuple[float, float]:
        """A plan's total and greatest distance."""
        trips = self.distances.nearest(sites)[0]
        return float(trips @ self.weights), float(trips.max())

    def cheapest(self, limit: float, start: Ints, control: Control) -> Ints:
        """A cheap plan with no trip beyond a limit that the center plan keeps."""

        def total(trips: Floats) -> Floats:
            longest = trips.max(axis=1)
            return np.where(np.isinf(longest) | (longest > limit), np.inf, trips @ self.weights)

        def value(sites: Ints) -> float:
            return float(total(self.distances.nearest(sites)[0][None])[0])

        search, random = _Search(self, limit, control), np.random.default_rng(0)
        plans = [search.descend(self.center, FINES[-1:]), search.descend(start, FINES)]
        best = min(*plans, self.center, key=value)
        for _ in range(KICKS):
            plans.append(search.descend(search.kicked(best, random), FINES))
            best = min(best, plans[-1], key=value)
        best = min(best, self._crossed([best, *plans], limit, control), key=value)
        return relocated(self.problem, self.distances, best, total, control)

    def _crossed(self, plans: list[Ints], limit: float, control: Control) -> Ints:
        """The best mix of some plans' sites, judged on everyone. The first keeps the limit."""
        problem, pool = self.problem, plans[0]
        for sites in plans:
            if len(wider := np.union1d(pool, sites)) * len(self.weights) <= CROSSING_PAIRS:
                pool = wider
        if len(pool) == len(plans[0]) or not control.remaining:
            return plans[0]
        trips = self.distances.columns(pool).T
        with suppress(Stopped):
            found = solve_matrix(
                np.where(trips <= limit, trips * self.weights[:, None], np.inf),
                len(plans[0]),
                control.for_subproblem(),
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
        self._held = np.zeros(len(sample.weights), dtype=bool)
        self._far: list[Choices] = []
        start, site, distance, _ = sample.rows
        # A trip that cannot be made counts as twice the longest that can.
        self._no_way = 2 * max(float(distance.max(initial=0)), sample.measure(sample.center)[1]) + 1
        costs = distance * np.repeat(sample.people, np.diff(start))
        self._base = Choices(start, site, costs, sample.people * self._no_way)

    def descend(self, sites: Ints, fines: tuple[float, ...]) -> Ints:
        """A local optimum; it keeps the limit unless the swaps find no way to."""
        sample = self._sample
        is_open = np.isin(sample.candidates, sites)
        for fine in fines:
            for _ in range(MAX_ROUNDS):
                is_open = self._improved(is_open, fine * float(sample.weights.sum()))
                if not self._hold_violators(sample.candidates[is_open]):
                    break
            if sample.measure(sample.candidates[is_open])[1] <= min(self._limit, self._no_way):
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
            far._replace(cost=far.cost * fine, ceiling=far.ceiling * fine) for far in self._far
        ]
        # Each required site is the only choice of a row that outweighs all the others.
        ruin = 2 * sum(float(part.ceiling.sum()) for part in [self._base, *fined])
        count = len(self._required)
        kept = Choices(np.arange(count + 1), self._required, np.zeros(count), np.full(count, ruin))
        choices = _stacked([self._base, *fined, kept])
        return improve(choices, np.zeros(len(is_open)), self._quota, is_open, self._control)

    def _hold_violators(self, sites: Ints) -> bool:
        """Add each site's farthest customer beyond the limit; False if there is no new one."""
        sample = self._sample
        trips, nearest = sample.distances.nearest(sites)
        beyond = np.flatnonzero((trips > self._limit) | np.isinf(trips))
        beyond = beyond[np.argsort(-trips[beyond], kind="stable")]
        beyond = beyond[np.unique(nearest[beyond], return_index=True)[1]]
        fresh = beyond[~self._held[beyond]]
        if not len(fresh) or not self._control.remaining:
            return False
        self._held[fresh] = True
        rows = _rows(sample.distances, fresh, sample.candidates)
        excess = np.clip(rows.cost - self._limit, 0, self._no_way)
        self._far.append(rows._replace(cost=excess, ceiling=np.full(len(fresh), self._no_way)))
        return True


def _center(problem: Problem, control: Control) -> Ints:
    proof = Proof(problem, Options(), control.for_subproblem())
    with suppress(Stopped):
        proof.skip_empty_classes(Effort.BOUNDED)
    return completed(proof.travel, proof.sites)


def _representatives(problem: Problem, count: int) -> tuple[Ints, Floats]:
    """Positions among the customers, and the people that each stands for."""
    customers, weights = problem.customers, problem.weights[problem.customers]
    if count == len(customers):
        return np.arange(count), weights
    peopled = Problem(
        problem.distances.subset(customers, np.arange(problem.distances.shape[1])),
        weights,
        coordinates=None if problem.coordinates is None else problem.coordinates[customers],
    )
    aggregation = Aggregation.of(peopled, count)
    return aggregation.representatives, aggregation.people


def _rows(distances: Distances, customers: Ints, candidates: Ints) -> Choices:
    return from_matrix(distances.subset(customers, candidates).matrix(), np.inf)


def _stacked(parts: list[Choices]) -> Choices:
    sizes = np.concatenate([np.diff(part.start) for part in parts])
    _, *arrays = zip(*parts, strict=True)
    return Choices(np.r_[0, np.cumsum(sizes)], *(np.concatenate(values) for values in arrays))
