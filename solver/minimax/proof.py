"""The best plan so far, what is proven of it, and the questions that prove more."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from ..cover.search import CoverSearch
from ..covering import tuning
from ..covering.emphasis import Emphasis, Undecided
from ..covering.feasibility import completed, first_plan
from ..covering.rows.generation import RowGeneration
from ..limits import pairs
from ..model import UNREACHABLE, Classes, DiscreteProblem, Options, Outcome, Problem, start_of
from ..selection.minimax import fairer, shortened
from ..util import Bools, Control, Ints, Length, Stopped

SECONDS_BETWEEN_LINES, SECONDS_BETWEEN_REMINDERS = 2.0, 10.0


class Proof:
    """An incumbent plan, with its counts of people settled from the farthest class inwards.

    sites, classes: the incumbent, and each customer's class under it.
    radius: the class that all but the exempt are within. bound: no plan's is lower.
    settled: the incumbent's counts are final at and beyond this class.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self.discrete = discrete = DiscreteProblem(problem, options)
        self.control = control
        self.sites = first_plan(problem, control, options)
        self.classes = discrete.under(self.sites)
        self.radius = discrete.radius(self.classes)
        self.rows = RowGeneration(discrete, control, self.radius)
        self.rows.on_plan = self.offer
        self.bound = discrete.radius(self.rows.floors)
        self.settled = UNREACHABLE
        self._large = discrete.backup == 1 and pairs(problem) > tuning.LARGE_PAIRS
        self._low = self.bound  # proven: no plan empties the unsettled classes from here on
        self._fixed_counts: dict[int, int] = {}  # people beyond each level, while the exempt gain
        self.offer(np.union1d(discrete.required, start_of(problem, options)))

    @property
    def next_class(self) -> int | None:
        """The farthest occupied class that is not settled."""
        k = int(self.classes.max(initial=-1, where=self.classes < min(self.settled, self._top + 1)))
        return k if k > max(self._fixed_counts, default=-1) else None

    @property
    def lower_bound(self) -> float:
        """On the distance that counts: the longest, at the percentile, or to the second site."""
        return self.discrete.least_distance_in(self.bound)

    def people_from(self, k: int) -> int:
        """The people at or beyond class k."""
        return int(self.discrete.weights[self.classes >= k].sum())

    def offer(self, sites: Ints, classes: Ints | None = None) -> bool:
        """Take a plan as the incumbent if it is allowed and better."""
        discrete = self.discrete
        if not discrete.allows(sites):
            return False
        classes = discrete.under(sites) if classes is None else classes
        radius = discrete.radius(classes)
        if radius > self.radius or not discrete.better(classes, self.classes):
            return False
        self.sites, self.classes, self.radius = sites, classes, radius
        self.rows.look_within(self._top)
        self.control.improved(sites)
        return True

    def polish(self, control: Control) -> None:
        """Offer what a local search makes of the incumbent."""
        sites = completed(self.discrete, self.sites, spending=True)
        self.offer(fairer(self.discrete, sites, control))

    def find(
        self, level: int, people: int, *, one_of: Ints | None = None,
        emphasis: Emphasis = Emphasis.OPTIMALITY, until: float = math.inf,
    ) -> Ints | None:  # fmt: skip
        """The classes of a plan that keeps the settled counts and has at most so many people
        beyond class `level`; None if there is no such plan. A better plan becomes the incumbent.
        """
        farther = self._counts(max(self.next_class or 0, level + 1) + 1)
        counts = {k: n for k, n in farther.items() if k > level and n < people}
        counts = self._fixed_counts | counts | {level: people}
        levels, most = np.array(sorted(counts.items(), reverse=True)).T
        limits = self.rows.requirement(levels, most, level, one_of)
        found = limits and self.rows.find(limits, self.sites, emphasis, until)
        return found.classes if found else None

    def helping(self, customers: Bools, k: int = UNREACHABLE) -> Ints:
        """The sites in play that bring one of these customers nearer, and nearer than class k."""
        discrete, marks = self.discrete, np.minimum(self.classes, k)
        customers = customers & (self.rows.floors < marks)
        helps = np.zeros(len(self.rows.alive), dtype=bool)
        for mark in np.unique(marks[customers]):
            self.control.check()
            self.control.spend(self.discrete.sweep / tuning.UNIT)
            group = np.flatnonzero(customers & (marks == mark))
            near = discrete.distances.within(discrete.classes.beyond(mark - 1))
            helps |= discrete.classes.of(near.nearest_point(group)[0]) < mark
        return np.flatnonzero(helps & self.rows.alive)

    def skip_empty_classes(self, emphasis: Emphasis = Emphasis.OPTIMALITY) -> None:
        """Bisect for the farthest unsettled class that must have people; at first, the radius."""
        if self.settled == UNREACHABLE and not self._fixed_counts:
            return self._find_percentile() if self.discrete.exempt else self._find_radius(emphasis)
        self._low = max(self._fixed_counts, default=0)
        self._bisect(partial(self._ask, emphasis=Emphasis.HEURISTIC), for_plan=True)
        for stage in (Emphasis.HEURISTIC, emphasis) if emphasis > Emphasis.HEURISTIC else ():
            self._bisect(partial(self._ask, emphasis=stage))

    def _find_radius(self, emphasis: Emphasis) -> None:
        """Cheap passes bring the plan down and the bound up, and leave the last the hard proofs."""
        complete, control = emphasis == Emphasis.OPTIMALITY, self.control

        def cheaply(stage: Emphasis) -> Callable[[int], bool]:
            return lambda k: self._ask(k, stage, max(control.work, tuning.LEAST_TURN))

        if complete and self._large and len(self.sites) >= tuning.MANY_SITES:
            self._descend()
        self._bisect(cheaply(Emphasis.ROOT))
        self._bisect(cheaply(Emphasis.HEURISTIC), for_plan=True, step=tuning.LONGEST_STEP)
        if emphasis > Emphasis.HEURISTIC:
            self._bisect(cheaply(Emphasis.HEURISTIC))
        if emphasis == Emphasis.TRUNCATED:
            self._bisect(partial(self._ask, emphasis=emphasis))
        if complete:
            self._close_in()

    def _descend(self) -> None:
        """Search for a lower radius, until half as many rounds again have brought none."""
        radius, last = self.radius, 0
        for rounds, _ in enumerate(self.rows.descend(self.sites)):
            if self.radius < radius:
                radius, last = self.radius, rounds
            if rounds == 2 * tuning.IDLE_ROUNDS:  # so that even a short limit leaves a bound
                self._bisect(partial(self._ask, emphasis=Emphasis.ROOT, work=0))
            if rounds > last + max(last // 2, tuning.IDLE_ROUNDS) or self._low == self.radius:
                return

    def _bisect(self, ask: Callable[[int], bool], for_plan: bool = False, step: float = 1) -> None:
        """After a question that stays undecided, look lower for a bound, or higher for a plan.

        step: no question lies further than this share below the last.
        """
        least, most = self._low, UNREACHABLE
        while (least := max(least, self._low)) < (top := min(most, self.next_class or 0)):
            level = max((least + top - 1) // 2, int(top * (1 - step)))
            if not ask(level):
                least, most = (level + 1, most) if for_plan else (least, level)

    def _find_percentile(self) -> None:
        """Raise the bound in steps, which also yields plans. Local search gets some work too.

        A loose question about a share needs many rows to answer, and yields a poor plan.
        """
        self.polish(self.control.extended().part(work=1))
        if self._large:
            ask = partial(self._ask_maximal_covering, asked=set())
            self._bisect(ask, step=2 * tuning.LONGEST_STEP)
            self._bisect(ask, for_plan=True)
        part = 1 / 3
        while (gap := self.radius - self._low) > 0:
            work, level = self.control.work, self._low + int((gap - 1) * part)
            answered = self._ask(level, work=max(work / 2, 1.0) if gap > 1 else math.inf)
            part = min(1 / 3, part * 1.5) if answered else part * 0.8
            if not answered and gap == 1:
                return
            if not answered:
                self.polish(self.control.part(work=(self.control.work - work) / 4))

    def _ask_maximal_covering(self, level: int, asked: set[int]) -> bool:
        """Are the fewest people beyond a level few enough? Its search and LP see all the rows."""
        self.control.check()
        if level not in asked:
            asked.add(level)
            discrete = copy.copy(self.discrete)
            discrete.classes = Classes(breaks=(discrete.classes.beyond(level),))
            search = CoverSearch(discrete, self.control.part(work=tuning.COVERING_WORK))
            search.offer(self.sites)
            search.run(decide=discrete.exempt)
            self.offer(search.best)
            if search.bound > discrete.exempt:
                self.bound = self._low = level + 1
        return not self._low <= level < self.radius

    def _close_in(self) -> None:
        """Prove the radius. One proof just below the plan does for all, but may never end.

        So the plan and the bound take turns, with ever more work, in steps that grow on success.
        """
        part, step = 1 / 4, 1
        while self.radius - self._low > 2:
            until = self.control.work + max(self.control.work, tuning.LEAST_TURN)
            while self.control.work < until and (gap := self.radius - self._low) > 2:
                allowed = until - self.control.work if step == 1 else until / 12
                level = self.radius - min(step, gap // 2)
                answered = self._ask(level, work=allowed)
                step = step * 2 if answered else max(1, step // 4)
            until = self.control.work * (1 + tuning.BOUND_SHARE)
            while self.control.work < until and (gap := self.radius - self._low) > 2:
                level, allowed = self._low + int(gap * part), until - self.control.work
                proven = self._ask(level, Emphasis.BEST_BOUND, allowed)
                part = min(1 / 2, part * 1.5) if proven else part / 2
        while self._low < self.radius:
            if not self._ask(self._low):
                raise Undecided

    def _ask(
        self, k: int, emphasis: Emphasis = Emphasis.OPTIMALITY, work: float = math.inf
    ) -> bool:
        """Can the unsettled classes beyond k be empty? False if about so much work cannot tell."""
        of_radius = self.settled == UNREACHABLE and not self._fixed_counts
        people = self.discrete.exempt if of_radius else self.people_from(self.settled)
        try:
            if self.find(k, people, emphasis=emphasis, until=self.control.work + work) is None:
                self._low = k + 1
        except Undecided:
            return False
        if of_radius:
            self.bound = self._low
            self.say("The longest trip is between %s and %s", self.bound - 1, self.radius)
        return True

    def turn_to_the_exempt(self) -> None:
        """Keep every count up to the radius, and go on to the classes beyond it."""
        self._fixed_counts = {**self._counts(1), self.radius: self.discrete.exempt}
        self.settled = UNREACHABLE
        self.rows.look_within(self._top)

    def say(self, message: str, *classes: int, after: float = SECONDS_BETWEEN_LINES) -> None:
        """Show progress, if so many seconds have passed since the last line."""
        edges = (Length(self.discrete.classes.edge(k)) for k in classes)
        self.control.say(message, *edges, after=after)

    @contextmanager
    def anytime(self) -> Iterator[None]:
        """Work until stopped. Then use the freedom that is left: for fairness, then short trips."""
        control, discrete = self.control, self.discrete
        control.on_check, before = self._remind, control.on_check
        with suppress(Stopped):
            yield
        control.on_check = before
        center = discrete.options.objective == "center"
        if self.bound < self.radius if center else self.next_class is not None:
            self.polish(control if control.remaining else control.overtime())
        sites = completed(discrete, self.sites)
        if not control.quiet and (center or self.next_class is not None):
            sites = completed(discrete, shortened(discrete, sites, control))
        self.sites, self.classes = sites, discrete.under(sites)
        self.radius = discrete.radius(self.classes)

    def outcome(self, *, proven: bool, **fields: Any) -> Outcome:
        discrete = self.discrete
        radius_only = discrete.options.objective == "center" and not discrete.exempt
        if proven and not discrete.exact and not (radius_only and discrete.problem.p):
            proven, fields = False, {"stopped": "precision"}
        return Outcome(self.sites, proven, self.lower_bound, **fields)

    @property
    def _top(self) -> int:
        """The farthest class that counts."""
        return int(self.classes.max()) if self._fixed_counts else self.radius

    def _remind(self) -> None:
        if self.bound < self.radius:
            message = "The best plan so far is within %s, and none can be within %s"
            classes = [self.radius, self.bound - 1]
        else:
            message, classes = "The best plan is within %s, which is proven", [self.radius]
            if self.settled < UNREACHABLE:
                message, classes = f"{message} for all trips over %s", [*classes, self.settled - 1]
        self.say(f"{message}. Ctrl-C stops and keeps it", *classes, after=SECONDS_BETWEEN_REMINDERS)

    def _counts(self, least: int) -> dict[int, int]:
        """The people beyond each occupied class, from this one up to the farthest that counts."""
        farther, top = self.classes >= least - 1, self._top
        occupied, position = np.unique(self.classes[farther], return_inverse=True)
        people = np.bincount(position, self.discrete.weights[farther]).astype(np.int64)
        beyond = people.sum() - people.cumsum()
        counts = dict(zip(occupied[occupied < top].tolist(), beyond.tolist(), strict=False))
        return counts | {top: 0 if self._fixed_counts else self.discrete.exempt}
