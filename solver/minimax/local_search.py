"""The relocation search for a fair plan."""

import numpy as np

from ..model.discrete import DiscreteProblem
from ..selection.relocation import relocate
from ..util.arrays import Floats, Ints
from ..util.control import Control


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

    return relocate(discrete, sites, judge, control)
