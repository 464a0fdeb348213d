"""The two questions that go to HiGHS: is there any plan, and which is best in a reduced node."""

from typing import Any

import numpy as np
from scipy import sparse

from ..selection.choices import paid
from ..util import Bools, Control, Floats, Ints, Stopped, highs
from .node import Subproblem
from .search import BranchAndBound

# A choice, in dual steps: how far past its dual a customer's list is kept.
HORIZON = 15


def any_plan(node: Subproblem, forbidden: float, control: Control) -> Ints | None:
    """A plan in which nobody pays the truncation `forbidden`, or None if there is none."""
    start, site, _, truncation = node.choices
    sites = len(node.free)
    reaches = sparse.csr_array((np.ones(len(site)), site, start), shape=(len(truncation), sites))
    answer = _solve(node, np.zeros(sites), reaches, truncation >= forbidden, control)
    if answer.status == "infeasible":
        return None
    if answer.values is None:
        raise Stopped
    return node.sites(answer.values > 0.5)


def finish(search: BranchAndBound, node: Subproblem) -> float:
    """Solve a node as a MIP, offer its plans to the search, and return the bound reached.

    Each customer's list is cut a little past its dual, which can only lower the optimum. The
    lists of those whom the answer sends farther are lengthened, until there are none.
    """
    bound = node.bound
    horizon = node.iterate.duals + HORIZON * node.iterate.steps
    while bound < search.cutoff and search.control.remaining:
        best = np.isin(node.free, search.sites)
        horizon = np.minimum(np.maximum(horizon, paid(node.choices, best)), node.choices.truncation)
        short = node.decide(limit=horizon)
        answer, constant = _solve_levels(short, search)
        bound = max(bound, min(search.cost, constant + answer.bound))
        if answer.values is None:
            break
        search.try_near(node, answer.values[: len(node.free)])
        pays = paid(node.choices, answer.values[: len(node.free)] > 0.5)
        if answer.status != "optimal" or (pays <= horizon).all():
            break
        horizon = np.where(pays > horizon, pays + HORIZON * node.iterate.steps, horizon)
    return bound


def _solve_levels(node: Subproblem, search: BranchAndBound) -> tuple[highs.HighsResult, float]:
    """Elloumi's formulation: z is 1 while a customer has no open site up to a level of cost.

    A level's z plus the sites at that level is at least the z before it, or 1 for the first.
    """
    start, site, cost, truncation = node.choices
    customer = np.repeat(np.arange(len(truncation)), np.diff(start))
    begins = np.ones(len(cost), dtype=np.bool_)
    begins[1:] = (cost[1:] != cost[:-1]) | (customer[1:] != customer[:-1])
    level = np.cumsum(begins) - 1
    owner, height = customer[begins], cost[begins]
    count, sites = len(owner), len(node.free)
    first = np.diff(owner, prepend=-1) > 0
    rise = np.where(np.roll(first, -1), truncation[owner], np.roll(height, -1)) - height
    later = np.flatnonzero(~first)
    rows = np.concatenate([level, np.arange(count), later])
    columns = np.concatenate([site, sites + np.arange(count), sites + later - 1])
    signs = np.concatenate([np.ones(len(level) + count), -np.ones(len(later))])
    matrix = sparse.csr_array((signs, (rows, columns)), shape=(count, sites + count))
    constant = node.constant + float(height[first].sum())

    costs, cutoff = np.concatenate([node.opening, rise]), search.cutoff - constant
    if cutoff <= 0:
        return highs.HighsResult("infeasible", bound=np.inf), constant
    # No better plan pays more than the cutoff for anything, so far dearer costs can be cut down.
    costs = np.minimum(costs, np.ceil(4 * cutoff) if search.integral else 4 * cutoff)
    options = highs.NO_HEURISTICS if node.bound > 0.98 * search.cost else {}
    answer = _solve(node, costs, matrix, first, search.control, cutoff=cutoff, options=options)
    return answer, constant


def _solve(
    node: Subproblem, costs: Floats, matrix: Any, needs: Bools, control: Control, **settings: Any
) -> highs.HighsResult:
    """Minimise costs where matrix @ x >= needs; the first columns are the sites, within quota."""
    quota, is_site = node.quota, np.arange(len(costs)) < len(node.free)
    existing = np.pad(quota.existing, (0, len(costs) - len(node.free)))
    matrix = sparse.vstack([matrix, sparse.csr_array(1.0 * np.array([existing, is_site]))])
    lower = np.r_[needs, quota.kept, quota.count]
    upper = np.r_[np.full(len(needs) + 1, np.inf), quota.count]
    return highs.minimise(costs, matrix, lower, upper, control, integer=is_site, **settings)
