"""The order in which to open a plan's sites, and what each step gives up.

Of all orders it takes the one whose steps give up least in all, and of those the one with the
shortest average trips. An order is a path through the subsets of the new sites, so dynamic
programming finds it; where the subsets are too many, only the best of each size go on.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate
from operator import add

import numpy as np

from ..distances.columns import nearest_sites
from ..errors import InfeasibleError, InputError
from ..methods import relevant
from ..model import Options, Plan, Problem
from ..model.balance import settled
from ..util import Control, Floats, Ints, indices
from .allowance import Allowance, after
from .criterion import MINIMAX, Criterion

OBJECTIVES = (*MINIMAX, "balanced", "median", "cover")
USUAL_WORK = 300.0
ORDERING_WORK = 4.0
WORK_PER_SUBSET, WORK_PER_TRIP = 4e-5, 6e-9

# The steps that are not shown, since somebody reaches no site; the shown steps' ranks, and their
# people's trips; and only to steer a search that cannot try all orders, the people with no site.
Score = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Step:
    """The sites that are open by then, and the best plan of that size or cost that was found.

    opens: the ids of the sites that this step adds.
    gives_up: how much worse than `best` it is. Both are None if the limit left no room for it.
    """

    plan: Plan
    opens: tuple[str, ...]
    best: Plan | None
    gives_up: float | None


@dataclass(frozen=True, eq=False)
class Rollout:
    """figure: what the steps are judged by. order_proven: no other order gives up less."""

    steps: tuple[Step, ...]
    figure: str
    order_proven: bool
    stopped: str | None


def check_rollout(problem: Problem, options: Options) -> None:
    if options.objective not in OBJECTIVES:
        raise InputError(
            f"A rollout does not take the objective {options.objective}; use "
            f"{' or '.join(OBJECTIVES)}."
        )
    if options.model_for(problem) != "uflp":
        raise InputError(
            "A rollout does not combine with capacities or a least size, since its first steps "
            "could not hold everyone. Set them aside with the model uflp, or use solve."
        )
    if problem.max_moves is not None:
        raise InputError(
            "A rollout closes no site, so it does not combine with move. Solve with move first, "
            "and keep the sites that stay."
        )


def roll_out(problem: Problem, options: Options, final: Plan) -> Rollout:
    """The steps to a plan that was solved with `halved` options.

    The first step opens as many sites as it takes for everyone to reach one.
    """
    options = settled(options, final)
    allowance = after(final, options, USUAL_WORK)
    kept = indices(problem.required)
    criterion = _of_size(problem, options, final.indices)
    with allowance.catching_interrupt():
        new = np.setdiff1d(final.indices, kept)
        order, first, proven = _order(criterion, kept, new, allowance.part(0.5))
        steps: list[Step] = []
        opened = 0
        for count in range(first, len(order)):
            allowance.say("Step %d of %d", len(steps) + 1, len(order) - first + 1)
            sites = np.union1d(kept, order[:count])
            plan, best = _step(problem, options, sites, allowance, 1 / (len(order) - count))
            opens = tuple(problem.site_ids[site] for site in order[opened:count])
            steps.append(Step(plan, opens, best, criterion.given_up(plan, best) if best else None))
            opened = count
    steps.append(Step(final, tuple(problem.site_ids[site] for site in order[opened:]), final, 0.0))
    unproven = (step.best.stopped for step in steps[:-1] if step.best and step.best.stopped)
    stopped = next(unproven, None) if all(step.best for step in steps) else allowance.reason
    return Rollout(tuple(steps), criterion.name, proven, stopped)


def _of_size(problem: Problem, options: Options, sites: Ints) -> Criterion:
    """The question for as many sites, or as much money. A standard binds only the final plan."""
    if options.objective == "cover":
        options = replace(options, percentile=None, minimise=None)
    else:
        options = replace(options, within=None)
    if options.budget is None:
        return Criterion(replace(problem, p=len(sites)), options)
    assert problem.opening_costs is not None
    return Criterion(problem, replace(options, budget=math.fsum(problem.opening_costs[sites])))


def _step(
    problem: Problem, options: Options, sites: Ints, allowance: Allowance, share: float
) -> tuple[Plan, Plan | None]:
    """The plan of some sites, and its own optimum."""
    criterion, best = _of_size(problem, options, sites), None
    if allowance.remaining:
        start = [problem.site_ids[site] for site in sites]
        asked = relevant(replace(criterion.quickly(), method="exact", start=start))
        with suppress(InfeasibleError):
            best = allowance.solve(criterion.problem, asked, share)
    plan, bound = criterion.given(sites), best.lower_bound if best else None
    plan = replace(plan, objective=options.objective, method="rollout", lower_bound=bound)
    if best and best.status != "optimal" and criterion.rank(plan) < criterion.rank(best):
        best = replace(plan, stopped=best.stopped)
    return plan, best


def _order(criterion: Criterion, kept: Ints, new: Ints, control: Control) -> tuple[Ints, int, bool]:
    """The new sites in order, how many it takes to reach everyone, and whether that is best."""
    start = nearest_sites(criterion.discrete.distances, kept, 2, Control())[0]
    columns = criterion.discrete.distances.columns(new)
    work = WORK_PER_SUBSET + WORK_PER_TRIP * len(criterion.weights)
    affordable = min(ORDERING_WORK, control.work_left) / work
    width = 2 ** len(new) if 2 ** len(new) <= affordable else int(2 * affordable / len(new) ** 2)
    paths: list[tuple[Score, tuple[int, ...]]] = [((0, 0, 0, 0), ())]
    proven = True
    for _ in new:
        if not control.remaining:
            return *_hurried(criterion, start, columns, paths[0][1], new), len(new) == 1
        going_on = paths[: max(1, width)]
        proven &= len(going_on) == len(paths)
        scores: dict[frozenset[int], Score] = {}
        longer: dict[frozenset[int], tuple[Score, tuple[int, ...]]] = {}
        for so_far, path in going_on:
            nearest = None
            for site in sorted({*range(len(new))} - {*path}):
                subset = frozenset((*path, site))
                if subset not in scores:
                    if nearest is None:
                        nearest = reduce(_with_site, (columns[k] for k in path), start)
                    scores[subset] = _score(criterion, nearest, columns[site])
                total: Score = tuple(map(add, so_far, scores[subset]))
                option = total, (*path, site)
                longer[subset] = min(longer.get(subset, option), option)
        control.spend(work * len(scores))
        paths = sorted(longer.values())
    score, path = paths[0]
    return new[list(path)], int(score[0]) + 1, proven


def _hurried(
    criterion: Criterion, start: Floats, columns: Floats, path: tuple[int, ...], new: Ints
) -> tuple[Ints, int]:
    """The limit is reached: after a path, the sites by how many people they will serve."""
    served = np.bincount(columns.argmin(axis=0), criterion.weights, len(new))
    order = list(dict.fromkeys([*path, *np.argsort(-served, kind="stable").tolist()]))
    reached = accumulate((columns[k] for k in order), _with_site, initial=start)
    hidden = sum(np.isinf(two[criterion.options.backup - 1].max()) for two in reached)
    return new[order], max(1, int(hidden))


def _with_site(two_nearest: Floats, column: Floats) -> Floats:
    """The trips to the two nearest sites, once another opens."""
    first, second = two_nearest
    return np.array([np.minimum(first, column), np.minimum(second, np.maximum(first, column))])


def _score(criterion: Criterion, nearest: Floats, column: Floats) -> Score:
    trips = _with_site(nearest, column)[criterion.options.backup - 1]
    if np.isinf(trips.max()):
        return 1, 0, 0, float(criterion.weights @ np.isinf(trips))
    return 0, criterion.rank_of_trips(trips), float(criterion.weights @ trips), 0
