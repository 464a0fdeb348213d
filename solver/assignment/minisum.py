"""Least total cost: the UFLP, the CFLP, the single-source CFLP and the capacitated p-median."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..median.erlenkotter import solve_uflp
from ..median.matrix import solve_matrix
from ..model import Allocation, Bounded, Facility, Options, Problem, start_of
from ..selection.choices import from_matrix
from ..util import Control, Ints, Stopped, indices
from .capacitated import solve_capacitated
from .model import Assignment, to_sites

# Choices for a plan that needs no proof: entries visited without sizes, and HiGHS's effort.
QUICK_WORK, QUICKLY = 1e8, {"mip_rel_gap": 0.01, "mip_max_nodes": 50}


class HeadStart(NamedTuple):
    """What is known before an exact method starts: sites worth a try, a plan, and a bound."""

    sites: Ints | None = None
    solution: Allocation | None = None
    bound: float = 0.0


NO_START = HeadStart()


def head_start(problem: Problem, options: Options) -> HeadStart:
    return HeadStart(start_of(problem, options) if options.start else None)


def least_cost(
    facility: Facility, control: Control, start: Ints | None = None, known: Allocation | None = None
) -> Bounded:
    """Solve problem (1) by the best means that its conditions allow, from sites or a plan."""
    problem, sizes = facility.problem, facility.sizes
    if not control.remaining:
        return Bounded(known, False, 0.0)
    if not np.isfinite(facility.costs).any(axis=1).all():
        return Bounded(None, True, np.inf)
    free = problem.p is None and not problem.min_kept
    if facility.conditions.budget is None:
        if sizes is None and (free or problem.p):
            return _uncapacitated(facility, control, start)
        plain = sizes is not None and not (sizes.nearest or sizes.least.any())
        if free and plain and facility.costs.max(initial=0, where=np.isfinite(facility.costs)):
            return solve_capacitated(facility, control, start)
    quick = quick_plan(facility, control, start) if known is None else Bounded(known, False, 0.0)
    model = Assignment(facility)
    result = model.minimise(model.costs, control, start=quick.solution)
    if result.solution is None and quick.solution is not None:
        return quick
    return result._replace(bound=max(quick.bound, result.bound))


def quick_plan(facility: Facility, control: Control, start: Ints | None) -> Bounded:
    """With capacities and p: trips to given sites, or to those of the uncapacitated problem.

    The whole MIP can take long to find a first plan. The bound is the uncapacitated problem's.
    """
    relaxed = Bounded(None, False, 0.0)
    if facility.problem.p is not None:
        unsized = replace(facility, conditions=replace(facility.conditions, sizes=None))
        relaxed = _uncapacitated(unsized, control, start, QUICK_WORK)
    plans = []
    for sites in (start, None if relaxed.solution is None else relaxed.solution.sites):
        if sites is not None and facility.conditions.allow(sites):
            plans.append(to_sites(facility, sites).search(control, QUICKLY).solution)
    best = min(filter(None, plans), key=lambda plan: plan.cost, default=None)
    return Bounded(best, False, relaxed.bound)


def found(result: Bounded, facility: Facility, within: float = np.inf) -> Allocation:
    """A result's solution, or the exception that says why it has none."""
    if result.solution is None:
        raise facility.conditions.infeasible(within) if result.proven else Stopped
    return result.solution


def _uncapacitated(
    facility: Facility, control: Control, start: Ints | None, effort: float = np.inf
) -> Bounded:
    problem, costs, opening = facility.problem, facility.costs, facility.opening
    best, inner, required = None, control.for_subproblem(), indices(problem.required)
    try:
        if problem.p is None:
            best = solve_uflp(from_matrix(costs, np.inf, control), opening, required, control)
        else:
            best = solve_matrix(problem, costs, inner, opening=opening, start=start, budget=effort)
    except Stopped:
        return Bounded(None, False, 0.0)
    if best is None:
        return Bounded(None, True, np.inf)
    return Bounded(facility.serve(best.sites), best.proven, best.bound)
