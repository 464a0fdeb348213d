"""Plans and bounds under capacities, least sizes and budgets, where a MIP would be too large.

Plans are searched on a sample (exchange.py), and count only once everyone has been given a site
(directing.py). Bounds come from duals (duals.py). All effort is counted, so runs repeat.
"""

import logging
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..distances.scaled import Scale, ScaledDistances, cut_off
from ..distances.vicinity import table
from ..model.classes import Classes
from ..model.conditions import Budget, Conditions, Sizes
from ..model.facility import Allocation
from ..selection.solution import cutoff
from ..util.arrays import Floats, Ints, Length
from ..util.control import Control, Stopped
from ..util.whole import whole_numbers
from .directing import direct
from .exchange import Exchange
from .lagrangian import KnapsackRelaxation
from .sample import Sample
from .trip_cost import TripCost, priced

log = logging.getLogger(__name__)

STEPS, STEPS_PER_SITE = 300, 40  # of one stretch of search
MILD, FORBIDDING = 1.0, 100.0  # penalties
SMOOTHINGS = (0.04, 0.02, 0.01, 0.005, 0.003, 0.002)
FINE_ENOUGH = 0.004  # radii this near to each other are not told apart
MARGIN_STEP = 0.004
STEEP = 4.0
FIRST_WORK = 2.0


class Region:
    """The best plan and bound so far. A method that is stopped leaves both as they are."""

    def __init__(self, conditions: Conditions, sites: Ints, bound: float, control: Control) -> None:
        """`sites` are allowed but for their sizes and the budget."""
        problem = self.problem = conditions.problem
        count = problem.distances.shape[1]
        self.conditions, self.control, self.bound = conditions, control, bound
        self.weights = problem.weights[problem.customers]
        self.distances = problem.distances.subset(problem.customers, np.arange(count))
        self.sizes = conditions.sizes or Sizes.of(
            problem, np.full(count, np.inf), np.zeros(count), single=True, nearest=False
        )
        self._whole = control
        self.best: Allocation | None = None
        self._sites, self._opening, self._random = sites, np.zeros(count), np.random.default_rng(0)
        self._prices: KnapsackRelaxation | None = None
        self._stretch = STEPS + STEPS_PER_SITE * len(sites)

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.problem, self.distances, self.sizes, self._sites, self._whole)

    def least_cost(self, goal: TripCost, opening: Floats) -> None:
        """For a goal with `within`, the cost is the people beyond it."""
        self._opening = opening
        self._begin(goal)
        with self._for_a_share(0.3):
            self._improve(goal, 1)
        if self.best is None:
            self._improve(goal, 4)
        if self.best is None:
            return
        with self._for_a_share(0.6):
            self._bound_cost(goal, self.best)
        self._improve(goal, 4)

    def least_radius(self, classes: Classes, *, spread: bool) -> None:
        """With `spread`, those near the radius are then brought nearer as far as can be."""
        self._begin(TripCost())
        if self.best is None:
            self._keep(self._reach(TripCost(), 4))
        if self.best is None:
            return
        with self._for_a_share(0.3):
            self._shorten(classes, 0.3)
        with self._for_a_share(0.5):
            self._bound_radius(classes)
        with self._for_a_share(0.8):
            self._shorten(classes, 2)
        limit = max(classes.edge(int(classes.of(self.best.bottleneck))), self.best.bottleneck)
        goal = TripCost(steep=STEEP * spread, limit=limit)
        self._keep(self.served(self.best.sites, goal))
        if spread:
            self._improve(goal, 1)

    def cheapest_sites(self, within: float, opening: Floats) -> None:
        """With everyone within a distance: ask for it within an ever smaller budget."""
        numbers, unit, _ = whole_numbers(opening)
        goal, charges = TripCost(limit=within), numbers.astype(np.float64)
        self._begin(goal)
        best = self.best or self._reach(goal, 4)
        while best is not None:
            self._keep(replace(best, cost=float(opening[best.sites].sum())))
            spent = float(charges[best.sites].sum())
            if self._prices is None and spent:
                with self._for_a_share(0.4):
                    self._refutes(within, Budget(charges, spent - 1))
                enough = bisect_left(
                    range(int(spent)),
                    True,
                    key=lambda most: not self._too_little(Budget(charges, most)),
                )
                self.bound = max(self.bound, enough * unit)
            if self.bound >= (spent - 0.5) * unit:
                break
            less = Budget(charges, float(np.ceil(spent * (1 - FINE_ENOUGH))) - 1)
            best = self._reach(goal, 2, replace(self.conditions, budget=less))

    def served(
        self, sites: Ints, goal: TripCost, search: Exchange | None = None
    ) -> Allocation | None:
        """The trips of everyone to some sites. If there are none, a search learns from that."""
        if not self.conditions.allow(sites):
            return None
        trips = table(self.distances.transposed, sites, self.control)
        reached = np.isfinite(trips) & (trips <= goal.limit)
        shares = None
        if reached.any(axis=0).all():
            costs = priced(trips, self.weights, 0 * self.weights, goal, trips[reached].max())
            costs[~reached] = np.inf
            shares = direct(costs, trips, self.sizes.among(sites), self.control)
            self.control.spend(3e-8 * trips.size)
        if shares is None:
            if search and not self.sample.add_witnesses(trips, goal.limit, self.control):
                self.sample.margin += MARGIN_STEP
            if search:
                search.restart(search.now.plan)
            return None
        rows, positions = np.nonzero(shares.T)
        shares, lengths = shares[positions, rows], trips[positions, rows]
        paid = costs[positions, rows]
        if goal.within < np.inf:
            paid = self.weights[rows] * (lengths > goal.within)
        cost = float(self._opening[sites].sum() + np.sum(paid * shares))
        return Allocation(
            np.sort(sites), rows, sites[positions], shares, cost, float(lengths.max())
        )

    @contextmanager
    def _for_a_share(self, share: float) -> Iterator[None]:
        """Let a stage use only a share of what the limits leave."""
        self.control = self._whole.part(share)
        with suppress(Stopped):
            yield
        self.control = self._whole

    def _begin(self, goal: TripCost) -> None:
        """Try the first sites even if a limit is reached, so that there is a plan to return."""
        self.control = Control(work_limit=FIRST_WORK)
        with suppress(Stopped):
            self._keep(self.served(self._sites, goal))
        self._whole.spend(self.control.work)
        self.control = self._whole

    def _keep(self, solution: Allocation | None) -> None:
        if solution is not None:
            self.best, self._sites = solution, solution.sites
            self._stretch = STEPS + STEPS_PER_SITE * len(solution.sites)
            self._whole.improved(solution.sites)

    def _search(self, goal: TripCost, penalty: float, conditions: Conditions) -> Exchange:
        """From the best plan. Long moves favour the sites that the relaxation opens."""
        sample = self.sample
        sample.margin /= 2
        search = Exchange(
            sample,
            conditions,
            goal,
            self._opening,
            self._sites,
            penalty,
            self._random,
            self.control,
        )
        if self._prices is not None:
            pooled = np.isin(self._prices.core, sample.pool)
            copies = np.ceil(self._prices.shares[pooled] * len(sample.pool) / len(self._sites))
            positions = np.searchsorted(sample.pool, self._prices.core[pooled])
            search.promise = np.r_[search.promise, np.repeat(positions, copies.astype(np.int64))]
        return search

    def _reach(
        self, goal: TripCost, stretches: float, conditions: Conditions | None = None
    ) -> Allocation | None:
        """Any plan that keeps the goal's limit."""
        conditions = conditions or self.conditions
        search = self._search(goal, FORBIDDING, conditions)
        for _ in range(int(stretches * self._stretch)):
            ready = search.allowed and conditions.allow(search.sites)
            if ready and (solution := self.served(search.sites, goal, search)):
                return solution
            search.step()
        return None

    def _improve(self, goal: TripCost, stretches: float) -> None:
        """Descend, kick the best plan, and descend again."""
        search = self._search(goal, MILD, self.conditions)
        record, plan = np.inf, search.now.plan
        for steps_left in range(int(stretches * self._stretch), 0, -1):
            if self.best and not goal.steep and self.bound >= cutoff(self.best.cost, False):
                return
            search.step()
            settled = search.failures > 10 + 3 * len(plan) or steps_left % self._stretch == 1
            if not (search.allowed and (settled or self.best is None)):
                continue
            if search.now.value < record:
                solution = self.served(search.sites, goal, search)
                if solution is None:
                    continue
                record, plan = search.now.value, search.now.plan
                if self.best is None or solution.cost < self.best.cost:
                    self._keep(solution)
            if search.failures > 10 + 3 * len(plan):
                search.kick(plan)

    def _shorten(self, classes: Classes, stretches: float) -> None:
        """Ask for a shorter radius, by ever smaller steps."""
        step = 1.0
        while self.best and step:
            radius, low = self.best.bottleneck, int(classes.of(self.bound))
            high = int(classes.of(radius))
            self._report(radius)
            if low >= high:
                return
            step = min(step, max(0.08, 1 - 1.3 * self.bound / radius), 0.8)
            level = min(max(int(classes.of(radius * (1 - step))), low), high - 1)
            last = level == high - 1 or step < FINE_ENOUGH
            goal = TripCost(limit=classes.edge(level) * (1 + 1e-12))
            solution = self._reach(goal, stretches if last else stretches / 4)
            self._keep(solution)
            if solution is None:
                step = 0 if last else step / 2

    def _bound_radius(self, classes: Classes) -> None:
        """Bisect for the highest class in which the duals show the sites to be too few."""
        assert self.best is not None
        radius = self.best.bottleneck
        low, high = int(classes.of(self.bound)), int(classes.of(radius))
        level = min(int(classes.of(0.95 * radius)), high - 1)
        while high - low > FINE_ENOUGH * high:
            level = max(level, low)
            if self._refutes(classes.beyond(level), self._budget()):
                low, edge = level + 1, classes.beyond(level)
                self.bound = float(np.floor(edge) + 1 if self.distances.integral else edge)
                self._report(radius)
            else:
                high = level
            level = (low + high - 1) // 2

    def _refutes(self, limit: float, budget: Budget) -> bool:
        """Whether the cheapest sites with everyone within a limit cost more than the budget."""
        sites, demands = self._sites, self.sizes.demands
        filled = demands / max(float(self.sizes.most[sites].mean()), 1)
        if self._prices is None:
            start = filled / 2 + len(sites) / 2 / len(demands)
            self._prices = KnapsackRelaxation(self.problem, self.sizes, sites, start)
            self._prices.unit = 1.0
        opening = budget.costs / max(float(budget.costs[sites].mean()), 1)
        near = ScaledDistances(self.distances, _free_within(limit))
        truncation = 2 * float(opening[sites].max() or 1) * (1 + filled)
        for smoothing in SMOOTHINGS[1:]:
            self._prices.improve(near, truncation, opening, None, smoothing, self.control)
            if self._too_little(budget):
                return True
        return False

    def _too_little(self, budget: Budget) -> bool:
        return self._prices is not None and self._prices.bound(0 * budget.costs, budget) > 0

    def _bound_cost(self, goal: TripCost, best: Allocation) -> None:
        weights, budget, opening = self.weights, self._budget(), self._opening
        typical, counted = weights * best.cost / weights.sum(), budget
        if not best.cost:
            return
        if self.problem.p is None and self.conditions.budget is None:
            counted, budget = Budget(opening / best.cost * 1e9, 1e9), None  # type: ignore[assignment]
        covering = goal.within < np.inf
        start = np.maximum(typical, 0.05 * weights)
        if not covering:
            start = weights * self.distances.nearest(best.sites)[0] + typical
        scale = _free_within(goal.within) if covering else cut_off(goal.limit)
        duals = self._prices = KnapsackRelaxation(self.problem, self.sizes, best.sites, start)
        for smoothing in SMOOTHINGS:
            truncation = weights if covering else 1.3 * duals.duals + 0.3 * typical
            truncation = np.where(truncation > weights * goal.limit, best.cost, truncation)
            distances = ScaledDistances(self.distances, scale)
            duals.improve(distances, truncation, opening, budget, smoothing, self.control)
            bound = duals.bound(opening, counted, spent=self.problem.p is not None)
            self.bound = max(self.bound, bound)
            if not self._whole.quiet:
                log.info("Best plan: within %.2f%% of the best", 100 - 100 * self.bound / best.cost)

    def _budget(self) -> Budget:
        """Of money, or else of sites."""
        ones = np.ones(len(self._opening))
        return self.conditions.budget or Budget(ones, self.problem.p or len(ones))

    def _report(self, radius: float) -> None:
        if not self._whole.quiet:
            log.info("Longest trip: between %s and %s", Length(self.bound), Length(radius))


def _free_within(limit: float) -> Scale:
    return Scale(
        lambda d: np.where((d <= limit) & np.isfinite(d), 0.0, np.inf),
        lambda value: np.full_like(value, limit),
    )
