"""Local search for a percentile or a backup: move each site nearby, if that helps."""

import numpy as np

from ..covering.constants import UNIT
from ..covering.discrete import DiscreteProblem
from ..util.arrays import Bools, Ints
from ..util.control import Control

NEIGHBOURS = 24
MAX_PASSES = 30


def nudge(discrete: DiscreteProblem, sites: Ints, alive: Bools, control: Control) -> Ints:
    """A plan at least as good in the order of `discrete.better`."""
    sites, classes = sites.copy(), discrete.under(sites)
    for _ in range(MAX_PASSES):
        before = sites.copy()
        for slot in np.flatnonzero(~np.isin(sites, discrete.required)):
            if not control.remaining:
                return np.sort(sites)
            others = np.delete(sites, slot)
            rest = discrete.trips(others)[0]
            first = discrete.distances.nearest(others)[0] if discrete.backup > 1 else rest
            nearby = _nearby(discrete, sites[slot], np.setdiff1d(np.flatnonzero(alive), sites))
            for site, column in zip(nearby, discrete.distances.columns(nearby), strict=True):
                column = np.maximum(column, first) if discrete.backup > 1 else column
                after = discrete.classes.of(np.minimum(column, rest))
                if discrete.better(after, classes) and discrete.allows(np.append(others, site)):
                    sites[slot], classes = site, after
            control.spend(2 * (len(nearby) + 4) * discrete.sweep / UNIT)
        if (sites == before).all():
            break
    return np.sort(sites)


def _nearby(discrete: DiscreteProblem, site: int, closed: Ints) -> Ints:
    """The nearest few candidates, then ever sparser ones, so that a site can take a long step."""
    row = discrete.distances.rows([discrete.distances.columns([site])[0].argmin()])[0, closed]
    ranks = np.arange(NEIGHBOURS) + np.arange(NEIGHBOURS) ** 3 // 40
    return closed[np.argsort(row, kind="stable")[ranks[ranks < len(closed)]]]
