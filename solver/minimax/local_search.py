"""What the relocation search minimises for a fair plan."""

from collections.abc import Callable

import numpy as np

from ..covering.constants import RAMP
from ..covering.discrete import DiscreteProblem
from ..model.conditions import Budget
from ..selection.relocation import Judge, by_sum, relocate
from ..util.arrays import Floats, Ints
from ..util.control import Control

LocalSearch = Callable[[DiscreteProblem, Ints, Control], Ints]


def fairer(discrete: DiscreteProblem, sites: Ints, control: Control) -> Ints:
    """A plan at least as good in the lexicographic order."""

    def judge(trips: Floats, customers: Ints, moves: Floats) -> int:
        classes, weights = discrete.classes.of(moves), discrete.weights[customers]
        if discrete.exempt:  # then the others count too: one stand-in for each class
            rest = discrete.classes.of(np.delete(trips, customers))
            levels, people = discrete.by_class(rest[None], np.delete(discrete.weights, customers))
            classes = np.hstack([classes, np.tile(levels, (len(moves), 1))])
            weights = np.append(weights, people)
        return discrete.best(classes, weights)

    return _relocated(discrete, sites, judge, control)


def fewer_far(discrete: DiscreteProblem, sites: Ints, control: Control) -> Ints:
    """A plan with fewer people near the radius or past it; it may be worse.

    The lexicographic order stalls on the first far customer, and this smooth stand-in does not.
    """
    radius = discrete.classes.edge(discrete.radius(discrete.under(sites)))

    def cost(customers: Ints, moves: Floats) -> Floats:
        ramp = np.clip(moves, radius * RAMP[0], radius * RAMP[1])
        sums = (ramp * discrete.weights[customers]).sum(axis=1)
        return np.where(np.isinf(moves).any(axis=1), np.inf, sums)

    return _relocated(discrete, sites, by_sum(cost), control)


def _relocated(discrete: DiscreteProblem, sites: Ints, judge: Judge, control: Control) -> Ints:
    problem, budget = discrete.problem, Budget(discrete.costs.astype(float), discrete.allowance)
    return relocate(
        problem, discrete.distances, sites, judge, control, budget=budget, backup=discrete.backup
    )
