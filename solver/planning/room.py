"""Where each site could stand instead, the others staying put, with no longer longest trip.

A site's dependants are the customers whom the other sites leave too far. Its room is the
candidates near enough to all of them. A dependant's row of distances rules candidates out. A
candidate's column rules it in, and with it all that are nearer to it than its trips have to spare.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..distances import Distances
from ..model import Options, Plan, Problem
from ..util import Bools, Control, Floats, Ints
from .criterion import Criterion

WORK = 3.0
WORK_PER_ROUND, WORK_PER_DISTANCE = 5e-5, 4e-8
ANY_DISTANCE = 1e300  # but not none at all


@dataclass(frozen=True, eq=False)
class Room:
    """areas: for each site that may move, by id, the candidates where it may stand; its own too.

    distance: no trip that is within it now would grow beyond it. None if any trip will do.
    complete: if not, the work ran out, and the areas are sure but may be larger.
    """

    areas: dict[str, Ints]
    distance: float | None
    complete: bool


def find_room(problem: Problem, options: Options, plan: Plan, work: float = WORK) -> Room | None:
    """None where capacities decide who goes where. The exempt must only still reach a site."""
    if plan.flows is not None or options.model_for(problem) != "uflp":
        return None
    if options.objective == "balanced":
        options = replace(options, within=plan.details["within"])
    criterion, customers = Criterion(problem, options), problem.customers
    trips, control = criterion.discrete.trips(plan.indices)[0], Control(work_limit=work)
    distance = _limit(criterion, trips)
    limit = ANY_DISTANCE if distance is None else distance * (1 + 1e-12)
    limits = np.where(trips <= limit, limit, ANY_DISTANCE)

    def near(site: int) -> Bools:
        return problem.distances.columns([site])[0, customers] <= limits

    free = np.setdiff1d(plan.indices, problem.required)
    each = WORK_PER_ROUND + WORK_PER_DISTANCE * max(problem.distances.shape)
    if 3 * each * plan.p > work:  # not even a first round, after two columns for each site
        return Room({problem.site_ids[s]: np.array([s]) for s in free}, distance, not len(free))
    needed = sum(near(site).astype(np.int64) for site in plan.indices) <= options.backup
    searches = {}
    for site in free:
        who = needed & near(site)
        allowed = criterion.discrete.replacing(plan.indices, site, criterion.discrete.candidates)
        searches[site] = _Narrowing(problem.distances, customers[who], limits[who], allowed, site)
    going = [search for search in searches.values() if not search.done]
    while going and control.remaining:
        for search in going:
            search.advance()
        control.spend(each * len(going))
        going = [search for search in going if not search.done]
    areas = {problem.site_ids[site]: search.area for site, search in searches.items()}
    return Room(areas, distance, not going)


def _limit(criterion: Criterion, trips: Floats) -> float | None:
    """The upper end of the radius's class, or the distance that the request names."""
    if criterion.covering:
        return criterion.options.within
    k = criterion.discrete.radius(criterion.classes.of(trips))
    edge = criterion.classes.edge(k) if np.isfinite(criterion.classes.beyond(k)) else None
    return min((end for end in (edge, criterion.options.within) if end is not None), default=None)


class _Narrowing:
    """One site's room: the candidates that are sure, and those that are still open."""

    def __init__(
        self, distances: Distances, dependants: Ints, limits: Floats, allowed: Ints, site: int
    ) -> None:
        self._distances, self._dependants, self._limits = distances, dependants, limits
        self._sure, self._open = [np.array([site])], allowed
        # What each open candidate has to spare with the dependants whose rows were seen.
        self._spare = np.full(len(self._open), ANY_DISTANCE)
        self._pivot, self._rounds = site, 0

    @property
    def done(self) -> bool:
        return not (len(self._open) and len(self._dependants))

    @property
    def area(self) -> Ints:
        return np.unique(np.concatenate([*self._sure, *[self._open] * self.done]))

    def advance(self) -> None:
        """Settle the pivot, with the help of its farthest dependant."""
        distances, candidates = self._distances, self._open
        spare = self._limits - distances.columns([self._pivot])[0, self._dependants]
        worst = int(spare.argmin())
        row = distances.rows([self._dependants[worst]])[0, candidates]
        self._spare = np.minimum(self._spare, self._limits[worst] - row)
        self._dependants = np.delete(self._dependants, worst)
        self._limits, spare = np.delete(self._limits, worst), np.delete(spare, worst)
        fits, least = candidates == self._pivot, spare.min(initial=ANY_DISTANCE)
        if least >= 0 and (onward := distances.onward([self._pivot])) is not None:
            fits |= onward[0, candidates] <= least
        alive = self._spare >= 0
        self._sure.append(candidates[alive & fits])
        self._open, self._spare = candidates[alive & ~fits], self._spare[alive & ~fits]
        if len(self._open):
            # A doubtful pivot finds the dependants that rule out most; a safe one rules in most.
            self._rounds += 1
            pick = np.argmin if self._rounds < 8 or self._rounds % 4 == 0 else np.argmax
            self._pivot = self._open[pick(self._spare)]
