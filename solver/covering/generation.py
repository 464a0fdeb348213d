"""Row generation: find a plan that meets limits on everyone while modelling only a few."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..classes import UNREACHABLE
from ..control import Control
from .bitsets import MANDATORY, MARKER
from .deciding import Effort, decide
from .model import Covering
from .pool import Pool
from .travel import DENSE_ENTRIES, Travel

FEW_PER_SITE = 20
SPREAD_ROUNDS = 2
SOFT_ROWS_AT_ONCE = 100


@dataclass(frozen=True)
class Limits:
    """Customer j may be in class caps[j] at most. Beyond class levels[k] there may be, of those
    who could be nearer, slacks[k] people. Levels fall, and the last is the one to improve.
    """

    caps: Ints
    levels: Ints
    slacks: Ints


class RowGeneration:
    """The sites still in play, the rows held, and the search for plans among them.

    alive: the sites that a plan may add to the required ones.
    floors: each customer's class if all those sites were open.
    """

    def __init__(self, travel: Travel, control: Control) -> None:
        self.travel, self.control = travel, control
        self.pool = Pool(travel)
        self.alive = np.ones(len(travel.candidates), dtype=bool)
        self._served = travel.under(travel.required)
        self._soft: dict[int, Ints] = {}
        self.radius = UNREACHABLE - 1  # no question asks about a class beyond it
        # Where a site has few customers, nearly every row is short and would be needed anyway.
        n, m = travel.distances.shape
        self._hold_all = n <= FEW_PER_SITE * travel.p and n * m <= DENSE_ENTRIES
        self.rule_out(travel.required)

    def rule_out(self, sites: Ints) -> None:
        self.alive[sites] = False
        distances, self._home = self.travel.distances.nearest(np.flatnonzero(self.alive))
        self.floors = np.minimum(self.travel.classes.of(distances), self._served)
        self.pool.trim(self.alive, np.full(len(self.floors), self.radius))

    def limits(self, levels: Ints, people: Ints) -> Limits | None:
        """What it takes to have at most people[k] beyond class levels[k]; None if none can."""
        floors, weights = self.floors, self.travel.weights
        bucket = np.searchsorted(levels[::-1], floors)  # the levels below each floor
        certain = np.bincount(bucket, weights, len(levels) + 1)[::-1].cumsum()[:-1]
        slacks = people - certain.astype(np.int64)
        if (slacks < 0).any():
            return None
        closed = np.where(slacks == 0, levels, UNREACHABLE - 1)
        caps = np.minimum.accumulate(closed)[::-1][bucket]
        for level, slack in zip(levels[slacks > 0], slacks[slacks > 0], strict=True):
            caps[(floors <= level) & (caps > level) & (weights > slack)] = level
        return Limits(caps, levels[slacks > 0], slacks[slacks > 0])

    def find(
        self,
        limits: Limits,
        start: Ints,
        *,
        one_of: Ints | None = None,
        effort: Effort = Effort.FULL,
        on_plan: Callable[[Ints, Ints], object] = lambda sites, classes: None,
    ) -> tuple[Ints, Ints] | None:
        """A plan within the limits and its customers' classes, or None if there is none.

        The plan opens a site of `one_of`. `on_plan` sees every plan that is tried on the way.
        """
        travel, sites = self.travel, np.flatnonzero(self.alive)
        column = np.cumsum(self.alive) - 1
        self._soft = {k: self._soft.get(k, sites[:0]) for k in limits.levels.tolist()}
        if self._hold_all and self.radius < UNREACHABLE - 1:
            self.pool.add(np.arange(len(travel.weights)), self.alive, self.radius)
        hopeful = False
        while True:
            self.control.check()
            model = self._model(limits, sites, column, one_of)
            initial = column[start[self.alive[start]]]
            chosen = decide(model, initial, effort, self.control, hopeful=hopeful)
            if chosen is None:
                return None
            start = np.union1d(sites[chosen], travel.required)
            distances, nearest = travel.distances.nearest(start)
            classes = travel.classes.of(distances)
            on_plan(start, classes)
            if not self._add_violated(limits, classes, distances, nearest):
                return start, classes
            hopeful = True

    def _model(self, limits: Limits, sites: Ints, column: Ints, one_of: Ints | None) -> Covering:
        travel, held = self.travel, self.pool.customers
        groups = [held[self._served[held] > limits.caps[held]]]
        levels = [limits.caps[groups[0]]]
        for level in limits.levels.tolist():
            wanted = held if level == limits.levels[-1] else self._soft[level]
            groups.append(wanted[self._in_doubt(wanted, level, limits)])
            levels.append(np.full(len(groups[-1]), level))
        customers = np.concatenate(groups)
        kind = np.repeat(np.arange(len(groups)) + MANDATORY, [len(g) for g in groups])
        extra = {MANDATORY: column[one_of]} if one_of is not None else {}
        extra[MARKER] = np.flatnonzero(~travel.is_new[sites])

        bits = np.zeros((len(sites), (len(kind) + len(extra) + 63) // 64), dtype=np.uint64)
        self.pool.covers(customers, np.concatenate(levels), column, bits)
        for row, members in enumerate(extra.values(), len(kind)):
            bits[members, row // 64] |= np.uint64(1 << row % 64)
        return Covering(
            bits,
            np.append(kind, list(extra)),
            np.append(travel.weights[customers], [0] * len(extra)),
            limits.slacks.copy(),
            travel.p - len(travel.required),
            travel.max_new - int(travel.is_new[travel.required].sum()),
        )

    def _in_doubt(self, customers: Ints, level: int, limits: Limits) -> Bools:
        """Who may end up on either side of a level."""
        upper = np.minimum(limits.caps[customers], self._served[customers])
        return (self.floors[customers] <= level) & (level < upper)

    def _add_violated(
        self, limits: Limits, classes: Ints, distances: Floats, nearest: Ints
    ) -> bool:
        """Add rows that this plan breaks. False if it is within the limits."""
        too_far = np.flatnonzero(classes > limits.caps)
        if len(too_far):
            self.pool.add(self._spread(too_far, distances, nearest), self.alive, self.radius)
            return True
        weights, violated = self.travel.weights, False
        for level, slack in zip(limits.levels.tolist(), limits.slacks, strict=True):
            beyond = np.flatnonzero((classes > level) & (self.floors <= level))
            if weights[beyond].sum() > slack:
                known = self.pool.customers if level == limits.levels[-1] else self._soft[level]
                fresh = np.setdiff1d(beyond, known, assume_unique=True)
                fresh = fresh[np.argsort(-weights[fresh], kind="stable")[:SOFT_ROWS_AT_ONCE]]
                self.pool.add(fresh, self.alive, self.radius)
                self._soft[level] = np.union1d(self._soft[level], fresh)
                violated = True
        return violated

    def _spread(self, customers: Ints, distances: Floats, nearest: Ints) -> Ints:
        """A few of the customers, far from their sites and from one another."""
        customers = customers[np.argsort(-distances[customers], kind="stable")]
        picked = customers[:0]
        for _ in range(SPREAD_ROUNDS):
            picked = np.append(picked, customers[np.unique(nearest[customers], True)[1]])
            apart = self.travel.distances.nearest(self._home[picked])[0]
            customers = customers[apart[customers] > distances[customers] / 2]
        return picked
