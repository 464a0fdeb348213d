"""The p-median of a whole region, with a proven bound and no distance matrix.

All customers stay in the problem, but only a core of the candidates does. Each round runs swap
search and the relaxation on the core, and then scores every candidate at the relaxation's duals.
That gives a bound for the whole region, and names the candidates that should join the core. Once
the bound has ruled out all but a core's worth, branch and bound tries to finish the proof.

A large region starts from the plan, the core and the duals of a stand-in with grouped customers.
"""

import logging
from contextlib import suppress

import numpy as np

from ..distances.vicinity import on_network
from ..util.arrays import Floats, Ints
from ..util.control import Stopped
from .best import Incumbent
from .core import Core
from .matrix import prove
from .pricing import saved, scores

log = logging.getLogger(__name__)

GROUPS, GROUPS_PER_SITE = 2000, 140
ROUGHLY = 1.5  # an early bound looks closely only at scores this far above the core's best
FIRST_CORE = 300
SCOUTED = 3000
MAX_ROUNDS = 6
CLOSE_ENOUGH = 2e-4
PROOF_WORK = 1.5e9


def solve_region(best: Incumbent, *, proof: bool = True) -> None:
    """Better the plan and the bound, until they meet or the work or the time is spent."""
    if best.problem.p == len(best.problem.required):
        best.bound = best.cost
    if best.proven:
        return
    with suppress(Stopped):
        region = _ColumnGeneration(best)
        region.begin()
        for _ in range(MAX_ROUNDS):
            promised = region.core.relax()
            region.price()
            _report(best)
            few_left = region.survives.sum() <= min(region.core.room, 2 * len(region.core.members))
            close = max(CLOSE_ENOUGH * best.cost, 0.1 * (best.cost - promised))
            if best.proven or (proof and few_left) or promised - best.bound < close:
                break
            region.renew_core()
        if proof and not best.proven:
            region.finish()
            _report(best)


class _ColumnGeneration:
    """Per free candidate, a bound on its score and whether it may be in a better plan."""

    def __init__(self, best: Incumbent) -> None:
        assert best.problem.p is not None
        self.best = best
        self.core = Core(best, FIRST_CORE + 3 * best.problem.p)
        self.scores = np.full(len(self.core.free), np.inf)
        self.survives = np.ones(len(self.core.free), dtype=np.bool_)

    def begin(self) -> None:
        """Find plans and duals, on a stand-in with few customers where that saves much."""
        best, core = self.best, self.core
        groups = GROUPS + GROUPS_PER_SITE * core.quota.count
        if len(best.weights) < 2 * groups:
            core.find_plans()
            self._scout()
            return
        stand_in, group = best.grouped(groups)
        coarse = _ColumnGeneration(stand_in)
        sample = np.r_[best.sampled_sites(groups), best.sites]
        coarse.survives = np.isin(core.free, sample) | core.quota.existing
        coarse.core.find_plans()
        coarse.core.relax()
        coarse.refine()
        core.adopt(coarse.core, group)
        if on_network(best.distances):
            self.price(ROUGHLY * core.threshold)
            _report(best)
        for _ in range(2):
            coarse.survives[:], stand_in.bound = True, 0.0
            coarse.refine()
        core.adopt(coarse.core, group)
        self.price()
        _report(best)
        self.renew_core()

    def refine(self) -> None:
        self.price()
        self.renew_core()
        self.core.relax()

    def price(self, threshold: float | None = None) -> None:
        """Score every candidate that is not yet ruled out, for the bound of the whole region."""
        best, left = self.best, np.flatnonzero(self.survives)
        self._score(left, threshold or self._worth_a_look())
        quota, scores = self.core.quota.among(left), self.scores[left]
        chosen = quota.best(scores)
        bound = float(self.core.duals.sum() - scores[chosen].sum())
        best.bound = max(best.bound, min(bound, best.cost))
        hopeless = bound + quota.regrets(scores, chosen) >= best.cutoff
        self.survives[left[hopeless & ~chosen]] = False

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
        """Branch and bound, which raises the region's bound if the core has all the survivors."""
        best, core = self.best, self.core
        complete = self.survives.sum() <= core.room
        if complete:
            core.members = np.flatnonzero(self.survives)
        else:
            self.renew_core()
        for _ in range(3):
            search = core.search()
            bound = prove(search, PROOF_WORK)
            if complete:
                best.bound = max(best.bound, min(bound, best.cost))
            if best.proven or bound < search.cutoff or not core.raise_truncations(search):
                return

    def _scout(self) -> None:
        """Renew the core from a sample, since poor duals would make most candidates suspect."""
        if len(self.scores) > 5 * SCOUTED:
            self.core.relax()
            sample = np.random.default_rng(0).permutation(len(self.scores))[:SCOUTED]
            self._score(np.union1d(self.core.members, sample), self._worth_a_look())
            self.renew_core()

    def _score(self, sites: Ints, threshold: float) -> None:
        best, duals = self.best, self.core.duals

        def score(_: list[Ints], customers: Ints, distances: Floats) -> Floats:
            return saved(duals, best.weights, customers, distances)

        self.scores[:] = -np.inf
        self.scores[sites] = scores(
            best.distances, self.core.free[sites], duals / best.weights, score,
            threshold, best.control,
        )  # fmt: skip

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


def _report(best: Incumbent) -> None:
    if not best.control.quiet:
        log.info(
            "Best plan: within %.2f%% of the least total",
            0 if best.proven else 100 * (1 - best.bound / best.cost),
        )
