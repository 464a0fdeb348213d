"""The sites still in play and the rows that are held, and the covering model that they make."""

from dataclasses import dataclass

import numpy as np

from ...model.classes import UNREACHABLE
from ...util.arrays import Bools, Ints
from ...util.control import Control
from ..bitsets import MANDATORY, ONE
from ..effort import UNIT
from ..model import Covering
from ..travel import Travel
from .pool import Pool

ANY_DISTANCE = UNREACHABLE - 1


@dataclass(frozen=True)
class Limits:
    """Customer j may be in class caps[j] at most. Beyond class levels[k] there may be, of those
    who could be nearer, slacks[k] people. Levels fall, and `asked` is the one to improve.
    """

    caps: Ints
    levels: Ints
    slacks: Ints
    asked: int


class HeldRows:
    """alive: the sites that a plan may add to those that are `given`.

    floors: each customer's class if all those sites were open.
    """

    def __init__(self, travel: Travel, control: Control, radius: int = ANY_DISTANCE) -> None:
        self.travel, self.control = travel, control
        self.alive = np.ones(len(travel.candidates), dtype=bool)
        # A second nearest site may be a kept one, so those then stay in the model.
        self.given = travel.required if travel.backup == 1 else travel.required[:0]
        self.pool, self._ways, self._radius = Pool(travel), Pool(travel), radius
        self._served = travel.under(self.given)
        self._soft: dict[int, Ints] = {}
        self.rule_out(self.given)

    def look_within(self, radius: int) -> None:
        """From now on, no question tells classes beyond this one apart."""
        if radius > self._radius:
            self.pool, self._soft = Pool(self.travel), {}
        elif radius < self._radius:
            self.pool.trim(self.alive, radius)
        self._radius = radius

    def rule_out(self, sites: Ints) -> None:
        self.alive[sites] = False
        distances, self._home = self.travel.distances.nearest(np.flatnonzero(self.alive))
        self.floors = np.minimum(self.travel.classes.of(distances), self._served)
        self.pool.trim(self.alive, self._radius)
        self._ways.trim(self.alive, ANY_DISTANCE)
        self.control.spend(3 * self.travel.sweep / UNIT)

    def limits(self, levels: Ints, people: Ints, asked: int | None = None) -> Limits | None:
        """What it takes to have at most people[k] beyond class levels[k]; None if none can."""
        floors, weights = self.floors, self.travel.weights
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
        return Limits(caps, levels[slacks > 0], slacks[slacks > 0], asked)

    def witnesses(self, limits: Limits) -> Ints:
        """The customers of a model's first rows, which are mandatory."""
        held = self.pool.customers[self.pool.customers >= 0]
        return held[(limits.caps[held] <= self._radius) & (self._served[held] > limits.caps[held])]

    def model(self, limits: Limits, one_of: Ints | None = None) -> Covering:
        """The model of the rows that are held, with a column for each site that is alive."""
        travel, pool, caps = self.travel, self.pool, limits.caps
        sites, column = np.flatnonzero(self.alive), np.cumsum(self.alive) - 1
        held = self.witnesses(limits)
        slots, levels, weights = [pool.slot[held]], [caps[held]], [travel.weights[held]]
        for level in limits.levels.tolist():
            wanted = self._modelled(level, limits)
            wanted = wanted[self._in_doubt(wanted, level, limits)]
            distinct, position = np.unique(pool.slot[wanted], return_inverse=True)
            slots.append(distinct)
            levels.append(np.full(len(distinct), level))
            weights.append(np.bincount(position, travel.weights[wanted]))
        kind = np.repeat(np.arange(len(slots)) + MANDATORY, [len(part) for part in slots])

        # Then rows for reaching any site at all, and rows of listed sites.
        ways = np.arange(len(self._ways.customers))
        listed = [
            (MANDATORY, np.array([site])) for site in np.setdiff1d(travel.required, self.given)
        ]
        listed += [(MANDATORY, one_of)] if one_of is not None else []
        budgets = limits.slacks.copy()
        if travel.problem.min_kept:  # each of today's sites that closes is paid for with a move
            today = np.setdiff1d(np.flatnonzero(~travel.is_new), travel.required)
            listed += [(len(budgets), np.array([site])) for site in today]
            budgets = np.append(budgets, travel.problem.max_moves or 0)
        first = len(kind) + len(ways)
        bits = np.zeros((len(sites), (first + len(listed)) // 64 + 1), dtype=np.uint64)
        pool.covers(np.concatenate(slots), np.concatenate(levels), column, bits)
        self._ways.covers(ways, np.full(len(ways), ANY_DISTANCE), column, bits, len(kind))
        for row, (_, members) in enumerate(listed, first):
            members = members[self.alive[members]]
            bits[column[members], row // 64] |= ONE << np.uint64(row % 64)

        model = Covering(
            bits,
            np.concatenate([kind, ways * 0 + MANDATORY, [k for k, _ in listed]]).astype(np.int64),
            np.concatenate([*weights, np.ones(len(ways) + len(listed))]).astype(np.int64),
            budgets,
            travel.costs[sites],
            travel.allowance - int(travel.costs[self.given].sum()),
        )
        model.twice = first if travel.backup > 1 else 0
        if limits.asked in limits.levels:
            model.asked = limits.levels.tolist().index(limits.asked)
        model.operations = pool.operations + self._ways.operations + 6 * travel.sweep + 1e6
        pool.operations = self._ways.operations = 0.0
        return model

    def _modelled(self, level: int, limits: Limits) -> Ints:
        """Who has a row at this level: at the one asked about, all that have a row at all."""
        return np.flatnonzero(self.pool.slot >= 0) if level == limits.asked else self._soft[level]

    def _in_doubt(self, customers: Ints, level: int, limits: Limits) -> Bools:
        """Who may end up on either side of a level."""
        upper = np.minimum(limits.caps[customers], self._served[customers])
        return (self.floors[customers] <= level) & (level < upper)
