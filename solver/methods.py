"""Which function solves which objective by which method, and which requests are refused."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from . import limits
from .errors import InfeasibleError, InputError
from .model import Options, Outcome, Problem, with_kept
from .model.balance import fair_part
from .settings.declaration import OPTIONS
from .settings.setting import Measured, either, listed
from .util import Control
from .util.whole import NOISE

log = logging.getLogger(__name__)

Method = Callable[[Problem, Options, Control], Outcome]

SIZES = ("site_capacity", "min_size", "assign")  # `_check_sizes` refuses these
STAGED = "capacity.staged:solve_staged"

# Modules load on first use, which keeps a small solve quick to start.
METHODS = {
    ("lexminimax", "exact"): "minimax.exact:solve_exact",
    ("lexminimax", "alex"): "minimax.alex:solve_alex",
    ("lexminimax", "olex"): "ogryczak.olex:solve_olex",
    ("lexminimax", "reagg-v1"): "minimax.reaggregation:solve_reaggregated",
    ("lexminimax", "reagg-v2"): "minimax.reaggregation:solve_reaggregated",
    ("center", "exact"): "minimax.center:solve_center",
    ("balanced", "exact"): "",  # api.py joins the fair plan and the median
    ("median", "exact"): "median.exact:solve_median",
    ("median", "pmbbdual"): "median.pmbbdual:solve_pmbbdual",
    ("median", "reagg-v1"): "median.reaggregation:solve_reaggregated",
    ("median", "reagg-v2"): "median.reaggregation:solve_reaggregated",
    ("cost", "exact"): STAGED,
    ("cost", "pmbbdual"): "median.pmbbdual:solve_pmbbdual",
    ("cover", "exact"): "cover.maximal_covering:solve_cover",
    ("kolm-pollak", "exact"): "median.kolm_pollak:solve_kolm_pollak",
    ("partial-lexminimax", "exact"): "ogryczak.scaled:solve_partial",
    ("scaled-median", "exact"): "ogryczak.scaled:solve_scaled_median",
    ("least-squares", "exact"): "ogryczak.scaled:solve_scaled_median",
    ("gini", "exact"): "ogryczak.equality:solve_equality",
    ("mean-difference", "exact"): "ogryczak.equality:solve_equality",
}


def check_request(problem: Problem, options: Options, *, quiet: bool = False) -> None:
    """Refuse a request before any work, with an InputError that names the alternative."""
    _refuse_unread_options(options)
    _require_inputs(problem, options)
    problem.site_indices(options.start)
    _check_sizes(problem, options)
    limits.check_size(problem, fair_part(options) if options.objective == "balanced" else options)
    priced = problem.opening_costs is not None or problem.service_costs is not None
    if priced and options.objective != "cost" and problem.p is not None and not quiet:
        log.warning(
            "The objective %s counts distances only; the objective cost also counts the opening "
            "and service costs.", options.objective,
        )  # fmt: skip


def find_method(problem: Problem, options: Options) -> Method:
    staged = limits.is_staged(problem, options)
    module, name = (STAGED if staged else METHODS[options.objective, options.method]).split(":")
    function: Method = getattr(import_module(f".{module}", __package__), name)
    return function


def relevant(options: Options) -> Options:
    """The options without those that their method does not read, for settings shared by several."""
    return replace(options, **_unread(options))


def reads(options: Options, name: str) -> bool:
    return OPTIONS[name].read_by(options.objective, options.method)


def readers(name: str) -> list[tuple[str, str]]:
    """The objectives and methods that read a setting."""
    return [route for route in METHODS if OPTIONS[name].read_by(*route)]


def _unread(options: Options) -> dict:
    """The default of each option that is set although the route does not read it."""
    objective, method = options.objective, options.method
    if (objective, method) not in METHODS:
        methods = either(m for o, m in METHODS if o == objective)
        raise InputError(f"The objective {objective} has no method {method!r}; use {methods}.")
    unread = (name for name in OPTIONS if name not in SIZES and not reads(options, name))
    defaults = {name: OPTIONS[name].default for name in unread}
    return {name: value for name, value in defaults.items() if getattr(options, name) != value}


def _refuse_unread_options(options: Options) -> None:
    for name in _unread(options):
        routes = readers(name)
        methods = [method for objective, method in routes if objective == options.objective]
        objectives = dict.fromkeys(objective for objective, _ in routes)
        instead = f"method {either(methods)}" if methods else f"objective {either(objectives)}"
        raise InputError(
            f"{options.objective} by the method {options.method} does not use {name}. Leave it "
            f"out, or use the {instead}."
        )
    for name, value in vars(options).items():
        if units := [one.text for one in listed(value) if isinstance(one, Measured)]:
            raise InputError(
                f"{name} is {units[0]}, but a Problem does not state its unit. Give a bare number, "
                "or give the built region to evenreach.pipeline.solve."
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
    kept = costs[with_kept(problem, [], costs)]
    least = math.fsum(kept) if len(kept) else costs.min()
    if least > budget * (1 + NOISE):
        what = "the sites that must stay open cost" if len(kept) else "the cheapest site costs"
        raise InfeasibleError(
            f"The budget is {budget:,.12g}, and {what} {least:,.12g}. Raise it to at least that"
            + (", or give those sites an opening cost of 0." if len(kept) else ".")
        )


def _check_sizes(problem: Problem, options: Options) -> None:
    model, objective = options.model_for(problem), options.objective
    if model == "uflp":
        return
    limits.check_capacities(problem, options)
    if not reads(options, "site_capacity"):
        able = [o for o, method in readers("site_capacity") if method == "exact"]
        raise InputError(
            f"{objective} by the method {options.method} cannot honour the sites' capacities or "
            "least sizes. Set them aside with the model uflp, or use the method exact with the "
            f"objective {either(able)}."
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
