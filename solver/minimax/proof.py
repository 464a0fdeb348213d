"""The best plan so far, what is proven of it, and the questions that prove more."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ..arrays import Bools, Ints
from ..classes import UNREACHABLE
from ..control import Control, Stopped
from ..covering.deciding import Effort, Undecided
from ..covering.feasibility import completed, first_plan
from ..covering.generation import Limits, RowGeneration
from ..covering.travel import Travel
from ..options import Options
from ..problem import Problem
from .swaps import polish

log = logging.getLogger(__name__)

LAST_POLISH_SECONDS = 1.0
SECONDS_BETWEEN_LINES = 2.0


class Proof:
    """An incumbent plan, with its counts of people settled from the farthest class inwards.

    sites, classes: the incumbent, and each customer's class under it.
    bound: no plan has its radius in a lower class.
    settled: the incumbent's counts are final at and beyond this class.
    """

    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self.travel, self.control = Travel(problem, options.classes(problem)), control
        self.sites = first_plan(problem)
        self.classes = self.travel.under(self.sites)
        self.rows = RowGeneration(self.travel, control)
        self.rows.radius = self.radius
        self.bound = int(self.rows.floors.max())
        self.settled = UNREACHABLE
        self._last_line = time.perf_counter()
        start = np.union1d(self.travel.required, problem.site_indices(options.start))
        self.offer(start.astype(np.int64))

    @property
    def radius(self) -> int:
        return int(self.classes.max())

    @property
    def next_class(self) -> int | None:
        """The farthest occupied class that is not settled."""
        k = int(self.classes.max(initial=-1, where=self.classes < self.settled))
        return k if k >= 0 else None

    def people_from(self, k: int, classes: Ints | None = None) -> int:
        """The people at or beyond class k, under the incumbent or another plan."""
        return int(self.travel.weights[(self.classes if classes is None else classes) >= k].sum())

    def offer(self, sites: Ints, classes: Ints | None = None) -> bool:
        """Take a plan as the incumbent if it is allowed and better."""
        travel = self.travel
        if len(sites) > travel.p or travel.is_new[sites].sum() > travel.max_new:
            return False
        classes = travel.under(sites) if classes is None else classes
        if classes.max() > self.radius or not travel.better(classes, self.classes):
            return False
        self.sites, self.classes = sites, classes
        self.rows.radius = self.radius
        self.control.improved(sites)
        return True

    def polish(self, control: Control) -> None:
        self.offer(
            polish(self.travel, completed(self.travel, self.sites), self.rows.alive, control)
        )

    def find(
        self, level: int, people: int, *, one_of: Ints | None = None, effort: Effort = Effort.FULL
    ) -> Ints | None:
        """The classes of a plan that keeps the settled counts and has at most so many people
        beyond class `level`; None if there is no such plan. A better plan becomes the incumbent.
        """
        limits = self._limits(level, people)
        found = limits and self.rows.find(
            limits, self.sites, one_of=one_of, effort=effort, on_plan=self.offer
        )
        return found[1] if found else None

    def helping(self, customers: Bools, k: int = UNREACHABLE) -> Ints:
        """The sites in play that bring one of these customers nearer, and nearer than class k."""
        marks = np.minimum(self.classes, k)
        customers = customers & (self.rows.floors < marks)
        helps = np.zeros(len(self.rows.alive), dtype=bool)
        for mark in np.unique(marks[customers]):
            group = np.flatnonzero(customers & (marks == mark))
            helps |= self.travel.classes.of(self.travel.distances.nearest_point(group)[0]) < mark
        return np.flatnonzero(helps & self.rows.alive)

    def skip_empty_classes(self, effort: Effort = Effort.FULL) -> None:
        """Bisect for the farthest unsettled class that must have people; at first, the radius.

        Cheap rounds bring the plan down and the bound up. The last is left with the hard proofs.
        """
        people = self.people_from(self.settled)
        low = 0 if people else self.bound  # proven: no plan empties the classes from here on
        rounds = [(Effort.RELAXED, True), (Effort.RELAXED, False), (effort, False)]
        if not people:  # so that even a short time limit leaves a bound
            rounds.insert(0, (Effort.QUICK, False))
        for step, for_plan in rounds:
            least, most = low, UNREACHABLE  # outside these, this round decides nothing more
            while least < (top := min(most, self.next_class or 0)):
                level = (least + top - 1) // 2
                try:
                    if self.find(level, people, effort=step) is None:
                        low = least = level + 1
                except Undecided:
                    least, most = (level + 1, most) if for_plan else (least, level)
                if not people:
                    self.bound = low
                    self.say("Radius: between %s and %s", low, self.radius)

    def say(self, message: str, *classes: int) -> None:
        """Show progress, at most every few seconds."""
        due = time.perf_counter() - self._last_line >= SECONDS_BETWEEN_LINES
        if due and not self.control.quiet:
            self._last_line = time.perf_counter()
            log.info(message, *(f"{self.travel.classes.edge(k):,.12g}" for k in classes))

    @contextmanager
    def anytime(self) -> Iterator[None]:
        """Work until stopped, then polish what is not settled and make the plan p sites."""
        with suppress(Stopped):
            yield
        if self.next_class is not None:
            self.polish(self.control if self.control.remaining else Control(LAST_POLISH_SECONDS))
        self.sites = completed(self.travel, self.sites)
        self.classes = self.travel.under(self.sites)

    def _limits(self, level: int, people: int) -> Limits | None:
        farther = self.classes >= max(self.next_class or 0, level + 1)
        occupied, position = np.unique(self.classes[farther], return_inverse=True)
        counts = np.bincount(position, self.travel.weights[farther])[::-1]
        beyond = (counts.cumsum() - counts).astype(np.int64)
        return self.rows.limits(np.append(occupied[::-1], level), np.append(beyond, people))
