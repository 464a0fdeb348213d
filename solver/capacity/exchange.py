"""Exchange one site for another while that lowers the cost, with every plan's trips solved anew.

Without one of its sites, a plan gives each customer a dual. What a candidate could earn at those
duals says which few are worth a try. Trips beyond the limit and people without a place pay
penalties, which rise wherever they persist, so the search also leaves plans that are not allowed.
"""

from typing import Any, NamedTuple

import numpy as np

from ..assignment.knapsacks import earnings
from ..assignment.transport import transport
from ..model import Conditions
from ..util import Bools, Control, Floats, Ints, kernel
from .sample import NO_WAY, Sample, TripCost, priced

# These are choices that meet the `capacities` rows of benchmarks/models.py.
CANDIDATES, TRIED = 80, 2  # in a step, so many are scored and so many of them solved
FAILURES_PER_RISE = 3  # of the penalties
# How often a step looks near a fault and its site, near a fault, and near a site; summed up.
AT_SITE_OF_FAULT, AT_FAULT, AT_SITE = 0.4, 0.6, 0.85
ADDING = 0.2  # without p, how often a step closes no site
STRAIN = 0.02  # a person too many or too few at a site, as a share of a penalty
STEP_WORK, PAIR_WORK = 1.2e-3, 8e-9


class Neighbour(NamedTuple):
    """A plan, as positions in the pool. `faults` marks the rows that it does not serve rightly."""

    plan: Ints
    value: float
    potentials: Floats
    faults: Bools


class Exchange:
    """`penalty` is the first penalty per person, in units of what a person pays at the limit.

    opening: per candidate. sites: the plan to start from.
    """

    def __init__(
        self, sample: Sample, conditions: Conditions, goal: TripCost, opening: Floats,
        penalty: float, sites: Ints, random: np.random.Generator, control: Control,
    ) -> None:  # fmt: skip
        problem, pool, budget = conditions.problem, sample.pool, conditions.budget
        self.sample, self.goal, self.control, self.random = sample, goal, control, random
        self._conditions, self._problem, self._opening = conditions, problem, opening[pool]
        self._nearest = conditions.sizes is not None and conditions.sizes.nearest
        self._charges = np.zeros(len(pool)) if budget is None else budget.costs[pool]
        self._budget = 0.0 if budget is None else budget.most
        self._required = np.isin(pool, problem.required)
        self._existing = np.isin(pool, problem.existing)
        reach = min(goal.limit, sample.far) or sample.far
        self._penalty = penalty * (reach * (goal.linear + goal.steep) + (goal.within < np.inf))
        self._penalty += penalty * float(self._opening.max()) / sample.people.mean()
        self._penalties, self.failures = np.zeros(0), 0
        self.restart(self._affordable(np.searchsorted(pool, sites)))

    @property
    def sites(self) -> Ints:
        return self.sample.pool[self.now.plan]

    @property
    def allowed(self) -> bool:
        return not self.now.faults.any()

    @property
    def stuck(self) -> bool:
        """Whether each site has failed to move about three times."""
        return self.failures > 10 + 3 * len(self.now.plan)

    def restart(self, plan: Ints) -> None:
        """Go on from a plan, with the sample as it now is."""
        people = self.sample.people
        self._rises = self._penalty * (people + people.mean())
        self._penalties = np.r_[self._penalties, self._rises[len(self._penalties) :]]
        self.now, self.failures = self._trial(plan, np.zeros(len(plan))), 0

    def step(self) -> None:
        """Try to move, add or drop one site."""
        self.control.check()
        trials = [self._trial(plan, potentials) for plan, potentials in self._moves()]
        best = min(trials, key=lambda trial: trial.value, default=self.now)
        if best.value < self.now.value * (1 - 1e-9):
            self.now, self.failures = best, 0
            return
        self.failures += 1
        if not self.allowed and self.failures % FAILURES_PER_RISE == 0:
            self._penalties += self._rises * self.now.faults
            self.now = self._trial(self.now.plan, self.now.potentials)

    def kick(self, plan: Ints) -> None:
        """Go on from a plan with one site sent far away, whatever that costs."""
        self._penalties = (self._penalties + self._rises) / 2
        self.restart(plan)
        for other, potentials in self._moves(far=True)[:1]:
            self.now = self._trial(other, potentials)

    def _moves(self, *, far: bool = False) -> list[tuple[Ints, Floats]]:
        """Some plans near the present one, each with a guess at its potentials."""
        random, plan, free_count = self.random, self.now.plan, self._problem.p is None
        leaving, candidates = self._choice(far)
        stay = plan != leaving if not free_count or random.random() < 1 - ADDING else plan >= 0
        rest, potentials = plan[stay], self.now.potentials[stay]
        candidates = np.setdiff1d(candidates[self._charges[candidates] <= self._budget], plan)
        moves = []
        if self._existing[rest].sum() < self._problem.min_kept:
            able = self._existing & (self._charges <= self._budget)
            candidates = random.permutation(np.setdiff1d(np.flatnonzero(able), plan))[:CANDIDATES]
        elif free_count and len(rest) and not self._budget:
            moves.append((rest, potentials))
        if not len(candidates):
            return moves
        costs = self._costs(candidates)
        if not self._budget:
            order = np.argsort(-self._gains(rest, potentials, candidates, costs), kind="stable")
            chosen = candidates[order[:TRIED]]
            return [(np.r_[rest, site], np.r_[potentials, 0.0]) for site in chosen] + moves
        filled = self._filled(rest, potentials, candidates, costs)
        return [(other, np.zeros(len(other))) for other in filled]

    def _choice(self, far: bool) -> tuple[int, Ints]:
        """A site that may close, or -1, and candidates: near it, near a fault, or anywhere."""
        random, trips, plan = self.random, self.sample.trips, self.now.plan
        movable, kind = plan[~self._required[plan]], 1.0 if far else random.random()
        leaving = int(random.choice(movable)) if len(movable) else -1
        if leaving < 0 and self._problem.p is not None:
            return leaving, movable
        if not self.allowed and kind < AT_FAULT:
            row = random.choice(np.flatnonzero(self.now.faults))
            near = np.flatnonzero(trips[:, row] <= min(self.goal.limit, self.sample.far))
            if kind < AT_SITE_OF_FAULT and len(movable):
                nearest = movable[np.argsort(trips[movable, row], kind="stable")[:3]]
                leaving = int(random.choice(nearest))
                near = near[self._around(leaving, near)]
        elif kind < AT_SITE and leaving >= 0:
            near = self._around(leaving, np.arange(len(trips)))
        else:
            return leaving, random.choice(len(trips), 4 if far else CANDIDATES)
        return leaving, random.permutation(near)[:CANDIDATES]

    def _around(self, site: int, others: Ints) -> Ints:
        """The positions of a random number of the nearest others."""
        trips = self.sample.trips
        apart = trips[others, self.random.choice(_least(trips[site], 4))]
        return _least(apart, int(CANDIDATES * 8 ** self.random.random()))

    def _filled(
        self, rest: Ints, potentials: Floats, candidates: Ints, costs: Floats
    ) -> list[Ints]:
        """Plans within the budget: with the best site whatever it costs, and with cheap ones."""
        charges, thrift = self._charges[candidates], self.random.random()
        gains = self._gains(rest, potentials, candidates, costs)
        plans = [self._affordable(np.r_[rest, candidates[gains.argmax()]])]
        for _ in range(3):
            able = (charges <= self._budget - self._charges[rest].sum()) & (gains > 0)
            able &= ~np.isin(candidates, rest)
            if not able.any():
                break
            rate = (gains[able] / np.maximum(charges[able], 1)).max()
            site = candidates[able][(gains - thrift * rate * charges)[able].argmax()]
            rest, potentials = np.r_[rest, site], np.r_[potentials, 0.0]
            gains = self._gains(rest, potentials, candidates, costs)
        allow, pool = self._conditions.allow, self.sample.pool
        return [plan for plan in (*plans, rest) if allow(pool[plan])]

    def _affordable(self, plan: Ints) -> Ints:
        """Close the sites that do least for their money, until the rest keep the budget."""
        while self._charges[plan].sum() > self._budget and len(plan) > 1:
            trips = np.minimum(self.sample.trips[plan], 2 * self.sample.far)
            first, second = np.partition(trips, 1, axis=0)[:2]
            people = self.sample.people + 0.1 * self.sample.people.mean()
            loss = np.bincount(trips.argmin(axis=0), people * (second - first), len(plan))
            able = ~self._required[plan] & (self._charges[plan] > 0)
            if self._existing[plan].sum() <= self._problem.min_kept:
                able &= ~self._existing[plan]
            if not able.any():
                break
            rates = np.where(able, loss / np.maximum(self._charges[plan], 1), np.inf)
            plan = np.delete(plan, rates.argmin())
        return plan

    def _costs(self, plan: Ints) -> Floats:
        sample = self.sample
        self.control.spend(STEP_WORK / 4 + PAIR_WORK * len(plan) * len(sample.people))
        return priced(sample.trips[plan], sample.people, self._penalties, self.goal, sample.far)

    def _unserved(self) -> Floats:
        """What it costs to give each row no place."""
        nowhere: Any = np.full((1, len(self._penalties)), np.inf, np.float32)
        sample, penalties = self.sample, self._penalties
        return priced(nowhere, sample.people, penalties, self.goal, sample.far) + penalties

    def _gains(self, rest: Ints, potentials: Floats, candidates: Ints, costs: Floats) -> Floats:
        """About how much each candidate would lower the value of some sites."""
        sample, own = self.sample, np.vstack([self._costs(rest), self._unserved()])
        least, most = sample.sizes(candidates)
        if not self._nearest:
            duals = (own + np.r_[potentials, 0.0][:, None] * sample.demands).min(axis=0)
            return earnings(duals, costs, sample.demands, most) - self._opening[candidates]
        trips = np.vstack([sample.trips[rest], np.full((1, own.shape[1]), np.inf, np.float32)])
        homes, each = trips.argmin(axis=0), np.arange(own.shape[1])
        nearer = sample.trips[candidates] < trips[homes, each]
        saved, lost = _captured(nearer, own[homes, each] - costs, homes, sample.demands, len(trips))
        loads = self._loads(homes, len(trips))[:-1]
        sizes, strain = sample.sizes(rest), self._strain(homes, len(trips))
        eased = _misfit(loads, *sizes) - _misfit(loads - lost[:, :-1], *sizes)
        misfit = _misfit(lost.sum(axis=1), least, most) * strain.mean()
        return saved + eased @ strain[:-1] - misfit - self._opening[candidates]

    def _loads(self, homes: Ints, count: int) -> Floats:
        return np.bincount(homes, self.sample.demands, count).astype(np.float64)

    def _strain(self, homes: Ints, count: int) -> Floats:
        """Per site, the penalty for a unit of demand too many or too few: that of its rows."""
        demands = self._loads(homes, count)
        usual = self._penalties.sum() / max(self.sample.demands.sum(), 1)
        own = np.bincount(homes, self._penalties * (self.sample.demands > 0), count)
        return STRAIN * (own + usual * demands.mean()) / np.maximum(demands + demands.mean(), 1)

    def _trial(self, plan: Ints, potentials: Floats) -> Neighbour:
        sample, costs, (least, most) = self.sample, self._costs(plan), self.sample.sizes(plan)
        trips, opening, total = sample.trips[plan], self._opening[plan].sum(), sample.demands.sum()
        beyond = (trips > self.goal.limit) | np.isinf(trips)
        if self._nearest:
            homes, each = trips.argmin(axis=0), np.arange(trips.shape[1])
            misfit = _misfit(self._loads(homes, len(plan)), least, most)
            value = costs[homes, each].sum() + misfit @ self._strain(homes, len(plan)) + opening
            faults = beyond[homes, each] | (misfit[homes] > 0)
            faults |= misfit.any() and not faults.any()
            return Neighbour(plan, value, potentials, faults)
        found = transport(
            np.vstack([costs, self._unserved()]), sample.demands, np.r_[least, 0.0],
            np.r_[most, total], self.control, np.r_[potentials, 0.0],
        )  # fmt: skip
        if found is None:  # the least sizes add up to more than everyone
            value = 10 * NO_WAY * self._penalties.sum() * (1 + least.sum() / max(total, 1))
            return Neighbour(plan, value, potentials, np.ones(len(self._penalties), dtype=bool))
        faults = (beyond & (found.shares[:-1] > 0)).any(axis=0) | (found.shares[-1] > 0)
        return Neighbour(plan, found.cost + opening, found.potentials[:-1], faults)


def _least(values: Floats, count: int) -> Ints:
    """The positions of the least values, with all that tie: the same on every processor."""
    if count >= len(values):
        return np.arange(len(values))
    return np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])


def _misfit(loads: Floats, least: Floats, most: Floats) -> Floats:
    return np.maximum(loads - most, 0) + np.maximum(least - loads, 0)


@kernel
def _captured(
    nearer: Bools, savings: Floats, homes: Ints, demands: Floats, sites: int
) -> tuple[Floats, Floats]:
    """What those nearer to each candidate would save, and the demand that each site would lose."""
    saved, lost = np.zeros(len(nearer)), np.zeros((len(nearer), sites))
    for i in range(len(nearer)):
        for j in range(len(homes)):
            if nearer[i, j]:
                saved[i] += savings[i, j]
                lost[i, homes[j]] += demands[j]
    return saved, lost
