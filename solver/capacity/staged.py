"""A request with capacities, least sizes or opening costs, in up to three stages.

1. Set the sizes aside. That gives a bound, and the answer itself if its plan happens to keep them.
2. Unless the problem is small, search for plans and bound them (region.py).
3. Unless it is large, prove the optimum with the exact models, starting from what is known.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .. import limits
from ..assignment.bottleneck import least_radius, tidied
from ..assignment.minisum import QUICKLY, HeadStart, found, head_start, least_cost
from ..assignment.model import Assignment
from ..cover.maximal_covering import solve_cover
from ..covering.feasibility import check_reachable, first_plan
from ..median.exact import solve_median
from ..minimax.center import solve_center
from ..minimax.exact import solve_exact
from ..model import TOLERANCE, Allocation, Conditions, Facility, Outcome, Problem, flows, with_kept
from ..model.options import Options, is_standard, start_of, trip_limit
from ..model.plan import Flows
from ..ogryczak.olex import solve_olex
from ..selection.solution import cutoff, whole
from ..util import Control, Floats, Ints, Stopped, plain, whole_numbers
from .region import RegionSearch
from .sample import TripCost

UNSIZED = {
    "lexminimax": solve_exact,
    "center": solve_center,
    "median": solve_median,
    "cover": solve_cover,
}
MINIMAX = ("lexminimax", "center")
# Choices. Stage 1 has a quarter of the limits and ever more work, but goes on only while its plan
# keeps the sizes, or at first misses them by no more than the leeway.
UNSIZED_SHARE, UNSIZED_WORK, LEEWAY = 0.25, (2.0, 10.0, math.inf), 0.25
LEAST_PROOF_WORK, PROOF_WORK = 0.5, 20.0  # less is not worth starting on; a region's default
TIE_WORK = 1.0  # for shorter trips among the plans that tie


def solve_staged(problem: Problem, options: Options, control: Control) -> Outcome:
    conditions, head = options.conditions(problem), head_start(problem, options)
    check_reachable(problem)
    if conditions.sizes is not None:
        conditions.sizes.check(problem)
    outcome, head = _without_sizes(conditions, options, control, head)
    if outcome is None:
        outcome = _with_sizes(conditions, options, control, head)
    control.improved(outcome.sites)
    return _described(problem, options, outcome)


def _with_sizes(
    conditions: Conditions, options: Options, control: Control, head: HeadStart
) -> Outcome:
    """Stages 2 and 3. A small problem is searched only if the limits leave no room for a proof."""
    problem, outcome = conditions.problem, None
    provable = limits.provable(problem, options)
    searchable = problem.service_costs is None or options.objective != "cost"
    hurried = min(control.remaining, control.work_left) < LEAST_PROOF_WORK
    by_mip = conditions.sizes is not None or conditions.budget is not None
    slow_proof = by_mip and (hurried or limits.pairs(problem) > limits.SEARCHED_PAIRS)
    search_first = searchable and (slow_proof or not provable)
    assured = control.extended() if hurried else control
    if search_first:
        outcome, head = _searched(conditions, options, assured, head)
    if provable and not (outcome and (outcome.proven or not control.remaining)):
        with suppress(Stopped):
            outcome = _proved(conditions, options, control if outcome else assured, head)
    if outcome is None and searchable and not search_first:
        outcome, _ = _searched(conditions, options, control.extended(), head)
    if outcome is None:
        raise Stopped
    return outcome


def _without_sizes(
    conditions: Conditions, options: Options, control: Control, head: HeadStart
) -> tuple[Outcome | None, HeadStart]:
    """The answer if the plain engine gives it, and else what that engine has shown."""
    problem, sizes, budget = conditions.problem, conditions.sizes, conditions.budget
    unsized = replace(options, model="uflp", site_capacity=None, min_size=None, assign="directed")
    if options.objective == "median" and budget is not None:
        # Where all sites cost the same, a budget is a number of sites.
        if np.ptp(budget.costs) or not budget.costs[0]:
            if options.within is None or head.sites is not None:
                return None, head
            near = Options(objective="center", breaks=[options.within], budget=options.budget)
            center = solve_center(problem, near, control.part(1 / 2).extended())
            return None, HeadStart(center.sites)
        count = min(int(budget.most // budget.costs[0]), len(budget.costs))
        problem, unsized = replace(problem, p=count), replace(unsized, budget=None)
    if options.objective not in UNSIZED:
        return None, head
    engine = UNSIZED[options.objective]
    slack = sizes is None or (sizes.most.min() >= sizes.total and not sizes.least.any())
    for work in (math.inf,) if slack else UNSIZED_WORK:
        inner = control if work == math.inf else control.part(UNSIZED_SHARE, work=work)
        try:
            outcome = engine(problem, unsized, inner)
        except Stopped:
            return None, head
        head = HeadStart(outcome.sites, None, outcome.lower_bound or 0.0)
        if sizes is None:
            return outcome, head
        trips, homes = problem.distances.nearest(outcome.sites)
        trips, homes = trips[problem.customers], homes[problem.customers]
        settled = outcome.proven or outcome.proven_down_to is not None
        if settled and options.objective in MINIMAX:  # the bound must name the proven class
            classes = options.classes(problem)
            if level := int(classes.of(trips.max())):
                edge = classes.edge(level - 1) * (1 + 2 * TOLERANCE)
                head = head._replace(bound=max(head.bound, edge))
        final = outcome.proven or inner.remaining or not control.remaining
        leeway = LEEWAY if work == UNSIZED_WORK[0] and not final else 0.0
        if not sizes.hold(outcome.sites, homes, leeway):
            return None, head
        if final:
            break
        unsized = replace(unsized, start=[problem.site_ids[site] for site in outcome.sites])
    return replace(outcome, flows=Flows(problem.customers, homes, np.ones(len(homes)))), head


def _searched(
    conditions: Conditions, options: Options, control: Control, head: HeadStart
) -> tuple[Outcome | None, HeadStart]:
    problem, objective, within = conditions.problem, options.objective, trip_limit(options)
    starts = [_first_sites(conditions, options, control, head.sites)]
    given = start_of(problem, options)
    if conditions.allow(given) and not np.array_equal(given, starts[0]):
        starts.insert(0, given)
    region = RegionSearch(conditions, starts, _opening(problem, options), head.bound, control)
    if objective in MINIMAX:
        region.least_radius(options.classes(problem), spread=objective == "lexminimax")
    elif is_standard(problem, options):
        region.cheapest_sites(within)
    elif objective == "cover":  # a thousandth of a person for a trip's length only breaks ties
        region.least_cost(TripCost(linear=1e-3 / (within or 1), within=within))
    else:
        region.least_cost(TripCost(limit=within))
    outcome = _outcome(conditions, options, region.best, region.bound) if region.best else None
    return outcome, HeadStart(head.sites, region.best, region.bound)


def _proved(conditions: Conditions, options: Options, control: Control, head: HeadStart) -> Outcome:
    """A region's many small customers make a proof unlikely, so by default it gets a fair try."""
    problem, objective = conditions.problem, options.objective
    endless = control.remaining == control.work_left == math.inf
    if head.solution and endless and len(problem.customers) > limits.PROVEN_CUSTOMERS:
        outcome = _proved(conditions, options, control.part(work=PROOF_WORK), head)
        return outcome if outcome.proven else replace(outcome, stopped="size")
    if objective == "lexminimax":
        return solve_olex(problem, options, control, head)
    facility = _facility(conditions, options, control)
    if conditions.allow(given := start_of(problem, options)):
        head = head._replace(sites=given)
    if objective == "center":
        radius = least_radius(facility, control, options.classes(problem), head)
        best = _shortened(Assignment(facility.within(radius.limit)), radius.solution, control)
        proven, bound = radius.proven, radius.bound
    else:
        result = least_cost(facility, control, head.sites, head.solution)
        if head.solution and (not result.solution or head.solution.cost < result.solution.cost):
            result = result._replace(solution=head.solution)
        binding = objective == "median" or is_standard(problem, options)
        best = found(result, facility, trip_limit(options) if binding else math.inf)
        proven = result.proven
        bound = best.cost if proven else min(max(result.bound, head.bound), best.cost)
        if objective == "cover":
            best = _shortest_trips(facility, best, control)
    outcome = _outcome(conditions, options, best, bound)
    return replace(outcome, proven=proven, stopped=None if proven else "precision")


def _facility(conditions: Conditions, options: Options, control: Control) -> Facility:
    problem, within = conditions.problem, trip_limit(options)
    facility = Facility.of(conditions, control, priced=options.objective == "cost")
    if options.objective != "cover":
        return facility.within(within) if within < math.inf else facility
    beyond = np.inf if is_standard(problem, options) else facility.weights[:, None]
    costs = np.where(np.isinf(facility.times), np.inf, np.where(facility.times > within, beyond, 0))
    return replace(facility, costs=costs, opening=_opening(problem, options))


def _shortest_trips(facility: Facility, best: Allocation, control: Control) -> Allocation:
    """Of the plans that cover as many people for as little money, one with short trips."""
    lengths = np.where(np.isinf(facility.costs), np.inf, facility.times * facility.weights[:, None])
    model = Assignment(replace(facility, costs=lengths, opening=0 * facility.opening))
    people, beyond = whole_numbers(facility.weights).numbers, facility.costs > 0
    term = (0, model.trips, people[model.rows] * beyond[model.rows, model.columns])
    model.add_limits(1, [term], float(people[best.rows] @ beyond[best.rows, best.columns]))
    if facility.opening.any():
        charges = whole_numbers(facility.opening).numbers
        model.add_limits(1, [(0, model.sites, charges)], float(charges[best.sites].sum()))
    short = _shortened(model, best, control)
    return facility.solution(short.sites, short.rows, short.columns, short.shares)


def _shortened(model: Assignment, best: Allocation, control: Control) -> Allocation:
    """A brief search for other sites with shorter trips, and then the shortest trips to them."""
    moved = model.search(control.part(work=TIE_WORK), QUICKLY, start=best).solution
    return tidied(model, moved or best, control)


def _outcome(conditions: Conditions, options: Options, best: Allocation, bound: float) -> Outcome:
    """Of a plan and a bound, which is a proof only if it reaches the plan."""
    problem = conditions.problem
    if options.objective in MINIMAX:
        low, high = options.classes(problem).of([bound, best.bottleneck])
        proven = options.objective == "center" and bool(low >= high)
        bound = min(bound, best.bottleneck)
    else:
        standard = is_standard(problem, options)
        amounts = _opening(problem, options) if standard else problem.weights
        counted = options.objective == "cover" and whole(amounts)
        proven = bound >= cutoff(best.cost, counted)
        bound = best.cost if proven else math.ceil(bound - 1e-6) if counted else bound
    by_nearest = conditions.sizes is None and problem.service_costs is None
    cost, stopped = best.cost if options.objective == "cost" else None, None if proven else "size"
    trips = None if by_nearest else flows(problem, best)
    return Outcome(best.sites, proven, bound, cost=cost, flows=trips, stopped=stopped)


def _described(problem: Problem, options: Options, outcome: Outcome) -> Outcome:
    """With the model, and the people whom its sizes keep from their nearest site."""
    details: dict[str, Any] = {"model": options.model_for(problem)}
    if (trips := outcome.flows) is not None and details["model"] != "uflp":
        passing = trips.lengths(problem) > problem.distances.nearest(outcome.sites)[0][trips.points]
        people = problem.weights[trips.points] * trips.shares
        details["directed_population"] = plain(people[passing].sum())
    return replace(outcome, details={**outcome.details, **details})


def _first_sites(
    conditions: Conditions, options: Options, control: Control, start: Ints | None
) -> Ints:
    """Sites to search from. Without p: those that must stay, and as many more as may be open."""
    problem, sizes, budget = conditions.problem, conditions.sizes, conditions.budget
    if problem.p is not None:
        if start is not None and conditions.allow(start):
            return start
        return first_plan(problem, control)
    costs = _opening(problem, options) if budget is None else budget.costs
    if start is None:
        count = 10.0 if budget is None else budget.most / max(np.median(costs), 1)
        count = max(count, 0 if sizes is None else sizes.total / max(np.median(sizes.most), 1))
        start = np.random.default_rng(0).permutation(len(costs))[: min(int(count) + 1, 100)]
    return np.union1d(start, with_kept(problem, [], costs))


def _opening(problem: Problem, options: Options) -> Floats:
    priced = options.objective == "cost" or is_standard(problem, options)
    if priced and problem.opening_costs is not None and options.minimise != "sites":
        return problem.opening_costs
    return np.full(problem.distances.shape[1], float(is_standard(problem, options)))
