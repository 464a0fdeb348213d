"""The exact p-median: on the whole matrix where that is small, else as a region."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..distances.vicinity import on_network, table
from ..limits import pairs
from ..model import Options, Outcome, Problem, start_of, trip_limit
from ..model.plan import make_plan
from ..util import Control, Stopped, whole_numbers
from .best import Incumbent
from .matrix import solve_matrix
from .region import search_region

# In pairs of a customer and a candidate. Up to these, the solve runs until it has a proof. The
# first is 128 MB of costs. Roads have the lower one, since a region's pricing is cheap on them.
TABLE_PAIRS = 16_000_000
NETWORK_PAIRS = 2_000_000


def solve_median(problem: Problem, options: Options, control: Control) -> Outcome:
    """The p sites with the least total distance, and no trip beyond `within` if that is given.

    A large problem may stop short of the proof.
    """
    numbers, unit, exact = whole_numbers(problem.weights)
    if unit == 1 or not exact:
        return _solve(problem, options, control)
    outcome = _solve(replace(problem, weights=numbers.astype(np.float64)), options, control)
    total = make_plan(problem, outcome).total_distance
    bound = total if outcome.proven else (outcome.lower_bound or 0) * unit
    return replace(outcome, lower_bound=bound)


def _solve(problem: Problem, options: Options, control: Control) -> Outcome:
    whole = None
    if pairs(problem) <= (NETWORK_PAIRS if on_network(problem.distances) else TABLE_PAIRS):
        with suppress(Stopped):
            costs = table(problem.distances, problem.customers, control)
            costs[costs > trip_limit(options)] = np.inf
            costs *= problem.weights[problem.customers, None]
            whole = solve_matrix(problem, costs, control, start=start_of(problem, options))
    if whole and (whole.proven or options.within is None):
        return Outcome(whole.sites, whole.proven, whole.bound)
    # Swaps that are cut short do badly under a limit, so the region's search has a last try.
    if whole:
        options = replace(options, start=[problem.site_ids[site] for site in whole.sites])
    best = Incumbent(problem, options, control)  # it finds a plan, or says what is in the way
    best.bound = max(best.bound, whole.bound if whole else 0.0)
    search_region(best)
    return best.outcome()
