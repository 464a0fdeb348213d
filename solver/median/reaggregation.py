"""Re-aggregation around the p-median. The phases themselves are in aggregation/reaggregation.py.

Unlike A-LEX, the p-median takes any costs, so the source A and B errors are corrected as well.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..aggregation.reaggregation import reaggregate
from ..aggregation.row_column import Aggregation
from ..distances import MatrixDistances
from ..distances.vicinity import explore, table
from ..errors import InputError
from ..model import Options, Outcome, Problem, kept_among
from ..util import Control, Floats, Ints
from .best import Incumbent
from .matrix import solve_matrix
from .pricing import scores
from .region import search_region, solve_region

MAX_AGGREGATES = 6_000
LOCATION_WORK = 5e8


def solve_reaggregated(problem: Problem, options: Options, control: Control) -> Outcome:
    """V1 or V2's best plan, with a lower bound that owes nothing to aggregation."""
    options = _within_limits(problem, options)
    best = Incumbent(problem, options, control)
    iterations, stopped = reaggregate(problem, options, control, _Median(best), best.sites)
    if control.reason:  # cut short, it takes any good plan
        search_region(best, proof=False)
    # The bound's own search finds plans too, but those are not this method's.
    bounding = copy.copy(best)
    bounding.control = control.for_subproblem()
    solve_region(bounding, proof=False)
    best.bound = bounding.cost if bounding.proven else bounding.bound
    outcome = replace(best.outcome(), details={"iterations": iterations})
    return outcome if outcome.proven else replace(outcome, stopped=stopped)


def corrected_costs(best: Incumbent, groups: Ints, candidates: Ints) -> Floats:
    """The cost of serving each group of customers from each candidate.

    It is the sum over the group's own points, not its people times one representative's distance.
    That removes the source A error, and the source B error of a site inside the group.
    """
    rows = np.unique(groups, return_inverse=True)[1]
    members = sparse.csr_array((best.weights, (rows, np.arange(len(rows)))))
    costs = np.empty((members.shape[0], len(candidates)))

    def add_up(positions: Ints, _: Ints, distances: Floats) -> None:
        costs[:, positions] = members @ distances.T

    explore(best.distances, candidates, None, add_up, best.control)
    return costs


class _Median:
    def __init__(self, best: Incumbent) -> None:
        self._best = best
        self.offer: Callable[[Ints], object] = best.offer

    def locate(self, aggregation: Aggregation, candidates: Ints) -> Ints:
        best = self._best
        groups = aggregation.group[best.problem.customers]
        sites = self._solve(groups, candidates)
        if sites is None:
            # An aggregate spans islands, or none of the candidates is on one of them.
            groups = groups * len(best.candidates) + best.distances.nearest(best.sites)[1]
            sites = self._solve(groups, np.union1d(candidates, best.sites))
        assert sites is not None  # the best plan is among those of the second try
        return sites

    def relocate(self, sites: Ints) -> Ints:
        best, problem = self._best, self._best.problem
        distances, nearest = best.distances.nearest(sites)  # source C: all to the nearest site
        cluster = np.searchsorted(sites, nearest)
        now = np.bincount(cluster, best.weights * distances, len(sites)).astype(np.float64)
        now[np.isin(sites, problem.required)] = -math.inf

        def gains(column: Floats) -> Floats:
            return now - np.bincount(cluster, best.weights * column, len(sites))

        def most_gain(_: list[Ints], __: Ints, columns: Floats) -> Floats:
            return np.array([gains(column).max() for column in columns])

        # Source D: each site moves to the median of its customers.
        gained = scores(best.distances, best.candidates, None, most_gain, 0.0, best.control)
        better = np.flatnonzero(gained > 1e-9 * best.cost)
        moved, settled = sites.copy(), set()
        columns = best.distances.transposed
        for block in columns.blocks(better[np.argsort(-gained[better], kind="stable")]):
            for site, column in zip(block, table(columns, block, best.control), strict=True):
                gain = gains(column)
                k = int(gain.argmax())
                if gain[k] <= 0 or k in settled or site in moved:
                    continue
                moved[k] = site
                if np.isin(moved, problem.existing).sum() < problem.min_kept:
                    moved[k] = sites[k]
                else:
                    settled.add(k)
        return np.sort(moved)

    def _solve(self, groups: Ints, candidates: Ints) -> Ints | None:
        best, costs = self._best, corrected_costs(self._best, groups, candidates)
        kept = kept_among(best.problem, candidates)
        among = Problem(MatrixDistances(costs), np.ones(len(costs)), best.problem.p, **kept)
        found = solve_matrix(among, costs, best.control.for_subproblem(), budget=LOCATION_WORK)
        return None if found is None else candidates[found.sites]


def _within_limits(problem: Problem, options: Options) -> Options:
    assert problem.p is not None
    points = len(problem.weights)
    first = min(points, max(round((options.initial_share or 0) * points), 2 * problem.p))
    if first > MAX_AGGREGATES:
        raise InputError(
            f"Re-aggregation for the median takes up to {MAX_AGGREGATES:,} aggregates, and would "
            f"start with {first:,}. Lower initial_share or p, or use the method exact."
        )
    return replace(options, max_share=min(options.max_share, MAX_AGGREGATES / points))
