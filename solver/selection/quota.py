"""Which sets of sites are plans: exactly so many sites, and enough of today's among them."""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Bools, Floats, Ints
from .choices import FREE, OPEN, States


@dataclass(frozen=True)
class Quota:
    """Open `count` sites, at least `kept` of them among the `existing`."""

    count: int
    existing: Bools
    kept: int = 0

    @property
    def possible(self) -> bool:
        return self.kept <= self.count <= len(self.existing) and self.kept <= self.existing.sum()

    def after(self, states: States) -> "Quota":
        """What is left to choose among the free sites."""
        opened = states == OPEN
        kept = max(0, self.kept - int(self.existing[opened].sum()))
        return Quota(self.count - int(opened.sum()), self.existing[states == FREE], kept)

    def among(self, sites: Ints) -> "Quota":
        return Quota(self.count, self.existing[sites], self.kept)

    def best(self, scores: Floats) -> Bools:
        """The plan with the highest sum of scores."""
        order = np.argsort(-scores, kind="stable")
        chosen = np.zeros(len(scores), dtype=np.bool_)
        if self.kept:
            chosen[order[self.existing[order]][: self.kept]] = True
            order = order[~chosen[order]]
        chosen[order[: self.count - self.kept]] = True
        return chosen

    def regrets(self, scores: Floats, chosen: Bools) -> Floats:
        """How much the best sum falls when each site is decided the other way."""
        leaving = np.full(len(scores), scores[chosen].min(initial=np.inf))
        entering = np.full(len(scores), scores[~chosen].max(initial=-np.inf))
        if self.kept and self.existing[chosen].sum() == self.kept:
            leaving[~self.existing] = scores[chosen & ~self.existing].min(initial=np.inf)
            entering[self.existing] = scores[~chosen & self.existing].max(initial=-np.inf)
        return np.where(chosen, scores - entering, leaving - scores)
