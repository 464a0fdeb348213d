"""Plans and bounds under capacities, least sizes and budgets, where a MIP would be too large.

Plans are searched on a sample (exchange.py), and count only once everyone has been given a site
(assignment/directing.py). Bounds come from lagrangian.py and hall.py. Each question searches
briefly, then bounds, then searches with patience.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..assignment.directing import direct
from ..distances.vicinity import table
from ..model import TOLERANCE, Allocation, Budget, Classes, Conditions, DiscreteProblem, Sizes
from ..selection.greedy import greedy
from ..selection.solution import cutoff
from ..util import Control, Floats, Ints, Length, Stopped, whole_numbers
from .exchange import Exchange
from .hall import HallCuts
from .lagrangian import KnapsackRelaxation
from .sample import Sample, TripCost, priced

# These are choices that meet the `capacities` rows of benchmarks/models.py.
# The share of what the limits still leave that each stage may use.
BRIEF_SHARE, BOUND_SHARE, PATIENT_SHARE = 0.4, 0.5, 0.8
# The length of a search: a stretch has so many steps, and a search so many stretches.
STEPS, STEPS_PER_SITE = 300, 40
BRIEF, PATIENT, LONGEST = 0.3, 2, 4
MILD, FORBIDDING = 1.0, 100.0  # penalties: to pass through faulty plans, and to get out of them
UNSERVED = 100.0  # for the greedy plan, a trip that is too long costs so many of the longest
# The first cut in a radius, as a share of it, and the last: radii nearer than that count as one.
FIRST_CUT, LAST_CUT = 0.08, 0.004
STEEP = 4.0  # for the fair plan, a trip at the radius costs so much more than its length
CUTTING_WORK = (3.0, 12.0)  # for one try with Hall's cuts, in a first bisection and in a second
# On Luxembourg the cuts gave the better bound for 10 sites, and the Lagrangian one for 30.
FEW_SITES = 15
ASSURED_WORK = 2.0  # for each step without which there is no plan

# Whether it is proven that no plan within a budget has everyone within a distance.
Refuter = Callable[[float, Budget], bool]


class RegionSearch:
    """The best plan and bound so far. A stage that is stopped leaves both as they are."""

    def __init__(
        self, conditions: Conditions, starts: list[Ints], opening: Floats, bound: float,
        control: Control,
    ) -> None:  # fmt: skip
        """`starts` are sites to try first; the last are allowed but for their sizes and budget."""
        problem = self.problem = conditions.problem
        self.conditions, self.control, self.bound = conditions, control, bound
        self.weights, self.discrete = problem.weights[problem.customers], DiscreteProblem(problem)
        self.distances, ones = self.discrete.distances, np.ones(len(opening))
        unlimited = Sizes.of(problem, np.inf * ones, 0 * ones, single=True, nearest=False)
        self.sizes = conditions.sizes or unlimited
        self._budget = conditions.budget or Budget(ones, problem.p or len(ones))  # or else of sites
        self.best: Allocation | None = None
        self._starts, self._sites, self._opening = starts, starts[-1], opening
        self._random = np.random.default_rng(0)

    def least_cost(self, goal: TripCost) -> None:
        """For a goal with `within`, the cost is the people beyond it."""
        priced_sites = self._opening.any() or self.conditions.budget is not None
        if priced_sites:  # no other engine has given a start that minds the money
            with suppress(Stopped):
                self._start_greedily(goal)
        self._try_starts(goal, lambda plan: plan.cost)
        with suppress(Stopped):
            brief = self.control.part(BRIEF_SHARE)
            self._improve(brief.extended() if priced_sites else brief, goal, 1)
        if self._has_plan(goal):
            self._stage(BOUND_SHARE, self._bound_cost, goal)
            self._stage(1, self._improve, goal, LONGEST)

    def least_radius(self, classes: Classes, *, spread: bool) -> None:
        """With `spread`, those near the radius are then brought nearer as far as can be."""
        self._try_starts(TripCost(), lambda plan: plan.bottleneck)
        if self._has_plan(TripCost()):
            self._stage(BRIEF_SHARE, self._shorten, classes, BRIEF)
            self._stage(BOUND_SHARE, self._bound_radius, classes)
            self._stage(PATIENT_SHARE, self._shorten, classes, PATIENT)
            self._stage(1, self._tidy, classes, spread)

    def cheapest_sites(self, within: float) -> None:
        """With everyone within a distance. The cost is that of opening the sites."""
        goal = TripCost(limit=within)
        self._try_starts(goal, lambda plan: self._opening[plan.sites].sum())
        if self._has_plan(goal):
            self._stage(BRIEF_SHARE, self._economise, goal, BRIEF)
            self._stage(BOUND_SHARE, self._bound_budget, within)
            self._stage(1, self._economise, goal, PATIENT)
        if self.best:
            self.best = replace(self.best, cost=float(self._opening[self.best.sites].sum()))

    def _stage(self, share: float, stage: Callable[..., object], *arguments: object) -> None:
        with suppress(Stopped):
            stage(self.control.part(share), *arguments)

    def _assured(self) -> Control:
        """For work without which there is no plan: it gets some, whatever the limits."""
        if min(self.control.remaining, self.control.work_left) >= ASSURED_WORK:
            return self.control
        return Control(work_limit=ASSURED_WORK)

    def _start_greedily(self, goal: TripCost) -> None:
        """A sample is sized for the last start, so it is made anew for far more sites than that."""
        first = self._greedy(goal)
        if len(first) > 2 * len(self._sites):
            self._starts = [*self._starts, first]
            del self._sample
            first = self._greedy(goal)
        self._starts = [first, *self._starts]

    def _greedy(self, goal: TripCost) -> Ints:
        """On the sample, with the sizes set aside."""
        problem, sample, budget = self.problem, self._sample, self.conditions.budget
        penalties = UNSERVED * (sample.far * goal.linear + (goal.within < np.inf)) * sample.people
        costs, pool = priced(sample.trips, sample.people, penalties, goal, sample.far), sample.pool
        kept = [*problem.required, *(problem.existing if problem.min_kept else ())]
        start = np.searchsorted(pool, np.intersect1d(self._sites, kept))
        budget = budget and Budget(budget.costs[pool], budget.most)
        return pool[greedy(costs, self._opening[pool], start, problem.p, budget)]

    def _try_starts(self, goal: TripCost, key: Callable[[Allocation], float]) -> None:
        plans = []
        for sites in self._starts:
            with suppress(Stopped):
                plans.append(self._served(self._assured(), sites, goal))
        self._keep(min(filter(None, plans), key=key, default=None))

    def _has_plan(self, goal: TripCost) -> bool:
        if self.best is None:
            with suppress(Stopped):
                self._keep(self._reach(self._assured(), goal, LONGEST, self.conditions))
        return self.best is not None

    def _improve(self, control: Control, goal: TripCost, stretches: float) -> None:
        """Iterated local search: descend, kick the best plan, and descend again."""
        search = self._search(control, goal, MILD, self.conditions)
        record, plan = np.inf, search.now.plan
        for steps_left in range(self._steps(stretches), 0, -1):
            if self.best and not goal.steep and self.bound >= cutoff(self.best.cost, False):
                return
            search.step()
            due = search.stuck or steps_left % self._steps(1) == 1 or self.best is None
            if not (search.allowed and due):
                continue
            if search.now.value < record:
                if (found := self._confirmed(search)) is None:
                    continue
                record, plan = search.now.value, search.now.plan
                if self.best is None or found.cost < self.best.cost:
                    self._keep(found)
            if search.stuck:
                search.kick(plan)

    def _shorten(self, control: Control, classes: Classes, stretches: float) -> None:
        """Ask for a shorter radius, by ever smaller cuts. A large cut gets only a brief search."""
        cut = 1.0
        while self.best and cut:
            radius = self.best.bottleneck
            low, high = classes.of([self.bound, radius]).tolist()
            if low >= high:
                return
            self._report(radius)
            cut = min(cut, max(FIRST_CUT, (1 - self.bound / radius) / 2))
            level = min(max(int(classes.of(radius * (1 - cut))), low), high - 1)
            last = level == high - 1 or cut < LAST_CUT
            goal = TripCost(limit=classes.edge(level) * (1 + 1e-12))
            found = self._reach(control, goal, stretches / (1 if last else 4), self.conditions)
            self._keep(found)
            if found is None:
                cut = 0 if last else cut / 2

    def _tidy(self, control: Control, classes: Classes, spread: bool) -> None:
        """Within the radius, shorten the other trips."""
        assert self.best is not None
        limit = max(classes.edge(int(classes.of(self.best.bottleneck))), self.best.bottleneck)
        goal = TripCost(steep=STEEP * spread, limit=limit)
        self._keep(self._served(control, self.best.sites, goal))
        self._improve(control, goal, 1)

    def _economise(self, control: Control, goal: TripCost, stretches: float) -> None:
        """Ask for a plan within an ever smaller budget."""
        charges, unit, _ = whole_numbers(self._opening)
        while self.best and self.bound < ((spent := charges[self.best.sites].sum()) - 0.5) * unit:
            less = Budget(charges.astype(float), float(np.ceil(spent * (1 - LAST_CUT))) - 1)
            found = self._reach(control, goal, stretches, replace(self.conditions, budget=less))
            if found is None:
                return
            self._keep(found)

    def _bound_cost(self, control: Control, goal: TripCost) -> None:
        assert self.best is not None
        if cost := self.best.cost:
            budget = self._budget if self.problem.p or self.conditions.budget else None
            for bound in self._relaxation.cost_bounds(goal, self._opening, budget, cost, control):
                self.bound = max(self.bound, bound)
                gap = 100 - 100 * self.bound / cost
                self.control.say("Best plan: within %.2f%% of the best", gap)

    def _bound_radius(self, control: Control, classes: Classes) -> None:
        assert self.best is not None
        radius = self.best.bottleneck

        def refuted(refutes: Refuter, level: int) -> bool:
            edge = classes.edge(level)
            limit = edge + 2 * TOLERANCE * max(edge, classes.resolution)
            if proof := refutes(limit, self._budget):
                self.bound = float(np.floor(limit) + 1 if self.distances.integral else limit)
                self._report(radius)
            return proof

        self._bisect(control, refuted, *classes.of([self.bound, radius]).tolist())

    def _bound_budget(self, control: Control, within: float) -> None:
        assert self.best is not None
        charges, unit, _ = whole_numbers(self._opening)

        def refuted(refutes: Refuter, most: int) -> bool:
            if proof := refutes(within, Budget(charges.astype(float), most)):
                self.bound = (most + 1) * unit
            return proof

        spent = int(charges[self.best.sites].sum())
        self._bisect(control, refuted, int(self.bound / unit + 1e-6), spent)

    def _bisect(
        self, control: Control, refuted: Callable[[Refuter, int], bool], low: int, top: int
    ) -> None:
        """Seek the highest value below `top` that can be refuted, by one means after another."""

        def by_cuts(work: float, limit: float, budget: Budget) -> bool:
            conditions = replace(self.conditions, budget=budget)
            with suppress(Stopped):
                part = control.part(work=work)
                return HallCuts(conditions, self.sizes, self.distances, limit, part).refutes()
            return False

        means: list[Refuter] = [partial(by_cuts, work) for work in CUTTING_WORK]
        if len(self._sites) > FEW_SITES:
            by_duals = partial(self._relaxation.refutes, control=control)
            means = [by_duals, *means[: int(self.sizes.least.any())]]
        for refutes in means:
            high = top
            while high - low > LAST_CUT * high:
                control.check()
                middle = (low + high - 1) // 2
                low, high = (middle + 1, high) if refuted(refutes, middle) else (low, middle)

    def _reach(
        self, control: Control, goal: TripCost, stretches: float, conditions: Conditions
    ) -> Allocation | None:
        """Any plan that keeps the goal's limit."""
        search = self._search(control, goal, FORBIDDING, conditions)
        for _ in range(self._steps(stretches)):
            ready = search.allowed and conditions.allow(search.sites)
            if ready and (found := self._confirmed(search)):
                return found
            search.step()
        return None

    def _search(
        self, control: Control, goal: TripCost, penalty: float, conditions: Conditions
    ) -> Exchange:
        """From the best plan."""
        control.check()
        self._sample.margin /= 2
        terms = conditions, goal, self._opening, penalty
        return Exchange(self._sample, *terms, self._sites, self._random, control)

    def _confirmed(self, search: Exchange) -> Allocation | None:
        """The search's plan with everyone's trips. If there are none, the sample learns why."""
        found = self._served(search.control, search.sites, search.goal)
        if found is None:
            self._sample.learn(search.sites, search.goal.limit, search.control)
            search.restart(search.now.plan)
        return found

    def _served(self, control: Control, sites: Ints, goal: TripCost) -> Allocation | None:
        """The trips of everyone to some sites, if some are found that keep all conditions."""
        if not self.conditions.allow(sites):
            return None
        trips = table(self.distances.transposed, sites, control)
        reached = np.isfinite(trips) & (trips <= goal.limit)
        if not reached.any(axis=0).all():
            return None
        costs = priced(trips, self.weights, 0 * self.weights, goal, trips[reached].max())
        costs[~reached] = np.inf
        control.spend(3e-8 * trips.size)
        if (shares := direct(costs, trips, self.sizes.among(sites), control)) is None:
            return None
        rows, positions = np.nonzero(shares.T)
        shares, lengths = shares[positions, rows], trips[positions, rows]
        paid = costs[positions, rows]
        if goal.within < np.inf:
            paid = self.weights[rows] * (lengths > goal.within)
        cost, longest = float(self._opening[sites].sum() + np.sum(paid * shares)), lengths.max()
        return Allocation(np.sort(sites), rows, sites[positions], shares, cost, float(longest))

    def _keep(self, plan: Allocation | None) -> None:
        if plan is not None:
            self.best, self._sites = plan, plan.sites
            self.control.improved(plan.sites)

    def _steps(self, stretches: float) -> int:
        return int(stretches * (STEPS + STEPS_PER_SITE * len(self._sites)))

    @cached_property
    def _sample(self) -> Sample:
        return Sample(self.discrete, self.sizes, self._starts, self._assured())

    @cached_property
    def _relaxation(self) -> KnapsackRelaxation:
        return KnapsackRelaxation(self.problem, self.sizes, self.distances, self._sites)

    def _report(self, radius: float) -> None:
        self.control.say("Longest trip: between %s and %s", Length(self.bound), Length(radius))
