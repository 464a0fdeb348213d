"""The trade-off between total cost and the longest trip (Gadegaard, Klose and Nielsen)."""

import logging
from collections.abc import Iterator
from numbers import Integral

from .. import limits
from ..control import Control, Stopped
from ..errors import InfeasibleError, InputError
from ..facility import Facility
from ..options import Options
from ..problem import Problem
from .result import Frontier, FrontierPoint, Map, non_dominated

log = logging.getLogger(__name__)

MODELS = ("median", "uflp", "cflp", "sscflp")
COMPLETE = ("epsilon", "lexicographic", "two-phase")
DEFAULT_POINTS, MAX_POINTS = 10, 1000


def frontier(
    problem: Problem,
    *,
    model: str | None = None,
    method: str | None = None,
    points: int | None = None,
    time_limit: float | None = None,
    map_points: Map = map,
) -> Frontier:
    """The plans in which cost cannot fall without a longer longest trip.

    model: median (people times distance, p sites), or uflp, cflp or sscflp (the problem's costs;
        p sites if p is given). By default median where there are no costs, else as for `cost`.
    method: epsilon, lexicographic or two-phase prove their points; search (for the median) does
        not, and takes any size. By default epsilon where the problem is small, else search.
    points: at most so many, from end to end. By default all of a small problem, else 10.
    time_limit: then, or on Ctrl-C, the points so far are returned.
    map_points: called as `map_points(function, limits)` to find the chosen points. They are
        independent and the function can be sent to other machines.
    """
    model, options = _model(problem, model, time_limit)
    rules = options.model_for(problem)
    method, points = _method(problem, model, rules, method, points)
    control, finds, finished = Control(time_limit), [], False
    with control.catching_interrupt():
        try:
            for point in _find(problem, model, rules, method, points, control, map_points):
                log.info(
                    "Cost %s, longest trip %s", f"{point.cost:,.10g}", f"{point.bottleneck:,.10g}"
                )
                finds.append(point)
            finished = True
        except Stopped:
            if not finds and control.interrupted:
                raise KeyboardInterrupt from None
    if not finds:
        raise InfeasibleError(
            f"No plan was found within the time limit of {time_limit:g} s, though one may exist. "
            "Allow more time."
        )
    proven = finished and all(point.proven for point in finds)
    # A point can use up its share of the time while some of the whole is left.
    cut_short = None if method == "search" else "time-limit"
    return Frontier(
        model=model,
        method=method,
        p=problem.p,
        points=non_dominated(finds),
        complete=proven and points is None,
        stopped=None if proven else control.reason or cut_short,
        seconds=control.elapsed,
    )


def _model(problem: Problem, model: str | None, time_limit: float | None) -> tuple[str, Options]:
    if model not in (None, *MODELS):
        raise InputError(f"model is {model!r}; use one of {', '.join(MODELS)}.")
    priced = problem.opening_costs is not None or problem.service_costs is not None
    if model == "median" or (model is None and not priced):
        model, options = "median", Options(objective="median", time_limit=time_limit)
    else:
        options = Options(objective="cost", model=model, time_limit=time_limit)
        model = options.model_for(problem)
    if problem.p is None and (model == "median" or problem.opening_costs is None):
        raise InputError(
            "The frontier needs the number of sites, or a model with opening costs; give p."
        )
    if options.model_for(problem) != "uflp":
        limits.check_capacities(problem, options.model_for(problem))
    return model, options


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
        limits.check_model_size(problem, rules)
    if method in ("lexicographic", "two-phase"):
        if points is not None:
            raise InputError(f"{method} finds every point; leave points out, or use epsilon.")
        most = limits.CAPACITATED_PAIRS if method == "two-phase" else limits.FRONTIER_PAIRS
        limits.check_pairs(problem, most, f"The method {method}", "Use epsilon, or search")
    elif points is None and (method == "search" or not small):
        points = DEFAULT_POINTS
    return method, points


def _find(
    problem: Problem,
    model: str,
    rules: str,
    method: str,
    points: int | None,
    control: Control,
    map_points: Map,
) -> Iterator[FrontierPoint]:
    # The solvers load on first use, which keeps the package quick to import.
    from ..covering.feasibility import first_plan
    from .all_points import METHODS
    from .chosen_points import exact_points, point_of, searched_points

    if problem.p is not None:
        first_plan(problem)  # it names the least p where islands need more
    if method == "search":
        assert points is not None
        return searched_points(problem, points, control, map_points)
    facility = Facility.of(problem, rules, priced=model != "median")
    facility.check()
    if points is not None:
        return exact_points(facility, points, control, map_points)
    return (point_of(facility, *find) for find in METHODS[method](facility, control))
