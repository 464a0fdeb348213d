"""The settings that best explain the durations of trips whose routes are known.

Errors count as ratios, and large ones count little. Each setting is drawn toward the typical rule,
scaled to the log as a whole, so that one which few trips bear on stays sensible.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from evenreach.solver.util.arrays import Floats

from ..config.travel import TYPICAL_WAITS
from ..roads.timing import SETTINGS

# Choices, not tuned: how far a setting is expected to stray, as a share of the scaled rule, ...
FACTOR_SPREAD, WAIT_SPREAD = 0.25, 0.75
TRIP_SPREAD = 180.0  # ... and in seconds for the fixed time
HOUR_MEMORY = 3.0  # hours over which traffic stays alike
_WAITS = np.isin(SETTINGS, list(TYPICAL_WAITS))
_MEDIAN_NOISE = 1.25  # a median's standard error, in those of a mean


@dataclass(frozen=True, eq=False)
class Fit:
    """weights: of `timing.terms`, rounded as a config gets them."""

    weights: Floats
    trip_seconds: float

    def seconds(self, terms: Floats, factors: Floats | float = 1.0) -> Floats:
        """factors: of each trip's hour."""
        return terms[:, :-1] @ self.weights[:-1] * factors + terms[:, -1] + self.trip_seconds

    def settings(self, *, waits: bool) -> dict[str, Any]:
        named = dict(zip(SETTINGS, self.weights.tolist(), strict=False))
        named = {key: value for key, value in named.items() if waits or key not in TYPICAL_WAITS}
        return {"trip_seconds": int(self.trip_seconds), **named}


def fit(terms: Floats, observed: Floats, *, waits: bool) -> Fit:
    """waits: whether the travellers stop at junctions and signals."""
    rule = np.array([TYPICAL_WAITS.get(key, 1.0) for key in SETTINGS]) * (waits | ~_WAITS)
    spread = np.where(_WAITS, WAIT_SPREAD, FACTOR_SPREAD)
    # The unknowns: each setting as a multiple of the rule, and the fixed time in its spread.
    columns = np.column_stack([terms[:, :-1] * rule, np.full(len(terms), TRIP_SPREAD)])
    precision = np.append(spread, 1) ** -1.0
    mean = np.append(spread**-2, 0) / (spread**-2).sum()
    prior = precision[:, None] * (np.eye(len(mean)) - np.outer(mean > 0, mean))

    def misses(x: Floats) -> Floats:
        return np.log((columns @ x + terms[:, -1] + 1e-6) / observed)

    def soft(squares: Floats) -> Floats:
        """Soft L1 for the trips, and plain squares for the prior."""
        root = np.where(np.arange(len(squares)) < len(terms), np.sqrt(1 + squares), np.nan)
        loss = np.array([2 * (root - 1), 1 / root, -0.5 / root**3])
        plain = np.array([squares, np.ones_like(squares), np.zeros_like(squares)])
        return np.where(np.isnan(root), plain, loss)

    def solve(x: Floats, noise: float) -> Floats:
        pull = prior / np.append(np.full(len(rule), mean @ x), 1)[:, None]
        return least_squares(
            lambda x: np.append(misses(x) / noise, pull @ x),
            x,
            lambda x: np.vstack([columns / (np.exp(misses(x)) * observed * noise)[:, None], pull]),
            bounds=(np.append(np.where(_WAITS, 0, 0.1), 0), 20),
            loss=soft,
            ftol=1e-6,
        ).x

    x = np.append(np.ones(len(rule)), 0.1)
    x[:-1] = np.clip(np.exp(-np.median(misses(x))), 0.2, 10)
    for _ in range(3):
        x = solve(x, max(scatter(misses(x)), 0.01))
    weights = np.where(_WAITS, np.round(x[:-1] * rule, 1), np.round(x[:-1], 2))
    return Fit(np.append(weights, 1.0), float(round(x[-1] * TRIP_SPREAD)))


def hour_factors(fitted: Fit, terms: Floats, observed: Floats, hours: Floats) -> Floats:
    """For each hour, a factor for the time on the roads; NaN in `hours` is an unknown one.

    An hour with few trips takes after its neighbours, and all stay at 1 unless they differ by
    more than chance.
    """
    on_roads = terms[:, :-1] @ fitted.weights[:-1]
    known = np.isfinite(hours) & (on_roads > 0)
    if not known.any():
        return np.ones(24)
    needed = 1 + (observed - fitted.seconds(terms))[known] / on_roads[known]
    needed, hours = np.log(np.maximum(needed, 0.05)), hours[known]
    seen, which, counts = np.unique(hours.astype(int), return_inverse=True, return_counts=True)
    medians = np.array([np.median(needed[which == k]) for k in range(len(seen))])
    noise = (_MEDIAN_NOISE * max(scatter(needed), 0.01)) ** 2 / counts
    chance = len(seen) + 2 * np.sqrt(2 * len(seen))  # two deviations over chi-squared's mean
    if (medians**2 / noise).sum() <= chance:
        return np.ones(24)
    variance = ((medians**2 / noise).sum() - len(seen)) / (1 / noise).sum()
    apart = np.abs((np.arange(24)[:, None] - seen + 12) % 24 - 12)
    alike = variance * np.exp(-apart / HOUR_MEMORY)
    factors = np.exp(alike @ np.linalg.solve(alike[seen] + np.diag(noise), medians))
    return np.clip(np.round(factors, 2), 0.1, 20)


def scatter(values: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def margin(modelled: Floats, observed: Floats) -> float:
    """By what share the level of all times may be off by chance, 19 times in 20."""
    return float(2 * _MEDIAN_NOISE * scatter(np.log(modelled / observed)) / np.sqrt(len(observed)))


def error(modelled: Floats, observed: Floats) -> float:
    return float(np.median(np.abs(modelled / observed - 1)))
