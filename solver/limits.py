"""The sizes that the models take. Larger requests are refused before any work is done."""

import math

import numpy as np

from .errors import InputError
from .options import Options
from .problem import Problem

# In pairs of a customer and a candidate.
CAPACITATED_PAIRS = 250_000
ASSIGNMENT_PAIRS = 1_000_000
MATRIX_PAIRS = 25_000_000
FRONTIER_PAIRS = 250_000  # beyond it, a frontier has a chosen number of points
COVER_PAIRS = 150_000_000  # beyond it, covering settles for a bound

ENUMERATED_TRIPS = 500_000_000  # plans times customers

FEWER = "Use fewer candidates or larger cells"


def check_size(problem: Problem, options: Options) -> None:
    objective = options.objective
    if options.model_for(problem) != "uflp" or objective == "cost":
        check_model_size(problem, options.model_for(problem))
    elif options.method == "olex":
        check_pairs(problem, ASSIGNMENT_PAIRS, "O-LEX", "Use the method exact, which has no limit")
    elif objective == "partial-lexminimax":
        instead = "Use lexminimax with levels, or scaled-median"
        check_pairs(problem, ASSIGNMENT_PAIRS, objective, instead)
    elif objective in ("gini", "mean-difference"):
        _check_plans(problem, objective)


def check_model_size(problem: Problem, model: str) -> None:
    """For the least cost under a model."""
    if model != "uflp":
        instead = f"{FEWER}, or set the capacities aside with the model uflp"
        check_pairs(problem, CAPACITATED_PAIRS, "A model with capacities", instead)
    elif problem.p is None and problem.min_kept:
        check_pairs(problem, ASSIGNMENT_PAIRS, "A limit on moves without p", f"{FEWER}, or give p")
    else:
        instead = f"{FEWER}, or the p-median by its default method"
        check_pairs(problem, MATRIX_PAIRS, "A proof of least cost", instead)


def pairs(problem: Problem) -> int:
    return len(problem.customers) * problem.distances.shape[1]


def check_pairs(problem: Problem, limit: int, what: str, instead: str) -> None:
    if pairs(problem) > limit:
        raise InputError(
            f"{what} takes up to {limit:,} pairs of a customer and a candidate; this problem has "
            f"{len(problem.customers):,} × {problem.distances.shape[1]:,} = {pairs(problem):,}. "
            f"{instead}."
        )


def check_capacities(problem: Problem, model: str) -> None:
    """For a model that needs them."""
    if problem.capacities is None:
        raise InputError(
            f"The model {model} needs capacities, and these sites have none. Give them "
            "(a benchmark file: capacitated, or capacity), or use the model uflp."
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
