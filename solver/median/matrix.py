"""The exact p-median of a cost matrix."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..selection.choices import OPEN, Choices, from_matrix
from ..selection.quota import Quota
from ..selection.solution import Selection, whole
from ..selection.swaps import greedy, improve
from ..util.arrays import Floats, Ints
from ..util.control import Control
from .mip import any_plan, finish
from .node import Subproblem
from .relaxation import first_iterate
from .search import BranchAndBound

# These are choices that meet the `pmed` and `tsplib` rows of benchmarks/median.py.
WARM_STEPS, RESTARTS = 3, 8  # of the relaxation before the first plan; of fixing and rounding
FEW_SITES = 20  # with more left to choose, crossover and then a MIP help the tree
TREE_WORK, TREE_WORK_PER_ENTRY, CROSSOVER_WORK = 2e9, 3e4, 4e9  # in entries visited


def solve_matrix(
    costs: Floats,
    p: int,
    control: Control,
    *,
    opening_costs: Floats | None = None,
    required: Sequence[int] = (),
    existing: Sequence[int] = (),
    min_kept: int = 0,
    start: ArrayLike | None = None,
    budget: float = math.inf,
    on_plan: Callable[[Ints], None] | None = None,
) -> Selection | None:
    """The cheapest p sites for a customers-by-sites matrix, in which inf forbids a pair.

    None means that there is no plan. When `control` or the `budget` of work (in entries visited)
    runs out, the best plan comes unproven; if there is none yet, Stopped is raised.
    """
    costs = np.asarray(costs, dtype=np.float64)
    if not np.isfinite(costs).any(axis=1).all():
        return None
    count = costs.shape[1]
    opening = np.zeros(count) if opening_costs is None else np.asarray(opening_costs, np.float64)
    # Paying this truncation costs more than any plan that serves everyone.
    dearest = costs.max(axis=1, where=np.isfinite(costs), initial=0.0).sum() + opening.sum()
    forbidden = 2 * float(dearest) or 1.0
    quota = Quota(p, np.isin(np.arange(count), existing), min_kept)
    root = make_root(from_matrix(costs, forbidden, control), opening, quota, required)
    if root is None or root.constant >= forbidden:
        return None

    def report(sites: Ints, cost: float) -> None:
        if on_plan and cost < forbidden:
            on_plan(sites)

    search = BranchAndBound(root, whole(costs, opening), control, report)
    find_plans(search, start)
    if not (control.remaining or root.settled):
        chosen = greedy(root.choices, root.opening, root.quota)
        chosen = improve(root.choices, root.opening, root.quota, chosen, control.overtime())
        search.offer(root.sites(chosen))
    if search.cost >= forbidden:
        sites = None if root.settled else any_plan(root, forbidden, control)
        if sites is None:
            return None
        search.try_near(root, np.isin(root.free, sites).astype(np.float64))
    return search.solution(prove(search, budget))


def make_root(
    choices: Choices, opening: Floats, quota: Quota, required: Sequence[int]
) -> Subproblem | None:
    """The node in which only the required sites are decided; None if the quota cannot be met."""
    sites = np.arange(len(opening))
    states = (OPEN * np.isin(sites, required)).astype(np.int8)
    if not quota.after(states).possible:
        return None
    node = Subproblem(
        choices, opening, quota, first_iterate(choices, opening, quota), sites, sites[:0]
    )
    needs_cutting = len(required) or (np.diff(choices.start) == 0).any()
    return node.decide(states) if needs_cutting else node


def find_plans(search: BranchAndBound, start: ArrayLike | None) -> None:
    """Give the search its first plans: from a given start, and from a rough relaxation."""
    root = search.root
    if root.settled:
        search.offer(root.sites(root.quota.best(-root.opening)))
        return
    for _ in range(WARM_STEPS):
        if search.control.remaining:
            search.advance(root)
    if start is not None:
        search.try_near(root, np.isin(root.free, start) + root.iterate.shares / 2)
    search.try_near(root, root.iterate.shares)


def prove(search: BranchAndBound, budget: float) -> float:
    """Better the search's plan until it is proven or the work is done; returns the bound."""
    random = np.random.default_rng(0)
    node = search.root
    for restart in range(RESTARTS):
        tighter = search.tighten(node, patience=2 + restart, progress=0.03)
        if tighter is None:
            return search.cost
        node, before, shares = tighter, search.cost, tighter.iterate.shares
        search.try_near(node, shares)
        for _ in range(4):
            search.try_near(node, shares / random.random(len(shares)))
        if search.cost == before or search.work > budget:
            break
    few = node.quota.count <= FEW_SITES
    if not few:
        search.cross_over(node, random, min(CROSSOVER_WORK, (budget - search.work) / 2))
    stack = [node.decide(np.zeros(len(node.free), dtype=np.int8))]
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
