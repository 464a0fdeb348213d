"""A first plan of exactly p useful sites, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from ..arrays import Ints
from ..classes import Classes
from ..control import Control
from ..errors import InfeasibleError
from ..problem import Problem
from .generation import RowGeneration
from .travel import Travel

# Class 1 holds every finite distance above 0.
REACHABLE = Classes(breaks=(0.0,))


def check_reachable(problem: Problem) -> None:
    """Refuse a problem in which somebody can reach no candidate at all."""
    distances, _ = problem.distances.nearest(np.arange(problem.distances.shape[1]))
    stranded = problem.customers[np.isinf(distances[problem.customers])]
    if len(stranded):
        raise InfeasibleError(
            f"No candidate site can be reached from the demand point "
            f"{problem.point_ids[stranded[0]]!r} ({len(stranded):,} such points, with "
            f"{problem.weights[stranded].sum():,.12g} people). Add a candidate or a road there, "
            "or leave the point out."
        )


def first_plan(problem: Problem) -> Ints:
    """Some p sites that everyone can reach, with those open that must be."""
    check_reachable(problem)
    travel = Travel(problem, REACHABLE)
    sites = _reaching_everyone(travel)
    if sites is None:
        raise InfeasibleError(_too_few_sites(problem))
    return completed(travel, sites)


def completed(travel: Travel, sites: Ints) -> Ints:
    """A plan at least as good, of exactly p sites, each of which brings somebody nearer.

    Only where no site is left that would, or today's sites must stay, is one opened in vain.
    """
    everyone = travel.distances.nearest(travel.candidates)
    for _ in range(travel.p + 1):
        distances, nearest = travel.distances.nearest(sites)
        useful = np.union1d(nearest[nearest >= 0], travel.required)
        if len(useful) == travel.p:
            return useful
        sites = _with_enough_kept(travel, useful)
        gainers = np.flatnonzero(distances > everyone[0])
        if len(sites) == travel.p or not len(gainers):
            break
        # The farthest customer of each site gets a site of its own.
        gainers = gainers[np.argsort(-distances[gainers], kind="stable")]
        leaders = gainers[np.sort(np.unique(nearest[gainers], return_index=True)[1])]
        sites = np.union1d(sites, everyone[1][leaders][: travel.p - len(sites)])
    spare = np.setdiff1d(travel.candidates, sites)
    return np.union1d(sites, spare[: travel.p - len(sites)])


def _with_enough_kept(travel: Travel, sites: Ints) -> Ints:
    missing = travel.problem.min_kept - int((~travel.is_new[sites]).sum())
    if missing <= 0:
        return sites
    return np.union1d(sites, np.setdiff1d(np.flatnonzero(~travel.is_new), sites)[:missing])


def _reaching_everyone(travel: Travel) -> Ints | None:
    rows = RowGeneration(travel, Control())
    limits = rows.limits(np.array([1]), np.array([0]))
    found = rows.find(limits, travel.required) if limits else None
    return found[0] if found else None


def _too_few_sites(problem: Problem) -> str:
    assert problem.p is not None
    short, enough = problem.p, problem.distances.shape[1]
    witness = np.arange(enough)
    while short + 1 < enough:
        p = min(2 * short, (short + enough) // 2)
        sites = _reaching_everyone(Travel(replace(problem, p=p), REACHABLE))
        if sites is None:
            short = p
        else:
            enough, witness = p, sites
    # Name the smallest group of people that needs a site to itself.
    nearest = problem.distances.nearest(witness)[1][problem.customers]
    people = np.bincount(nearest, problem.weights[problem.customers])
    free = np.setdiff1d(nearest, problem.required)
    site = free[people[free].argmin()]
    point = problem.point_ids[problem.customers[nearest == site][0]]
    return (
        f"With p = {problem.p} some people can reach no site: islands, or parts of the network "
        f"with no way between them, each need their own, such as the one with the point {point!r} "
        f"({people[site]:,.12g} people). Raise p to at least {enough}."
    )
