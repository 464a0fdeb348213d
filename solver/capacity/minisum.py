"""Least total cost: the UFLP, the CFLP, the single-source CFLP and the capacitated p-median."""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..control import Control, Stopped
from ..facility import Facility, Result, Solution
from ..median.erlenkotter import solve_uflp
from ..median.matrix import solve_matrix
from ..options import Options
from ..plan import Outcome
from ..problem import Problem
from .assignment import Assignment, to_sites
from .capacitated import solve_capacitated

QUICK_WORK, QUICKLY = 1e8, {"mip_rel_gap": 0.01, "mip_max_nodes": 50}


def solve_cost(problem: Problem, options: Options, control: Control) -> Outcome:
    """The least opening plus service cost; with exactly p sites if p is given."""
    outcome, cost = _solve(problem, options, control, priced=True)
    return replace(outcome, cost=cost)


def solve_capacitated_median(problem: Problem, options: Options, control: Control) -> Outcome:
    return _solve(problem, options, control, priced=False)[0]


def least_cost(
    facility: Facility, control: Control, start: Ints | None = None, *, budget: float = np.inf
) -> Result:
    """Solve problem (1) by the best means that its constraints allow."""
    problem = facility.problem
    if not np.isfinite(facility.costs).any(axis=1).all():
        return Result(None, True, np.inf)
    if facility.capacities is not None and problem.p is None and not problem.min_kept:
        return solve_capacitated(facility, control, start)
    if facility.capacities is not None or (problem.p is None and problem.min_kept):
        quick, model = quick_plan(facility, control, start), Assignment(facility)
        result = model.minimise(model.prices, control, start=quick.solution)
        if result.solution is None and quick.solution is not None:
            return quick
        return result._replace(bound=max(quick.bound, result.bound))
    try:
        if problem.p is None:
            found = solve_uflp(facility.costs, facility.opening, control, required=problem.required)
        else:
            found = solve_matrix(
                facility.costs,
                problem.p,
                control,
                opening_costs=facility.opening,
                required=problem.required,
                existing=problem.existing,
                min_kept=problem.min_kept,
                start=start,
                budget=budget,
            )
    except Stopped:
        return Result(None, False, 0.0)
    if found is None:
        return Result(None, True, np.inf)
    return Result(facility.serve(found.sites), found.proven, found.bound)


def quick_plan(facility: Facility, control: Control, start: Ints | None) -> Result:
    """With capacities and p: trips to given sites, or to those of the uncapacitated problem.

    The whole MIP can take long to find a first plan. The bound is the uncapacitated problem's.
    """
    problem = facility.problem
    if problem.p is None:
        return Result(None, False, 0.0)
    relaxed = least_cost(replace(facility, capacities=None), control, start, budget=QUICK_WORK)
    plans = []
    for sites in (start, None if relaxed.solution is None else relaxed.solution.sites):
        if sites is not None and {*problem.required} <= {*sites.tolist()}:
            model = to_sites(facility, sites)
            plans.append(model.minimise(model.prices, control, settings=QUICKLY).solution)
    best = min(filter(None, plans), key=lambda plan: plan.cost, default=None)
    return Result(best, False, relaxed.bound)


def found(result: Result, facility: Facility) -> Solution:
    """A result's solution, or the exception that says why it has none."""
    if result.solution is None:
        raise facility.infeasible() if result.proven else Stopped
    return result.solution


def start_sites(problem: Problem, options: Options) -> Ints | None:
    return np.array(problem.site_indices(options.start)) if options.start else None


def _solve(
    problem: Problem, options: Options, control: Control, *, priced: bool
) -> tuple[Outcome, float]:
    model = options.model_for(problem)
    facility = Facility.of(problem, model, priced=priced)
    facility.check()
    result = least_cost(facility, control, start_sites(problem, options))
    best = found(result, facility)
    control.improved(best.sites)
    by_nearest = facility.capacities is None and problem.service_costs is None
    outcome = Outcome(
        best.sites,
        result.proven,
        best.cost if result.proven else min(result.bound, best.cost),
        flows=None if by_nearest else facility.flows(best),
        details={"model": model},
    )
    return outcome, best.cost
