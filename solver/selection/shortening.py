"""Where plans tie on their objective, take one with short trips."""

import numpy as np

from ..model.classes import Classes
from ..model.conditions import Budget
from ..model.exemption import exempt_units, percentile_distance
from ..model.options import Options
from ..model.problem import Problem
from ..util.arrays import Floats, Ints
from ..util.control import Control
from ..util.whole import whole_numbers
from .relocation import relocate

# A choice: it may add a quarter to the work of the solve, and always has one unit.
SHARE, LEAST_WORK = 0.25, 1.0


def shortened(problem: Problem, options: Options, sites: Ints, control: Control) -> Ints:
    """As many sites, no worse by the options' objective, with a total trip that is no longer.

    For `cover` with its standards, `center` and `lexminimax`, where people use the nearest site.
    After a stop it takes the control's overtime.
    """
    work = max(SHARE * control.work, LEAST_WORK)
    control = (control.extended() if control.remaining else control.overtime()).part(work=work)
    distances = problem.distances.subset(problem.customers, np.arange(problem.distances.shape[1]))
    weights = problem.weights[problem.customers]
    people = whole_numbers(weights).numbers
    exempt = exempt_units(int(people.sum()), options.percentile)
    classes, level = Classes(breaks=(options.within or 0.0,)), None
    if options.objective == "cover":
        level = 0
    else:
        classes = options.classes(problem)

    def judge(trips: Floats, customers: Ints, moves: Floats) -> int:
        """The shortest move that leaves no more people beyond the level than now, or than may."""
        nonlocal level
        if level is None:
            level = int(classes.of(percentile_distance(trips, weights, options.percentile)))
        totals, before = (moves * weights[customers]).sum(axis=1), classes.of(moves[0])
        gainers = np.flatnonzero(totals < totals[0] * (1 - 1e-12))
        spare = 0
        if exempt and len(gainers):
            spare = max(exempt - int(people[classes.of(trips) > level].sum()), 0)
        for row in gainers[np.argsort(totals[gainers], kind="stable")]:
            after, some = classes.of(moves[row]), people[customers]
            if some[after > level].sum() - some[before > level].sum() > spare:
                continue
            if options.objective != "lexminimax" or not (
                _less_fair(after, before, some)
                or _less_fair(np.minimum(after, level), np.minimum(before, level), some)
            ):
                return int(row)
        return 0

    budget = None
    if problem.p is None and (costs := problem.opening_costs) is not None:
        budget = Budget.of(costs, costs[sites].sum() if options.budget is None else options.budget)
    return relocate(problem, distances, sites, judge, control, budget=budget, backup=options.backup)


def _less_fair(classes: Ints, than: Ints, people: Ints) -> bool:
    """Whether more people are in the farthest class in which two plans differ."""
    differ = classes != than
    position = np.unique(np.r_[classes[differ], than[differ]], return_inverse=True)[1]
    change = np.bincount(position, np.r_[people[differ], -people[differ]])
    return bool(change.any() and change[change != 0][-1] > 0)
