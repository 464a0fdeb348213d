"""Good plans that differ in where they build.

A plan differs from another if it has no site in one of the other's places, and a site's place is
the candidates near it. The best plan that differs from all those before it is found by branching:
where a plan resembles an earlier one, each branch rules out one of that plan's places.

A plan repeats an earlier alternative if it builds in no new place, or departs from the best plan in
the same way. It is dropped, and the search goes on with plans that differ from it too.
"""

import heapq
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import compress
from itertools import count as counter

import numpy as np

from ..errors import InfeasibleError, InputError, NoPlanYet
from ..model import Options, Plan, Problem
from ..model.balance import settled
from ..util import Bools, Floats
from .allowance import after
from .criterion import FIGURES, MINIMAX, Criterion
from .restricting import without

OBJECTIVES = (*MINIMAX, *FIGURES)
USUAL_WORK = 120.0


@dataclass(frozen=True, eq=False)
class Alternative:
    """without: the best plan's sites in whose place it does not build.

    instead: its own sites that lie in no place of the best plan's.
    proven: no plan that differs from the best and the earlier alternatives gives up less.
    """

    plan: Plan
    without: tuple[str, ...]
    instead: tuple[str, ...]
    gives_up: float
    proven: bool


@dataclass(frozen=True, eq=False)
class Alternatives:
    """figure: what plans are judged by. apart: the distance within which sites share a place.

    shared: the best plan's sites in whose place every alternative builds too.
    stopped: the limit that cut the search short; else there are no more than were found.
    """

    found: tuple[Alternative, ...]
    figure: str
    apart: float
    shared: tuple[str, ...]
    stopped: str | None


class _Stage(IntEnum):
    SOLVED = 0
    RANKED = 1  # its plan has the best rank, but ties are not broken
    OPEN = 2  # its plan and rank are its parent's


@dataclass(order=True, frozen=True)
class _Branch:
    rank: float
    stage: _Stage
    number: int
    closed: frozenset[int] = field(compare=False)  # the sites whose places are ruled out
    plan: Plan = field(compare=False)


def check_alternatives(options: Options) -> None:
    if options.objective not in OBJECTIVES:
        raise InputError(
            f"alternatives does not take the objective {options.objective}; use "
            f"{' or '.join(OBJECTIVES)}."
        )


def find_alternatives(
    problem: Problem, options: Options, best: Plan, count: int, apart: float | None = None
) -> Alternatives:
    """Up to so many plans beside one that was solved with `halved` options, the best first.

    apart: by default the best plan's average trip.
    """
    asked = {key: best.details[key] for key in ("slack", "fair_distance") if key in best.details}
    apart = best.mean_distance if apart is None else apart
    search = _Branching(problem, settled(options, best), best, apart)
    criterion, dropped = search.criterion, np.inf
    found: list[Alternative] = []
    with search.allowance.catching_interrupt():
        while len(found) < count and (plan := search.next_plan(count - len(found))):
            near = np.array([search.place(site)[plan.indices] for site in best.indices])
            missing = tuple(compress(best.sites, (not row.any() for row in near)))
            instead = tuple(compress(plan.sites, (not column.any() for column in near.T)))
            if any(
                (one.without, one.instead) == (missing, instead) or search.resembles(one.plan, plan)
                for one in found
            ):
                dropped = min(dropped, criterion.rank(plan))
                continue
            search.allowance.say("Alternative %d of %d is found", len(found) + 1, count)
            whole = replace(
                plan, objective=best.objective, status="feasible", lower_bound=best.lower_bound,
                proven_down_to=None, details={**plan.details, **asked},
            )  # fmt: skip
            proven = search.proven and criterion.rank(plan) <= dropped
            gives_up = criterion.given_up(plan, best)
            found.append(Alternative(whole, missing, instead, gives_up, proven))
    shared = tuple(site for site in best.sites if not any(site in one.without for one in found))
    return Alternatives(tuple(found), criterion.name, apart, shared, search.stopped)


class _Branching:
    def __init__(self, problem: Problem, options: Options, best: Plan, apart: float) -> None:
        self.criterion, self.apart = Criterion(problem, options), apart
        self.allowance = after(best, options, USUAL_WORK)
        self.proven = True
        self.stopped: str | None = None
        self._problem, self._options, self._taken = problem, options, [best]
        self._places: dict[int, Bools] = {}
        self._seen: set[frozenset[int]] = set()
        self._numbers = counter()
        self._branches: list[_Branch] = []
        # An unproven plan's rank bounds nothing, so every branch from it is looked into.
        rank = self.criterion.rank(best) if best.status == "optimal" else -np.inf
        self._push(rank, _Stage.SOLVED, frozenset(), best)

    def next_plan(self, wanted: int) -> Plan | None:
        """The best plan that differs from all that were taken; `wanted` are still to be found."""
        while self._branches:
            branch = heapq.heappop(self._branches)
            if branch.stage is _Stage.OPEN and not self.allowance.remaining:
                self.proven, self.stopped = False, self.allowance.reason
            elif branch.stage is _Stage.OPEN:
                waiting = sum(other.stage is _Stage.OPEN for other in self._branches)
                self._solve(branch, self.criterion.quickly(), 1 / (min(waiting, 20) + 2 * wanted))
            elif alike := next((p for p in self._taken if self.resembles(branch.plan, p)), None):
                self._split(branch, alike)
            elif branch.stage is _Stage.RANKED and self.allowance.remaining:
                self._solve(branch, self._options, 1 / (2 * wanted))
            else:
                heapq.heappush(self._branches, branch)
                self._taken.append(branch.plan)
                return branch.plan
        return None

    def place(self, site: int) -> Bools:
        """The candidates that are at most `apart` farther than a site from its nearest point."""
        if site not in self._places:
            row = self._from_near(site)
            self._places[site] = row <= row[site] + self.apart
        return self._places[site]

    def _from_near(self, site: int) -> Floats:
        distances = self._problem.distances
        row = distances.rows([distances.columns([site])[0].argmin()])[0]
        return row if np.isfinite(row[site]) else np.where(np.arange(len(row)) == site, 0, np.inf)

    def resembles(self, plan: Plan, other: Plan) -> bool:
        """Whether a plan builds in each of the other's places."""
        moved = np.setdiff1d(other.indices, plan.indices)
        return all(self.place(site)[plan.indices].any() for site in moved)

    def _split(self, branch: _Branch, alike: Plan) -> None:
        for site in alike.indices.tolist():
            if (closed := branch.closed | {site}) not in self._seen:
                self._seen.add(closed)
                self._push(branch.rank, _Stage.OPEN, closed, branch.plan)

    def _solve(self, branch: _Branch, options: Options, share: float) -> None:
        closed = np.logical_or.reduce([self.place(site) for site in branch.closed])
        plan = None if branch.stage is _Stage.OPEN else branch.plan
        try:
            restricted = without(self._problem, np.flatnonzero(closed))
            asked = replace(options, start=self._start(branch.plan, closed))
            found = restricted.lifted(self.allowance.solve(restricted.problem, asked, share))
            if plan is None and found.status != "optimal":
                self.proven, self.stopped = False, found.stopped or self.stopped
            if plan is None or self.criterion.rank(found) <= branch.rank:
                plan = found
        except NoPlanYet:
            limit = "time-limit" if self._options.time_limit else "work-limit"
            self.proven, self.stopped = False, self.allowance.reason or limit
        except InfeasibleError:
            pass
        if plan:
            stage = _Stage.SOLVED if options == self._options else _Stage.RANKED
            self._push(self.criterion.rank(plan), stage, branch.closed, plan)

    def _start(self, plan: Plan, closed: Bools) -> list[str]:
        """A plan with each site that is ruled out moved to the nearest candidate that is not."""
        sites = [site for site in plan.indices.tolist() if not closed[site]]
        for site in plan.indices[closed[plan.indices]]:
            free = np.setdiff1d(np.flatnonzero(~closed), sites)
            if len(free):
                sites.append(free[self._from_near(site)[free].argmin()])
        return [self._problem.site_ids[site] for site in sites]

    def _push(self, rank: float, stage: _Stage, closed: frozenset[int], plan: Plan) -> None:
        heapq.heappush(self._branches, _Branch(rank, stage, next(self._numbers), closed, plan))
