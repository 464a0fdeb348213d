"""Where plans tie on their objective, take one with short trips."""

import numpy as np

from ..model.classes import lexicographic_sign
from ..model.discrete import DiscreteProblem
from ..util.arrays import Floats, Ints
from ..util.control import Control
from .relocation import relocate

# A choice: it may add a quarter to the work of the solve, and always has one unit.
SHARE, LEAST_WORK = 0.25, 1.0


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
