"""A road grid with one-way streets, empty points and an island."""

import numpy as np

from evenreach.solver import NetworkDistances, Problem


def road_problem(seed, p, *, side=24, **kept):
    rng = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    tails = np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    heads = np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    same_island = (tails < 2 * side) == (heads < 2 * side)
    tails, heads = tails[same_island], heads[same_island]
    lengths, back = rng.integers(50, 200, len(tails)) * rng.choice([1, 0.37]), tails % 17 != 5
    arcs = np.r_[tails, heads[back]], np.r_[heads, tails[back]], np.r_[lengths, lengths[back]]
    weights = rng.integers(0, 4, node.size) ** 3
    xy = 100.0 * np.column_stack(np.divmod(node.ravel(), side))
    return Problem(NetworkDistances(*arcs, node.ravel()), weights, p, coordinates=xy, **kept)
