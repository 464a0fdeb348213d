"""The Lagrangian bound under capacities and budgets, at the size of a region.

At a dual u_j for each customer, a site earns K_i, as in knapsacks.py. No plan costs less than the
duals' sum less the best earnings that p or the budget allows. That holds for any duals, and is
reckoned on all customers and candidates. Good duals come from L-BFGS on a smoothed copy of the
bound over a core of the candidates, which the best earners join round by round. Least sizes and
the rule of the nearest site play no part, so the bound is valid but may be weak for those.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..assignment.knapsacks import earnings
from ..distances import Distances
from ..distances.columns import columns_below
from ..distances.scaled import Scale, ScaledDistances, cut_off
from ..median.pricing import scores
from ..model import Budget, Problem, Sizes
from ..util import Control, Floats, Ints, kernel
from .sample import TripCost

# These are choices that meet the `capacities` rows of benchmarks/models.py.
CORE, DISTRICTS, MAX_ENTRIES = 600, 300, 5_000_000
SMOOTHINGS = (0.04, 0.02, 0.01, 0.005, 0.003, 0.002)  # of each round, as shares of a site's profit
DUAL_SMOOTHING = 5.0  # a dual is smoothed so many times as much
STEPS = 80  # of L-BFGS in a round
ENTRY_WORK, CUSTOMER_WORK = 1.2e-8, 4e-7


ByCustomer = tuple[Floats, Floats, Floats]  # duals, their smoothings, and demands


class SiteColumns(NamedTuple):
    """Site i's customers and their costs are the entries from start[i] up to start[i + 1]."""

    start: Ints
    customer: NDArray[np.int32]
    cost: Floats


class KnapsackRelaxation:
    """Duals and a core, which carry over from one round, or one limit on trips, to the next.

    unit: about what an open site earns. shares: how far the relaxation opens the core's sites.
    """

    def __init__(self, problem: Problem, sizes: Sizes, distances: Distances, sites: Ints) -> None:
        count = problem.distances.shape[1]
        self._problem, self._sizes, self._distances, self._sites = problem, sizes, distances, sites
        self._weights = problem.weights[problem.customers]
        # At first a site earns 1: half for the share of it that a customer fills, half by heads.
        self._filled = sizes.demands / max(float(sizes.most[sites].mean()), 1)
        duals = (self._filled + len(sites) / len(self._weights)) / 2
        self._required = np.isin(np.arange(count), problem.required)
        self._existing = np.isin(np.arange(count), problem.existing) & (problem.min_kept > 0)
        self._always = np.union1d(sites, np.flatnonzero(self._existing))
        random = np.random.default_rng(0)
        self._room = min(CORE + 4 * len(sites), MAX_ENTRIES * len(sites) // (2 * len(duals)))
        self.core = np.union1d(random.permutation(count)[: self._room], self._always)
        landmarks = random.permutation(problem.customers)[: DISTRICTS + 2 * len(sites)]
        self._districts = problem.distances.nearest_point(landmarks)[1]
        self.duals, self.unit = duals, 1.0
        self._rate, self._reward = 1.0, 0.01  # for a site's use of the budget; for today's sites
        self.shares, self.earnings = np.zeros(len(self.core)), np.full(count, duals.sum())

    def cost_bounds(
        self, goal: TripCost, opening: Floats, budget: Budget | None, cost: float, control: Control
    ) -> Iterator[float]:
        """A bound on any plan's cost after each round, given the `cost` of the first sites."""
        weights, covering = self._weights, goal.within < np.inf
        typical = weights * cost / weights.sum()
        if covering:  # a trip is free or forbidden, and a customer may go unserved
            self.duals, scale = np.maximum(typical, 0.05 * weights), _free_within(goal.within)
        else:
            self.duals = weights * self._distances.nearest(self._sites)[0] + typical
            scale = cut_off(goal.limit)
        self.unit = float(self.duals.sum()) / len(self._sites) / 2
        # Without a budget: no better plan spends more on its sites than this one costs in all.
        counted = budget or Budget(opening / cost * 1e9, 1e9)
        for smoothing in SMOOTHINGS:
            # A dual may rise by about a third in a round, which keeps the lists short.
            truncation = weights if covering else 1.3 * self.duals + 0.3 * typical
            truncation = np.where(truncation > weights * goal.limit, cost, truncation)
            self._round(scale, truncation, opening, budget, smoothing, control)
            yield self._bound(opening, counted, spent=self._problem.p is not None)

    def refutes(self, limit: float, budget: Budget, control: Control) -> bool:
        """Whether the cheapest sites with everyone within a limit cost more than the budget."""
        opening = budget.costs / max(float(budget.costs[self._sites].mean()), 1)
        truncation = 2 * float(opening[self._sites].max() or 1) * (1 + self._filled)
        for smoothing in SMOOTHINGS[1:]:
            self._round(_free_within(limit), truncation, opening, None, smoothing, control)
            if self._bound(0 * opening, budget, spent=False) > 0:
                return True
        return False

    def _round(
        self, scale: Scale, truncation: Floats, opening: Floats, budget: Budget | None,
        smoothing: float, control: Control,
    ) -> None:  # fmt: skip
        """Find duals up to a truncation, and what every candidate earns at most at them."""
        demands, most = self._sizes.demands, self._sizes.most
        costs, allowance = budget or (0 * opening, 0.0)
        usual = max(float(costs[self._always].mean()), 1)
        charges, distances = costs / usual, ScaledDistances(self._distances, scale)
        near = columns_below(distances, self.core, truncation, control, self._weights)
        lists = SiteColumns(near.indptr.astype(np.int64), near.indices, near.data / self.unit)
        scaled = Budget(charges, allowance / usual)
        duals = self._ascend(lists, truncation, opening, scaled, smoothing, control)

        def score(groups: list[Ints], customers: Ints, trips: Floats) -> Floats:
            room = np.array([most[group].max() for group in groups])
            costs = trips * self._weights[customers]
            return earnings(duals[customers], costs, demands[customers], room)

        needed = opening + self.unit * (self._rate * charges - self._reward * self._existing)
        hopeful = np.where(self._required, -1, needed - 10 * smoothing * self.unit)
        everyone, limits = np.arange(len(opening)), duals / self._weights
        self.earnings = scores(distances, everyone, limits, score, hopeful, control)
        self.duals = duals
        control.spend(ENTRY_WORK * len(opening) * len(duals) / len(self._always))
        if len(opening) > self._room:
            self._renew_core(self.earnings - hopeful)

    def _bound(self, opening: Floats, budget: Budget, *, spent: bool) -> float:
        """On the cost of any plan within a budget, or that has `spent` all of it."""
        from scipy import optimize  # it is slow to load, and small solves can spare it

        gains, charges = self.earnings - opening, budget.costs
        free, kept = ~self._required & (charges <= budget.most), self._problem.min_kept
        left = budget.most - charges[self._required].sum()

        def most_gain(reward: float) -> float:
            rewarded = gains + reward * self._existing
            values, costs = rewarded[free], charges[free]
            values = values if spent else np.maximum(values, 0)
            order = np.argsort(-values / np.maximum(costs, 1e-9), kind="stable")
            before = np.cumsum(costs[order]) - costs[order]
            taken = np.clip((left - before) / np.maximum(costs[order], 1), 0, 1)
            taken[costs[order] == 0] = 1
            return float(rewarded[self._required].sum() + values[order] @ taken - reward * kept)

        most = most_gain(0.0)
        if kept:
            top = float(np.abs(gains).max()) * 2 + self.unit
            best = optimize.minimize_scalar(lambda share: most_gain(share * top), bounds=(0, 1))
            most = min(most, best.fun)
        return float(self.duals.sum()) * (1 - 1e-10) - most

    def _ascend(
        self, lists: SiteColumns, truncation: Floats, opening: Floats, budget: Budget,
        smoothing: float, control: Control,
    ) -> Floats:  # fmt: skip
        """The variables are square roots, which keeps them from 0 up and evens out their scales."""
        from scipy import optimize, special

        core, kept, count = self.core, self._problem.min_kept, len(self._always)
        charges, allowance, potentials = budget.costs[core], budget.most, np.zeros(len(core))
        opening, truncation = opening[core] / self.unit, truncation / self.unit
        existing, required = self._existing[core], self._required[core]
        smoothings = DUAL_SMOOTHING * smoothing * count * self._weights / self._weights.sum()
        demands, most = self._sizes.demands, self._sizes.most[core]

        def loss(roots: Floats) -> tuple[float, Floats]:
            control.check()
            control.spend(2e-4 + ENTRY_WORK * len(lists.cost) + CUSTOMER_WORK * len(roots))
            duals, (rate, reward) = roots[:-2] ** 2, roots[-2:] ** 2 / count
            earned = _earn(lists, (duals, smoothings, demands), most, potentials)
            margins = (earned - opening - rate * charges + reward * existing) / smoothing
            shares = self.shares = np.where(required, 1, special.expit(margins))
            gains = smoothing * np.where(required, margins, np.logaddexp(0, margins)).sum()
            given_up = np.clip((duals - truncation) / smoothings + 0.5, 0, 1)
            gains += (given_up * (duals - truncation + smoothings * (1 - given_up) / 2)).sum()
            served = _served(lists, (duals, smoothings, demands), potentials, shares) + given_up
            over = np.array([shares @ charges - allowance, kept - shares @ existing]) / count
            value = duals.sum() - gains - rate * allowance + reward * kept
            return -value, -2 * roots * np.r_[1 - served, over]

        duals = np.maximum(np.minimum(self.duals / self.unit, truncation), 0.1 * smoothings)
        roots = np.sqrt(np.r_[duals, count * (np.array([self._rate, self._reward]) + 1e-4)])
        settings = {"maxfun": STEPS, "maxiter": STEPS, "ftol": 1e-12}
        roots = optimize.minimize(loss, roots, jac=True, method="L-BFGS-B", options=settings).x
        loss(roots)
        self._rate, self._reward = roots[-2:] ** 2 / count
        return self.unit * np.minimum(roots[:-2] ** 2, truncation) * (1 - 1e-15)

    def _renew_core(self, promise: Floats) -> None:
        """Keep the sites in use, and add the most promising one of each district."""
        used = np.argsort(-self.shares, kind="stable")[: self._room]
        used = np.union1d(self.core[used[self.shares[used] > 2e-4]], self._always)
        ranked = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise > 0)]
        ranked = ranked[~np.isin(ranked, used)]
        first = np.sort(np.unique(self._districts[ranked], return_index=True)[1])
        core = np.union1d(used, [*ranked[first][: self._room // 2], *ranked[:20]]).astype(np.int64)
        shares = np.zeros(len(promise))
        shares[self.core] = self.shares
        self.core, self.shares = core, shares[core]


def _free_within(limit: float) -> Scale:
    return Scale(
        lambda d: np.where((d <= limit) & np.isfinite(d), 0.0, np.inf),
        lambda value: np.full_like(value, limit),
    )


@kernel
def _earn(lists: SiteColumns, by_customer: ByCustomer, most: Floats, potentials: Floats) -> Floats:
    """Each site's smoothed K_i, at the potential that keeps its load within its capacity.

    A customer's share rises from 0 to 1 over a span of its smoothing, around a profit of 0.
    """
    (start, customer, cost), (duals, smoothings, demands) = lists, by_customer
    earned, sharp = np.zeros(len(most)), 1 / smoothings
    levels, slopes, sizes = np.empty(len(duals)), np.empty(len(duals)), np.empty(len(duals))
    widths = np.empty(len(duals))
    for i in range(len(most)):
        count, load, low, high = 0, 0.0, 0.0, 0.0
        for entry in range(start[i], start[i + 1]):
            j = customer[entry]
            levels[count] = level = (duals[j] - cost[entry]) * sharp[j] + 0.5
            slopes[count] = demands[j] * sharp[j]
            sizes[count], widths[count] = demands[j], smoothings[j]
            load += demands[j] * min(max(level, 0.0), 1.0)
            count += level > 0
        potential = 0.0
        if load > most[i]:
            for k in range(count):
                high = max(high, levels[k] / slopes[k]) if sizes[k] else high
            potential = min(potentials[i], high)
            for _ in range(60):  # Newton's method, kept within a bracket
                over, fall = -most[i], 1e-300
                for k in range(count):
                    level = levels[k] - potential * slopes[k]
                    over += sizes[k] * min(max(level, 0.0), 1.0)
                    fall += sizes[k] * slopes[k] * (0 < level < 1)
                if abs(over) <= 1e-5 * most[i]:
                    break
                low, high = (potential, high) if over > 0 else (low, potential)
                potential += over / fall
                if not low < potential < high:
                    potential = low + (high - low) / (2 if low else 8)
        potentials[i], total = potential, potential * most[i]
        for k in range(count):
            level = levels[k] - potential * slopes[k]
            share = min(max(level, 0.0), 1.0)
            total += widths[k] * share * (level - share / 2)
        earned[i] = total
    return earned


@kernel
def _served(
    lists: SiteColumns, by_customer: ByCustomer, potentials: Floats, shares: Floats
) -> Floats:
    """How much of each customer the sites serve between them."""
    (start, customer, cost), (duals, smoothings, demands) = lists, by_customer
    served, sharp = np.zeros(len(duals)), 1 / smoothings
    for i in range(len(shares)):
        for entry in range(start[i], start[i + 1] if shares[i] > 1e-7 else 0):
            j = customer[entry]
            level = (duals[j] - cost[entry] - potentials[i] * demands[j]) * sharp[j] + 0.5
            served[j] += shares[i] * min(max(level, 0.0), 1.0)
    return served
