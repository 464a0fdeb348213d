"""Set covering: the fewest or the cheapest sites that have everyone, or a share, within a distance.

A greedy plan is bettered by bisection on the cost. Each amount is decided by the row generation
that proves the minimax radius, and the rows carry over from one to the next.
"""

import logging
from contextlib import suppress

import numpy as np

from .. import limits
from ..covering.effort import UNIT, Effort, Undecided
from ..covering.feasibility import check_reachable, completed
from ..covering.rows.generation import RowGeneration
from ..covering.travel import Travel
from ..model.exemption import percentile_distance
from ..model.options import Options
from ..model.plan import Outcome
from ..util.arrays import Ints
from ..util.control import Control, Stopped
from ..util.errors import InfeasibleError

log = logging.getLogger(__name__)

GREEDY_TRIALS = 12


def fewest_sites(travel: Travel, options: Options, start: Ints, control: Control) -> Outcome:
    """Class 0 is the distance. On a large instance the effort is bounded."""
    check_reachable(travel.problem)
    _check_coverable(travel, options)
    best = completed(travel, _greedy(travel, np.union1d(start, travel.required), control))
    rows = RowGeneration(travel, control, 0)
    standard = rows.limits(np.array([0]), np.array([travel.exempt]))
    assert standard is not None

    def cost(sites: Ints) -> int:
        return int(travel.costs[travel.with_enough_kept(sites)].sum())

    bound = max(int(travel.costs.min()), cost(travel.required))
    last = Effort.FULL if limits.pairs(travel.problem) <= limits.COVER_PAIRS else Effort.BOUNDED
    with suppress(Stopped):
        for effort in (Effort.QUICK, Effort.RELAXED, last):
            doubt = bound  # below it, this effort decides nothing more
            while doubt < cost(best):
                amounts = (f"{amount * travel.money:,.12g}" for amount in (bound, cost(best)))
                log.info("The least that will do is between %s and %s", *amounts)
                control.improved(best)
                travel.allowance = cost(best) - 1 if effort == last else (doubt + cost(best)) // 2
                try:
                    found = rows.find(standard, best, effort=effort)
                except Undecided:
                    doubt = travel.allowance + 1
                    continue
                if found is None:
                    bound = doubt = travel.allowance + 1
                else:
                    best = completed(travel, found[0])
    counts = travel.exempt or travel.problem.opening_costs is not None
    return Outcome(best, bound == cost(best) and (travel.exact or not counts), bound * travel.money)


def _check_coverable(travel: Travel, options: Options) -> None:
    problem, least = travel.problem, travel.distances.nearest(travel.candidates)[0]
    if travel.radius(travel.classes.of(least)) > 0:
        needed = percentile_distance(least, problem.weights[problem.customers], options.percentile)
        point = problem.point_ids[problem.customers[np.argmax(least == needed)]]
        others = ", and the percentile cannot exempt all that are as far" * bool(travel.exempt)
        raise InfeasibleError(
            f"Demand point {point!r} is {needed:,.12g} from the nearest candidate, beyond "
            f"{options.within:,.12g}{others}. Raise within to at least that, add a candidate, or "
            "give p to cover as many people as can be."
        )


def _greedy(travel: Travel, sites: Ints, control: Control) -> Ints:
    """Cover the farthest customer by the best of a few sites, until nobody is left who could be."""
    distances, near = travel.distances, travel.classes
    reach, (least, home) = distances.nearest(sites)[0], distances.nearest(travel.candidates)
    coverable = near.of(least) == 0
    while (left := coverable & (near.of(reach) > 0)).any() and control.remaining:
        row = distances.rows([np.where(left, reach, 0).argmax()])[0]
        able = np.flatnonzero(near.of(row) == 0)
        able = able[np.argsort(-row[able], kind="stable")]
        tried = able[np.unique(np.arange(GREEDY_TRIALS) * len(able) // (2 * GREEDY_TRIALS))]
        columns = distances.columns(tried)
        gains = (near.of(columns[:, left]) == 0).sum(axis=1)
        best = int((gains / (travel.costs[tried] + 0.5)).argmax())
        sites, reach = np.union1d(sites, tried[best]), np.minimum(reach, columns[best])
        control.spend(len(tried) * travel.sweep / UNIT)
    return np.union1d(sites, home[left | np.isinf(reach)])
