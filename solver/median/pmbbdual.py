"""pMBBDual with the 1-1 exchange heuristic: sections 3 and 3.1 of its paper.

The limit of p sites goes into the objective with a Lagrange multiplier (lg), which leaves an
uncapacitated facility location problem for Erlenkotter's method. Bisection seeks a multiplier
that opens exactly p sites. Where none does, the plans with most sites below p and fewest above
it are combined. The paper allows fewer than p sites; here there are exactly p, so the multiplier
may be negative when sites have fixed charges.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..covering.feasibility import check_reachable, first_plan
from ..errors import InfeasibleError, InputError
from ..limits import check_pairs
from ..model import Conditions, Facility, Options, Outcome, Problem, flows, start_of, with_kept
from ..selection.choices import ENTRY_WORK, from_matrix
from ..selection.greedy import greedy
from ..selection.solution import conclude, cutoff, whole
from ..util import Bools, Control, Floats, Ints, Stopped
from .erlenkotter import solve_uflp
from .matrix import solve_matrix

# Choices that keep a run to minutes: pairs, multipliers tried, and entries visited for each.
MAX_PAIRS, MAX_BISECTIONS, WORK_PER_MULTIPLIER = 5_000_000, 100, 2e8


@dataclass
class Bracket:
    """The best feasible and best infeasible plan, and the best of the bounds (12)."""

    fewer: Ints | None = None
    more: Ints | None = None
    bound: float = 0.0
    multipliers: list[float] = field(default_factory=list)


def solve_pmbbdual(problem: Problem, options: Options, control: Control) -> Outcome:
    """The objective cost adds the fixed charges; median counts distances only."""
    _refuse_unsupported(problem)
    assert problem.p is not None
    check_reachable(problem)
    priced = options.objective == "cost"
    facility = Facility.of(Conditions(problem), control, priced=priced)
    costs, opening, p = facility.costs, facility.opening, problem.p
    required = with_kept(problem, [], opening)
    spare = first_plan(problem, control)

    bracket = bisect(costs, opening, p, required, control)
    fewer = required if bracket.fewer is None else bracket.fewer
    more = spare if bracket.more is None else bracket.more
    plans = [fewer, spare, start_of(problem, options)]
    if len(fewer) < p:
        plans[0] = exchange(costs, opening, p, fewer, more, options.exchange, control)
    if not control.remaining:  # the plan so far may be poor, so the exact method gives its first
        with suppress(Stopped):
            first = solve_matrix(problem, costs, control.for_subproblem(), opening=opening)
            plans += [first.sites] if first else []
    allowed = [plan for plan in plans if len(plan) == p and np.isin(required, plan).all()]
    sites = min(allowed, key=lambda plan: _total(costs, opening, plan))
    cost = _total(costs, opening, sites)
    if math.isinf(cost):
        control.check()
        raise InfeasibleError(
            f"pMBBDual found no {p} sites that may serve everyone. Raise p, or use the method "
            "exact, which finds a plan if there is one."
        )
    control.improved(sites)
    found = conclude(sites, cost, bracket.bound, whole(costs, opening))
    details = {"multipliers": bracket.multipliers, "sites_before_exchange": len(fewer)}
    by_cost = priced and problem.service_costs is not None
    trips = flows(problem, facility.serve(found.sites)) if by_cost else None
    outcome = Outcome(found.sites, found.proven, found.bound, flows=trips, details=details)
    return replace(outcome, cost=cost) if priced else outcome


def bisect(costs: Floats, opening: Floats, p: int, required: Ints, control: Control) -> Bracket:
    """Section 3: solve the relaxed model (7-11) for a series of multipliers."""
    choices, finite = from_matrix(costs, np.inf, Control()), np.where(np.isfinite(costs), costs, 0)
    bracket = Bracket(bound=float(costs.min(axis=1).sum()))
    # At `low` every site opens, and at `high` as few as can serve everyone.
    dearest = float(finite.max(axis=1).sum() + opening.sum()) or 1.0
    low, high = -float(opening.max()) - 1e-6 * dearest, (1 + 1e-6) * dearest
    multiplier = float(finite.mean(axis=1).sum()) / (4 * p**1.5) or 1.0
    bracket.more, crossing, bracketed = np.arange(len(opening)), False, False
    while control.remaining and len(bracket.multipliers) < MAX_BISECTIONS:
        relaxed = solve_uflp(choices, opening + multiplier, required, control, WORK_PER_MULTIPLIER)
        bracket.multipliers.append(multiplier)
        bracket.bound = max(bracket.bound, relaxed.bound - multiplier * p)
        count = len(relaxed.sites)
        if count == p:
            bracket.fewer = relaxed.sites
            break
        before = bracket.fewer if count < p else bracket.more
        nearer = before is None or abs(count - p) < abs(len(before) - p)
        if not nearer and (crossing or not relaxed.proven):
            break
        if count < p:
            high, bracket.fewer = multiplier, relaxed.sites if nearer else before
        else:
            low, bracket.more = multiplier, relaxed.sites if nearer else bracket.more
            bracketed = True
        if bracket.fewer is None:
            if multiplier >= high:
                break
            multiplier = min(2 * multiplier, high)
            continue
        # Halving would never reach the multiplier at which both plans tie, and the bound peaks.
        crossing = not nearer
        if crossing:
            saved = _total(costs, opening, bracket.fewer) - _total(costs, opening, bracket.more)
            multiplier = saved / (len(bracket.more) - len(bracket.fewer))
        else:
            multiplier = (high + (low if bracketed or high <= 0 else 0)) / 2
    return bracket


def exchange(
    costs: Floats, opening: Floats, p: int, fewer: Ints, more: Ints, strategy: str, control: Control
) -> Ints:
    """Section 3.1: the 1-1 exchange with reallocation, by the first or the best admissible move."""
    # A forbidden pair costs more than any plan that has none.
    forbidden = 2 * float(costs.sum(where=np.isfinite(costs)) + opening.sum()) or 1.0

    # Phase 1: reallocation into the same (IS) and the different (ID) locations.
    same, different = np.intersect1d(fewer, more), np.setxor1d(fewer, more)
    base = costs[:, same].min(axis=1, initial=forbidden)
    choice, charges = np.minimum(costs[:, different], base[:, None]).T.copy(), opening[different]

    # Phase 2: addition up to p. The paper leaves open which; these are the best in turn.
    included = np.isin(different, fewer)
    included[greedy(choice, charges, np.flatnonzero(included), p - len(same))] = True
    control.spend(ENTRY_WORK * choice.size)

    # Phase 3: exchanges between the included (IDI) and the other (IDN) locations.
    while control.remaining:
        moves = _admissible(base, choice, charges, included, control)
        move = next(moves, None) if strategy == "first" else min(moves, default=None)
        if move is None:
            break
        included[move[1]], included[move[2]] = False, True
    return np.union1d(same, different[included])


def _admissible(
    base: Floats, choice: Floats, charges: Floats, included: Bools, control: Control
) -> Iterator[tuple[float, int, int]]:
    """Each exchange that improves the plan: its cost, the location that leaves and the new one."""
    inside, outside = np.flatnonzero(included), np.flatnonzero(~included)
    first, second = np.sort(np.vstack([choice[inside], base]), axis=0)[:2]
    fixed = charges[inside].sum()
    enough = cutoff(float(first.sum() + fixed), False)
    for leaving in inside:
        if not control.remaining:
            return
        control.spend(2e-5 + ENTRY_WORK * choice.size)
        without = np.where(choice[leaving] == first, second, first)
        totals = np.minimum(choice[outside], without).sum(axis=1) + charges[outside]
        totals += fixed - charges[leaving]
        for entering in np.flatnonzero(totals < enough):
            yield float(totals[entering]), int(leaving), int(outside[entering])


def _total(costs: Floats, opening: Floats, sites: Ints) -> float:
    return float(costs[:, sites].min(axis=1).sum() + opening[sites].sum())


def _refuse_unsupported(problem: Problem) -> None:
    if problem.p is None:
        raise InputError("pMBBDual needs the number of sites; give p, or use the method exact.")
    if 0 < problem.min_kept < len(problem.existing):
        raise InputError(
            f"pMBBDual can keep all of today's sites, but cannot move at most {problem.max_moves} "
            "of them. Use the method exact."
        )
    check_pairs(problem, MAX_PAIRS, "pMBBDual", "Use the method exact")
