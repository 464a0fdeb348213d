"""A first plan of exactly p useful sites, or the reason why there is none."""

from contextlib import suppress

import numpy as np

from ..distances import MatrixDistances
from ..distances.columns import farthest_each
from ..errors import InfeasibleError
from ..model import Classes, DiscreteProblem, Options, Problem
from ..util import Control, Ints, Stopped
from . import tuning
from .emphasis import Emphasis
from .rows.generation import RowGeneration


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


def first_plan(problem: Problem, control: Control, options: Options | None = None) -> Ints:
    """Some p sites that everyone can reach, with those open that must be.

    Only where that is itself a hard covering problem can `control` stop it.
    """
    check_reachable(problem)
    discrete = DiscreteProblem(problem, options)
    discrete.classes = Classes(breaks=(0.0,))  # class 1 holds every finite distance above 0
    control = control.extended()
    sites = _reaching_everyone(discrete, control)
    if sites is None:
        raise InfeasibleError(_too_few_sites(discrete, control))
    return completed(discrete, sites, spending=bool(options and options.budget is not None))


def completed(discrete: DiscreteProblem, sites: Ints, *, spending: bool = False) -> Ints:
    """A plan at least as good, of exactly p sites, each of which brings somebody nearer.

    Only where no site is left that would, or today's sites must stay, is one opened in vain.
    Without p, the plan only loses its idle sites, unless it is `spending` its allowance.
    """
    p, costs, useful = discrete.problem.p, discrete.costs, _useful(discrete, sites)
    if len(useful) == p or (p is None and not spending):
        return discrete.with_kept(useful)
    least, home = discrete.distances.nearest(discrete.candidates)
    for _ in range(len(costs)):
        (distances, nearest), sites = discrete.trips(sites), discrete.with_kept(useful)
        left = discrete.allowance - costs[sites].sum()
        gains = (distances > least) & ~np.isin(home, sites) & (costs[home] <= left)
        if not gains.any():
            break
        new = home[farthest_each(np.flatnonzero(gains), distances, nearest)]
        sites = np.union1d(sites, new[costs[new].cumsum() <= left])
        if len(useful := _useful(discrete, sites)) == p:
            return useful
    spare = np.setdiff1d(discrete.candidates, sites)
    return np.union1d(sites, spare[: p - len(sites) if p else 0])


def _useful(discrete: DiscreteProblem, sites: Ints) -> Ints:
    if discrete.backup > 1:
        return sites
    nearest = discrete.distances.nearest(sites)[1]
    serving = np.bincount(nearest + 1, minlength=len(discrete.candidates) + 1)[1:]
    return np.union1d(np.flatnonzero(serving), discrete.required)


def _reaching_everyone(discrete: DiscreteProblem, control: Control) -> Ints | None:
    sites = discrete.with_kept(discrete.required)
    for _ in range(tuning.GREEDY_SITES):
        stranded = np.flatnonzero(np.isinf(discrete.trips(sites)[0]))
        if not len(stranded) and discrete.allows(sites):
            return sites
        reach = np.isfinite(discrete.distances.rows(stranded[:1]))
        able = np.setdiff1d(np.flatnonzero(reach), sites)
        if not len(able) or not discrete.allows(sites):
            break
        sites = np.union1d(sites, able[discrete.costs[able].argmin()])
    return RowGeneration(discrete, control).plan_within(1, sites, Emphasis.OPTIMALITY)


def _too_few_sites(discrete: DiscreteProblem, control: Control) -> str:
    problem, short = discrete.problem, discrete.allowance
    witness, enough = discrete.candidates, int(discrete.costs.sum())
    alone = problem.customers[np.isinf(discrete.trips(witness)[0])] if discrete.backup > 1 else None
    if alone is not None and len(alone):
        return (
            f"The demand point {problem.point_ids[alone[0]]!r} can reach only "
            "one candidate, so it can have no backup. Add a candidate there, or drop backup."
        )
    with suppress(Stopped):
        while short + 1 < enough:
            discrete.allowance = min(2 * short + 1, (short + enough) // 2)
            if (sites := _reaching_everyone(discrete, control)) is None:
                short = discrete.allowance
            else:
                enough, witness = int(discrete.costs[sites].sum()), sites
    # Name the smallest group of people that needs a site to itself.
    nearest = discrete.distances.nearest(witness)[1]
    people = np.bincount(nearest, problem.weights[problem.customers])
    free = np.setdiff1d(nearest, problem.required)
    free = free if len(free) else nearest
    site = free[people[free].argmin()]
    group, others = nearest == site, np.setdiff1d(witness, site)
    if len(others) and (stranded := group & np.isinf(discrete.trips(others)[0])).any():
        group = stranded
    point = problem.point_ids[problem.customers[group][0]]
    count = problem.weights[problem.customers[group]].sum()
    limit, name = ("this budget", "the budget") if problem.p is None else (f"p = {problem.p}", "p")
    lack, own = ("no second site", "two") if discrete.backup > 1 else ("no site", "own")
    mend = f"Raise {name} to at least {(short + 1) * discrete.money:,.12g}"
    if isinstance(problem.distances, MatrixDistances):
        return (
            f"With {limit} some people can reach {lack}, such as those at {point!r} "
            f"({count:,.12g} people): the table of trips lacks those pairs, perhaps "
            f"because of the router's time limit. {mend}, or add them."
        )
    return (
        f"With {limit} some people can reach {lack}: islands, or parts of the network "
        f"with no way between them, each need their {own}, such as the one with the point "
        f"{point!r} ({count:,.12g} people). {mend}."
    )
