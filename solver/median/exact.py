"""The exact p-median: on the whole matrix where that is small, else as a region."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..covering.feasibility import check_reachable
from ..distances.scaled import ScaledDistances, cut_off
from ..distances.vicinity import on_network, table
from ..model.classes import TOLERANCE
from ..model.options import Options
from ..model.plan import Outcome
from ..model.problem import Problem
from ..util.control import Control, Stopped
from ..util.errors import InfeasibleError
from ..util.whole import whole_numbers
from .best import Incumbent, gap
from .limited import Sample
from .matrix import solve_matrix
from .region import solve_region

# In pairs of a customer and a candidate. Up to these, the solve runs until it has a proof.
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
    trips = problem.distances.nearest(outcome.sites)[0][problem.customers]
    total = float(np.sum(trips * problem.weights[problem.customers]))
    bound = total if outcome.proven else (outcome.lower_bound or 0) * unit
    return replace(outcome, lower_bound=bound)


def _solve(plain: Problem, options: Options, control: Control) -> Outcome:
    problem, limit = plain, np.inf
    if options.within is not None:
        limit = options.within * (1 + TOLERANCE)
        problem = replace(plain, distances=ScaledDistances(plain.distances, cut_off(limit)))
    pairs = len(problem.customers) * problem.distances.shape[1]
    if pairs <= (NETWORK_PAIRS if on_network(problem.distances) else TABLE_PAIRS):
        with suppress(Stopped):
            if outcome := _solve_whole(problem, options, control):
                return outcome
    # With no plan so far, this finds one or says what is in the way.
    try:
        best = Incumbent(problem, options, control)
    except InfeasibleError:
        if options.within is None:
            raise
        check_reachable(plain)
        raise InfeasibleError(
            f"No plan of {problem.p} sites has everyone within {options.within:,.12g}. Raise "
            "within or p; the objective center gives the least distance that would do."
        ) from None
    if options.within is not None:
        with suppress(Stopped):
            searching = control.part(0.5)
            sample = Sample.of(plain, best.sites, searching)
            start = sample.cheapest(np.inf, best.sites, searching.part(0.3))[0]
            sites, best.outposts = sample.cheapest(limit, start, searching)
            best.offer(sites)
    solve_region(best)
    return best.outcome()


def _solve_whole(problem: Problem, options: Options, control: Control) -> Outcome | None:
    assert problem.p is not None
    costs = table(problem.distances, problem.customers, control)
    costs *= problem.weights[problem.customers, None]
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
