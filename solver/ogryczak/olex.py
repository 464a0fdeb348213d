"""O-LEX: Algorithm 2 of Ogryczak, "On the lexicographic minimax approach to location problems".

h_k, the people whose trip is in class k, is minimised on the assignment model for one class after
another, farthest first, and each optimum stays as a constraint. Capacities are his constraint 7.
The paper's two short cuts are taken: a class that the current plan leaves empty needs no solve,
and the work ends once the optimum is unique. The empty classes at the top are found by bisection.
"""

from dataclasses import replace

import numpy as np

from ..assignment.bottleneck import least_radius, tidied
from ..assignment.minisum import HeadStart, head_start
from ..assignment.model import TRUSTED, Assignment
from ..model import Allocation, Facility, Options, Outcome, Problem, flows
from ..model.classes import lexicographic_sign
from ..util import Control, Ints, Length, whole_numbers


def solve_olex(
    problem: Problem, options: Options, control: Control, head: HeadStart | None = None
) -> Outcome:
    """The lexicographic optimum; if stopped, the best plan so far and how far it is proven."""
    levels = Levels(problem, options, control, head)
    levels.minimise(options.levels)
    done = levels.next_class is None and levels.radius.proven
    if levels.facility.sizes is not None:
        levels.offer(tidied(levels.model, levels.best, control), ties=True)
    at_levels = not done and levels.count == options.levels
    return levels.outcome(proven=done, stopped="levels" if at_levels else None)


class Levels:
    """The feasible set Q_k, as a model, and a plan that is optimal in the classes settled."""

    def __init__(
        self, problem: Problem, options: Options, control: Control, head: HeadStart | None = None
    ) -> None:
        self.control, self.classes = control, options.classes(problem)
        self.facility = Facility.of(options.conditions(problem), control)
        self._people = whole_numbers(self.facility.weights).numbers.astype(np.float64)
        head = head or head_start(problem, options)
        first = control if control.remaining else control.extended()
        self.radius = least_radius(self.facility, first, self.classes, head)
        self.best = self.radius.solution
        within = self.facility.within(self.radius.limit)
        self.model = Assignment(within, whole_trips=self._people.sum() > TRUSTED // 4)  # step 0
        self._trip_classes = self.classes.of(self.model.times)
        self.settled = int(self._trip_classes.max()) + 1
        self.count = 0  # the occupied classes that are settled
        self._sites_are_final = False

    @property
    def next_class(self) -> int | None:
        occupied = self._classes_of(self.best)
        k = int(occupied.max(initial=-1, where=occupied < self.settled))
        return None if k < 0 else k

    def minimise(self, levels: int | None) -> None:
        """Steps 1 to 3, until so many occupied classes are settled."""
        unchanged = 0
        while self.radius.proven and (k := self.next_class) is not None and self.count != levels:
            before = self.best
            if not self._settle(k):
                return
            unchanged = unchanged + 1 if np.array_equal(before.sites, self.best.sites) else 0
            if unchanged in (2, 4) or (unchanged and unchanged % 8 == 0):
                self._test_uniqueness()

    def offer(self, solution: Allocation, *, ties: bool = False) -> None:
        """Take a plan if it is lexicographically better, whatever the solver's tolerances hid."""
        if self.facility.sizes is None:
            solution = self.facility.serve(solution.sites)
        if self.compare(solution) < ties:
            self.best = solution
            self.control.improved(solution.sites)

    def compare(self, solution: Allocation, down_to: int = 0) -> int:
        """-1, 0 or 1 as a plan is better than the best, as good, or worse, from a class up."""
        weights = self._people
        classes = np.r_[self._classes_of(solution), self._classes_of(self.best)]
        people = np.r_[weights[solution.rows], -weights[self.best.rows]] * (classes >= down_to)
        return lexicographic_sign(classes, people)

    def outcome(self, *, proven: bool, stopped: str | None = None) -> Outcome:
        edge = 0.0 if self.next_class is None else self.classes.edge(self.settled)
        outcome = Outcome(self.best.sites, proven, self.radius.bound, edge if self.count else None)
        if self.facility.sizes is not None:
            trips = flows(self.facility.problem, self.best)
            outcome = replace(outcome, flows=trips, details={"model": "sscflp"})
        return replace(outcome, stopped=None if proven else stopped or "precision")

    def _settle(self, k: int) -> bool:
        """Minimise h_k and keep it there; False if time ran out."""
        model, in_class = self.model, self._trip_classes == k
        skipped = (self._trip_classes > k) & (self._trip_classes < self.settled)
        model.upper[model.trips[skipped]] = 0
        people = self._people[model.rows] * in_class
        if self.facility.sizes is not None or not self._sites_are_final:
            objective = np.r_[np.zeros(len(model.sites)), people]
            result = model.minimise(objective, self.control, start=self.best)  # step 1
            if result.solution is not None:
                self.offer(result.solution)
            if not result.proven or result.solution is None:
                return False
        least = self._people[self.best.rows][self._classes_of(self.best) == k].sum()
        if least:  # step 2
            model.add_limits(1, [(0, model.trips[in_class], people[in_class])], least)
            self.count += 1
            if not self._sites_are_final:
                self.control.say("Proven down to %s", Length(self.classes.edge(k)))
        else:
            model.upper[model.trips[in_class]] = 0
        self.settled = k
        return True

    def _test_uniqueness(self) -> None:
        """If no other sites keep the settled counts, only the trips are left to choose."""
        if self._sites_are_final:
            return
        other = self.model.copy()
        other.exclude(self.best.sites)
        result = other.minimise(np.zeros(0), self.control)
        if result.solution is not None:
            self.offer(result.solution)
        elif result.proven:
            self._sites_are_final = True
            self.model.fix_sites(self.best.sites)

    def _classes_of(self, solution: Allocation) -> Ints:
        return self.classes.of(self.facility.times[solution.rows, solution.columns])
