"""The re-aggregation heuristic: Cebecauer and Buzna, section 4.3.

V1 is phases 0, 1 and 3; V2 adds phase 2. What depends on the objective is behind `Objective`.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from ..errors import InfeasibleError
from ..model import Options, Problem, measures
from ..util import Bools, Control, Floats, Ints, Length, Stopped
from .row_column import Aggregation

# The paper starts from 10% of its smaller regions, and from about 700 aggregates of Žilina.
DEFAULT_SHARE, DEFAULT_MOST = 0.1, 700


class Objective(Protocol):
    """Sites are always candidate indices of the original problem.

    offer: keeps a plan if it is the best so far on all original points.
    """

    offer: Callable[[Ints], object]

    def locate(self, aggregation: Aggregation, candidates: Ints) -> Ints:
        """Solve the aggregated problem with these candidates."""

    def relocate(self, sites: Ints) -> Ints:
        """Move each site to the best place for the original points that it serves."""


def reaggregate(
    problem: Problem, options: Options, control: Control, objective: Objective, fallback: Ints
) -> tuple[list[dict[str, Any]], str | None]:
    """Offer `objective` a plan per iteration. `fallback` is any feasible plan.

    Returns a record per iteration, and the limit that ended them, if one did.
    """
    assert problem.p is not None
    n, m = problem.distances.shape
    own_site = problem.distances.nearest(np.arange(m))[1]
    own_point = problem.distances.nearest_point(np.arange(n))[1]
    kept = [*problem.required, *(problem.existing if problem.min_kept else ())]
    iterations: list[dict[str, Any]] = []

    # Phase 0: initialisation.
    share = options.initial_share or min(DEFAULT_SHARE, DEFAULT_MOST / n, options.max_share)
    with suppress(Stopped):
        aggregation = Aggregation.of(problem, max(round(share * n), 2 * problem.p), control)
        while True:
            # Phase 1: location of facilities.
            candidates = np.setdiff1d([*own_site[aggregation.representatives], *kept], [-1])
            if len(candidates) < problem.p:
                candidates = np.union1d(candidates, fallback)
            try:
                sites = objective.locate(aggregation, candidates)
            except InfeasibleError:  # no representative's site serves some island
                sites = objective.locate(aggregation, np.union1d(candidates, fallback))
            objective.offer(sites)
            # Judged before the sites move too: else the points that misled phase 1 stay hidden.
            far = _holding_a_far_point(aggregation, *problem.distances.nearest(sites))

            # Phase 2: elimination of source C and D errors.
            if options.method == "reagg-v2":
                sites = objective.relocate(sites)
                objective.offer(sites)
            distances, nearest = problem.distances.nearest(sites)
            iterations.append(_record(problem, aggregation, distances, control))
            control.check()

            # Phase 3: re-aggregation.
            divisible = aggregation.sizes > 1
            hosts = aggregation.group[np.setdiff1d(own_point[sites], [-1])]
            stranded = np.isinf(distances[problem.customers]).any()
            if not divisible[hosts].any() and not (stranded and divisible.any()):
                return iterations, None
            if len(iterations) == options.max_iterations:
                return iterations, "max-iterations"
            # All the area within ε is split (5.2). A representative may lie far from the rest of
            # its aggregate, at the people's end of a road or beyond a one-way street.
            chosen = np.bincount(aggregation.group, distances < options.epsilon) > 0
            chosen[hosts] = True
            chosen |= far | _holding_a_far_point(aggregation, distances, nearest)
            chosen &= divisible
            aggregation = aggregation.split(np.flatnonzero(chosen), options.split, control)
            if len(aggregation.representatives) > options.max_share * n:
                return iterations, "max-share"
    return iterations, control.reason


def _holding_a_far_point(aggregation: Aggregation, distances: Floats, nearest: Ints) -> Bools:
    """The aggregates with a customer farther from its site than any aggregate of that site."""
    served = aggregation.representatives[aggregation.people > 0]
    served = served[nearest[served] >= 0]
    farthest = np.zeros(nearest.max() + 2)  # the last stands for no site
    np.maximum.at(farthest, nearest[served], distances[served])
    far = (distances > farthest[nearest]) & (aggregation.weights > 0)
    return np.bincount(aggregation.group, far) > 0


def _record(
    problem: Problem, aggregation: Aggregation, distances: Floats, control: Control
) -> dict[str, Any]:
    """alpha is the paper's reduction coefficient in percent; seconds count from the start."""
    count = len(aggregation.representatives)
    trips, people = distances[problem.customers], problem.weights[problem.customers]
    served = bool(np.isfinite(trips).all())
    radius = Length(trips.max()) if served else "unknown, since an island has no site"
    control.say(f"With the points joined into {count:,} groups, the longest trip is %s", radius)
    return {
        "aggregates": count,
        "alpha": 100 * (1 - count / len(distances)),
        "radius": float(trips.max()) if served else None,
        "gini": measures.gini(trips, people) if served else None,
        "point_gini": measures.point_gini(distances) if served else None,
        "seconds": control.elapsed,
    }
