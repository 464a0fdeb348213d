"""Row generation: find a plan that meets a requirement on everyone while modelling only a few."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...distances.columns import farthest_each
from ...model.discrete import DENSE_ENTRIES, DiscreteProblem
from ...util import Control, Floats, Ints
from .. import tuning
from ..emphasis import Emphasis, Undecided
from ..heuristics.weighting import WeightingSearch
from ..schedule import Decision
from .restricted import ANY_DISTANCE, Requirement, RestrictedModel


class Tried(NamedTuple):
    """A plan, and each customer's class, trip and nearest site."""

    sites: Ints
    classes: Ints
    distances: Floats
    nearest: Ints


class RowGeneration(RestrictedModel):
    """on_plan: sees every plan that is tried."""

    def __init__(
        self, discrete: DiscreteProblem, control: Control, radius: int = ANY_DISTANCE
    ) -> None:
        super().__init__(discrete, control, radius)
        self.on_plan: Callable[[Ints, Ints], object] = lambda sites, classes: None
        self._random, self._penalties = np.random.default_rng(0), np.zeros(len(self.floors))
        # Where a site has few customers, nearly every row is short and would be needed anyway.
        # Where it has many, the rows are long, and all of them would slow the last proof.
        (n, m), p = discrete.distances.shape, discrete.problem.p
        self._small = n * m <= DENSE_ENTRIES and n <= tuning.MANY_PER_SITE * (p or n)
        self._all_rows = self._small and n <= tuning.FEW_PER_SITE * (p or 1)

    def rule_out(self, sites: Ints) -> None:
        super().rule_out(sites)
        self._paused: dict[Emphasis, tuple[int, Decision]] = {}

    def find(
        self, requirement: Requirement, start: Ints, emphasis: Emphasis, until: float = math.inf
    ) -> Tried | None:
        """A plan that meets the requirement, or None if there is none.

        With `until`, as for `Decision.cover`, the next such question goes on where this one paused
        if it asks about the same level. So its requirement must follow from that level alone.
        """
        sites = np.flatnonzero(self.alive)
        self._soft = {k: self._soft.get(k, sites[:0]) for k in requirement.levels.tolist()}
        asked, paused = self._paused.pop(emphasis, (-1, None))
        paused = paused if asked == requirement.asked and until < math.inf else None
        while True:
            self.control.check()
            if self._all_rows and self.pool.radius < ANY_DISTANCE:
                self.pool.add(np.arange(len(self.floors)))
            work = self.control.work
            if not (decision := paused):
                model, initial = self.model(requirement), np.flatnonzero(np.isin(sites, start))
                decision = Decision(model, initial, emphasis, self.control)
            try:
                chosen, paused = decision.cover(until), None
            except Undecided:
                if until < math.inf:
                    self._paused[emphasis] = requirement.asked, decision
                raise
            if chosen is None:
                return None
            plan = self._tried(sites[chosen])
            plain = not len(requirement.levels) and self.discrete.backup == 1
            sampling = plain and len(sites) > 2 * tuning.SAMPLE_PER_SITE * len(plan.sites)
            while self._add_violated(requirement, plan):
                if not sampling or not (nearby := self._search_nearby(plan, requirement))[1]:
                    break
                plan = nearby[0]
            else:
                return plan
            if emphasis < Emphasis.OPTIMALITY and self.control.work > until:
                raise Undecided
            start = plan.sites
            hard = self.control.work - work > tuning.ALL_ROWS_WORK and not self.pool.has_groups
            self._all_rows |= self._small and hard

    def plan_within(self, level: int, start: Ints, emphasis: Emphasis) -> Ints | None:
        """A plan with nobody beyond a class, if there is one."""
        found = (everyone := self.all_within(level)) and self.find(everyone, start, emphasis)
        return found.sites if found else None

    def _tried(self, chosen: Ints) -> Tried:
        sites = np.union1d(chosen, self.given)
        distances, nearest = self.discrete.trips(sites)
        self.on_plan(sites, classes := self.discrete.classes.of(distances))
        return Tried(sites, classes, distances, nearest)

    def descend(self, start: Ints) -> Iterator[None]:
        """A search for a lower radius that goes on for ever, a round at a time.

        A cover of some rows misses others by a little, so its level stays a little below the best
        radius: it falls after a cover and rises after a miss. Rows are added after both.
        """
        level = 0.6 * self.pool.radius  # a farthest-first plan has up to twice the least
        plan = self._tried(start)
        while True:
            level = min(max(level, self.floors.max()), self.pool.radius - 1)
            if not (requirement := self.all_within(int(level))):
                return
            far = np.flatnonzero((plan.classes > level) & (self.pool.slot < 0))
            self.pool.add(farthest_each(far, plan.distances, plan.nearest))
            plan, covers = self._search_nearby(plan, requirement)
            step = tuning.LEVEL_STEP * (self.pool.radius - level + 0.02 * level)
            level += -step if covers else step
            yield

    def _search_nearby(self, plan: Tried, requirement: Requirement) -> tuple[Tried, bool]:
        """Local search among a sample of the candidates, which needs no presolve.

        Returns its best plan, and whether that covers the rows so far.
        """
        self.control.check()
        # Half are drawn evenly, and half by the inverse square of their distance from the plan.
        closeness, size = np.zeros(len(self.alive)), len(plan.sites) * tuning.SAMPLE_PER_SITE
        closeness[self._home] = (1 / (plan.classes / (self.pool.radius + 1) + 0.02)) ** 2
        chance = closeness / closeness.sum() + 1 / len(closeness)
        among = self._random.random(len(chance)) < chance * size / 2
        among[plan.sites] = among[self.discrete.required] = True
        sites = np.flatnonzero(among & self.alive)
        model = self.model(requirement, among & self.alive)
        model.relist()
        customers, penalties = self.witnesses(requirement), np.zeros(len(model.kind))
        penalties[: len(customers)] = np.floor(tuning.PENALTY_MEMORY * self._penalties[customers])
        start = np.flatnonzero(np.isin(sites, plan.sites))
        seed = int(self._random.integers(1, 9999))
        search = WeightingSearch(model, start, seed, penalties=penalties)
        cover, used = search.run(tuning.SAMPLE_SEARCH * model.entries + 1e5)
        self._penalties[customers] = search.penalties[: len(customers)] - 1
        self.control.spend((model.operations + used) / tuning.UNIT)
        return self._tried(sites[search.closest]), cover is not None

    def _add_violated(self, requirement: Requirement, plan: Tried) -> bool:
        """Add rows that this plan breaks. False if it is within the limits."""
        classes = plan.classes
        if len(too_far := np.flatnonzero(classes > requirement.caps)):
            picked = farthest_each(too_far, plan.distances, plan.nearest)
            stranded = requirement.caps[picked] > self.pool.radius
            self._reach_rows.add(picked[stranded])
            self.pool.add(picked[~stranded])
            return True
        weights, violated = self.discrete.weights, False
        for level, slack in zip(requirement.levels.tolist(), requirement.slacks, strict=True):
            beyond = (classes > level) & (self.floors <= level)
            if weights[beyond].sum() > slack:
                counted, modelled = np.zeros_like(beyond), self._modelled(level, requirement)
                counted[modelled] = self.pool.seen(classes)[modelled] > level
                room = slack - weights[beyond & counted].sum()
                fresh = self._add_soft(np.flatnonzero(beyond & ~counted), room)
                self._soft[level] = np.union1d(self._soft[level], fresh)
                violated = True
        return violated

    def _add_soft(self, customers: Ints, room: int) -> Ints:
        """Give rows to enough of these customers to outweigh `room`, and say to whom.

        Where a few will not do, all get rows in groups, which break up as plans cut through them.
        """
        pool, weights, count = self.pool, self.discrete.weights, tuning.SOFT_ROWS_AT_ONCE
        heaviest = customers[np.argsort(-weights[customers], kind="stable")[:count]]
        enough = weights[heaviest].sum() > room + weights[customers].sum() / 4
        if enough or self.discrete.backup > 1:
            pool.add(heaviest)
            return heaviest
        if len(leaving := customers[~pool.alone(customers)]):
            before = pool.slot[leaving]
            staying = np.setdiff1d(np.flatnonzero(np.isin(pool.slot, before[before >= 0])), leaving)
            # Compact groups around seeds, of which there are more where more people live.
            running = np.cumsum(np.sqrt(weights[leaving]))
            marks = np.searchsorted(running, (np.arange(count) + 0.5) * running[-1] / count)
            around = self.discrete.distances.nearest(self._home[leaving[marks]])[1][leaving]
            parts = _grouped(staying, pool.slot[staying]) + _grouped(leaving, around, before)
            pool.add_groups(parts)
        return customers


def _grouped(customers: Ints, *labels: Ints) -> list[Ints]:
    order = np.lexsort(labels)
    changes = np.flatnonzero(np.diff(np.array(labels)[:, order]).any(axis=0)) + 1
    return np.split(customers[order], changes) if len(customers) else []
