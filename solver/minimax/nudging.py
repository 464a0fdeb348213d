"""Local search for a percentile or a backup: move each site nearby, if that helps."""

import numpy as np

from ..covering.effort import UNIT
from ..covering.travel import Travel
from ..util.arrays import Bools, Ints
from ..util.control import Control

NEIGHBOURS = 24
MAX_PASSES = 30


def nudge(travel: Travel, sites: Ints, alive: Bools, control: Control) -> Ints:
    """A plan at least as good in the order of `travel.better`."""
    sites, classes = sites.copy(), travel.under(sites)
    for _ in range(MAX_PASSES):
        before = sites.copy()
        for slot in np.flatnonzero(~np.isin(sites, travel.required)):
            if not control.remaining:
                return np.sort(sites)
            others = np.delete(sites, slot)
            rest = travel.trips(others)[0]
            first = travel.distances.nearest(others)[0] if travel.backup > 1 else rest
            nearby = _nearby(travel, sites[slot], np.setdiff1d(np.flatnonzero(alive), sites))
            for site, column in zip(nearby, travel.distances.columns(nearby), strict=True):
                column = np.maximum(column, first) if travel.backup > 1 else column
                after = travel.classes.of(np.minimum(column, rest))
                if travel.better(after, classes) and travel.allows(np.append(others, site)):
                    sites[slot], classes = site, after
            control.spend(2 * (len(nearby) + 4) * travel.sweep / UNIT)
        if (sites == before).all():
            break
    return np.sort(sites)


def _nearby(travel: Travel, site: int, closed: Ints) -> Ints:
    """The nearest few candidates, then ever sparser ones, so that a site can take a long step."""
    row = travel.distances.rows([travel.distances.columns([site])[0].argmin()])[0, closed]
    ranks = np.arange(NEIGHBOURS) + np.arange(NEIGHBOURS) ** 3 // 40
    return closed[np.argsort(row, kind="stable")[ranks[ranks < len(closed)]]]
