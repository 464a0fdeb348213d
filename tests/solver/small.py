"""Small random problems full of ties, and their optima by enumeration."""

from itertools import combinations

import numpy as np

from evenreach.solver import MatrixDistances, NetworkDistances, PlanarDistances, Problem


def random_problem(seed, *, most=11):
    """Ties, zero weights, one-way roads, islands, kept sites and candidates of their own."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 2 * most), rng.integers(2, most + 1)
    if seed % 3 == 0:
        values = rng.integers(0, rng.integers(2, 9), (n, m)).astype(float)
        values[rng.random((n, m)) < rng.choice([0, 0.3])] = np.inf
        distances = MatrixDistances(values)
    elif seed % 3 == 1:
        nodes = rng.integers(3, 20)
        tails, heads = rng.integers(0, nodes, (2, rng.integers(nodes, 3 * nodes)))
        lengths, back = rng.integers(0, 5, len(tails)), rng.random(len(tails)) < 0.7
        distances = NetworkDistances(
            np.r_[tails, heads[back]],
            np.r_[heads, tails[back]],
            np.r_[lengths, lengths[back]],
            rng.integers(0, nodes, n),
            rng.integers(0, nodes, m),
        )
    else:
        distances = PlanarDistances(rng.integers(0, 8, (n, 2)), rng.integers(0, 8, (m, 2)))
    weights = rng.integers(0, rng.choice([2, 3, 50]), n) * rng.choice([1, 1, 0.25])
    weights[rng.integers(n)] += 1
    p = int(rng.integers(1, min(m, 5) + 1))
    kept = {}
    if rng.random() < 0.25:
        kept = {"required": rng.choice(m, rng.integers(1, p + 1), replace=False).tolist()}
    elif rng.random() < 0.3:
        existing = rng.choice(m, rng.integers(1, p + 1), replace=False).tolist()
        kept = {"existing": existing, "max_moves": int(rng.integers(0, 3))}
    return Problem(distances, weights, p, resolution=rng.choice([1, 1, 2, 0.5]), **kept)


def allowed(problem, sites):
    return (
        len(set(sites)) == problem.p
        and set(problem.required) <= set(sites)
        and len(set(problem.existing) & set(sites)) >= problem.min_kept
    )


def profile(problem, distances):
    """Each quarter person's class edge, farthest first. Tuples compare as plans do."""
    edges = np.ceil(np.round(distances / problem.resolution, 9)) * problem.resolution
    return tuple(sorted(np.repeat(edges, (4 * problem.weights).astype(int)), reverse=True))


def best_by_enumeration(problem):
    """The optimal profile and the least unrounded radius; None if no plan reaches everyone."""
    matrix = problem.distances.matrix()
    plans = [
        matrix[:, sites].min(axis=1)
        for sites in combinations(range(matrix.shape[1]), problem.p)
        if allowed(problem, sites)
    ]
    radius = min(distances[problem.customers].max() for distances in plans)
    if np.isinf(radius):
        return None
    return min(profile(problem, distances) for distances in plans), radius
