"""How a node is split: either some site of a neighbourhood opens, or none does.

Closing a single site changes little where another stands next to it, as on a 100 m grid.
"""

from dataclasses import replace

import numpy as np

from ..selection.choices import CLOSED, OPEN, Choices
from ..util.arrays import Floats
from ..util.kernels import kernel
from .node import Subproblem

# Deeper down only single sites are decided, so that every path ends.
MAX_NEIGHBOURHOODS = 100


def split(node: Subproblem, gap: float) -> list[Subproblem]:
    """Two nodes that share out a node's plans; the more promising comes last."""
    shares, every = node.iterate.shares, np.arange(len(node.free))
    first, last = _neighbourhood(node.choices, shares)
    sites = node.choices.site[first:last]
    if len(sites) < 2 or node.neighbourhoods == MAX_NEIGHBOURHOODS:
        site = int(sites[0] if len(sites) == 1 else np.argmax(shares * (1.000001 - shares)))
        return [node.decide(state * (every == site)) for state in (CLOSED, OPEN)]
    choices = node.choices.with_rows(np.array([len(sites)]), sites, 2 * gap)
    duals = np.append(node.iterate.duals, 0.0)
    steps = np.append(node.iterate.steps, 0.05 * gap / node.iterate.scale)
    iterate = replace(node.iterate, duals=duals, steps=steps, shares=shares.copy())
    some = replace(node, choices=choices, iterate=iterate, neighbourhoods=node.neighbourhoods + 1)
    return [node.decide(CLOSED * np.isin(every, sites)), some]


@kernel
def _neighbourhood(choices: Choices, shares: Floats) -> tuple[int, int]:
    """The entries of a customer's nearest sites that hold about half a facility.

    Of these, the one with the widest empty ring around it; the cut runs through that ring.
    """
    start, site, cost, truncation = choices
    best, first, last, cut = 0.0, 0, 0, 0.0
    for j in range(len(truncation)):
        held, inner = 0.0, 0.0
        for entry in range(start[j], start[j + 1] + 1):
            beyond = entry == start[j + 1]
            if beyond or shares[site[entry]] > 0.03:
                outer = truncation[j] if beyond else cost[entry]
                merit = (min(held, 1 - held) - 0.1) * (outer - inner)
                if merit > best:
                    best, first, last, cut = merit, start[j], entry, (inner + outer) / 2
                inner = outer
            if beyond or held > 0.9:
                break
            held += shares[site[entry]]
    while last > first and cost[last - 1] > cut:
        last -= 1
    return first, last
