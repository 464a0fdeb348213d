"""A good cover first, then a bound, then the proof.

One search serves both objectives. A standard limits the people left out and minimises the cost;
maximal covering limits the cost, which with p is the number of sites, and minimises the people.
"""

import math
from contextlib import suppress

import numpy as np

from .. import limits
from ..covering.bitsets import DROPPED, ONE
from ..covering.emphasis import Emphasis, Undecided
from ..covering.feasibility import completed
from ..covering.model import CoveringModel
from ..covering.rows.generation import RowGeneration
from ..covering.schedule import Decision
from ..distances.vicinity import nearest_work
from ..model import TOLERANCE, UNREACHABLE, DiscreteProblem, is_standard
from ..util import Control, Floats, Ints, Stopped
from .catchments import Catchments, CoverModel, bitsets, neighbourly_order
from .lagrangian import Relaxation
from .local_search import annealed, greedy

# Choices. The first sample of the candidates takes up to a second, and no limit stops it. Each next
# is so many times as large, while its catchments fit in about 1 GB.
FIRST_PAIRS, GROWTH, MAX_EDGES = 100_000_000, 16, 250_000_000
# Choices too: the search ends after so many rounds in vain, each twice as long as the last. Without
# a limit, a round begins only within so much work, and a large proof gets as much.
PATIENCE, DEFAULT_WORK = 3, 30.0
EARLY_PROOFS = 4, 16  # before these efforts; Liechtenstein's proofs are quicker than the search
WIDE_GAP = 8  # sites; on Ngazidja's grid, 37 units of proof did nothing to a gap of 21
# To decide one value, the search gets so much work and the proof so many times the pairs. Past
# them, a plan is sought in a core: the columns that the LP opens by so much. Tuned on the
# percentiles of benchmarks.proofs.
DECIDING_WORK, DECIDING_PAIRS, CORE = 12.0, 4, 1e-3
ISLANDS_AT_ONCE = 100  # a choice: each takes two sweeps


class CoverSearch:
    """best: the incumbent. value, bound: in the discrete problem's units of people or of cost."""

    def __init__(self, discrete: DiscreteProblem, control: Control) -> None:
        standard = is_standard(discrete.problem, discrete.options)
        self._discrete, self._standard, self._control = discrete, standard, control
        self._order, self._anchors = neighbourly_order(discrete.distances)
        self._small = limits.pairs(discrete.problem) <= limits.COVER_PAIRS
        unmoved = ~discrete.is_new & (discrete.problem.min_kept >= np.sum(~discrete.is_new))
        self._given = np.union1d(discrete.required, np.flatnonzero(unmoved | (discrete.costs == 0)))
        self._paid, self._gain = int(discrete.costs[self._given].sum()), 0.0
        self._lp: Relaxation | None = None
        self._asked: int | None = None
        self._model, self._lost = self._model_of(self._given[:0], control)
        self.best, self.value = self._given, 2**62
        self.bound = max(self._paid, int(discrete.costs.min())) if standard else 0

    def run(self, decide: int | None = None) -> None:
        """decide: stop once the value is at most this or the bound above it."""
        self._asked = decide
        with suppress(Stopped):
            complete = self._first_plans()
            self._improve(relaxing=complete)
            if complete and not (self._done or self._hopeless):
                endless = self._small or decide is not None
                most = math.inf if endless else max(DEFAULT_WORK, self._control.work)
                self._prove(self._control.part(work=most))

    @property
    def _done(self) -> bool:
        decided = self._asked is not None and not self.bound <= self._asked < self.value
        return decided or self.bound >= self.value

    @property
    def _hopeless(self) -> bool:
        """Whether a large standard is too many sites from its bound to try a proof."""
        sites = (1 - self.bound / max(self.value, 1)) * len(self.best)
        return self._standard and not self._small and sites > WIDE_GAP

    def offer(self, sites: Ints, *, tie: bool = False) -> None:
        """Keep a plan if it is better. One that misses a standard is first made to meet it."""
        discrete = self._discrete
        sites = discrete.with_kept(np.union1d(sites, self._given))
        classes = discrete.under(sites)
        if self._standard and discrete.radius(classes) > 0:
            left = classes == UNREACHABLE if self._left(classes) <= discrete.exempt else classes > 0
            sites = np.union1d(sites, discrete.distances.nearest(discrete.candidates)[1][left])
        if self._standard or discrete.allows(sites):
            plan = completed(discrete, sites)
            after = discrete.under(plan)
            value = int(discrete.costs[plan].sum()) if self._standard else self._left(after)
            if value < self.value + tie and after.max() < UNREACHABLE:
                self.best, self.value = plan, value
                self._control.improved(plan)
        self._control.spend(4 * nearest_work(discrete.distances, len(sites)))
        self._connect(np.flatnonzero(classes == UNREACHABLE))

    def _left(self, classes: Ints) -> int:
        return int(self._discrete.weights[classes > 0].sum())

    def _connect(self, stranded: Ints) -> None:
        """Add rows that outweigh everyone, of the sites that these customers can reach at all."""
        model, distances = self._model, self._discrete.distances
        for _ in range(ISLANDS_AT_ONCE if len(stranded) and len(model.sites) else 0):
            able = np.isfinite(distances.rows(stranded[:1])[0])
            catchments = model.catchments.with_row(len(model.weights), able[model.sites])
            weight = (self._discrete.weights.sum() + 1) * able[model.sites].any()
            model = model._replace(catchments=catchments, weights=np.append(model.weights, weight))
            stranded = stranded[np.isinf(distances.nearest(np.flatnonzero(able))[0][stranded])]
            if not len(stranded):
                break
        self._model = model

    def _limits(self, value: int) -> tuple[int, int]:
        """The most that the model's columns may cost and leave out, in a plan of such a value."""
        discrete = self._discrete
        cost, left = (value, discrete.exempt) if self._standard else (discrete.allowance, value)
        return cost - self._paid, left - self._lost

    def _model_of(self, sites: Ints, control: Control) -> tuple[CoverModel, int]:
        """And the people whom none of these sites covers."""
        discrete, existing = self._discrete, ~self._discrete.is_new
        distances = discrete.distances.subset(self._order, discrete.candidates)
        reach = discrete.classes.breaks[0] * (1 + TOLERANCE)
        catchments = Catchments.of(distances, sites, reach, control)
        weights = (discrete.weights * (discrete.under(self._given) > 0))[self._order]
        coverable = catchments.counts(len(weights)) > 0
        kept = max(0, discrete.problem.min_kept - int(existing[self._given].sum()))
        own = self._anchors[sites], discrete.costs[sites], existing[sites] & (kept > 0)
        model = CoverModel(catchments, weights * coverable, sites, *own, kept)
        return model, int(weights[~coverable].sum())

    def _first_plans(self) -> bool:
        """Greedy plans and a short search, on ever more candidates. Whether that came to all."""
        discrete, control, listing = self._discrete, self._control, Control()
        affordable = discrete.costs <= discrete.allowance - self._paid
        free = np.setdiff1d(np.flatnonzero(affordable), self._given)
        free = free[np.argsort(self._anchors[free], kind="stable")]
        stride = max(1, limits.pairs(discrete.problem) // FIRST_PAIRS)
        while not self._done:
            sampled = (np.arange(len(free)) % stride == 0) | ~discrete.is_new[free]
            sampled |= np.isin(free, self.best) & (not self._standard)
            self._model, self._lost = self._model_of(free[sampled], listing)
            self._greedy()
            self._anneal(1, np.ones(len(self._model.sites)), control.extended())
            stride, before = (stride // GROWTH if stride > 2 * GROWTH else 1), stride
            if before == 1 or len(self._model.catchments.edges) * before / stride > MAX_EDGES:
                return before == 1
            listing = control.extended()
        return True

    def _greedy(self, tries: int = 3) -> None:
        """Where costs differ, by the gain and by the gain for the cost: either can be poor."""
        model, allowance = self._model, self._discrete.allowance - self._paid
        spare = max(self._limits(0)[1], 0) if self._standard else 0
        for per in (np.ones_like(model.costs), model.costs)[: 1 + (len(set(model.costs)) > 1)]:
            chosen, self._gain = greedy(model, allowance, spare, per)
            self._control.spend(1e-8 * len(model.catchments.edges) + 2e-6 * len(model.sites))
            self.offer(model.sites[chosen])
        if self._model is not model and tries:  # it left an island without a site
            self._greedy(tries - 1)

    def _anneal(self, effort: int, liking: Floats, control: Control) -> None:
        model, (allowance, spare) = self._model, self._limits(self.value)
        start = np.flatnonzero(np.isin(model.sites, self.best))
        if not self._done and len(model.sites):
            terms = allowance, max(spare, 0) if self._standard else None, liking, self._gain
            for columns in annealed(model, start, *terms, effort * (10 + len(start)), control):
                self.offer(model.sites[columns])
                if self._model is not model or self._done:
                    break

    def _improve(self, *, relaxing: bool) -> None:
        """Rounds of the LP, for as long as its bound rises, and of a search that it guides."""
        control, effort, idle, reached = self._control, 2, 0, -math.inf
        if self._done or not self._model.weights.any():
            return
        allowance, spare = self._limits(self.value)
        lp = self._lp = Relaxation(self._model, allowance, spare if self._standard else None)
        provable = relaxing and self._small and self._asked is None
        limited = min(control.remaining, control.work_left) < math.inf
        work = math.inf if limited and not self._small else DEFAULT_WORK
        until = control.work + (work if self._asked is None else DECIDING_WORK)
        while not self._done and (idle < PATIENCE or self._hopeless) and control.work < until:
            control.check()
            value, before = self.value, reached
            for _ in range(2 * effort * relaxing):
                reached = lp.advance(control) + (self._paid if self._standard else self._lost)
                self.bound = max(self.bound, math.ceil(reached - 1e-6))
                if self._done:
                    return
            relaxing = relaxing and (effort < 8 or reached - before > (self.value - reached) / 100)
            self._anneal(effort, lp.primal, control)
            rising = reached - before > (self.value - reached) / 4
            effort, idle = 2 * effort, 0 if self.value < value or rising else idle + 1
            self._report()
            if provable and effort in EARLY_PROOFS and not self._done:
                with suppress(Stopped):
                    self._prove(control.part(work=max(control.work, 1.0)))

    def _report(self) -> None:
        unit = self._discrete.money if self._standard else self._discrete.person
        what = "The least that will do is" if self._standard else "The people left out are"
        amounts = (f"{amount * unit:,.7g}" for amount in (self.bound, self.value))
        self._control.say("%s between %s and %s", what, *amounts)

    def _prove(self, control: Control) -> None:
        """Ask the engine for better plans until there is none. A standard bisects first."""
        rows = RowGeneration(self._discrete, control, 0)
        cheap = (Emphasis.ROOT, Emphasis.HEURISTIC) if self._standard else ()
        for emphasis in (*cheap, Emphasis.OPTIMALITY):
            doubt = self.bound  # below it, this emphasis decides nothing more
            while doubt < self.value and not self._done:
                asked = (doubt + self.value) // 2 if emphasis in cheap else self.value - 1
                asked = asked if self._asked is None else self._asked
                try:
                    if (sites := self._decide(asked, rows, emphasis, control)) is None:
                        self.bound = doubt = asked + 1
                    else:
                        self.offer(sites)
                except Undecided:
                    doubt = asked + 1
                self._report()
                if emphasis not in cheap and doubt > self.bound:
                    return

    def _decide(
        self, value: int, rows: RowGeneration, emphasis: Emphasis, control: Control
    ) -> Ints | None:
        """A plan of at most this value, if there is one."""
        discrete, model, (allowance, spare) = self._discrete, self._model, self._limits(value)
        control.check()
        if self._standard and not discrete.exempt:  # a few of the rows then decide it
            discrete.allowance = value
            return rows.plan_within(0, self.best, emphasis)
        columns = np.ones(len(model.sites), dtype=bool)
        if self._lp:
            columns = self._lp.duals.possible(allowance, spare) | model.existing
        most = limits.COVER_PAIRS * (1 if self._asked is None else DECIDING_PAIRS)
        if core := columns.sum() * len(self._order) > most:
            if self._asked is None or self._lp is None:
                raise Undecided
            columns = (self._lp.primal > CORE) | model.existing | np.isin(model.sites, self.best)
        model = model.only(np.flatnonzero(columns))
        today, height = np.flatnonzero(model.existing), len(model.weights)
        bits = bitsets(model.catchments, (height + len(today)) // 64 + 1)
        moves = height + np.arange(len(today))  # a row for each of today's, paid for with a move
        bits[today, moves // 64] |= ONE << (moves % 64).astype(np.uint64)
        kind = np.append(np.where(model.weights > 0, 0, DROPPED), np.ones_like(today))
        weights = np.append(model.weights, np.ones_like(today))
        budgets = np.array([spare, len(today) - model.kept])
        whole = CoveringModel(bits, kind, weights, budgets, model.costs, allowance)
        whole.asked = -1 if self._standard else 0
        start = np.flatnonzero(np.isin(model.sites, self.best))
        chosen = Decision(whole, start, emphasis, control).cover()
        if chosen is None and core:
            raise Undecided
        return None if chosen is None else model.sites[chosen]
