"""Which function solves which objective by which method, and which requests are refused."""

import logging
import math
from collections.abc import Callable
from dataclasses import fields, replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from . import limits
from .model.balance import fair_part
from .model.options import Options
from .model.plan import Outcome
from .model.problem import Problem
from .util.control import Control
from .util.errors import InfeasibleError, InputError
from .util.whole import NOISE

log = logging.getLogger(__name__)

Method = Callable[[Problem, Options, Control], Outcome]


class Route(NamedTuple):
    """A function, the options that it reads, and whether it can keep to the sites' sizes.

    Modules load on first use, which keeps a small solve quick to start.
    """

    function: str
    options: tuple[str, ...] = ()
    sized: bool = False


ALWAYS = ("objective", "method", "time_limit", "work_limit", "start", "model")
SIZES = ("site_capacity", "min_size", "assign")
CONDITIONS = ("percentile", "backup", "budget")
CLASSES = ("resolution", "breaks")
LEVELS = (*CLASSES, "levels")
PHASES = ("epsilon", "split", "initial_share", "max_share", "max_iterations")
STAGED = "capacity.staged:solve_staged"

METHODS = {
    ("lexminimax", "exact"): Route("minimax.exact:solve_exact", LEVELS + CONDITIONS, True),
    ("lexminimax", "alex"): Route("minimax.alex:solve_alex", LEVELS),
    ("lexminimax", "olex"): Route("ogryczak.olex:solve_olex", LEVELS, True),
    ("lexminimax", "reagg-v1"): Route("minimax.reaggregation:solve_reaggregated", LEVELS + PHASES),
    ("lexminimax", "reagg-v2"): Route("minimax.reaggregation:solve_reaggregated", LEVELS + PHASES),
    ("center", "exact"): Route("minimax.center:solve_center", CLASSES + CONDITIONS, True),
    ("balanced", "exact"): Route("", (*LEVELS, "budget", "slack"), True),  # api.py joins two
    ("median", "exact"): Route("median.exact:solve_median", ("within", "budget"), True),
    ("median", "pmbbdual"): Route("median.pmbbdual:solve_pmbbdual", ("exchange",)),
    ("median", "reagg-v1"): Route("median.reaggregation:solve_reaggregated", PHASES),
    ("median", "reagg-v2"): Route("median.reaggregation:solve_reaggregated", PHASES),
    ("cost", "exact"): Route(STAGED, ("budget",), True),
    ("cost", "pmbbdual"): Route("median.pmbbdual:solve_pmbbdual", ("exchange",)),
    ("cover", "exact"): Route(
        "cover.maximal_covering:solve_cover", ("within", "percentile", "budget", "minimise"), True
    ),
    ("kolm-pollak", "exact"): Route("median.kolm_pollak:solve_kolm_pollak", ("aversion",)),
    ("partial-lexminimax", "exact"): Route(
        "ogryczak.scaled:solve_partial", (*LEVELS, "power"), True
    ),
    ("scaled-median", "exact"): Route("ogryczak.scaled:solve_scaled_median", ("power",)),
    ("least-squares", "exact"): Route("ogryczak.scaled:solve_scaled_median"),
    ("gini", "exact"): Route("ogryczak.equality:solve_equality"),
    ("mean-difference", "exact"): Route("ogryczak.equality:solve_equality"),
}


def check_request(problem: Problem, options: Options) -> None:
    """Refuse a request before any work, with an InputError that names the alternative."""
    route = _route(options)
    _refuse_unread_options(route, options)
    _require_inputs(problem, options)
    problem.site_indices(options.start)
    _check_sizes(route, problem, options)
    limits.check_size(problem, fair_part(options) if options.objective == "balanced" else options)
    priced = problem.opening_costs is not None or problem.service_costs is not None
    if priced and options.objective != "cost" and problem.p is not None:
        log.warning(
            "The objective %s counts distances only; the objective cost also counts the opening "
            "and service costs.", options.objective,
        )  # fmt: skip


def find_method(problem: Problem, options: Options) -> Method:
    staged = limits.is_staged(problem, options)
    module, name = (STAGED if staged else _route(options).function).split(":")
    function: Method = getattr(import_module(f".{module}", __package__), name)
    return function


def relevant(options: Options) -> Options:
    """The options without those that their method does not read, for settings shared by several."""
    return replace(options, **_unread(_route(options), options))


def reads(options: Options, name: str) -> bool:
    return name in _route(options).options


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
        if field.name not in ALWAYS + SIZES + route.options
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
    if options.budget is not None:
        _check_budget(problem, options.budget)
    elif problem.p is None and objective not in ("cost", "cover"):
        either = " or a budget" * reads(options, "budget")
        raise InputError(f"The objective {objective} needs the number of sites; give p{either}.")
    if problem.p is not None and problem.p < options.backup:
        raise InputError("With p = 1 there is no second nearest site. Raise p, or drop backup.")
    chosen = problem.p is not None or options.budget is not None
    if objective == "cover" and options.percentile is not None and chosen:
        raise InputError(
            "cover with a percentile finds the fewest or cheapest sites that meet that standard, "
            "so it takes neither p nor a budget. Leave those out, or leave out the percentile to "
            "cover as many people as can be."
        )
    if options.minimise and chosen:
        raise InputError(
            "minimise is for a standard, whose number of sites is to be found, so it takes neither "
            "p nor a budget. Leave those out, or leave out minimise."
        )
    if options.minimise == "cost" and problem.opening_costs is None:
        raise InputError("minimise is cost, but the sites have no opening costs. Use sites.")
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


def _check_budget(problem: Problem, budget: float) -> None:
    if problem.p is not None:
        raise InputError("Both p and a budget are given; a budget stands in place of p. Keep one.")
    if problem.opening_costs is None:
        raise InputError(
            "A budget needs the candidates' opening costs, and these have none. Give them, or p."
        )
    costs = problem.opening_costs
    others = np.sort(costs[np.setdiff1d(problem.existing, problem.required).astype(np.int64)])
    missing = max(0, problem.min_kept - len({*problem.existing} & {*problem.required}))
    kept = np.r_[costs[list(problem.required)], others[:missing]]
    least = math.fsum(kept) if len(kept) else costs.min()
    if least > budget * (1 + NOISE):
        what = "the sites that must stay open cost" if len(kept) else "the cheapest site costs"
        raise InfeasibleError(
            f"The budget is {budget:,.12g}, and {what} {least:,.12g}. Raise it to at least that"
            + (", or give those sites an opening cost of 0." if len(kept) else ".")
        )


def _check_sizes(route: Route, problem: Problem, options: Options) -> None:
    model, objective = options.model_for(problem), options.objective
    if model == "uflp":
        return
    limits.check_capacities(problem, options)
    if not route.sized:
        able = [o for (o, method), other in METHODS.items() if other.sized and method == "exact"]
        raise InputError(
            f"{objective} by the method {options.method} cannot honour the sites' capacities or "
            "least sizes. Set them aside with the model uflp, or use the method exact with the "
            f"objective {' or '.join(able)}."
        )
    for name in ("percentile", "backup"):
        if getattr(options, name) != getattr(Options, name):
            raise InputError(
                f"{name} does not combine with capacities or least sizes. Set them aside with the "
                f"model uflp, or leave out {name}."
            )
    if model == "cflp" and ("lexminimax" in objective or objective in ("cover", "balanced")):
        raise InputError(
            f"{objective} sends each demand point to one site, so the model cflp does not apply; "
            "use sscflp, or the objective center or median."
        )
