"""Re-aggregation around A-LEX. The phases themselves are in aggregation/reaggregation.py."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..aggregation.reaggregation import reaggregate
from ..aggregation.row_column import Aggregation
from ..covering.emphasis import Emphasis
from ..covering.feasibility import completed
from ..distances import Distances
from ..model import Options, Outcome, Problem, kept_among
from ..util import Control, Ints, Stopped
from .alex import solve_alex
from .proof import Proof


def solve_reaggregated(problem: Problem, options: Options, control: Control) -> Outcome:
    """V1 or V2's best plan, with a lower bound on the radius that owes nothing to aggregation."""
    # The bound comes first, so that a time limit leaves one. Its plan is only a last resort.
    bounding = Proof(problem, replace(options, start=()), control.for_subproblem())
    best = Proof(problem, options, control)
    fallback = best.sites
    with suppress(Stopped):
        bounding.skip_empty_classes(Emphasis.TRUNCATED)
    iterations, stopped = reaggregate(problem, options, control, _Minimax(best), fallback)
    if control.reason:
        best.offer(bounding.sites)
        best.polish(control.overtime())
    sites, bound = completed(best.discrete, best.sites), bounding.lower_bound
    return Outcome(sites, False, bound, stopped=stopped, details={"iterations": iterations})


class _Minimax:
    def __init__(self, best: Proof) -> None:
        self._best, self._located = best, np.empty(0, dtype=np.int64)
        self.offer: Callable[[Ints], object] = best.offer

    def locate(self, aggregation: Aggregation, candidates: Ints) -> Ints:
        problem, options = self._best.discrete.problem, self._best.discrete.options
        distances = problem.distances.subset(aggregation.representatives, candidates)
        alike = {"resolution": problem.resolution, **kept_among(problem, candidates)}
        aggregated = Problem(distances, aggregation.people, problem.p, **alike)
        start = np.flatnonzero(np.isin(candidates, self._located))
        options = replace(options, start=[str(site) for site in start])
        # The aggregates are no exact problem, so a long proof about them would buy nothing.
        control = self._best.control.for_subproblem()
        found = solve_alex(aggregated, options, control, Emphasis.HEURISTIC)
        self._located = candidates[found.sites]
        return self._located

    def relocate(self, sites: Ints) -> Ints:
        discrete = self._best.discrete
        nearest = discrete.distances.nearest(sites)[1]  # source C: everyone to the nearest site
        moved = sites.copy()
        for k, site in enumerate(sites):  # source D: each site to its customers' centre
            customers = np.flatnonzero(nearest == site)
            kept = int((~discrete.is_new[moved]).sum())
            may_move = discrete.is_new[site] or kept > discrete.problem.min_kept
            if len(customers) and may_move and site not in discrete.required:
                moved[k] = one_centre(discrete.distances, customers, site)
        return completed(discrete, np.unique(moved))


def one_centre(distances: Distances, customers: Ints, site: int) -> int:
    """The candidate with the least greatest distance to some customers; `site` if it ties.

    The farthest customer is added as a row until the centre stops moving.
    """
    at_least = np.zeros(distances.shape[1])
    best, radius = site, np.inf
    while at_least[site] < radius:
        column = distances.columns([site])[0, customers]
        if column.max() < radius:
            best, radius = site, column.max()
        at_least = np.maximum(at_least, distances.rows([customers[column.argmax()]])[0])
        site = int(at_least.argmin())
    return best
