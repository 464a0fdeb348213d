"""Small problems with a question each, and plain ways to judge any set of sites."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from evenreach.solver import InfeasibleError, Options, solve
from evenreach.solver.planning.allowance import halved
from tests.solver.small import random_problem

QUESTIONS = {
    "fair": Options(),
    "center": Options(objective="center"),
    "median": Options(objective="median"),
    "cover": Options(objective="cover", within=2),
    "percentile": Options(percentile=75),
    "backup": Options(backup=2),
    "budget": Options(budget=7),
}


def solved(question, seeds):
    """(problem, options, best plan) for the seeds that have a plan."""
    options = QUESTIONS[question]
    for seed in seeds:
        problem = random_problem(seed, most=8)
        problem = replace(problem, weights=np.ceil(problem.weights))
        if options.budget:
            costs = np.random.default_rng(seed).integers(1, 5, len(problem.site_ids))
            problem = replace(problem, p=None, opening_costs=costs)
        elif problem.p >= options.backup and len(problem.site_ids) > problem.p + 1:
            problem = replace(problem, p=problem.p + seed % 2)
        elif problem.p < options.backup:
            continue
        try:
            yield problem, options, solve(problem, halved(options))
        except InfeasibleError:
            continue


def allowed(problem, options, sites):
    kept = {*problem.required} <= {*sites}
    kept &= len({*problem.existing} & {*sites}) >= problem.min_kept
    if options.budget is None:
        return kept and len(sites) == problem.p
    return kept and problem.opening_costs[list(sites)].sum() <= options.budget


def every_plan(problem, options):
    m = len(problem.site_ids)
    every = (sites for size in range(1, m + 1) for sites in combinations(range(m), size))
    return [sites for sites in every if allowed(problem, options, sites)]


def trips(problem, options, sites):
    columns = np.sort(problem.distances.matrix()[problem.customers][:, list(sites)], axis=1)
    if len(sites) < options.backup:
        return np.full(len(columns), np.inf)
    return columns[:, options.backup - 1]


def rank(problem, options, sites):
    """The class of the radius, the total distance, or the people uncovered; inf if none."""
    each = np.sort(np.repeat(trips(problem, options, sites), people(problem)))
    if np.isinf(each[-1]):
        return math.inf
    if options.objective == "median":
        return each.sum()
    if options.objective == "cover":
        return (each > options.within).sum()
    exempt = int(len(each) * (100 - (options.percentile or 100)) // 100)
    return math.ceil(round(each[-1 - exempt] / problem.resolution, 9))


def people(problem):
    return problem.weights[problem.customers].astype(int)
