"""Set covering: the fewest sites that have everyone within a distance.

A greedy plan is bettered by bisection on the number of sites. Each number is decided by the row
generation that proves the minimax radius, and the rows carry over from one to the next.
"""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .. import limits
from ..arrays import Ints
from ..classes import Classes
from ..control import Control, Stopped
from ..errors import InfeasibleError
from ..plan import Outcome
from ..problem import Problem
from .deciding import Effort, Undecided
from .feasibility import check_reachable
from .generation import RowGeneration
from .travel import Travel

log = logging.getLogger(__name__)

GREEDY_TRIALS = 12


def fewest_sites(problem: Problem, near: Classes, start: Ints, control: Control) -> Outcome:
    """Class 0 of `near` is the distance. On a large instance the effort is bounded."""
    _check_coverable(problem, near)
    travel = Travel(replace(problem, p=problem.distances.shape[1]), near)
    best = _with_kept(travel, _greedy(travel, np.union1d(start, travel.required), control))
    rows = RowGeneration(travel, control)
    rows.radius = 0
    everyone_near = rows.limits(np.array([0]), np.array([0]))
    assert everyone_near is not None
    bound = max(1, len(_with_kept(travel, travel.required)))
    last = Effort.FULL if limits.pairs(problem) <= limits.COVER_PAIRS else Effort.BOUNDED
    with suppress(Stopped):
        for effort in (Effort.RELAXED, last):
            doubt = bound  # below it, this effort decides nothing more
            while doubt < len(best):
                log.info("Fewest sites: between %d and %d", bound, len(best))
                control.improved(best)
                count = (doubt + len(best)) // 2 if effort == Effort.RELAXED else len(best) - 1
                travel.p, travel.max_new = count, count - problem.min_kept
                try:
                    found = rows.find(everyone_near, best, effort=effort)
                except Undecided:
                    doubt = count + 1
                    continue
                if found is None:
                    bound = doubt = count + 1
                else:
                    best = _with_kept(travel, found[0])
    return Outcome(best, bound == len(best), bound)


def _check_coverable(problem: Problem, near: Classes) -> None:
    check_reachable(problem)
    least = problem.distances.nearest(np.arange(problem.distances.shape[1]))[0][problem.customers]
    if near.of(least).any():
        point = problem.point_ids[problem.customers[least.argmax()]]
        raise InfeasibleError(
            f"Demand point {point!r} is {least.max():,.12g} from the nearest candidate, beyond "
            f"{near.breaks[0]:,.12g}. Raise within to at least that, add a candidate, or give p "
            "to cover as many people as can be."
        )


def _greedy(travel: Travel, sites: Ints, control: Control) -> Ints:
    """Cover the farthest customer by the best of a few sites, until nobody is left."""
    distances, near = travel.distances, travel.classes
    reach = distances.nearest(sites)[0]
    while (left := near.of(reach) > 0).any():
        if not control.remaining:
            return np.union1d(sites, distances.nearest(travel.candidates)[1][left])
        row = distances.rows([reach.argmax()])[0]
        able = np.flatnonzero(near.of(row) == 0)
        able = able[np.argsort(-row[able], kind="stable")]
        tried = able[np.unique(np.arange(GREEDY_TRIALS) * len(able) // (2 * GREEDY_TRIALS))]
        columns = distances.columns(tried)
        best = int((near.of(columns[:, left]) == 0).sum(axis=1).argmax())
        sites, reach = np.union1d(sites, tried[best]), np.minimum(reach, columns[best])
    return sites


def _with_kept(travel: Travel, sites: Ints) -> Ints:
    """A plan with as many of today's sites added as must stay."""
    problem = travel.problem
    missing = max(0, problem.min_kept - int(np.isin(sites, problem.existing).sum()))
    return np.union1d(sites, np.setdiff1d(problem.existing, sites)[:missing]).astype(np.int64)
