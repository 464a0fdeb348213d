"""A p-median problem in which some sites are decided."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..selection.choices import FREE, OPEN, Choices, paid, restrict
from ..selection.quota import Quota
from ..util.arrays import Bools, Floats, Ints
from .relaxation import PrimalDual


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
