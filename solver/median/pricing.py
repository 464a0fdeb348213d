"""Find the candidates that score well, without a sweep for each of them.

One sweep gives every customer's distance to the nearest of a whole group of candidates. No member
can score more than those distances do, so most groups are dismissed at once.
"""

from collections.abc import Callable

import numpy as np

from ..distances import Distances
from ..distances.vicinity import explore
from ..util import Bools, Control, Floats, Ints, kernel

# Takes groups of positions among the sites, some customers, and their distances to each group.
Score = Callable[[list[Ints], Ints, Floats], Floats]


def scores(
    distances: Distances, sites: Ints, limits: Floats | None, score: Score,
    threshold: float | Floats, control: Control,
) -> Floats:  # fmt: skip
    """For each site at least its score; above its `threshold`, exactly its score.

    `score` must not rise when a distance does, nor count a customer beyond its limit.
    """
    bounds, needed = np.empty(len(sites)), np.broadcast_to(threshold, len(sites))

    def hopeful(groups: list[Ints], customers: Ints, least: Floats) -> Bools:
        for group, most in zip(groups, score(groups, customers, least), strict=True):
            bounds[group] = most
        return np.array([(bounds[group] > needed[group]).any() for group in groups])

    def visit(positions: Ints, customers: Ints, block: Floats) -> None:
        bounds[positions] = score(list(positions[:, None]), customers, block)

    explore(distances, sites, limits, visit, control, hopeful)
    return bounds


@kernel
def saved(duals: Floats, weights: Floats, customers: Ints, distances: Floats) -> Floats:
    """What each row of distances would save some customers who pay these duals."""
    dual, weight, out = duals[customers], weights[customers], np.empty(len(distances))
    for k, row in enumerate(distances):
        total = 0.0
        for j in range(len(row)):
            total += max(dual[j] - weight[j] * row[j], 0.0)
        out[k] = total
    return out
