"""Branch and bound for the p-median: Lagrangian bounds, site fixing and swap search."""

import math
from collections.abc import Callable

import numpy as np

from ..selection.choices import CLOSED, ENTRY_WORK, FREE, OPEN
from ..selection.solution import cutoff
from ..selection.swaps import improve
from ..util import Bools, Control, Floats, Ints
from .node import Subproblem, split
from .relaxation import advance

# These are choices that meet the `pmed` and `tsplib` rows of benchmarks/median.py.
PARENTS, BARREN_CROSSINGS, CROSSING_WORK = 2, 12, 4e7
BEST_FIRST_NODES = 16  # few, since each waiting node holds its own lists
# Work is counted in entries visited, so that a budget gives the same plan on every machine.
WORK_PER_STEP = 100_000

OnPlan = Callable[[Ints, float], object]


class BranchAndBound:
    """The best plan so far, and the means to better it or to prove it."""

    def __init__(self, root: Subproblem, integral: bool, control: Control, on_plan: OnPlan) -> None:
        self.root, self.integral, self.control, self.on_plan = root, integral, control, on_plan
        self.sites, self.cost, self.work = np.empty(0, dtype=np.int64), math.inf, 0

    @property
    def cutoff(self) -> float:
        return cutoff(self.cost, self.integral)

    def offer(self, sites: Ints) -> None:
        """Keep a plan if it is the best so far."""
        cost = self.root.cost(np.isin(self.root.free, sites))
        if cost < self.cost:
            self.sites, self.cost = sites, cost
            self.on_plan(sites, cost)

    def advance(self, node: Subproblem) -> Floats:
        """Move a node's relaxation on; returns the sites' scores."""
        scores, work = advance(node.choices, node.opening, node.quota, node.iterate)
        self.work += work + WORK_PER_STEP
        self.control.spend((work + WORK_PER_STEP) * ENTRY_WORK)
        return scores

    def try_near(self, node: Subproblem, preference: Floats) -> Bools:
        """Take the most preferred sites, improve them by swaps and offer the plan."""
        chosen = node.quota.best(preference)
        chosen = improve(node.choices, node.opening, node.quota, chosen, self.control)
        if node.cost(chosen) < self.cost:
            self.offer(node.sites(chosen))
        return chosen

    def try_from(self, node: Subproblem, sites: Ints) -> None:
        self.try_near(node, np.isin(node.free, sites).astype(np.float64))

    def tighten(self, node: Subproblem, patience: int, progress: float) -> Subproblem | None:
        """Raise a node's bound and fix sites; None once it can hold no better plan.

        It ends when `patience` steps together close less than the share `progress` of the gap.
        """
        bounds: list[float] = []
        while node.quota.possible and node.bound < self.cutoff:
            if node.settled:
                self.offer(node.sites(node.quota.best(-node.opening)))
                return None
            if not self.control.remaining:
                return node
            if len(bounds) % 8 == 0 and node.bound:
                node.iterate.focus(self.cost - node.bound)
            scores = self.advance(node)
            chosen = node.quota.best(scores)
            bound = node.constant + float(node.iterate.duals.sum() - scores[chosen].sum())
            node.bound = max(node.bound, bound)
            if node.bound >= self.cutoff:
                return None
            bounds.append(max([bound, *bounds[-1:]]))
            rise = bounds[-1] - bounds[-1 - patience] if len(bounds) > patience else math.inf
            stalled = rise < progress * (self.cutoff - bounds[-1])
            fixed = bound + node.quota.regrets(scores, chosen) >= self.cutoff
            if stalled or fixed.mean() > 0.15:
                states = np.where(fixed, np.where(chosen, OPEN, CLOSED), FREE)
                node = node.decide(states, node.iterate.duals + (self.cost - bound))
            if stalled and node.quota.possible and not node.settled:
                return node
        return None

    def branch(self, stack: list[Subproblem], budget: float) -> None:
        """Explore nodes until none is left or `budget` more work is done.

        At first the lowest bound goes first, so that a search cut short has raised it.
        """
        limit, visited = self.work + budget, 0
        while stack and self.work < limit and self.control.remaining:
            if visited < BEST_FIRST_NODES:
                stack.sort(key=lambda waiting: -waiting.bound)
            node = self.tighten(stack.pop(), patience=3, progress=0.1)
            if node is None:
                continue
            shares = node.iterate.shares
            visited += 1
            if visited % 8 == 1 or np.minimum(shares, 1 - shares).max() < 0.1:
                self.try_near(node, shares)
            stack += split(node, self.cost - node.bound)

    def cross_over(self, node: Subproblem, random: np.random.Generator, budget: float) -> None:
        """Cross the best plan with new local optima, until that has long brought nothing.

        A crossing searches the plans made of the parents' sites, so it joins the districts in
        which each parent does best.
        """
        limit, barren = self.work + budget, 0
        while self.work < limit and self.control.remaining:
            before, shares = self.cost, node.iterate.shares
            draws = shares / random.random((PARENTS, len(shares)))
            parents = [self.try_near(node, preference) for preference in draws]
            votes = np.sum([np.isin(node.free, self.sites), *parents], axis=0)
            states = np.select([votes == 0, votes > PARENTS], [CLOSED, OPEN], FREE)
            self.branch([node.decide(states)], CROSSING_WORK)
            barren = 0 if self.cost < before else barren + 1
            patience = BARREN_CROSSINGS * (1 if node.bound > 0.999 * self.cost else 4)
            if barren >= patience or node.bound >= self.cutoff:
                return
