"""The exact p-median of a cost matrix."""

import math

import numpy as np

from ..model import Problem, with_kept
from ..selection.choices import from_matrix
from ..selection.greedy import greedy
from ..selection.quota import Quota
from ..selection.solution import Selection, conclude, whole
from ..selection.swaps import improve
from ..util import Control, Floats, Ints
from .mip import any_plan, finish
from .node import Subproblem
from .relaxation import first_iterate
from .search import BranchAndBound

# These are choices that meet the `pmed` and `tsplib` rows of benchmarks/median.py.
WARM_STEPS, ROUNDINGS = 3, 4  # of the relaxation before the first plan; random ones of its shares
FEW_SITES = 20  # with more left to choose, crossover and then a MIP help the tree
TREE_WORK, TREE_WORK_PER_ENTRY, CROSSOVER_WORK = 2e9, 3e4, 4e9  # in entries visited


def solve_matrix(
    problem: Problem, costs: Floats, control: Control, *, opening: Floats | None = None,
    start: Ints | None = None, budget: float = math.inf,
) -> Selection | None:  # fmt: skip
    """The problem's cheapest p sites by a customers-by-sites matrix, in which inf forbids a pair.

    None means that there is no plan. When `control` or the `budget` of work (in entries visited)
    runs out, the best plan comes unproven; if there is none yet, Stopped is raised.
    """
    if not np.isfinite(costs).any(axis=1).all():
        return None
    sites, (quota, states) = np.arange(costs.shape[1]), Quota.of(problem)
    opening = np.zeros(len(sites)) if opening is None else opening
    # Paying this truncation costs more than any plan that serves everyone.
    dearest = costs.max(axis=1, where=np.isfinite(costs), initial=0.0).sum() + opening.sum()
    forbidden = 2 * float(dearest) or 1.0
    choices = from_matrix(costs, forbidden, control)
    iterate = first_iterate(choices, opening, quota)
    root = Subproblem(choices, opening, quota, iterate, sites, sites[:0]).decide(states)

    def report(plan: Ints, cost: float) -> None:
        if cost < forbidden:
            control.improved(plan)

    search = BranchAndBound(root, whole(costs, opening), control, report)
    _find_plans(search, start)
    if not (control.remaining or root.settled):
        by_site = np.minimum(costs, forbidden).T.copy()
        plan = greedy(by_site, opening, with_kept(problem, [], by_site.sum(axis=1)), problem.p)
        chosen = np.isin(root.free, plan)
        chosen = improve(root.choices, root.opening, root.quota, chosen, control.overtime())
        search.offer(root.sites(chosen))
    if search.cost >= forbidden:
        hopeless = root.settled or root.constant >= forbidden
        if hopeless or (allowed := any_plan(root, forbidden, control)) is None:
            return None
        search.try_from(root, allowed)
    bound = prove(search, budget)
    return conclude(search.sites, search.cost, bound, search.integral)


def _find_plans(search: BranchAndBound, start: Ints | None) -> None:
    """Give the search its first plans: from a given start, and from a rough relaxation."""
    root = search.root
    if root.settled:
        search.offer(root.sites(root.quota.best(-root.opening)))
        return
    for _ in range(WARM_STEPS):
        if search.control.remaining:
            search.advance(root)
    if start is not None and len(start):
        search.try_near(root, np.isin(root.free, start) + root.iterate.shares / 2)
    search.try_near(root, root.iterate.shares)


def prove(search: BranchAndBound, budget: float) -> float:
    """Better the search's plan until it is proven or the work is done; returns the bound."""
    random = np.random.default_rng(0)
    if (node := search.tighten(search.root, patience=2, progress=0.03)) is None:
        return search.cost
    for noise in [1, *random.random((ROUNDINGS, len(node.free)))]:
        search.try_near(node, node.iterate.shares / noise)
    few = node.quota.count <= FEW_SITES
    if not few:
        search.cross_over(node, random, min(CROSSOVER_WORK, (budget - search.work) / 2))
    stack = [node.decide()]
    # With many sites, gaps in separate districts multiply the tree; the MIP's cuts close them.
    trial = min(TREE_WORK, TREE_WORK_PER_ENTRY * len(node.choices.cost))
    search.branch(stack, budget - search.work if few or budget < math.inf else trial)
    bound = min((other.bound for other in stack), default=search.cost)
    if not stack or budget < math.inf or not search.control.remaining:
        return bound
    tighter = search.tighten(node, patience=10, progress=0.01)
    if tighter is None:
        return search.cost
    bound = max(bound, finish(search, tighter))
    if bound < search.cutoff:  # if time is left, HiGHS's proof was not exact
        search.branch(stack, math.inf)
        bound = max(bound, min((other.bound for other in stack), default=search.cost))
    return bound
