"""A region's p-median over a core of its candidates, with each customer's list cut short."""

import threading

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..distances.vicinity import explore
from ..selection.choices import OPEN, Choices, sort
from ..selection.quota import Quota
from ..util.arrays import Floats, Ints
from .best import Incumbent
from .node import Subproblem
from .relaxation import DUAL_STEP, Iterate
from .search import ROUNDS, BranchAndBound

MAX_ENTRIES = 30_000_000
MAX_STEPS = 25


class Core:
    """The core, and the duals that are carried from one core to the next.

    free: the candidates that are not required. `members` and `shares` go by position in it.
    threshold: the score that a site needs, at the duals, to be among the core's best.
    """

    duals: Floats
    steps: Floats
    truncation: Floats
    shares: Floats

    def __init__(self, best: Incumbent, size: int) -> None:
        problem = best.problem
        assert problem.p is not None
        self.best, self.required = best, np.array(problem.required, dtype=np.int64)
        states = (OPEN * np.isin(best.candidates, self.required)).astype(np.int8)
        existing = np.isin(best.candidates, problem.existing)
        self.free = np.flatnonzero(states != OPEN)
        self.quota = Quota(problem.p, existing, problem.min_kept).after(states)
        self.threshold = 0.0
        self._at_required = two_least_costs(best, self.required)[0]
        self._entries_per_site = len(best.weights) * min(1.0, 4 / problem.p)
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
            self._reset()
            if self.best.cost >= 0.9 * before:
                break

    def adopt(self, coarse: "Core", group: Ints) -> None:
        """Start from the core of a stand-in, whose customers' duals are shared out by people."""
        share = self.best.weights / coarse.best.weights[group]
        self.duals, self.steps = share * coarse.duals[group], share * coarse.steps[group]
        self.members, self.shares = coarse.members, coarse.shares
        self.threshold = coarse.threshold

    def relax(self) -> float:
        """Find good duals and plans. Returns the bound that holds for the core."""
        search = self.search()
        root, iterate = search.root, search.root.iterate
        bounds, outposts = [-np.inf], self.best.outposts
        for step in range(MAX_STEPS):
            self.best.control.check()
            before = iterate.duals[outposts]
            scores = search.advance(root)
            # An outpost's dual owes nothing to its few people, so its step must find its own size.
            climb = (iterate.duals[outposts] - before) / (iterate.scale * iterate.steps[outposts])
            iterate.steps[outposts[climb > ROUNDS / 20]] *= 3
            chosen = root.quota.best(scores)
            bound = float(iterate.duals.sum() - scores[chosen].sum())
            gap = search.cost - bounds[-1]
            if bound > bounds[-1]:
                self.duals, self.threshold = iterate.duals.copy(), scores[chosen].min()
            bounds.append(max(bound, bounds[-1]))
            if step % 4 == 3:
                search.try_near(root, iterate.shares)
                iterate.focus(gap)
            rise = bounds[-1] - bounds[max(0, step - 2)]
            if bound >= search.cutoff or rise < 0.05 * gap + 2e-5 * search.cost:
                break
        search.try_near(root, iterate.shares)
        self.raise_truncations(search)
        self.shares[:] = 0
        self.shares[self.members] = iterate.shares
        return bounds[-1]

    def search(self) -> BranchAndBound:
        """A search of the core, which starts from the best plan and offers its own back.

        Truncations can only lower a plan's cost, so the core's bounds hold for true costs too.
        """
        best, quota = self.best, self.quota
        always = np.isin(self.free, best.sites) | (quota.existing & (quota.kept > 0))
        members = self.members = np.union1d(self.members, np.flatnonzero(always))
        second = two_least_costs(best, best.sites)[1]
        truncation = np.maximum.reduce([self.truncation, second, 1.15 * self.duals + self.steps])
        truncation[best.outposts] = np.inf
        truncation = np.minimum(np.minimum(truncation, self._at_required), 2 * best.cost)
        sites, zeros = self.free[members], np.zeros(len(members))
        choices = core_choices(best, sites, np.ceil(truncation) if best.integral else truncation)
        self._entries_per_site = max(1.0, len(choices.cost) / len(members))
        shares = self.shares[members] if self.shares.any() else zeros + quota.count / len(members)
        iterate = Iterate(self.duals.copy(), self.steps, shares)
        root = Subproblem(choices, zeros, quota.among(members), iterate, sites, self.required)
        search = BranchAndBound(root, best.integral, best.control, lambda plan, _: best.offer(plan))
        search.try_near(root, np.isin(sites, best.sites).astype(np.float64))
        return search

    def raise_truncations(self, search: BranchAndBound) -> bool:
        """Mend the truncations, if they made the search's plan look better than the best."""
        misled = search.cost < self.best.cutoff
        if misled:
            self.truncation = np.maximum(
                self.truncation, two_least_costs(self.best, search.sites)[1]
            )
        return misled

    def _reset(self) -> None:
        """Duals between each customer's two nearest sites, where an optimal plan has them."""
        best = self.best
        first, second = two_least_costs(best, best.sites)
        typical = best.weights * (best.cost / best.weights.sum() or 1.0)
        far = np.minimum(second, 3 * first + 3 * typical)
        self.duals, self.steps = (first + far) / 2, DUAL_STEP * (far + 0.1 * typical)
        self.truncation, self.shares = second, np.zeros(len(self.free))


def core_choices(best: Incumbent, core: Ints, truncation: Floats) -> Choices:
    """The costs below each customer's truncation, of the core's sites in their order."""
    found: dict[int, tuple[NDArray[np.int32], Floats]] = {}
    limits, control = truncation / best.weights, best.control

    def keep(positions: Ints, customers: Ints, distances: Floats) -> None:
        weights, most, numbers = (
            best.weights[customers],
            truncation[customers],
            customers.astype("i4"),
        )
        for position, costs in zip(positions, distances * weights, strict=True):
            near = np.flatnonzero(costs < most)
            found[position] = numbers[near], costs[near]

    explore(best.distances, core, limits, keep, control)
    customers, costs = zip(*(found.pop(position) for position in range(len(core))), strict=True)
    start = np.cumsum([0, *map(len, costs)]).astype(np.int32)
    by_site = (np.concatenate(costs), np.concatenate(customers), start)
    del costs, customers
    lists = sparse.csc_array(by_site, shape=(len(truncation), len(core))).tocsr()
    del by_site
    sites = lists.indices.astype(np.uint32)
    return sort(Choices(lists.indptr.astype(np.int64), sites, lists.data, truncation), control)


def two_least_costs(best: Incumbent, sites: Ints) -> tuple[Floats, Floats]:
    """What each customer pays at its nearest and its second nearest of some sites."""
    first, second = np.full((2, len(best.weights)), np.inf)
    lock = threading.Lock()

    def keep(_: Ints, __: Ints, distances: Floats) -> None:
        with lock:
            for column in distances:
                np.minimum(second, np.maximum(first, column), out=second)
                np.minimum(first, column, out=first)

    explore(best.distances, sites, None, keep, best.control)
    return first * best.weights, second * best.weights
