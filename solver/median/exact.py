"""The exact p-median: on the whole matrix where that is small, else as a region."""

import logging

import numpy as np

from ..control import Control, Stopped
from ..options import Options
from ..plan import Outcome
from ..problem import Problem
from .best import Best, gap, tabulated
from .matrix import solve_matrix
from .region import solve_region

__all__ = ["solve_matrix", "solve_median"]

log = logging.getLogger(__name__)

# In pairs of a customer and a candidate. Up to these, the solve runs until it has a proof.
TABLE_PAIRS = 16_000_000
NETWORK_PAIRS = 2_000_000


def solve_median(problem: Problem, options: Options, control: Control) -> Outcome:
    """The p sites with the least total distance. A large problem may stop short of the proof."""
    pairs = len(problem.customers) * problem.distances.shape[1]
    if pairs <= (TABLE_PAIRS if tabulated(problem) else NETWORK_PAIRS):
        try:
            outcome = _solve_whole(problem, options, control)
        except Stopped:
            outcome = None
        if outcome:
            return outcome
    # With no plan so far, this finds one or says what is in the way.
    best = Best(problem, options, control)
    solve_region(best)
    return best.outcome()


def _solve_whole(problem: Problem, options: Options, control: Control) -> Outcome | None:
    assert problem.p is not None
    costs = problem.distances.rows(problem.customers) * problem.weights[problem.customers, None]
    found = solve_matrix(
        costs,
        problem.p,
        control,
        required=problem.required,
        existing=problem.existing,
        min_kept=problem.min_kept,
        start=np.array(problem.site_indices(options.start)) if options.start else None,
        on_plan=control.improved,
    )
    if found is None:
        return None
    return Outcome(found.sites, found.proven, found.bound, details=gap(found.cost, found.bound))
