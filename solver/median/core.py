"""A region's p-median over a core of its candidates, with each customer's list cut short."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..selection.choices import OPEN, Choices, sort
from ..selection.quota import Quota
from .best import Best
from .node import Node
from .relaxation import PRICE_STEP, Iterate, advance
from .search import ROUNDS, Search

MAX_ENTRIES = 30_000_000
MAX_STEPS = 25


class Core:
    """The core, and the prices that are carried from one core to the next.

    free: the candidates that are not required. `members` and `shares` go by position in it.
    threshold: the score that a site needs, at the prices, to be among the core's best.
    """

    prices: Floats
    steps: Floats
    ceiling: Floats
    shares: Floats

    def __init__(self, best: Best, size: int) -> None:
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
        self.members = np.flatnonzero(np.isin(self.free, sampled_sites(best, min(size, self.room))))
        self._reset()

    @property
    def room(self) -> int:
        """How many members the core may have."""
        return max(int(MAX_ENTRIES / self._entries_per_site), 2 * self.quota.count, 30)

    def find_plans(self) -> None:
        """Leave the first plan behind, since ceilings and prices are set by the best plan."""
        for _ in range(4):
            before, search = self.best.cost, self.search()
            root = search.root
            for _ in range(2):
                self.best.control.check()
                advance(root.choices, root.opening, root.quota, root.iterate, ROUNDS)
            search.try_near(root, root.iterate.shares)
            self._reset()
            if self.best.cost >= 0.9 * before:
                break

    def relax(self) -> float:
        """Find good prices and plans. Returns the bound that holds for the core."""
        search = self.search()
        root, iterate = search.root, search.root.iterate
        bounds = [-np.inf]
        for step in range(MAX_STEPS):
            self.best.control.check()
            scores, _ = advance(root.choices, root.opening, root.quota, iterate, ROUNDS)
            chosen = root.quota.best(scores)
            bound = float(iterate.prices.sum() - scores[chosen].sum())
            gap = search.cost - bounds[-1]
            if bound > bounds[-1]:
                self.prices, self.threshold = iterate.prices.copy(), scores[chosen].min()
            bounds.append(max(bound, bounds[-1]))
            if step % 4 == 3:
                search.try_near(root, iterate.shares)
                iterate.focus(gap)
            rise = bounds[-1] - bounds[max(0, step - 2)]
            if bound >= search.cutoff or rise < 0.05 * gap + 2e-5 * search.cost:
                break
        search.try_near(root, iterate.shares)
        self.raise_ceilings(search)
        self.shares[:] = 0
        self.shares[self.members] = iterate.shares
        return bounds[-1]

    def search(self) -> Search:
        """A search of the core, which starts from the best plan and offers its own back.

        Ceilings can only lower a plan's cost, so the core's bounds hold for true costs too.
        """
        best, quota = self.best, self.quota
        always = np.isin(self.free, best.sites) | (quota.existing & (quota.kept > 0))
        members = self.members = np.union1d(self.members, np.flatnonzero(always))
        second = two_least_costs(best, best.sites)[1]
        ceiling = np.maximum.reduce([self.ceiling, second, 1.15 * self.prices + self.steps])
        ceiling = np.minimum(np.minimum(ceiling, self._at_required), 2 * best.cost + 1)
        sites, zeros = self.free[members], np.zeros(len(members))
        choices = core_choices(best, sites, np.ceil(ceiling) if best.integral else ceiling)
        self._entries_per_site = max(1.0, len(choices.cost) / len(members))
        shares = self.shares[members] if self.shares.any() else zeros + quota.count / len(members)
        iterate = Iterate(self.prices.copy(), self.steps, shares)
        root = Node(choices, zeros, quota.among(members), iterate, sites, self.required)
        search = Search(root, best.integral, best.control, lambda plan, _: best.offer(plan))
        search.try_near(root, np.isin(sites, best.sites).astype(np.float64))
        return search

    def raise_ceilings(self, search: Search) -> bool:
        """Mend the ceilings, if they made the search's plan look better than the best."""
        misled = search.cost < self.best.cutoff
        if misled:
            self.ceiling = np.maximum(self.ceiling, two_least_costs(self.best, search.sites)[1])
        return misled

    def _reset(self) -> None:
        """Prices between each customer's two nearest sites, where an optimal plan has them."""
        best = self.best
        first, second = two_least_costs(best, best.sites)
        typical = best.weights * (best.cost / best.weights.sum() or 1.0)
        far = np.minimum(second, 3 * first + 3 * typical)
        self.prices, self.steps = (first + far) / 2, PRICE_STEP * (far + 0.1 * typical)
        self.ceiling, self.shares = second, np.zeros(len(self.free))


def core_choices(best: Best, core: Ints, ceiling: Floats) -> Choices:
    """The costs below each customer's ceiling, of the core's sites in their order."""
    columns = best.distances.transposed
    counts, customers, costs = [np.zeros(1, dtype=np.int64)], [], []
    for block in columns.blocks(core):
        best.control.check()
        values = columns.rows(block) * best.weights
        near = values < ceiling
        entries = np.flatnonzero(near)
        counts.append(np.count_nonzero(near, axis=1))
        customers.append((entries % len(ceiling)).astype(np.int32))
        costs.append(values.ravel()[entries])
    start = np.cumsum(np.concatenate(counts)).astype(np.int32)
    by_site = (np.concatenate(costs), np.concatenate(customers), start)
    del costs, customers
    table = sparse.csc_array(by_site, shape=(len(ceiling), len(core))).tocsr()
    del by_site
    best.control.check()
    sites = table.indices.astype(np.uint32)
    return sort(Choices(table.indptr.astype(np.int64), sites, table.data, ceiling))


def two_least_costs(best: Best, sites: Ints) -> tuple[Floats, Floats]:
    """What each customer pays at its nearest and its second nearest of some sites."""
    first, second = np.full((2, len(best.weights)), np.inf)
    columns = best.distances.transposed
    for block in columns.blocks(sites):
        best.control.check()
        for column in columns.rows(block):
            np.minimum(second, np.maximum(first, column), out=second)
            np.minimum(first, column, out=first)
    return first * best.weights, second * best.weights


def sampled_sites(best: Best, count: int) -> Ints:
    """About so many candidates, more of them where more people live."""
    luck = np.random.default_rng(0).exponential(size=len(best.weights))
    sites = best.own_site[np.argsort(luck / best.weights**0.75, kind="stable")]
    return sites[np.sort(np.unique(sites, return_index=True)[1])][:count]
