"""Small problems with costs and capacities, and every plan that they allow."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from evenreach.solver import MatrixDistances, Problem


def priced_problem(seed, *, most=5):
    """Ties, empty points, forbidden trips, tight capacities and sites that must stay."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, most + 2), rng.integers(2, most)
    times = rng.integers(0, 9, (n, m)).astype(float)
    times[rng.random((n, m)) < rng.choice([0, 0.2])] = np.inf
    weights = rng.integers(0, 5, n) * rng.choice([1, 0.25])
    weights[0] += 1
    demands = rng.integers(0, 5, n) * (weights > 0) if rng.random() < 0.5 else None
    total = (weights if demands is None else demands).sum()
    capacities = np.ceil(rng.uniform(0.3, 0.9, m) * total)
    if rng.random() < 0.2:
        capacities[rng.integers(m)] = rng.choice([0, np.inf])
    p = int(rng.integers(2, m + 1))
    kept = [
        {},
        {},
        {"required": [int(rng.integers(m))]},
        {"existing": [0, 1], "max_moves": int(rng.integers(2))},
    ][rng.integers(4)]
    return Problem(
        MatrixDistances(times),
        weights,
        p if rng.random() < 0.4 else None,
        capacities=capacities,
        opening_costs=rng.integers(0, 8, m) * rng.choice([1, 0.3]),
        demands=demands,
        service_costs=rng.integers(0, 12, (n, m)) if rng.random() < 0.6 else None,
        **kept,
    )


def unpriced(problem):
    p = problem.p or max(2, problem.distances.shape[1] - 1)
    return replace(problem, p=p, opening_costs=None, service_costs=None)


def site_sets(problem):
    m = problem.distances.shape[1]
    for count in [problem.p] if problem.p else range(1, m + 1):
        for sites in combinations(range(m), count):
            kept = len({*problem.existing} & {*sites})
            if {*problem.required} <= {*sites} and kept >= problem.min_kept:
                yield list(sites)


def nearest_trips(problem):
    """The customers' distances under each plan that everyone can reach."""
    matrix = problem.distances.matrix()[problem.customers]
    trips = (matrix[:, sites].min(axis=1) for sites in site_sets(problem))
    return [row for row in trips if np.isfinite(row).all()]


def whole_assignments(problem, *, capacitated=True):
    """(cost, the customers' distances) of every way to send each customer to one open site."""
    times, costs, opening, demands = _parts(problem)
    rows = np.arange(len(times))
    for sites in site_sets(problem):
        for columns in product(sites, repeat=len(rows)):
            load = np.bincount(columns, demands, len(opening))
            fits = not capacitated or (load <= problem.capacities).all()
            if fits and np.isfinite(times[rows, columns]).all():
                yield opening[sites].sum() + costs[rows, columns].sum(), times[rows, columns]


def outcomes(problem, model):
    """Pairs of cost and bottleneck, among them all the non-dominated ones."""
    if model != "cflp":
        plans = whole_assignments(problem, capacitated=model == "sscflp")
        return [(cost, trips.max()) for cost, trips in plans]
    times, costs, opening, demands = _parts(problem)
    found = []
    for sites in site_sets(problem):
        for limit in np.unique(times[np.isfinite(times)])[::-1]:
            allowed = times[:, sites] <= limit
            answer = linprog(
                np.where(allowed, costs[:, sites], 0).ravel(),
                A_ub=np.kron(demands, np.eye(len(sites))),
                b_ub=np.minimum(problem.capacities[sites], 1e6),
                A_eq=np.kron(np.eye(len(times)), np.ones(len(sites))),
                b_eq=np.ones(len(times)),
                bounds=[(0, int(flag)) for flag in allowed.ravel()],
            )
            if not answer.success:
                break
            found.append((opening[sites].sum() + answer.fun, limit))
    return found


def pareto(pairs):
    kept = []
    for cost, bottleneck in sorted((round(cost, 6), bottleneck) for cost, bottleneck in pairs):
        if not kept or bottleneck < kept[-1][1]:
            kept.append((cost, bottleneck))
    return kept


def _parts(problem):
    rows = problem.customers
    times, weights = problem.distances.matrix()[rows], problem.weights[rows]
    given = problem.service_costs
    costs = times * weights[:, None] if given is None else given[rows]
    opening = problem.opening_costs
    demands = weights if problem.demands is None else problem.demands[rows]
    return times, costs, np.zeros(times.shape[1]) if opening is None else opening, demands
