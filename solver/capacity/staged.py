"""A request with capacities, least sizes or opening costs, in up to three stages.

1. Set the sizes aside. That gives a bound, and the answer itself if its plan happens to keep them.
2. Unless the problem is small, search for plans and bound them by duals (capacity/region.py).
3. Unless it is large, prove the optimum with the exact models, starting from what is known.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .. import limits
from ..assignment.bottleneck import least_radius, tidied
from ..assignment.minisum import WarmStart, found, least_cost, warm_start
from ..assignment.model import Assignment
from ..cover.maximal_covering import solve_cover
from ..covering.feasibility import check_reachable, first_plan
from ..distances import NetworkDistances
from ..median.best import Incumbent
from ..median.exact import solve_median
from ..median.region import search_region
from ..minimax.center import solve_center
from ..minimax.exact import solve_exact
from ..model.classes import TOLERANCE
from ..model.conditions import Conditions
from ..model.facility import Allocation, Facility, flows
from ..model.options import Options
from ..model.plan import Flows, Outcome
from ..model.problem import Problem
from ..ogryczak.olex import solve_olex
from ..selection.solution import cutoff, whole
from ..util.arrays import Floats, Ints
from ..util.control import Control, Stopped
from ..util.whole import whole_numbers
from .trip_cost import TripCost

UNSIZED = {
    "lexminimax": solve_exact,
    "center": solve_center,
    "median": solve_median,
    "cover": solve_cover,
}
MINIMAX = ("lexminimax", "center")
UNSIZED_WORK = (2.0, 10.0, math.inf)  # each next only while its plan may keep the sizes
PROOF_WORK = 20.0


def solve_staged(problem: Problem, options: Options, control: Control) -> Outcome:
    conditions, warm = options.conditions(problem), warm_start(problem, options)
    check_reachable(problem)
    if conditions.sizes is not None:
        conditions.sizes.check(problem)
    outcome, warm = _without_sizes(conditions, options, control, warm)
    provable = limits.provable(problem, options)
    search_first = not provable or limits.worth_a_search(problem, options)
    if outcome is None and search_first:
        outcome, warm = _searched(conditions, options, control, warm)
        provable = provable and not (outcome and outcome.proven)
    else:
        provable = outcome is None
    if provable:
        with suppress(Stopped):
            outcome = _proved(conditions, options, control, warm)
    if outcome is None and not search_first and problem.service_costs is None:
        outcome, _ = _searched(conditions, options, control, warm)  # it always tries one plan
    if outcome is None:
        raise Stopped
    control.improved(outcome.sites)
    return _described(problem, options, outcome)


def warm_up() -> None:
    """Compile the kernels of the search and its bound, which small problems do not reach."""
    nodes = np.arange(200)
    road = NetworkDistances(
        np.r_[nodes[1:], nodes[:-1]], np.r_[nodes[:-1], nodes[1:]], [1] * 398, nodes
    )
    problem = Problem(road, np.repeat([1.0, 2.0], 100), 2)
    for assign in ("directed", "nearest"):
        options = Options(objective="median", site_capacity=155, assign=assign)
        _searched(options.conditions(problem), options, Control(work_limit=1), WarmStart())
    search_region(Incumbent(problem, Options(), Control()))


def _without_sizes(
    conditions: Conditions, options: Options, control: Control, warm: WarmStart
) -> tuple[Outcome | None, WarmStart]:
    """The answer if the plain engine gives it, and else what that engine has shown."""
    problem, sizes, budget = conditions.problem, conditions.sizes, conditions.budget
    plain = replace(options, model="uflp", site_capacity=None, min_size=None, assign="directed")
    if options.objective == "median" and budget is not None:
        # Where all sites cost the same, a budget is a number of sites.
        if np.ptp(budget.costs) or not budget.costs[0]:
            return None, warm
        count = min(int(budget.most // budget.costs[0]), len(budget.costs))
        problem, plain = replace(problem, p=count), replace(plain, budget=None)
    if options.objective not in UNSIZED:
        return None, warm
    engine = UNSIZED[options.objective]
    slack = sizes is None or (sizes.most.min() >= sizes.total and not sizes.least.any())
    for work in (math.inf,) if slack else UNSIZED_WORK:
        inner = control if work == math.inf else control.part(1 / 4, work=work)
        try:
            outcome = engine(problem, plain, inner)
        except Stopped:
            return None, warm
        warm = WarmStart(outcome.sites, None, outcome.lower_bound or 0.0)
        if sizes is None:
            return outcome, warm
        trips, homes = problem.distances.nearest(outcome.sites)
        trips, homes = trips[problem.customers], homes[problem.customers]
        settled = outcome.proven or outcome.proven_down_to is not None
        if settled and options.objective in MINIMAX:  # the bound must name the proven class
            classes = options.classes(problem)
            if level := int(classes.of(trips.max())):
                edge = classes.edge(level - 1) * (1 + 2 * TOLERANCE)
                warm = warm._replace(bound=max(warm.bound, edge))
        final = outcome.proven or inner.remaining or not control.remaining
        leeway = 0.25 if work == UNSIZED_WORK[0] and not final else 0.0
        if not sizes.hold(outcome.sites, homes, leeway):
            return None, warm
        if final:
            break
        plain = replace(plain, start=[problem.site_ids[site] for site in outcome.sites])
    return replace(outcome, flows=Flows(problem.customers, homes, np.ones(len(homes)))), warm


def _searched(
    conditions: Conditions, options: Options, control: Control, warm: WarmStart
) -> tuple[Outcome | None, WarmStart]:
    from .region import Region  # it loads scipy.optimize, which small solves can spare

    problem, objective = conditions.problem, options.objective
    sites = _first_sites(conditions, options, control, warm.sites)
    region = Region(conditions, sites, warm.bound, control)
    within = _within(options)
    with suppress(Stopped):
        if objective in MINIMAX:
            region.least_radius(options.classes(problem), spread=objective == "lexminimax")
        elif _meets_a_standard(problem, options):
            region.cheapest_sites(within, _opening(problem, options))
        elif objective == "cover":
            goal = TripCost(linear=1e-3 / (within or 1), within=within)
            region.least_cost(goal, _opening(problem, options))
        else:
            region.least_cost(TripCost(limit=within), _opening(problem, options))
    outcome = _outcome(conditions, options, region.best, region.bound) if region.best else None
    return outcome, WarmStart(warm.sites, region.best, region.bound)


def _proved(conditions: Conditions, options: Options, control: Control, warm: WarmStart) -> Outcome:
    """A region's many small customers make a proof unlikely, so by default it gets a fair try."""
    problem, objective = conditions.problem, options.objective
    endless = control.remaining == control.work_left == math.inf
    if warm.solution and endless and len(problem.customers) > limits.PROVEN_CUSTOMERS:
        outcome = _proved(conditions, options, control.part(work=PROOF_WORK), warm)
        return outcome if outcome.proven else replace(outcome, stopped="size")
    if objective == "lexminimax":
        return solve_olex(problem, options, control, warm)
    facility = _facility(conditions, options, control)
    if objective == "center":
        radius = least_radius(facility, control, options.classes(problem), warm)
        best = tidied(Assignment(facility.within(radius.limit)), radius.solution, control)
        proven, bound = radius.proven, radius.bound
    else:
        result = least_cost(facility, control, warm.sites, warm.solution)
        if warm.solution and (not result.solution or warm.solution.cost < result.solution.cost):
            result = result._replace(solution=warm.solution)
        binding = objective == "median" or _meets_a_standard(problem, options)
        best = found(result, facility, _within(options) if binding else math.inf)
        proven = result.proven
        bound = best.cost if proven else min(max(result.bound, warm.bound), best.cost)
        if objective == "cover":
            best = _shortest_trips(facility, best, control)
    outcome = _outcome(conditions, options, best, bound)
    return replace(outcome, proven=proven, stopped=None if proven else "precision")


def _facility(conditions: Conditions, options: Options, control: Control) -> Facility:
    problem, within = conditions.problem, _within(options)
    facility = Facility.of(conditions, control, priced=options.objective == "cost")
    facility.check()
    if options.objective != "cover":
        return facility.within(within) if within < math.inf else facility
    beyond = np.inf if _meets_a_standard(problem, options) else facility.weights[:, None]
    costs = np.where(np.isinf(facility.times), np.inf, np.where(facility.times > within, beyond, 0))
    return replace(facility, costs=costs, opening=_opening(problem, options))


def _shortest_trips(facility: Facility, best: Allocation, control: Control) -> Allocation:
    """Covering does not mind who goes where, so take short trips that cover as many people."""
    lengths = np.where(np.isinf(facility.costs), np.inf, facility.times * facility.weights[:, None])
    model = Assignment(replace(facility, costs=lengths, opening=0 * facility.opening))
    people, beyond = whole_numbers(facility.weights).numbers, facility.costs > 0
    term = (0, model.trips, people[model.rows] * beyond[model.rows, model.columns])
    model.add_limits(1, [term], float(people[best.rows] @ beyond[best.rows, best.columns]))
    return replace(tidied(model, best, control), cost=best.cost)


def _outcome(conditions: Conditions, options: Options, best: Allocation, bound: float) -> Outcome:
    """Of a plan and a bound, which is a proof only if it reaches the plan."""
    problem = conditions.problem
    if options.objective in MINIMAX:
        low, high = options.classes(problem).of([bound, best.bottleneck])
        proven = options.objective == "center" and bool(low >= high)
        bound = min(bound, best.bottleneck)
    else:
        standard = _meets_a_standard(problem, options)
        amounts = _opening(problem, options) if standard else problem.weights
        counted = options.objective == "cover" and whole(amounts)
        proven = bound >= cutoff(best.cost, counted)
        bound = best.cost if proven else math.ceil(bound - 1e-6) if counted else bound
    by_nearest = conditions.sizes is None and problem.service_costs is None
    return Outcome(
        best.sites,
        proven,
        bound,
        cost=best.cost if options.objective == "cost" else None,
        flows=None if by_nearest else flows(problem, best),
        stopped=None if proven else "size",
    )


def _described(problem: Problem, options: Options, outcome: Outcome) -> Outcome:
    """With the details that come of the plan's own trips."""
    details = {**outcome.details, "model": options.model_for(problem)}
    if problem.p is None and problem.opening_costs is not None:
        details["opening_cost"] = math.fsum(problem.opening_costs[outcome.sites])
    nearest = problem.distances.nearest(outcome.sites)[0]
    people, trips = problem.weights[problem.customers], nearest[problem.customers]
    if outcome.flows is not None:
        points, people = outcome.flows.points, problem.weights[outcome.flows.points]
        people, trips = people * outcome.flows.shares, outcome.flows.lengths(problem)
        if details["model"] != "uflp":
            details["directed_population"] = _plain(people[trips > nearest[points]].sum())
    if options.objective == "cover":
        standard = "sites" if problem.opening_costs is None else "opening_cost"
        details["minimised"] = standard if _meets_a_standard(problem, options) else "uncovered"
        details["covered"] = covered = _plain(people[trips <= _within(options)].sum())
        details["covered_share"] = covered / float(problem.weights.sum())
    elif options.objective in ("median", "cost"):
        cost = float(people @ trips) if outcome.cost is None else outcome.cost
        details["gap"] = 0.0 if outcome.proven else 1 - (outcome.lower_bound or 0) / (cost or 1)
    return replace(outcome, details=details)


def _first_sites(
    conditions: Conditions, options: Options, control: Control, start: Ints | None
) -> Ints:
    """Sites to search from. Without p: those that must stay, and as many more as may be open."""
    problem, sizes, budget = conditions.problem, conditions.sizes, conditions.budget
    if problem.p is not None:
        if start is None or not conditions.allow(start):
            return first_plan(problem, control)
        return start
    costs = _opening(problem, options) if budget is None else budget.costs
    today = conditions.existing[np.argsort(costs[conditions.existing], kind="stable")]
    missing = problem.min_kept - int(np.isin(today, problem.required).sum())
    kept = [*problem.required, *today[~np.isin(today, problem.required)][: max(missing, 0)]]
    if start is None:
        count = 10.0 if budget is None else budget.most / max(np.median(costs), 1)
        count = max(count, 0 if sizes is None else sizes.total / max(np.median(sizes.most), 1))
        start = np.random.default_rng(0).permutation(len(costs))[: min(int(count) + 1, 100)]
    return np.union1d(start, kept).astype(np.int64)


def _opening(problem: Problem, options: Options) -> Floats:
    priced = options.objective == "cost" or _meets_a_standard(problem, options)
    if priced and problem.opening_costs is not None:
        return problem.opening_costs
    return np.full(problem.distances.shape[1], float(_meets_a_standard(problem, options)))


def _meets_a_standard(problem: Problem, options: Options) -> bool:
    """Whether the question is for the fewest or cheapest sites with everyone near."""
    return options.objective == "cover" and problem.p is None and options.budget is None


def _within(options: Options) -> float:
    return math.inf if options.within is None else options.within * (1 + TOLERANCE)


def _plain(people: float) -> float:
    return int(people) if float(people).is_integer() else float(people)
