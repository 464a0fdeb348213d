"""Who goes where, for given sites and any number of customers."""

import numpy as np
from scipy import sparse

from ..model import Sizes
from ..util import Control, Floats, Ints, highs
from .transport import Transport, transport

# Choices of effort. If they fall short a plan is passed over, never wrongly accepted.
MAX_TIGHTENINGS = 30
BORDER = 150  # customers who are left to HiGHS, besides the split ones
QUICKLY = {"mip_rel_gap": 0.01, "mip_max_nodes": 200}


def direct(costs: Floats, trips: Floats, sizes: Sizes, control: Control) -> Floats | None:
    """Each site's share of each customer, at about the least cost; None if none is found.

    Costs and trips have a row per site, and `sizes` is of just those sites.
    """
    if sizes.nearest:
        costs = np.where(trips == trips.min(axis=0), costs, np.inf)
    split = transport(costs, sizes.demands, sizes.least, sizes.most, control)
    if split is None or not sizes.single:
        return split and split.shares
    homes = _rounded(costs, sizes, split, control)
    homes = _at_the_borders(costs, sizes, split, control) if homes is None else homes
    return None if homes is None else (homes == np.arange(len(costs))[:, None]).astype(np.float64)


def _rounded(costs: Floats, sizes: Sizes, split: Transport, control: Control) -> Ints | None:
    """Send the few split customers to their main site, and tighten the sizes that this breaks."""
    least, most = sizes.least, sizes.most
    for _ in range(MAX_TIGHTENINGS):
        homes = split.shares.argmax(axis=0)
        loads = np.bincount(homes, sizes.demands, len(costs))
        over, under = np.maximum(loads - sizes.most, 0), np.maximum(sizes.least - loads, 0)
        if not (over.any() or under.any()):
            return homes
        least, most = least + under, most - over
        tighter = transport(costs, sizes.demands, least, most, control, split.potentials)
        if tighter is None or not control.remaining:
            break
        split = tighter
    return None


def _at_the_borders(costs: Floats, sizes: Sizes, split: Transport, control: Control) -> Ints | None:
    """Where the sizes leave little slack: a MIP of the customers who care least where they go."""
    demands, homes, sites = sizes.demands, split.shares.argmax(axis=0), np.arange(len(costs))
    if len(sites) == 1:
        return None
    regrets = costs + split.potentials[:, None] * demands
    regrets -= regrets.min(axis=0)
    second = np.partition(regrets, 1, axis=0)[1] / np.maximum(demands, 1)
    border = np.argsort(second, kind="stable")[: BORDER + 2 * len(sites)]
    few = regrets[:, border] <= np.sort(regrets[:, border], axis=0)[:4][-1]
    targets, members = np.nonzero(few & np.isfinite(regrets[:, border]))
    settled = np.bincount(np.delete(homes, border), np.delete(demands, border), len(sites))
    each, ones, unit = np.arange(len(members)), np.ones(len(border)), demands.max()
    values = np.r_[np.ones(len(each)), demands[border[members]] / unit]
    places = np.r_[members, len(border) + targets], np.r_[each, each]
    matrix = sparse.csc_array((values, places), (len(ones) + len(sites), len(each)))
    lower, upper = (np.r_[ones, (size - settled) / unit] for size in (sizes.least, sizes.most))
    prices = costs[targets, border[members]]
    answer = highs.minimise(prices, matrix, lower, upper, control, integer=True, options=QUICKLY)
    if answer.values is None:
        return None
    homes[border[members[answer.values > 0.5]]] = targets[answer.values > 0.5]
    return homes if sizes.hold(sites, homes) else None
