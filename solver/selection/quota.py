"""Which sets of sites are plans: exactly so many sites, and enough of today's among them."""

from typing import NamedTuple

import numpy as np

from ..model import Problem
from ..util import Bools, Floats, Ints
from .choices import FREE, OPEN, States


class Quota(NamedTuple):
    """Open `count` sites, at least `kept` of them among the `existing`."""

    count: int  # type: ignore[assignment]  # it hides the tuple's method
    existing: Bools
    kept: int = 0

    @classmethod
    def of(cls, problem: Problem) -> tuple["Quota", States]:
        """And the state of each candidate, of which only the required ones are decided."""
        assert problem.p is not None
        sites = np.arange(problem.distances.shape[1])
        states = (OPEN * np.isin(sites, problem.required)).astype(np.int8)
        return cls(problem.p, np.isin(sites, problem.existing), problem.min_kept), states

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
