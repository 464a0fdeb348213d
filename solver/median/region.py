"""The p-median of a whole region by column generation, with a bound and no distance matrix.

All customers stay in the problem, but only a core of the candidates does. Each round runs swap
search and the relaxation on the core, and then prices every candidate at the relaxation's duals.
That gives a Lagrangian bound for the whole region, and names the candidates that should join the
core. At the end, branch and bound runs on the candidates that the bound comes least near to fixing.

A large region starts from the plan, the core and the duals of a stand-in with grouped customers.
"""

from contextlib import suppress

import numpy as np

from ..distances.vicinity import on_network
from ..util import Bools, Floats, Ints, Stopped
from .best import Incumbent
from .core import MAX_STEPS, Core
from .pricing import saved, scores

# These are choices that meet the `roads` and `middle` rows of benchmarks/median.py.
GROUPS, GROUPS_PER_SITE = 2000, 140  # the stand-in's customers
ROUGHLY = 1.5  # an early bound looks closely only at scores this far above the core's best
FIRST_CORE = 300  # candidates, and three more for each site
MAX_ROUNDS, BRIEF_STEPS = 6, 8
CLOSE_ENOUGH = 2e-4  # a share of the cost: rounds end when a larger core could gain no more
# Entries that branch and bound may visit. Covering rows weaken the relaxation, so it gets more.
PROOF_WORK, LIMITED_PROOF_WORK = 1.5e9, 6e9


def solve_region(best: Incumbent, *, proof: bool = True) -> None:
    """Better the plan and the bound, until they meet or the work or the time is spent."""
    if best.problem.p == len(best.problem.required):
        best.bound = best.cost
    if best.proven:
        return
    with suppress(Stopped):
        generation = _ColumnGeneration(best)
        generation.begin()
        generation.converge(proof=proof)
        if proof and not best.proven:
            generation.finish()


def search_region(best: Incumbent, *, proof: bool = True) -> None:
    """The same with a good plan at any limit: the first and the last search may pass it briefly."""
    if len(best.sites) > len(best.problem.required) and not best.proven:
        with suppress(Stopped):
            stand_in = best.grouped(GROUPS + 10 * len(best.sites), best.control.extended())[0]
            _ColumnGeneration(stand_in).core.find_plans()
            if not best.control.remaining:
                solve_region(stand_in)
    solve_region(best, proof=proof)
    if not best.control.remaining and best.bound < 0.99 * best.cost:
        best.relocate(best.control.overtime())


class _ColumnGeneration:
    """Per free candidate, bounds on its score and on the cost of any plan that opens it."""

    def __init__(self, best: Incumbent) -> None:
        self.best = best
        self.core = Core(best, FIRST_CORE + 3 * len(best.sites))
        self.scores = np.full(len(self.core.free), np.inf)
        self.if_opened = np.zeros(len(self.core.free))

    @property
    def survives(self) -> Bools:
        """The candidates that may be in a better plan."""
        return self.if_opened < self.best.cutoff

    def begin(self) -> None:
        """Find plans and duals, on a stand-in with few customers where that saves much."""
        best, core = self.best, self.core
        groups = GROUPS + GROUPS_PER_SITE * core.quota.count
        if len(best.weights) < 2 * groups:
            core.find_plans()
            return
        stand_in, group = best.grouped(groups, best.control)
        coarse, everywhere = _ColumnGeneration(stand_in), np.ones(len(core.free), dtype=np.bool_)
        sample = np.isin(core.free, [*best.sampled_sites(groups), *best.sites])
        sample |= core.quota.existing
        if len(best.coverage):
            # The sites that meet a limit often stand where few people live, and the plan gains
            # more from new candidates than from good duals. So the first rounds are brief.
            sample[np.random.default_rng(0).permutation(len(sample))[:groups]] = True
            coarse.core.relax(BRIEF_STEPS)
            for among in (sample, sample, everywhere):
                coarse.refine(among, BRIEF_STEPS)
            coarse.refine(everywhere)
        else:
            coarse.core.find_plans()
            coarse.core.relax()
            coarse.refine(sample)
        core.adopt(coarse.core, group)
        if on_network(best.distances):
            self.price(None if len(best.coverage) else ROUGHLY * core.threshold)
        for _ in range(MAX_ROUNDS if len(best.coverage) else 2):
            if coarse.refine(everywhere):
                break
        if len(best.coverage):  # swaps alone can miss the best plan that keeps a limit
            coarse.core.branch(PROOF_WORK / 4)
        core.adopt(coarse.core, group)
        self.price()
        self.renew_core()

    def refine(self, among: Bools, steps: int = MAX_STEPS) -> bool:
        """A round on a stand-in, among some candidates. True if the core lacked next to nothing."""
        self.if_opened, self.best.bound = np.where(among, 0, np.inf), 0.0
        self.price()
        self.renew_core()
        return self.core.relax(steps) - self.best.bound < 10 * CLOSE_ENOUGH * self.best.cost

    def converge(self, *, proof: bool) -> None:
        best, core = self.best, self.core
        for _ in range(MAX_ROUNDS):
            promised = core.relax()
            self.price()
            few_left = self.survives.sum() <= min(core.room, 2 * len(core.members))
            close = max(CLOSE_ENOUGH * best.cost, 0.1 * (best.cost - promised))
            if best.proven or (proof and few_left) or promised - best.bound < close:
                return
            self.renew_core()

    def price(self, threshold: float | None = None) -> None:
        """Score every candidate that is not yet ruled out, for the bound of the whole region."""
        best, core, left = self.best, self.core, np.flatnonzero(self.survives)
        if not (quota := core.quota.among(left)).possible:
            return self._raise_bound(best.cost)
        duals, row_duals = np.split(core.duals, [len(best.weights)])
        for_rows = (row_duals @ best.coverage.rows[: len(row_duals)])[core.free[left]]

        def score(_: list[Ints], customers: Ints, distances: Floats) -> Floats:
            return saved(duals, best.weights, customers, distances)

        needed = (threshold or self._worth_a_look()) - for_rows
        sites, limits = core.free[left], duals / best.weights
        found = for_rows + scores(best.distances, sites, limits, score, needed, best.control)
        self.scores[:], self.scores[left] = -np.inf, found
        chosen = quota.best(found)
        bound = float(core.duals.sum() - found[chosen].sum())
        forced = np.where(chosen, 0, bound + quota.regrets(found, chosen))
        self.if_opened[left] = np.maximum(self.if_opened[left], forced)
        self._raise_bound(bound)

    def renew_core(self) -> None:
        """Keep the sites in use, and add the best scoring ones from all over the region."""
        core = self.core
        old = core.members[self.survives[core.members]]
        old = old[np.argsort(-self.scores[old], kind="stable")][: core.room // 2]
        old = np.union1d(old, np.flatnonzero(core.shares > 0.01))
        count = min(core.room - len(old), 2 * FIRST_CORE + 4 * core.quota.count)
        ranked = self._hopefuls()
        core.members = np.union1d(old, ranked[~np.isin(ranked, old)][: max(count, 0)])

    def finish(self) -> None:
        """Branch and bound. A plan is either in the core, or opens a candidate outside it."""
        core, order = self.core, np.argsort(self.if_opened, kind="stable")
        count = int(self.survives.sum())
        if count > core.room:
            count = min(core.room, 3 * len(core.members) // 2)
        core.members = np.union1d(order[:count], np.flatnonzero(core.shares > 0.01))
        work = LIMITED_PROOF_WORK if len(self.best.coverage) else PROOF_WORK
        outside = np.delete(self.if_opened, core.members).min(initial=np.inf)
        self._raise_bound(min(core.branch(work), outside))

    def _raise_bound(self, bound: float) -> None:
        best = self.best
        best.bound = max(best.bound, min(bound, best.cost))
        gap = 0 if best.proven else 100 * (1 - best.bound / best.cost)
        best.control.say("Best plan: within %.2f%% of the least total", gap)

    def _worth_a_look(self) -> float:
        return self.core.threshold - 0.005 * self.best.cost / self.core.quota.count

    def _hopefuls(self) -> Ints:
        """The best of each district, then the second best: by score alone, all are neighbours."""
        best, core = self.best, self.core
        hopeful = np.flatnonzero(self.survives & (self.scores > self._worth_a_look()))
        hopeful = hopeful[np.argsort(-self.scores[hopeful], kind="stable")]
        landmarks = np.random.default_rng(0).permutation(len(best.weights))
        landmarks = landmarks[: FIRST_CORE + 2 * core.quota.count]
        district = best.distances.nearest_point(landmarks)[1][core.free[hopeful]]
        order = np.argsort(district, kind="stable")
        rank = np.empty(len(order), dtype=np.int64)
        rank[order] = np.arange(len(order)) - np.searchsorted(district[order], district[order])
        return hopeful[np.argsort(rank, kind="stable")]
