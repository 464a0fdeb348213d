"""The optimum of any question about a tiny problem, by trying every plan in exact fractions."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from evenreach.solver import MatrixDistances, Problem
from tests.solver.enumeration import site_sets


def tiny_problem(seed, base=0):
    """Ties, forbidden trips and sites that must stay. Weights are whole and lie near `base`."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(4, 7), rng.integers(3, 6)
    times = rng.integers(0, 9, (n, m)).astype(float)
    times[rng.random((n, m)) < rng.choice([0, 0, 0.15])] = np.inf
    kept = [{}, {}, {"required": [1]}, {"existing": [0, 2], "max_moves": 1}][rng.integers(4)]
    weights, costs = base + rng.integers(1, 5, n), base + rng.integers(1, 6, m)
    p = int(rng.integers(2, 4))
    return Problem(MatrixDistances(times), weights, p, opening_costs=costs, resolution=1, **kept)


def sized(problem, seed, *, least=False):
    """With sizes that some set of customers meets exactly, or misses by one person."""
    rng, (n, m) = np.random.default_rng(seed), problem.distances.shape

    def sums(count):
        picks = [rng.choice(problem.weights, count, replace=False).sum() for _ in range(m)]
        return np.array(picks) - rng.integers(0, 2, m)

    capacities = sums(-(-n // (problem.p or 2)) + (n < 6))
    return replace(problem, capacities=capacities, min_sizes=sums(1 + n // 6) if least else None)


def value(problem, options, sites, homes):
    """What a plan is judged by, or None if it breaks a condition."""
    matrix, people = problem.distances.matrix(), [int(b) for b in problem.weights]
    trips, objective = matrix[np.arange(len(homes)), homes], options.objective
    opening = int(problem.opening_costs[sites].sum())
    standard = objective == "cover" and problem.p is None and options.budget is None
    limit = options.within if objective == "median" or standard else None
    if trips.max() > (1e300 if limit is None else limit) or opening > (options.budget or np.inf):
        return None
    if options.model_for(problem) != "uflp":
        loads = np.bincount(homes, problem.weights, matrix.shape[1])[sites]
        most, least = (limits[sites] for limits in options.sizes(problem))
        passed = options.assign == "nearest" and (trips > matrix[:, sites].min(axis=1)).any()
        if passed or (loads > most).any() or (loads < least).any():
            return None
    pairs = list(zip(people, map(int, trips), strict=True))
    total, squares = (sum(b * d**power for b, d in pairs) for power in (1, 2))
    beyond = [sum(b for b, d in pairs if d >= k) for k in range(9, 0, -1)]
    if objective in ("gini", "mean-difference"):
        gaps = sum(a * b * abs(c - d) for (a, c), (b, d) in product(pairs, pairs))
        return Fraction(gaps, total or 1) if objective == "gini" else gaps
    if objective == "cover":
        return opening if standard else sum(b for b, d in pairs if d > options.within)
    return {
        "lexminimax": beyond,
        "center": trips.max(),
        "median": total,
        "cost": total + opening,
        "least-squares": squares,
        "scaled-median": sum(b * d ** int(options.power) for b, d in pairs),
        "partial-lexminimax": (trips.max(), next(filter(None, beyond), 0), squares),
    }[objective]


def optimum(problem, options):
    """None if there is no plan."""
    matrix, directed = problem.distances.matrix(), options.model_for(problem) != "uflp"
    values = []
    for sites in site_sets(problem):
        nearest = [np.array(sites)[matrix[:, sites].argmin(axis=1)]]
        for homes in product(sites, repeat=len(matrix)) if directed else nearest:
            values.append(value(problem, options, sites, list(homes)))
    return min((found for found in values if found is not None), default=None)
