"""A region's p-median over a core of its candidates, with each customer's list cut short."""

import numpy as np

from ..distances.columns import columns_below, nearest_sites
from ..selection.choices import OPEN, Choices, sort
from ..selection.quota import Quota
from ..util import Floats, Ints, indices
from .best import Incumbent
from .matrix import prove
from .node import Subproblem
from .relaxation import DUAL_STEP, PrimalDual
from .search import BranchAndBound

MAX_ENTRIES = 30_000_000  # of the customers' lists: 360 MB
# Guards against slow convergence, in calls of the relaxation and in rounds of new rows.
MAX_STEPS, MAX_REPAIRS = 25, 10
# A covering row's dual step, as a share of the cost per site. On Luxembourg within 17.6 km, a
# quarter of it and five times it both gave weaker bounds.
ROW_STEP = 0.003


class Core:
    """The core, and the duals that are carried from one core to the next.

    free: the candidates that are not required. `members` and `shares` go by position in it.
    duals, steps: per customer, and then per covering row.
    truncation: the cost at which each customer's list is cut.
    threshold: the score that a site needs, at the duals, to be among the core's best.
    """

    duals: Floats
    steps: Floats
    truncation: Floats
    shares: Floats

    def __init__(self, best: Incumbent, size: int) -> None:
        self.best, self.required = best, indices(best.problem.required)
        quota, states = Quota.of(best.problem)
        self.free, self.quota = np.flatnonzero(states != OPEN), quota.after(states)
        self.threshold = 0.0
        self._at_required = self._two_least_costs(self.required)[0]
        self._entries_per_site = len(best.weights) * min(1.0, 4 / quota.count)
        self.members = np.flatnonzero(np.isin(self.free, best.sampled_sites(min(size, self.room))))
        self._reset()

    @property
    def room(self) -> int:
        """How many members the core may have."""
        return max(int(MAX_ENTRIES / self._entries_per_site), 2 * self.quota.count, 30)

    def find_plans(self) -> None:
        """Leave the first plan behind, since truncations and duals are set by the best plan."""
        for _ in range(4):
            before, search = self.best.cost, self.search()
            root = search.root
            for _ in range(2):
                self.best.control.check()
                search.advance(root)
            search.try_near(root, root.iterate.shares)
            self._repair(search)
            self._reset()
            if self.best.cost >= 0.9 * before:
                break

    def adopt(self, coarse: "Core", group: Ints) -> None:
        """Start from the core of a stand-in, whose customers' duals are shared out by people."""
        share, rows = self.best.weights / coarse.best.weights[group], len(coarse.best.weights)
        self.duals = np.r_[share * coarse.duals[group], coarse.duals[rows:]]
        self.steps = np.r_[share * coarse.steps[group], coarse.steps[rows:]]
        self.members, self.shares, self.threshold = coarse.members, coarse.shares, coarse.threshold

    def relax(self, steps: int = MAX_STEPS) -> float:
        """Find good duals and plans. Returns the bound that holds for the core."""
        best, search, bounds = self.best, self.search(), [-np.inf]
        for step in range(steps):
            best.control.check()
            root, iterate = search.root, search.root.iterate
            scores = search.advance(root)
            chosen = root.quota.best(scores)
            bound = float(iterate.duals.sum() - scores[chosen].sum())
            gap = search.cost - bounds[-1]
            if bound > bounds[-1]:
                self.duals, self.threshold = iterate.duals.copy(), scores[chosen].min()
            bounds.append(max(bound, bounds[-1]))
            rise = bounds[-1] - bounds[max(0, len(bounds) - 4)]
            done = bound >= search.cutoff or rise < 0.05 * gap + 2e-5 * search.cost
            if done or step % 4 == 3 or step == steps - 1:
                self.shares[:], self.shares[self.members] = 0, iterate.shares
                search.try_near(root, iterate.shares)
                iterate.focus(gap)
                self._repair(search)
                best.coverage.separate(root.free, iterate.shares, best.control)
                if len(iterate.duals) < len(best.weights) + len(best.coverage):
                    search, bounds, done = self._with_rows(), [-np.inf, bounds[-1]], False
            if done:
                break
        self._raise_truncations(search)
        return bounds[-1]

    def _repair(self, search: BranchAndBound) -> None:
        """Add the rows that the search's plan breaks and go on from it, until it breaks none."""
        for _ in range(MAX_REPAIRS):
            if not self._lacks_rows or search.cost >= self.best.cutoff:
                return
            sites, search = search.sites, self._with_rows()
            search.try_from(search.root, sites)

    def branch(self, work: float) -> float:
        """Branch and bound, anew while it leads to a plan that the core had made look too good.

        Returns the bound that holds for the core.
        """
        search, bound = self.search(), 0.0
        for _ in range(MAX_REPAIRS):
            reached = prove(search, work)
            work -= search.work
            bound = max(bound, reached)
            if search.cost >= self.best.cutoff or work <= 0 or not self.best.control.remaining:
                break
            if self._lacks_rows:
                search = self._with_rows()
            else:
                self._raise_truncations(search)
                search = self.search()
        return bound

    def search(self) -> BranchAndBound:
        """A search of the core, which starts from the best plan and offers its own back.

        Truncations can only lower a plan's cost, so the core's bounds hold for true costs too.
        """
        best, quota = self.best, self.quota
        always = np.isin(self.free, best.sites) | (quota.existing & (quota.kept > 0))
        members = self.members = np.union1d(self.members, np.flatnonzero(always))
        second, n = self._two_least_costs(best.sites)[1], len(best.weights)
        truncation = np.max([self.truncation, second, (1.15 * self.duals + self.steps)[:n]], axis=0)
        truncation = np.minimum(np.minimum(truncation, self._at_required), 2 * best.cost)
        truncation = np.ceil(truncation) if best.integral else truncation
        sites = self.free[members]
        costs = columns_below(best.distances, sites, truncation, best.control, best.weights).tocsr()
        lists = costs.indptr.astype(np.int64), costs.indices.astype(np.uint32), costs.data
        self._choices = sort(Choices(*lists, truncation), best.control)
        self._entries_per_site = max(1.0, costs.nnz / len(members))
        return self._with_rows()

    @property
    def _lacks_rows(self) -> int:
        return len(self.best.weights) + len(self.best.coverage) - len(self.duals)

    def _with_rows(self) -> BranchAndBound:
        """The search on the customers' lists as they are, and on all the covering rows so far."""
        best, members, quota, new = self.best, self.members, self.quota, self._lacks_rows
        self.duals = np.r_[self.duals, np.zeros(new)]
        self.steps = np.r_[self.steps, np.full(new, ROW_STEP * (best.cost or 1) / quota.count)]
        sites, zeros = self.free[members], np.zeros(len(members))
        choices, rows = self._choices, best.coverage.rows[:, sites]
        if len(best.coverage):
            choices = choices.with_rows(rows.indptr[1:], rows.indices, np.ceil(2 * best.cost))
        shares = self.shares[members] if self.shares.any() else zeros + quota.count / len(members)
        iterate = PrimalDual(self.duals.copy(), self.steps, shares)
        root = Subproblem(choices, zeros, quota.among(members), iterate, sites, self.required)
        search = BranchAndBound(root, best.integral, best.control, lambda plan, _: best.offer(plan))
        search.offer(best.sites)
        search.try_from(root, best.sites)
        return search

    def _raise_truncations(self, search: BranchAndBound) -> None:
        """Mend the truncations, if they made the search's plan look better than the best."""
        if search.cost < self.best.cutoff:
            self.truncation = np.maximum(self.truncation, self._two_least_costs(search.sites)[1])

    def _reset(self) -> None:
        """Duals between each customer's two nearest sites, where an optimal plan has them."""
        best = self.best
        first, second = self._two_least_costs(best.sites)
        typical = best.weights * (best.cost / best.weights.sum() or 1.0)
        far = np.minimum(second, 3 * first + 3 * typical)
        self.duals, self.steps = (first + far) / 2, DUAL_STEP * (far + 0.1 * typical)
        self.truncation, self.shares = second, np.zeros(len(self.free))

    def _two_least_costs(self, sites: Ints) -> Floats:
        """What each customer pays at its nearest and its second nearest of some sites."""
        best = self.best
        return nearest_sites(best.distances, sites, 2, best.control)[0] * best.weights
