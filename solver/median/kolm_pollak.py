"""The Kolm-Pollak measure, minimised as by Horton, Logan and others (arXiv 2401.15452).

    EDE = ln( sum_j b_j exp(κ d_j) / sum_j b_j ) / κ,   κ = aversion * α,   α = Σ b d / Σ b d²

It is the distance that, if everyone had it, would be as bad as the plan's unequal ones. For a fixed
κ the sum is a p-median on scaled distances. α depends on the plan, so it is taken beforehand from
today's sites, or where those do not reach everyone from the efficient plan.
"""

import math
from dataclasses import replace

import numpy as np

from ..distances.scaled import Scale, ScaledDistances
from ..errors import InputError
from ..model import Options, Outcome, Problem
from ..model.figures import gap
from ..util import Control, Floats, Ints
from .exact import solve_median

BASELINE_WORK = 5.0  # a choice: a region's efficient plan is found by then, if not proven
MAX_EXPONENT = 500  # exp overflows at 709, and the sums need room


def solve_kolm_pollak(problem: Problem, options: Options, control: Control) -> Outcome:
    """The bound is on the measure, at the κ that the details give."""
    weights = problem.weights[problem.customers]

    def trips(sites: Ints) -> Floats:
        return problem.distances.nearest(sites)[0][problem.customers]

    efficient = solve_median(problem, Options(), control.part(1 / 3, work=BASELINE_WORK)).sites
    baseline = start = trips(efficient)
    if problem.existing and np.isfinite(today := trips(np.array(problem.existing))).all():
        baseline = today
    squares = float(weights @ baseline**2)
    kappa = abs(options.aversion) * float(weights @ baseline) / squares if squares else 0.0
    if kappa * start.max() > MAX_EXPONENT:
        raise InputError(
            f"With an aversion of {options.aversion:g}, the trip of {start.max():,.12g} outweighs "
            "all others by more than can be reckoned. Lower it, or use the objective lexminimax."
        )

    def scaled(distances: Floats) -> Floats:
        if not kappa:
            return distances
        return np.expm1(np.minimum(kappa * distances, 1.2 * MAX_EXPONENT)) / kappa

    def unscaled(value: Floats) -> Floats:
        return np.log1p(kappa * value) / kappa if kappa else value

    # No better plan has a trip that alone costs more than the efficient plan does.
    most = 2 * float(weights @ scaled(start)) / weights.min() or math.inf
    scale = Scale(
        lambda d: np.where(np.isinf(d), np.inf, np.minimum(scaled(d), most)),
        lambda value: np.where(value < most, unscaled(value), np.inf),
        whole=False,
    )
    first = options.start or [problem.site_ids[site] for site in efficient]
    posed = replace(problem, distances=ScaledDistances(problem.distances, scale))
    outcome = solve_median(posed, Options(start=first), control)
    sites = min(outcome.sites, efficient, key=lambda sites: weights @ scaled(trips(sites)))
    totals = np.array([weights @ scaled(trips(sites)), outcome.lower_bound])
    measure, bound = unscaled(totals / weights.sum()).tolist()
    bound = measure if outcome.proven else min(bound, measure)
    details = {"kolm_pollak": measure, "aversion": abs(options.aversion), "kappa": kappa}
    return Outcome(sites, outcome.proven, bound, details={**details, **gap(measure, bound)})
