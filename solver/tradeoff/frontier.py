"""The trade-off between total cost and the longest trip (Gadegaard, Klose and Nielsen)."""

from dataclasses import replace
from numbers import Integral

from .. import limits
from ..covering.feasibility import first_plan
from ..errors import InputError, NoPlanYet
from ..model import Facility, Options, Problem
from ..util import Control, Length, Stopped
from .all_points import METHODS
from .chosen_points import early_point, exact_points, point_of, searched_points
from .result import Frontier, Map, non_dominated

MODELS = ("median", "uflp", "cflp", "sscflp")
COMPLETE = ("epsilon", "lexicographic", "two-phase")
DEFAULT_POINTS, MAX_POINTS = 10, 1000  # enough to draw a curve; a guard against a slip


def frontier(
    problem: Problem,
    *,
    model: str | None = None,
    method: str | None = None,
    points: int | None = None,
    time_limit: float | None = None,
    map_points: Map = map,
    work_limit: float | None = None,
) -> Frontier:
    """The plans in which cost cannot fall without a longer longest trip.

    model: median (people times distance, p sites), or uflp, cflp or sscflp (the problem's costs;
        p sites if p is given). By default median where there are no costs, else as for `cost`.
    method: epsilon, lexicographic or two-phase prove their points; search (for the median) does
        not, and takes any size. By default epsilon where the problem is small, else search.
    points: at most so many, from end to end. By default all of a small problem, else 10.
    time_limit, work_limit: then, or on Ctrl-C, the points so far are returned.
    map_points: called as `map_points(function, limits)` to find the chosen points. They are
        independent and the function can be sent to other machines.
    """
    model, options = _model(problem, model, Options(time_limit=time_limit, work_limit=work_limit))
    rules = options.model_for(problem)
    method, points = _method(problem, model, rules, method, points)
    control, finds, finished = Control(time_limit, work_limit=work_limit), [], False
    limited, spare = time_limit or work_limit, []
    large = limits.pairs(problem) > limits.FRONTIER_PAIRS
    with control.catching_interrupt():
        try:
            if limited and large and model == "median" and rules == "uflp" and method != "search":
                spare.append(early_point(problem, control))
            if method == "search":
                found = searched_points(problem, points or DEFAULT_POINTS, control, map_points)
            else:
                facility = _facility(problem, options, control)
                every = (point_of(facility, *find) for find in METHODS[method](facility, control))
                found = exact_points(facility, points, control, map_points) if points else every
            for point in found:
                cost = "Average" if model == "median" else f"Cost {point.cost:,.10g}, average"
                mean, longest = Length(point.mean_distance), Length(point.bottleneck)
                control.say("%s trip %s, longest trip %s", cost, mean, longest)
                finds.append(point)
            finished = True
        except Stopped:
            if not (finds or spare) and control.interrupted:
                raise KeyboardInterrupt from None
    finds = finds or spare
    if not finds:
        raise NoPlanYet.after(control.reason)
    proven = finished and all(point.proven for point in finds)
    # A point can use up its share of a limit while some of the whole is left.
    limit = "time-limit" if time_limit else "work-limit" if work_limit else "precision"
    cut_short = None if method == "search" and finished else limit
    return Frontier(
        model=model,
        method=method,
        p=problem.p,
        points=non_dominated(finds),
        complete=proven and points is None,
        stopped=None if proven else control.reason or cut_short,
        seconds=control.elapsed,
    )


def _model(problem: Problem, model: str | None, options: Options) -> tuple[str, Options]:
    if model not in (None, *MODELS):
        raise InputError(f"model is {model!r}; use one of {', '.join(MODELS)}.")
    priced = problem.opening_costs is not None or problem.service_costs is not None
    if model == "median" or (model is None and not priced):
        model, options = "median", replace(options, objective="median")
    else:
        options = replace(options, objective="cost", model=model)
        model = options.model_for(problem)
    if problem.p is None and (model == "median" or problem.opening_costs is None):
        raise InputError(
            "The frontier needs the number of sites, or a model with opening costs; give p."
        )
    if options.model_for(problem) != "uflp":
        limits.check_capacities(problem, options)
    return model, options


def _facility(problem: Problem, options: Options, control: Control) -> Facility:
    if problem.p is not None:
        first_plan(problem, control)  # it names the least p where islands need more
    return Facility.of(options.conditions(problem), control, priced=options.objective == "cost")


def _method(
    problem: Problem, model: str, rules: str, method: str | None, points: int | None
) -> tuple[str, int | None]:
    """The method and the number of points, or the refusal."""
    if method not in (None, "search", *COMPLETE):
        raise InputError(f"method is {method!r}; use {', '.join(COMPLETE)} or search.")
    if points is not None and not (isinstance(points, Integral) and 2 <= points <= MAX_POINTS):
        raise InputError(f"points is {points!r}; use a whole number from 2 to {MAX_POINTS}.")
    small = limits.pairs(problem) <= limits.FRONTIER_PAIRS
    priced = problem.opening_costs is not None or problem.service_costs is not None
    searchable = rules == "uflp" and (model == "median" or not priced)
    method = method or ("search" if searchable and not small else "epsilon")
    if method == "search" and not searchable:
        raise InputError(
            "The method search is for the p-median without capacities or costs; use epsilon."
        )
    if method != "search":
        limits.check_pairs(problem, *limits.exact_model(problem, rules))
    if method in ("lexicographic", "two-phase"):
        if points is not None:
            raise InputError(f"{method} finds every point; leave points out, or use epsilon.")
        most = limits.CAPACITATED_PAIRS if method == "two-phase" else limits.FRONTIER_PAIRS
        limits.check_pairs(problem, most, f"The method {method}", "Use epsilon, or search")
    elif points is None and (method == "search" or not small):
        points = DEFAULT_POINTS
    return method, points
