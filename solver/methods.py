"""Which function solves which objective by which method, and which requests are refused."""

import logging
from collections.abc import Callable
from dataclasses import fields, replace
from importlib import import_module
from typing import NamedTuple

from . import limits
from .control import Control
from .errors import InputError
from .options import Options
from .plan import Outcome
from .problem import Problem

log = logging.getLogger(__name__)

Method = Callable[[Problem, Options, Control], Outcome]


class Route(NamedTuple):
    """A function, the options that it reads, and the function to use if sites have capacities.

    Modules load on first use, which keeps a small solve quick to start.
    """

    function: str
    options: tuple[str, ...] = ()
    capacitated: str | None = None


ALWAYS = ("objective", "method", "time_limit", "work_limit", "start", "model")
CLASSES = ("resolution", "breaks")
LEVELS = (*CLASSES, "levels")
PHASES = ("epsilon", "split", "initial_share", "max_share", "max_iterations")
OLEX, PARTIAL = "ogryczak.olex:solve_olex", "ogryczak.scaled:solve_partial"
COST = "capacity.minisum:solve_cost"

METHODS = {
    ("lexminimax", "exact"): Route("minimax.exact:solve_exact", LEVELS, OLEX),
    ("lexminimax", "alex"): Route("minimax.alex:solve_alex", LEVELS),
    ("lexminimax", "olex"): Route(OLEX, LEVELS, OLEX),
    ("lexminimax", "reagg-v1"): Route("minimax.reaggregation:solve_reaggregated", LEVELS + PHASES),
    ("lexminimax", "reagg-v2"): Route("minimax.reaggregation:solve_reaggregated", LEVELS + PHASES),
    ("center", "exact"): Route(
        "minimax.center:solve_center", CLASSES, "capacity.bottleneck:solve_capacitated_center"
    ),
    ("median", "exact"): Route(
        "median.exact:solve_median", (), "capacity.minisum:solve_capacitated_median"
    ),
    ("median", "pmbbdual"): Route("median.pmbbdual:solve_pmbbdual", ("exchange",)),
    ("median", "reagg-v1"): Route("median.reaggregation:solve_reaggregated", PHASES),
    ("median", "reagg-v2"): Route("median.reaggregation:solve_reaggregated", PHASES),
    ("cost", "exact"): Route(COST, (), COST),
    ("cost", "pmbbdual"): Route("median.pmbbdual:solve_pmbbdual", ("exchange",)),
    ("cover", "exact"): Route("covering.cover:solve_cover", ("within",)),
    ("partial-lexminimax", "exact"): Route(PARTIAL, (*LEVELS, "power"), PARTIAL),
    ("scaled-median", "exact"): Route("ogryczak.scaled:solve_scaled_median", ("power",)),
    ("least-squares", "exact"): Route("ogryczak.scaled:solve_scaled_median"),
    ("gini", "exact"): Route("ogryczak.equality:solve_equality"),
    ("mean-difference", "exact"): Route("ogryczak.equality:solve_equality"),
}


def find_method(problem: Problem, options: Options) -> Method:
    """The function for a request, or an InputError that names the alternative."""
    route = _route(options)
    _refuse_unread_options(route, options)
    _require_inputs(problem, options)
    problem.site_indices(options.start)
    target = _with_capacities(route, problem, options)
    limits.check_size(problem, options)
    priced = problem.opening_costs is not None or problem.service_costs is not None
    if priced and options.objective != "cost":
        log.warning(
            "The objective %s counts distances only; the objective cost also counts the opening "
            "and service costs.", options.objective,
        )  # fmt: skip
    module, name = target.split(":")
    function: Method = getattr(import_module(f".{module}", __package__), name)
    return function


def relevant(options: Options) -> Options:
    """The options without those that their method does not read, for settings shared by several."""
    return replace(options, **_unread(_route(options), options))


def _route(options: Options) -> Route:
    objective, method = options.objective, options.method
    methods = [m for o, m in METHODS if o == objective]
    if not methods:
        known = ", ".join(dict.fromkeys(o for o, _ in METHODS))
        raise InputError(f"There is no objective {objective!r}; use one of {known}.")
    if method not in methods:
        raise InputError(
            f"The objective {objective} has no method {method!r}; use {' or '.join(methods)}."
        )
    return METHODS[objective, method]


def _unread(route: Route, options: Options) -> dict:
    """The default of each option that is set although the route does not read it."""
    return {
        field.name: field.default
        for field in fields(options)
        if field.name not in ALWAYS + route.options
        and getattr(options, field.name) != field.default
    }


def _refuse_unread_options(route: Route, options: Options) -> None:
    for name in _unread(route, options):
        readers = [key for key, other in METHODS.items() if name in other.options]
        methods = [method for objective, method in readers if objective == options.objective]
        objectives = dict.fromkeys(objective for objective, _ in readers)
        if methods:
            instead = f"the method {' or '.join(methods)}"
        elif len(readers) == 1 and readers[0][1] != "exact":
            instead = f"the objective {readers[0][0]} with the method {readers[0][1]}"
        else:
            instead = f"the objective {' or '.join(objectives)}"
        raise InputError(
            f"{options.objective} by the method {options.method} does not use {name}. Leave it "
            f"out, or use {instead}."
        )


def _require_inputs(problem: Problem, options: Options) -> None:
    objective = options.objective
    if problem.p is None and objective not in ("cost", "cover"):
        raise InputError(f"The objective {objective} needs the number of sites; give p.")
    if objective == "cost" and problem.p is None and problem.opening_costs is None:
        raise InputError(
            "The objective cost needs the candidates' opening costs or p: with neither, every "
            "site would open. Give one of them."
        )
    if objective == "cover" and options.within is None:
        raise InputError("The objective cover needs the distance that counts as near; give within.")
    if objective == "partial-lexminimax" and options.levels is None:
        raise InputError(
            "The objective partial-lexminimax needs the number of classes that come first; "
            "give levels."
        )


def _with_capacities(route: Route, problem: Problem, options: Options) -> str:
    model = options.model_for(problem)
    if model == "uflp":
        return route.function
    limits.check_capacities(problem, model)
    if route.capacitated is None:
        able = [
            o for (o, method), other in METHODS.items() if other.capacitated and method == "exact"
        ]
        raise InputError(
            f"{options.objective} by the method {options.method} cannot honour the sites' "
            "capacities. Set them aside with the model uflp, or use the method exact with the "
            f"objective {' or '.join(able)}."
        )
    if model == "cflp" and "lexminimax" in options.objective:
        raise InputError(
            f"{options.objective} sends each demand point to one site, so the model cflp does "
            "not apply; use sscflp, or the objective center."
        )
    return route.capacitated
