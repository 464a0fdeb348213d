"""How a plan serves one group of people, who need not be those that it was made for."""

import numpy as np

from ..model.exemption import percentile_distance
from ..util.arrays import Floats
from ..util.whole import plain


def group_figures(weights: Floats, distances: Floats) -> dict[str, float | None]:
    """A group's people and trips. The `unreached` have no way to a site, and so no trip."""
    reached = (weights > 0) & np.isfinite(distances)
    people, trips = weights[reached].astype(np.float64), distances[reached]
    anyone = bool(len(trips))
    return {
        "population": plain(weights.sum()),
        "max_distance": float(trips.max()) if anyone else None,
        "mean_distance": float(np.average(trips, weights=people)) if anyone else None,
        "p95_distance": percentile_distance(trips, people, 95) if anyone else None,
        "unreached": plain(weights[~reached].sum()),
    }
