"""A good cover first, then a bound, then the proof.

One search serves both objectives. A standard limits the people left out and minimises the cost;
maximal covering limits the cost, which with p is the number of sites, and minimises the people.
"""

import logging
import math
from contextlib import suppress

import numpy as np

from .. import limits
from ..covering.bitsets import DROPPED, ONE
from ..covering.discrete import DiscreteProblem
from ..covering.emphasis import Emphasis, Undecided
from ..covering.feasibility import completed
from ..covering.model import CoveringModel
from ..covering.rows.generation import RowGeneration
from ..covering.schedule import Decision
from ..distances.vicinity import nearest_work
from ..model.classes import TOLERANCE, UNREACHABLE
from ..util.arrays import Floats, Ints
from ..util.control import Control, Stopped
from .catchments import Catchments, CoverModel, bitsets, neighbourly_order
from .lagrangian import Duals, Relaxation
from .local_search import annealed, greedy

log = logging.getLogger(__name__)

# Choices. The first sample of the candidates takes up to a second, and no limit stops it. Each next
# is so many times as large, while its catchments fit in about 1 GB.
FIRST_PAIRS, GROWTH, MAX_EDGES = 100_000_000, 16, 250_000_000
# Choices too: the search ends after so many rounds in vain, each twice as long as the last. Without
# a limit, a round begins only within so much work, and a large proof gets as much.
PATIENCE, DEFAULT_WORK = 3, 30.0


class CoverSearch:
    """best: the incumbent. value, bound: in the discrete problem's units of people or of cost."""

    def __init__(
        self, discrete: DiscreteProblem, first: Ints, standard: bool, control: Control
    ) -> None:
        self._discrete, self._standard, self._control = discrete, standard, control
        self._order, self._anchors = neighbourly_order(discrete.distances)
        self._distances = discrete.distances.subset(self._order, discrete.candidates)
        self._weights = discrete.weights[self._order]
        self._small = limits.pairs(discrete.problem) <= limits.COVER_PAIRS
        unmoved = ~discrete.is_new & (discrete.problem.min_kept >= np.sum(~discrete.is_new))
        self._given = np.union1d(discrete.required, np.flatnonzero(unmoved | (discrete.costs == 0)))
        self._paid, self._lost = int(discrete.costs[self._given].sum()), 0
        self._model: CoverModel | None = None
        self._duals: Duals | None = None
        self.best, self.value = first, math.inf
        self.bound = max(self._paid, int(discrete.costs.min())) if standard else 0
        self.offer(first)

    def run(self) -> None:
        with suppress(Stopped):
            if self._first_plans():
                self._improve(relaxing=True)
                self._prove()
            else:
                self._improve(relaxing=False)

    def offer(self, sites: Ints, *, tie: bool = False) -> bool:
        """Keep a plan if it is better. False if it leaves somebody no way to any site."""
        discrete = self._discrete
        sites = discrete.with_enough_kept(np.union1d(sites, self._given))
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
        return self._connect(np.flatnonzero(classes == UNREACHABLE))

    def _left(self, classes: Ints) -> int:
        return int(self._discrete.weights[classes > 0].sum())

    def _connect(self, stranded: Ints) -> bool:
        """Add rows that outweigh everyone, of the sites that these customers can reach at all."""
        if (model := self._model) is None or not len(stranded):
            return True
        rows = len(model.weights)
        for _ in range(100):
            able = np.isfinite(self._discrete.distances.rows(stranded[:1])[0])
            if able[model.sites].any():
                catchments = model.catchments.with_row(len(model.weights), able[model.sites])
                weights = np.append(model.weights, self._weights.sum() + 1)
                model = model._replace(catchments=catchments, weights=weights)
            trips = self._discrete.distances.nearest(np.flatnonzero(able))[0]
            if not len(stranded := stranded[np.isinf(trips[stranded])]):
                break
        self._model = model
        return len(model.weights) == rows

    def _limits(self, value: float) -> tuple[int, int]:
        """The most that the model's columns may cost and leave out, in a plan of such a value."""
        discrete = self._discrete
        cost, left = (value, discrete.exempt) if self._standard else (discrete.allowance, value)
        return int(cost) - self._paid, int(left) - self._lost

    def _first_plans(self) -> bool:
        """Greedy plans and a short search, on ever more candidates. Whether that came to all."""
        discrete, control, (customers, count) = self._discrete, self._control, self._distances.shape
        affordable = discrete.costs <= discrete.allowance - self._paid
        free = np.setdiff1d(np.flatnonzero(affordable), self._given)
        free = free[np.argsort(self._anchors[free], kind="stable")]
        stride, listing = max(1, customers * count // FIRST_PAIRS), Control()
        while self.bound < self.value:
            sampled = (np.arange(len(free)) % stride == 0) | ~discrete.is_new[free]
            sampled |= np.isin(free, self.best) & (not self._standard)
            self._list(free[sampled], listing)
            control.spend(
                listing.work if listing.work_left == math.inf and not listing.quiet else 0
            )
            model = self._greedy()
            self._anneal(1, np.ones(len(model.sites)), control.extended())
            stride, before = (stride // GROWTH if stride > 2 * GROWTH else 1), stride
            if before == 1 or len(model.catchments.edges) * before / stride > MAX_EDGES:
                return before == 1
            listing = control.extended()
        return True

    def _list(self, sites: Ints, control: Control) -> None:
        discrete = self._discrete
        reach = discrete.classes.breaks[0] * (1 + TOLERANCE)
        catchments = Catchments.of(self._distances, sites, reach, control)
        weights = self._weights * (discrete.under(self._given)[self._order] > 0)
        coverable = catchments.counts(len(weights)) > 0
        self._lost, existing = int(weights[~coverable].sum()), ~discrete.is_new
        kept = max(0, discrete.problem.min_kept - int(existing[self._given].sum()))
        self._model = CoverModel(
            catchments, weights * coverable, sites, self._anchors[sites], discrete.costs[sites],
            existing[sites] & (kept > 0), kept,
        )  # fmt: skip

    def _greedy(self) -> CoverModel:
        """Where costs differ, by the gain and by the gain for the cost: either can be poor."""
        allowance = self._discrete.allowance - self._paid
        spare = max(self._limits(0)[1], 0) if self._standard else 0
        for _ in range(PATIENCE + 1):
            assert (model := self._model) is not None
            for per in (np.ones_like(model.costs), model.costs)[: 1 + (len(set(model.costs)) > 1)]:
                chosen, self._gain = greedy(model, allowance, spare, per)
                self._control.spend(1e-8 * len(model.catchments.edges) + 2e-6 * len(model.sites))
                self.offer(model.sites[chosen])
            if self._model is model:
                break
        return self._model

    def _anneal(self, effort: int, liking: Floats, control: Control) -> None:
        assert (model := self._model) is not None
        start = np.flatnonzero(np.isin(model.sites, self.best))
        if self.bound < self.value and len(model.sites):
            allowance, spare = self._limits(self.value)
            terms = allowance, max(spare, 0) if self._standard else None, liking, self._gain
            for columns in annealed(model, start, *terms, effort * (10 + len(start)), control):
                if not self.offer(model.sites[columns]) or self.bound >= self.value:
                    break

    def _improve(self, *, relaxing: bool) -> None:
        """Rounds of the LP, for as long as its bound rises, and of a search that it guides."""
        control, effort, idle, reached, lp = self._control, 2, 0, -math.inf, None
        if relaxing and not self._standard:
            self.bound = max(self.bound, min(self._lost, int(self.value)))
        limited = min(control.remaining, control.work_left) < math.inf
        until = math.inf if limited and not self._small else control.work + DEFAULT_WORK
        while self.bound < self.value and idle < PATIENCE and control.work < until:
            assert (model := self._model) is not None
            control.check()
            before, (allowance, spare) = (self.value, reached), self._limits(self.value)
            if relaxing and model.weights.any():
                if lp is None or lp._model is not model:
                    hard = self._standard & (model.weights > spare)
                    lp = Relaxation(model, np.where(hard, np.inf, model.weights), allowance)
                for turn in range(2 * effort):
                    # A standard's LP is that of maximal covering with the bound as its allowance.
                    steered = self._standard and (effort > 2 or turn > 1)
                    duals = lp.advance(
                        max(reached - self._paid, 0.7 * allowance) if steered else allowance,
                        control,
                    )
                    if self._standard:
                        bound = duals.least_cost(spare) + self._paid
                    else:
                        bound = duals.least_uncovered(allowance) + self._lost
                    if bound > reached:
                        self._duals, reached = duals, bound
                        self.bound = max(self.bound, math.ceil(bound - 1e-6))
                    if self.bound >= self.value:
                        return
                relaxing = reached - before[1] > (self.value - reached) / 50
            self._anneal(effort, lp.primal if lp else np.ones(len(model.sites)), control)
            rising = reached - before[1] > (self.value - reached) / 4
            effort, idle = 2 * effort, 0 if self.value < before[0] or rising else idle + 1
            self._report()

    def _report(self) -> None:
        unit = self._discrete.money if self._standard else self._discrete.person
        what = "The least that will do is" if self._standard else "The people left out are"
        log.info(
            "%s between %s and %s", what, *(f"{v * unit:,.7g}" for v in (self.bound, self.value))
        )

    def _prove(self) -> None:
        """Ask the covering engine for a better plan until there is none; for a standard, bisect first."""
        control = self._control
        if not self._small:
            control = control.part(work=max(DEFAULT_WORK, control.work))
        rows = RowGeneration(self._discrete, control, 0)
        cheap = (Emphasis.ROOT, Emphasis.HEURISTIC) if self._standard else ()
        for emphasis in (*cheap, Emphasis.OPTIMALITY):
            doubt = self.bound  # below it, this emphasis decides nothing more
            while doubt < self.value:
                asked = (doubt + int(self.value)) // 2 if emphasis in cheap else int(self.value) - 1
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
        discrete, (allowance, spare) = self._discrete, self._limits(value)
        assert (model := self._model) is not None
        control.check()
        if self._standard and not discrete.exempt:  # a few of the rows then decide it
            discrete.allowance = value
            assert (standard := rows.requirement(np.array([0]), np.array([0]))) is not None
            found = rows.find(standard, self.best, emphasis=emphasis)
            return found[0] if found else None
        if self._duals is not None:
            model = model.only(
                np.flatnonzero(self._duals.possible(allowance, spare) | model.existing)
            )
        if len(model.sites) * len(self._weights) > limits.COVER_PAIRS:
            raise Undecided
        today, height = np.flatnonzero(model.existing), len(model.weights)
        bits = bitsets(model.catchments, (height + len(today)) // 64 + 1)
        moves = height + np.arange(len(today))  # a row for each of today's, paid for with a move
        bits[today, moves // 64] |= ONE << (moves % 64).astype(np.uint64)
        kind = np.append(np.where(model.weights > 0, 0, DROPPED), np.ones_like(today))
        weights, budgets = (
            np.append(model.weights, np.ones_like(today)),
            [spare, len(today) - model.kept],
        )
        whole = CoveringModel(bits, kind, weights, np.array(budgets), model.costs, allowance)
        whole.asked = -1 if self._standard else 0
        start = np.flatnonzero(np.isin(model.sites, self.best))
        chosen = Decision(whole, start, emphasis, control).cover()
        return None if chosen is None else model.sites[chosen]
