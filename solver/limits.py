"""The sizes that the models take. Larger requests are refused before any work is done."""

import math

import numpy as np

from .errors import InputError
from .model import Options, Problem

# In pairs of a customer and a candidate. They are choices, by the time and memory of each model.
SEARCHED_PAIRS = 20_000  # beyond it, a search comes before the MIP
CAPACITATED_PAIRS = 250_000  # beyond it, the search is all
ASSIGNMENT_PAIRS = 1_000_000
MATRIX_PAIRS = 25_000_000
FRONTIER_PAIRS = 250_000  # beyond it, a frontier has a chosen number of points
COVER_PAIRS = 150_000_000  # beyond it, covering settles for a bound

PROVEN_CUSTOMERS = 1000  # beyond it, a MIP with capacities gets only some work by default
DIRECTED_TRIPS = 30_000_000  # customers times open sites
ENUMERATED_TRIPS = 500_000_000  # plans times customers

STAGED = ("lexminimax", "center", "median", "cost", "cover")
FEWER = "Use fewer candidates or larger cells"


def check_size(problem: Problem, options: Options) -> None:
    objective, model = options.objective, options.model_for(problem)
    if is_staged(problem, options):
        if not provable(problem, options):
            _check_searchable(problem, options)
    elif model != "uflp":
        check_pairs(problem, *exact_model(problem, model))
    elif options.method == "olex":
        check_pairs(problem, ASSIGNMENT_PAIRS, "O-LEX", "Use the method exact, which has no limit")
    elif objective == "partial-lexminimax":
        instead = "Use lexminimax with levels, or scaled-median"
        check_pairs(problem, ASSIGNMENT_PAIRS, objective, instead)
    elif objective in ("gini", "mean-difference"):
        _check_plans(problem, objective)


def is_staged(problem: Problem, options: Options) -> bool:
    """Whether a request goes by capacity/staged.py."""
    objective = options.objective
    if options.method != "exact" or objective not in STAGED:
        return False
    budgeted = objective == "median" and options.budget is not None
    return options.model_for(problem) != "uflp" or objective == "cost" or budgeted


def provable(problem: Problem, options: Options) -> bool:
    """Whether a staged request is small enough for an exact model."""
    return pairs(problem) <= exact_model(problem, options.model_for(problem), options.budget)[0]


def exact_model(problem: Problem, model: str, budget: float | None = None) -> tuple[int, str, str]:
    """The most pairs for a proof of the least cost, the model's name, and what else would do."""
    if model != "uflp" or budget is not None:
        instead = f"{FEWER}, or set the capacities aside with the model uflp"
        return CAPACITATED_PAIRS, "A model with capacities", instead
    if problem.p is None and problem.min_kept:
        return ASSIGNMENT_PAIRS, "A limit on moves without p", f"{FEWER}, or give p"
    return MATRIX_PAIRS, "A proof of least cost", f"{FEWER}, or the p-median by its default method"


def _check_searchable(problem: Problem, options: Options) -> None:
    if options.objective == "cost" and problem.service_costs is not None:
        most = exact_model(problem, options.model_for(problem), options.budget)[0]
        check_pairs(problem, most, "A model with service costs of its own", FEWER)
    customers = len(problem.customers)
    if customers * (problem.p or 0) > DIRECTED_TRIPS:
        raise InputError(
            f"With capacities or costs, p times the customers may be up to {DIRECTED_TRIPS:,}; "
            f"this problem has {problem.p:,} × {customers:,}. Use larger cells or a smaller area."
        )


def pairs(problem: Problem) -> int:
    return len(problem.customers) * problem.distances.shape[1]


def check_pairs(problem: Problem, limit: int, what: str, instead: str) -> None:
    if pairs(problem) > limit:
        raise InputError(
            f"{what} takes up to {limit:,} pairs of a customer and a candidate; this problem has "
            f"{len(problem.customers):,} × {problem.distances.shape[1]:,} = {pairs(problem):,}. "
            f"{instead}."
        )


def check_capacities(problem: Problem, options: Options) -> None:
    """For a model that needs them."""
    if not options.limits_sizes(problem):
        raise InputError(
            f"The model {options.model_for(problem)} needs capacities, and these sites have none. "
            "Give them (site_capacity; a benchmark file: capacitated), or use the model uflp."
        )
    if problem.demands is not None:
        idle = np.flatnonzero((problem.demands > 0) & (problem.weights == 0))
        if len(idle):
            raise InputError(
                f"Demand point {problem.point_ids[idle[0]]!r} has a demand but no people, so no "
                "site would serve it. Give it a weight above 0, or a demand of 0."
            )


def _check_plans(problem: Problem, objective: str) -> None:
    assert problem.p is not None
    check_pairs(problem, MATRIX_PAIRS, objective, f"{FEWER}, or the objective lexminimax")
    kept, customers = len(problem.required), len(problem.customers)
    plans = math.comb(problem.distances.shape[1] - kept, problem.p - kept)
    # Forming a plan costs about as much as a customer does for each of its sites.
    most = ENUMERATED_TRIPS // (max(customers, 20) * (1 + problem.p // 10))
    if plans > most:
        count = f"{plans:,}" if plans < 1e15 else f"about 1e{math.log10(plans):.0f}"
        raise InputError(
            f"{objective} tries every plan, up to {most:,} of them for {customers:,} customers; "
            f"this problem has {count}. Use a smaller p or fewer candidates, or the objective "
            "lexminimax, whose plan reports both measures."
        )
