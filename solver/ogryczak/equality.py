"""The least Gini coefficient or mean difference (Ogryczak's 13 and 12), by trying every plan.

People go to their nearest site. Neither measure falls when somebody comes nearer, so the bounds
that serve the other objectives do not hold.
"""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from ..covering.feasibility import first_plan
from ..model import Options, Outcome, Problem
from ..model.measures import mean_difference
from ..util import Control, Floats, Ints

ENTRIES_AT_ONCE = 500_000  # between two looks at the limits
TIE = 1e-12  # the noise of a sum


def solve_equality(problem: Problem, options: Options, control: Control) -> Outcome:
    """Of equally equal plans, the one with the least mean distance wins."""
    relative = options.objective == "gini"
    shares = problem.weights[problem.customers] / problem.weights.sum()
    sites = first_plan(problem, control)
    columns = problem.distances.rows(problem.customers).T
    firsts = np.array([sites, _greedy(problem, columns, shares, relative, sites)])
    values, means = _measure(columns[firsts].min(axis=1), shares, relative)
    sites, value, mean = (part[values.argmin()] for part in (firsts, values, means))
    for plans in _plans(problem, ENTRIES_AT_ONCE // (len(shares) * len(sites)) + 1):
        if not control.remaining:
            return Outcome(sites, False, 0.0)
        control.spend(len(plans) * (2e-6 + len(shares) * (5e-8 + 3e-9 * len(sites))))
        trips = columns[plans].min(axis=1)
        served = np.isfinite(trips).all(axis=1)
        values, means = _measure(trips[served], shares, relative)
        values, means = np.r_[value, values], np.r_[mean, means]
        tied = values <= values.min() + TIE * (1 if relative else mean)
        best = int(np.where(tied, means, np.inf).argmin())
        if best:
            sites, value, mean = plans[served][best - 1], values[best], means[best]
            control.improved(sites)
    return Outcome(sites, True, float(value))


def _greedy(problem: Problem, columns: Floats, shares: Floats, relative: bool, spare: Ints) -> Ints:
    """Open the site that helps most, again and again; `spare` if that leaves anyone out."""
    sites = list(problem.required)
    if columns.size * len(spare) > 20 * ENTRIES_AT_ONCE:  # it would overrun a limit
        return spare
    while len(sites) < len(spare):
        short = np.isin(sites, problem.existing).sum() < problem.min_kept
        others = np.setdiff1d(problem.existing if short else range(len(columns)), sites)
        trips = np.minimum(columns[others], columns[sites].min(axis=0, initial=np.inf))
        if not (served := np.isfinite(trips).all(axis=1)).any():
            return spare
        sites.append(others[served][_measure(trips[served], shares, relative)[0].argmin()])
    return np.array(sites)


def _plans(problem: Problem, at_once: int) -> Iterator[Ints]:
    """Every allowed plan, a row each."""
    assert problem.p is not None
    required = tuple(problem.required)
    free = np.setdiff1d(np.arange(problem.distances.shape[1]), required).tolist()
    choices = combinations(free, problem.p - len(required))
    while batch := [required + choice for choice in islice(choices, at_once)]:
        plans = np.array(batch, dtype=np.int64)
        yield plans[np.isin(plans, problem.existing).sum(axis=1) >= problem.min_kept]


def _measure(trips: Floats, shares: Floats, relative: bool) -> tuple[Floats, Floats]:
    """The measure and the mean of each row of distances."""
    gaps, means = mean_difference(trips, shares), (trips * shares).sum(axis=1)
    return (gaps / (2 * np.where(means > 0, means, 1)) if relative else gaps), means
