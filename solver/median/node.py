"""A p-median problem in which some sites are decided, and how it is split in two."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..selection.choices import CLOSED, FREE, OPEN, Choices, paid, restrict
from ..selection.quota import Quota
from ..util import Bools, Floats, Ints, kernel
from .relaxation import PrimalDual

MAX_NEIGHBOURHOODS = 100  # deeper down only single sites are decided, so that every path ends


@dataclass
class Subproblem:
    """What is left to decide.

    choices, opening, quota: over the free sites, and the customers that still have a choice.
    free, opened: the original numbers of the free sites, and of those decided open.
    constant: the costs that are settled.
    bound: no plan here that beats the best known one costs less.
    neighbourhoods: how many branches have asked for some site of a neighbourhood.
    """

    choices: Choices
    opening: Floats
    quota: Quota
    iterate: PrimalDual
    free: Ints
    opened: Ints
    constant: float = 0.0
    bound: float = 0.0
    neighbourhoods: int = 0

    @property
    def settled(self) -> bool:
        """Whether the best plan here is plain: the one that is cheapest to open."""
        return self.quota.count in (0, len(self.free)) or not len(self.choices.truncation)

    def sites(self, chosen: Bools) -> Ints:
        """The whole plan that a choice among the free sites makes."""
        return np.sort(np.concatenate([self.opened, self.free[chosen]]))

    def cost(self, chosen: Bools) -> float:
        return float(self.constant + paid(self.choices, chosen).sum() + self.opening[chosen].sum())

    def decide(self, states: ArrayLike = FREE, limit: Floats | None = None) -> "Subproblem":
        """The node in which more sites are open or closed, and no customer pays past a limit."""
        states = np.broadcast_to(states, len(self.free)).astype(np.int8)
        limit = self.choices.truncation if limit is None else limit
        choices, customers, constant = restrict(self.choices, states, limit)
        free, opened = states == FREE, states == OPEN
        return replace(
            self,
            choices=choices,
            opening=self.opening[free],
            quota=self.quota.after(states),
            iterate=self.iterate.part(customers, free),
            free=self.free[free],
            opened=np.concatenate([self.opened, self.free[opened]]),
            constant=self.constant + constant + float(self.opening[opened].sum()),
        )


def split(node: Subproblem, gap: float) -> list[Subproblem]:
    """Either no site of a neighbourhood opens, or some site does, which is the more promising.

    Closing a single site changes little where another stands next to it, as on a 100 m grid.
    """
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
