"""Row generation: find a plan that meets a requirement on everyone while modelling only a few."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...util.arrays import Floats, Ints
from ...util.control import Control
from ..constants import (
    ALL_ROWS_WORK,
    DENSE_ENTRIES,
    FEW_PER_SITE,
    LEVEL_STEP,
    MANY_PER_SITE,
    PENALTY_MEMORY,
    REGROUPINGS,
    RIM,
    SAMPLE_PER_SITE,
    SAMPLE_SEARCH,
    SEPARATION_GAIN,
    SOFT_ROWS_AT_ONCE,
    SPLITS_AT_ONCE,
    UNIT,
)
from ..discrete import DiscreteProblem
from ..emphasis import Emphasis, Undecided
from ..heuristics.weighting import WeightingSearch
from ..model import CoveringModel
from ..schedule import Decision
from . import witnesses
from .restricted import ANY_DISTANCE, Requirement, RestrictedModel
from .support import Support, root_relaxation


class _Question(NamedTuple):
    requirement: Requirement
    one_of: Ints | None
    until: float
    on_plan: Callable[[Ints, Ints], object]


class _Tried(NamedTuple):
    """A plan, and each customer's class, trip and nearest site."""

    sites: Ints
    classes: Ints
    distances: Floats
    nearest: Ints


class RowGeneration(RestrictedModel):
    """waiting: is called now and then during a hard step."""

    def __init__(
        self, discrete: DiscreteProblem, control: Control, radius: int = ANY_DISTANCE
    ) -> None:
        super().__init__(discrete, control, radius)
        self.waiting: Callable[[], None] = lambda: None
        self._random, self._penalties = np.random.default_rng(0), np.zeros(len(self.floors))
        # Where a site has few customers, nearly every row is short and would be needed anyway.
        # Where it has many, the rows are long, and all of them would slow the last proof.
        n, m = discrete.distances.shape
        self._small = n * m <= DENSE_ENTRIES and n <= MANY_PER_SITE * (discrete.problem.p or n)
        self._all_rows = self._small and n <= FEW_PER_SITE * (discrete.problem.p or 1)

    def rule_out(self, sites: Ints) -> None:
        super().rule_out(sites)
        self._paused: dict[Emphasis, tuple[int, Decision]] = {}

    def find(
        self,
        requirement: Requirement,
        start: Ints,
        *,
        one_of: Ints | None = None,
        emphasis: Emphasis = Emphasis.OPTIMALITY,
        until: float = math.inf,
        on_plan: Callable[[Ints, Ints], object] = lambda sites, classes: None,
    ) -> tuple[Ints, Ints] | None:
        """A plan within the limits and its customers' classes, or None if there is none.

        The plan opens a site of `one_of`. `on_plan` sees every plan that is tried on the way.
        With `until`, as for `Decision.cover`, the next such question goes on where this one paused
        if it asks about the same level. So its requirement must follow from that level alone.
        """
        if emphasis == Emphasis.LP:
            self._refute_by_lp(requirement, until)
            return None
        question, sites = _Question(requirement, one_of, until, on_plan), np.flatnonzero(self.alive)
        self._soft = {k: self._soft.get(k, sites[:0]) for k in requirement.levels.tolist()}
        nearly_feasible, (asked, paused) = False, self._paused.pop(emphasis, (-1, None))
        paused = paused if asked == requirement.asked and until < math.inf else None
        turns = itertools.islice(itertools.count(), REGROUPINGS.get(emphasis))
        while True:
            self.control.check()
            self.waiting()
            if self._all_rows and self._radius < ANY_DISTANCE:
                self.pool.add(np.arange(len(self.floors)), self.alive, self._radius)
            work = self.control.work
            if not (decision := paused):
                if not isinstance(model := self._regrouped(question, turns), CoveringModel):
                    return model and (model.sites, model.classes)
                initial = np.flatnonzero(np.isin(sites[model.columns], start))
                decision = Decision(
                    model,
                    initial,
                    emphasis,
                    self.control,
                    nearly_feasible=nearly_feasible,
                    waiting=self.waiting,
                )
            try:
                chosen, paused = decision.cover(until), None
            except Undecided:
                if until < math.inf:
                    self._paused[emphasis] = requirement.asked, decision
                raise
            if chosen is None:
                return None
            plan = self._tried(sites[chosen], question)
            plain = not len(requirement.levels) and self.discrete.backup == 1
            sampling = plain and len(sites) > 2 * SAMPLE_PER_SITE * len(plan.sites)
            while self._add_violated(requirement, plan):
                if not sampling or not (nearby := self._search_nearby(plan, question))[1]:
                    break
                plan = nearby[0]
            else:
                return plan.sites, plan.classes
            if emphasis < Emphasis.OPTIMALITY and self.control.work > until:
                raise Undecided
            start, nearly_feasible = plan.sites, True
            hard = self.control.work - work > ALL_ROWS_WORK and not self.pool.has_groups
            self._all_rows |= self._small and hard

    def _refute_by_lp(self, requirement: Requirement, until: float) -> None:
        """Add the rows that the LP's solution violates, while that raises its value fast enough."""
        level, before = requirement.asked, -math.inf
        bound_to = np.flatnonzero((requirement.caps == level) & (self._served > level))
        while root := root_relaxation(self.model(requirement), self.control):
            self.waiting()
            slow = root.estimate - before < SEPARATION_GAIN * (root.allowed - root.estimate)
            if slow or self.control.work > until:
                raise Undecided
            sites, before = np.flatnonzero(self.alive), root.estimate
            support = Support(self.discrete, root, sites, bound_to, level, self.control)
            violated = support.most_violated(self.pool.slot)
            if not len(violated):
                raise Undecided
            self.pool.add(violated, self.alive, self._radius)

    def _tried(self, chosen: Ints, question: _Question) -> _Tried:
        sites = np.union1d(chosen, self.given)
        distances, nearest = self.discrete.trips(sites)
        question.on_plan(sites, classes := self.discrete.classes.of(distances))
        return _Tried(sites, classes, distances, nearest)

    def descend(self, start: Ints, on_plan: Callable[[Ints, Ints], object]) -> Iterator[None]:
        """A search for a lower radius that goes on for ever, a round at a time.

        A cover of some rows misses others by a little, so its level stays a little below the best
        radius: it falls after a cover and rises after a miss. Rows are added after both.
        """
        level, plan = 0.6 * self._radius, None  # a farthest-first plan has up to twice the least
        while True:
            level = min(max(level, self.floors.max()), self._radius - 1)
            if not (requirement := self.requirement(np.array([int(level)]), np.array([0]))):
                return
            question = _Question(requirement, None, math.inf, on_plan)
            plan = plan or self._tried(start, question)
            far = np.flatnonzero((plan.classes > level) & (self.pool.slot < 0))
            far = far[np.argsort(-plan.distances[far], kind="stable")]
            self.pool.add(far[np.unique(plan.nearest[far], True)[1]], self.alive, self._radius)
            plan, covers = self._search_nearby(plan, question)
            level += (self._radius - level + 0.02 * level) * LEVEL_STEP * (-1 if covers else 1)
            yield

    def _search_nearby(self, plan: _Tried, question: _Question) -> tuple[_Tried, bool]:
        """Local search among a sample of the candidates, which needs no presolve.

        Returns its best plan, and whether that covers the rows so far.
        """
        self.control.check()
        self.waiting()
        # Half are drawn evenly, and half by the inverse square of their distance from the plan.
        closeness, size = np.zeros(len(self.alive)), len(plan.sites) * SAMPLE_PER_SITE
        closeness[self._home] = (1 / (plan.classes / (self._radius + 1) + 0.02)) ** 2
        chance = closeness / closeness.sum() + 1 / len(closeness)
        among = self._random.random(len(chance)) < chance * size / 2
        among[plan.sites] = among[self.discrete.required] = True
        sites = np.flatnonzero(among & self.alive)
        model = self.model(question.requirement, question.one_of, among & self.alive)
        model.relist()
        customers, penalties = self.witnesses(question.requirement), np.zeros(len(model.kind))
        penalties[: len(customers)] = np.floor(PENALTY_MEMORY * self._penalties[customers])
        start, seed = (
            np.flatnonzero(np.isin(sites, plan.sites)),
            int(self._random.integers(1, 9999)),
        )
        search = WeightingSearch(model, start, seed, penalties=penalties)
        cover, used = search.run(SAMPLE_SEARCH * model.entries + 1e5)
        self._penalties[customers] = search.penalties[: len(customers)] - 1
        self.control.spend((model.operations + used) / UNIT)
        return self._tried(sites[search.closest], question), cover is not None

    def _regrouped(
        self, question: _Question, turns: Iterator[int]
    ) -> CoveringModel | _Tried | None:
        """The model to decide, unless the answer turns up on the way to it.

        For a share of the people among all sites, groups are first split by the relaxation, for as
        long as that pays. It takes far fewer rows than splitting them by plans.
        """
        discrete, pool, requirement = self.discrete, self.pool, question.requirement
        everywhere = question.one_of is None and np.sum(~self.alive) == len(self.given)
        if not (
            everywhere and requirement.levels.tolist() == [requirement.asked] and pool.has_groups
        ):
            return self.model(requirement, question.one_of)
        everyone, sites = np.arange(len(self.floors)), np.flatnonzero(self.alive)
        counted = everyone[self._in_doubt(everyone, requirement.asked, requirement)]
        if len(left := counted[pool.slot[counted] < 0]):
            parts = witnesses.neighbourhoods(discrete, self._home, left, 0 * left, SPLITS_AT_ONCE)
            self._add_groups(parts)
        for _ in turns:
            self.waiting()
            model = self.model(requirement)
            if (root := root_relaxation(model, self.control)) is None:
                return None
            support = Support(discrete, root, sites, counted, requirement.asked, self.control)
            if (chosen := support.best_plan(model)) is not None:
                plan = self._tried(sites[chosen], question)
                beyond = discrete.weights[counted[plan.classes[counted] > requirement.asked]].sum()
                if beyond <= requirement.slacks[0] and (plan.classes <= requirement.caps).all():
                    return plan
            if not (parts := support.regrouped(pool.slot, SPLITS_AT_ONCE)):
                return root.model
            self._add_groups(parts)
            pool.trim(self.alive, self._radius)
            if self.control.work > question.until:
                raise Undecided
        return self.model(requirement)

    def _add_violated(self, requirement: Requirement, plan: _Tried) -> bool:
        """Add rows that this plan breaks. False if it is within the limits."""
        _, classes, distances, nearest = plan
        too_far = np.flatnonzero(classes > requirement.caps)
        if len(too_far):
            picked = witnesses.far_apart(self.discrete, self._home, too_far, distances, nearest)
            stranded = requirement.caps[picked] > self._radius
            self._reach_rows.add(picked[stranded], self.alive, ANY_DISTANCE)
            self.pool.add(picked[~stranded], self.alive, self._radius)
            return True
        weights, violated = self.discrete.weights, False
        for level, slack in zip(requirement.levels.tolist(), requirement.slacks, strict=True):
            beyond = (classes > level) & (self.floors <= level)
            if weights[beyond].sum() > slack:
                counted, modelled = np.zeros_like(beyond), self._modelled(level, requirement)
                counted[modelled] = self.pool.seen(classes)[modelled] > level
                room = slack - weights[beyond & counted].sum()
                fresh = self._add_soft(np.flatnonzero(beyond & ~counted), room)
                if self.discrete.exempt and self.pool.has_groups:
                    # The next plan would else leave out their neighbours, at no cost to the model.
                    rim = (classes > RIM * level) & (self.pool.slot >= 0)
                    fresh = np.union1d(fresh, np.flatnonzero(rim))
                self._soft[level] = np.union1d(self._soft[level], fresh)
                violated = True
        return violated

    def _add_soft(self, customers: Ints, room: int) -> Ints:
        """Give rows to enough of these customers to outweigh `room`, and say to whom.

        Where a few will not do, all get rows in groups, which break up as plans cut through them.
        """
        pool, weights = self.pool, self.discrete.weights
        heaviest = customers[np.argsort(-weights[customers], kind="stable")[:SOFT_ROWS_AT_ONCE]]
        if (
            self.discrete.backup > 1
            or weights[heaviest].sum() > room + weights[customers].sum() / 4
        ):
            pool.add(heaviest, self.alive, self._radius)
            return heaviest
        leaving = customers[~pool.alone(customers)]
        if len(leaving):
            before = pool.slot[leaving]
            staying = np.setdiff1d(np.flatnonzero(np.isin(pool.slot, before[before >= 0])), leaving)
            parts = witnesses.grouped(staying, pool.slot[staying])
            parts += witnesses.neighbourhoods(
                self.discrete, self._home, leaving, before, SOFT_ROWS_AT_ONCE
            )
            self._add_groups(parts)
        return customers

    def _add_groups(self, parts: list[Ints]) -> None:
        for block in self.discrete.distances.blocks(np.arange(len(parts))):
            self.control.check()
            self.pool.add_groups([parts[k] for k in block], self.alive, self._radius)
