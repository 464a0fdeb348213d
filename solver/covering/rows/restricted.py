"""The restricted model: the rows generated so far, on the sites that are still in play."""

from typing import NamedTuple

import numpy as np

from ...model import UNREACHABLE, DiscreteProblem
from ...util import Bools, Control, Ints
from ...util.arrays import indices
from .. import tuning
from ..bitsets import MANDATORY, ONE
from ..model import CoveringModel
from .pool import RowPool

ANY_DISTANCE = UNREACHABLE - 1


class Requirement(NamedTuple):
    """Customer j may be in class caps[j] at most. Beyond class levels[k] there may be, of those
    who could be nearer, slacks[k] people. Levels fall, and `asked` is the one to improve.
    A site of `one_of` must open.
    """

    caps: Ints
    levels: Ints
    slacks: Ints
    asked: int
    one_of: Ints | None


class RestrictedModel:
    """alive: the sites that a plan may add to those that are `given`.

    floors: each customer's class if all those sites were open.
    """

    def __init__(
        self, discrete: DiscreteProblem, control: Control, radius: int = ANY_DISTANCE
    ) -> None:
        self.discrete, self.control = discrete, control
        self.alive = np.ones(len(discrete.candidates), dtype=bool)
        # A second nearest site may be a kept one, so those then stay in the model.
        self.given = discrete.required if discrete.backup == 1 else discrete.required[:0]
        self.pool = RowPool(discrete, control, self.alive, radius)
        self._reach_rows = RowPool(discrete, control, self.alive, ANY_DISTANCE)
        self._served = discrete.under(self.given)
        self._soft: dict[int, Ints] = {}
        self.rule_out(self.given)

    def look_within(self, radius: int) -> None:
        """From now on, no question tells classes beyond this one apart."""
        if radius > self.pool.radius:
            self.pool, self._soft = RowPool(self.discrete, self.control, self.alive, radius), {}
        elif radius < self.pool.radius:
            self.pool.radius = radius
            self.pool.trim()

    def rule_out(self, sites: Ints) -> None:
        self.alive[sites] = False
        distances, self._home = self.discrete.distances.nearest(np.flatnonzero(self.alive))
        self.floors = np.minimum(self.discrete.classes.of(distances), self._served)
        self.pool.trim()
        self._reach_rows.trim()
        self.control.spend(3 * self.discrete.sweep / tuning.UNIT)

    def requirement(
        self, levels: Ints, people: Ints, asked: int | None = None, one_of: Ints | None = None
    ) -> Requirement | None:
        """What it takes to have at most people[k] beyond class levels[k]; None if none can."""
        floors, weights = self.floors, self.discrete.weights
        levels_below = np.searchsorted(levels[::-1], floors)
        certain = np.bincount(levels_below, weights, len(levels) + 1)[::-1].cumsum()[:-1]
        slacks = people - certain.astype(np.int64)
        if (slacks < 0).any():
            return None
        # Nobody who could be within a level may be beyond it, if its slack is too small for them.
        nearest_closed = np.minimum.accumulate(np.where(slacks == 0, levels, ANY_DISTANCE))
        caps = np.append(nearest_closed[::-1], ANY_DISTANCE)[levels_below]
        for level, slack in zip(levels[slacks > 0], slacks[slacks > 0], strict=True):
            caps[(floors <= level) & (caps > level) & (weights > slack)] = level
        asked = int(levels[-1]) if asked is None else asked
        return Requirement(caps, levels[slacks > 0], slacks[slacks > 0], asked, one_of)

    def all_within(self, level: int) -> Requirement | None:
        """What it takes to have nobody beyond a class."""
        return self.requirement(np.array([level]), np.array([0]))

    def witnesses(self, requirement: Requirement) -> Ints:
        """The customers of a model's first rows, which are mandatory."""
        customers = self.pool.customers[self.pool.customers >= 0]
        caps = requirement.caps[customers]
        return customers[(caps <= self.pool.radius) & (self._served[customers] > caps)]

    def model(self, requirement: Requirement, among: Bools | None = None) -> CoveringModel:
        """The model of the stored rows, with a column for each site alive, or each `among` them."""
        discrete, pool, caps = self.discrete, self.pool, requirement.caps
        among = self.alive if among is None else among
        sites, column = np.flatnonzero(among), np.where(among, np.cumsum(among) - 1, -1)
        customers = self.witnesses(requirement)
        slots, levels = [pool.slot[customers]], [caps[customers]]
        weights = [discrete.weights[customers]]
        for level in requirement.levels.tolist():
            wanted = self._modelled(level, requirement)
            farthest = np.minimum(caps[wanted], self._served[wanted])
            wanted = wanted[(self.floors[wanted] <= level) & (level < farthest)]  # those in doubt
            distinct, position = np.unique(pool.slot[wanted], return_inverse=True)
            slots.append(distinct)
            levels.append(np.full(len(distinct), level))
            weights.append(np.bincount(position, discrete.weights[wanted]))
        kind = np.repeat(np.arange(len(slots)) + MANDATORY, [len(part) for part in slots])

        # Then rows for reaching any site at all, and rows of listed sites.
        ways = np.arange(len(self._reach_rows.customers))
        staying = np.setdiff1d(discrete.required, self.given)
        listed = [(MANDATORY, site) for site in staying[:, None]]
        listed += [(MANDATORY, requirement.one_of)] if requirement.one_of is not None else []
        budgets = requirement.slacks.copy()
        if discrete.problem.min_kept:  # each of today's sites that closes is paid for with a move
            today = np.setdiff1d(np.flatnonzero(~discrete.is_new), discrete.required)
            listed += [(len(budgets), np.array([site])) for site in today]
            budgets = np.append(budgets, discrete.problem.max_moves or 0)
        first = len(kind) + len(ways)
        bits = np.zeros((len(sites), (first + len(listed)) // 64 + 1), dtype=np.uint64)
        pool.covers(np.concatenate(slots), np.concatenate(levels), column, bits)
        self._reach_rows.covers(ways, np.full(len(ways), ANY_DISTANCE), column, bits, len(kind))
        for row, (_, members) in enumerate(listed, first):
            members = members[among[members]]
            bits[column[members], row // 64] |= ONE << np.uint64(row % 64)

        kind = np.r_[kind, ways * 0 + MANDATORY, indices([k for k, _ in listed])]
        weight = np.concatenate([*weights, np.ones(len(ways) + len(listed))]).astype(np.int64)
        allowance = discrete.allowance - int(discrete.costs[self.given].sum())
        model = CoveringModel(bits, kind, weight, budgets, discrete.costs[sites], allowance)
        model.twice = first if discrete.backup > 1 else 0
        if requirement.asked in requirement.levels:
            model.asked = requirement.levels.tolist().index(requirement.asked)
        model.operations = pool.operations + self._reach_rows.operations + 6 * discrete.sweep + 1e6
        pool.operations = self._reach_rows.operations = 0.0
        return model

    def _modelled(self, level: int, requirement: Requirement) -> Ints:
        """Who has a row at this level: at the one asked about, all that have a row at all."""
        asked = level == requirement.asked
        return np.flatnonzero(self.pool.slot >= 0) if asked else self._soft[level]
