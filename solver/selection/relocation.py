"""Move one site at a time to a candidate nearby, judged on everyone. It needs no matrix."""

from collections.abc import Callable

import numpy as np

from ..distances import Distances
from ..distances.vicinity import nearest_work, table
from ..model.problem import Problem
from ..util.arrays import Floats, Ints
from ..util.control import Control, Stopped

NEIGHBOURS = 24
MAX_ROUNDS = 12

# Takes a row of the customers' distances per plan; gives a figure per plan, the lower the better.
Score = Callable[[Floats], Floats]


def relocated(
    problem: Problem, distances: Distances, sites: Ints, score: Score, control: Control
) -> Ints:
    """A plan at least as good. `distances` has a row per customer."""
    sites, settled = sites.copy(), set(problem.required)
    for _ in range(MAX_ROUNDS):
        for position, site in enumerate(sites.tolist()):
            if site in settled or not control.remaining:
                continue
            others = np.delete(sites, position)
            nearby = _nearby(problem, distances, site, others)
            rest = distances.nearest(others)[0] if len(others) else np.inf
            try:
                scores = score(np.minimum(table(distances.transposed, nearby, control), rest))
            except Stopped:
                break
            control.spend(3 * nearest_work(distances, len(sites)))
            best = int(scores.argmin())
            if scores[best] < scores[0] * (1 - 1e-12):
                sites[position] = nearby[best]
            else:
                settled.add(site)
    return np.sort(sites)


def _nearby(problem: Problem, distances: Distances, site: int, others: Ints) -> Ints:
    """The site, then the closed candidates near its nearest customer that may take its place."""
    row = distances.rows([distances.columns([site])[0].argmin()])[0].copy()
    if np.isin(others, problem.existing).sum() < problem.min_kept:
        row[~np.isin(np.arange(len(row)), problem.existing)] = np.inf
    row[others] = row[site] = np.inf
    nearest = np.argsort(row, kind="stable")[: NEIGHBOURS**2 // 4]
    # The nearest few, then ever sparser, so that a site can also take a long step.
    ranks = np.unique(np.arange(NEIGHBOURS) + np.arange(NEIGHBOURS) ** 2 // 5)
    nearest = nearest[ranks[ranks < len(nearest)]]
    return np.r_[site, nearest[np.isfinite(row[nearest])]]
