"""The relocation search for a minimax plan: to make it fairer, or on a tie its trips shorter."""

import numpy as np

from ..model import DiscreteProblem
from ..model.classes import lexicographic_sign
from ..util import Control, Floats, Ints
from .relocation import relocate

# A choice: shortening may add a quarter to the work of the solve, and always has one unit.
SHARE, LEAST_WORK = 0.25, 1.0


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


def shortened(discrete: DiscreteProblem, sites: Ints, control: Control) -> Ints:
    """As many sites, no worse by the options' objective, with a total trip that is no longer.

    For `cover` with its standards, `center` and `lexminimax`, where people use the nearest site.
    After a stop it takes the control's overtime.
    """
    work = max(SHARE * control.work, LEAST_WORK)
    control = (control.extended() if control.remaining else control.overtime()).part(work=work)
    objective, classes, people = discrete.options.objective, discrete.classes, discrete.weights
    level = 0 if objective == "cover" else discrete.radius(discrete.under(sites))

    def judge(trips: Floats, customers: Ints, moves: Floats) -> int:
        """The shortest move that leaves no more people beyond the level than now, or than may."""
        some, before, spare = people[customers], classes.of(moves[0]), 0
        totals = (moves * some).sum(axis=1)
        gainers = np.flatnonzero(totals < totals[0] * (1 - 1e-12))
        if discrete.exempt and len(gainers):
            spare = max(discrete.exempt - int(people[classes.of(trips) > level].sum()), 0)
        for row in gainers[np.argsort(totals[gainers], kind="stable")]:
            both, changes = np.r_[classes.of(moves[row]), before], np.r_[some, -some]
            if changes[both > level].sum() > spare:
                continue
            signs = (lexicographic_sign(k, changes) for k in (both, np.minimum(both, level)))
            if objective != "lexminimax" or max(signs) <= 0:
                return int(row)
        return 0

    return relocate(discrete, sites, judge, control)
