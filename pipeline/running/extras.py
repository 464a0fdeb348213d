"""What a report sets the plans against. Each piece is bounded by work, and may be left out."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from evenreach import solver
from evenreach.solver import Frontier, InfeasibleError, Options, Plan

from ..output import wording
from ..study.scenario import Scenario
from ..study.study import Study
from ..workers import Workers
from .results import Result, dispensable

log = logging.getLogger(__name__)

Found = TypeVar("Found", Plan, Frontier)

# A unit of work takes about a second, and a small region's extras are proven within these.
EFFICIENT = Options(objective="median", model="uflp", work_limit=5)
QUICKLY_FAIR = Options(levels=1, model="uflp", work_limit=1.5)
FAIR_FOR_MOST = Options(percentile=99, levels=1, model="uflp", work_limit=3)
FRONTIER_WORK, FRONTIER_POINTS = 8, 4
CURVE_POINTS = 3
FEW_DECIDE = 0.85  # of the strict plan's longest trip: 99% of the people could do with less


@dataclass
class Extras:
    """The fields are `write_report`'s arguments."""

    efficient: list[Plan] = field(default_factory=list)
    beside: list[Plan] = field(default_factory=list)
    curve: list[Plan] = field(default_factory=list)
    today: Plan | None = None
    frontier: dict[int, Frontier] = field(default_factory=dict)


def find_extras(
    study: Study,
    solved: Sequence[Result],
    start: Callable[[Scenario], Callable[[], Plan]],
    workers: Workers,
) -> Extras:
    """`start` hands a scenario to the workers. Each extra keeps the sites that its plan must."""
    extras, in_unit = Extras(today=study.today()), {"unit": study.unit}
    # Another plan of as many sites is no rival if it may break a capacity or the budget.
    solved = [r for r in solved if r.plan.flows is None and r.scenario.options.budget is None]
    if not solved:
        return extras
    by_p = {result.plan.p: result for result in reversed(solved)}
    medians = {result.plan.p for result in solved if result.plan.objective == "median"}
    wanted = [
        ("the efficient plan", extras.efficient, _varied(by_p[p], p, EFFICIENT))
        for p in sorted(by_p.keys() - medians)
    ]
    shares = {result.plan.p for result in solved if result.scenario.options.percentile}
    for p in sorted(by_p.keys() - shares):
        if wording.is_strict(by_p[p].plan):
            wanted.append(("the plan for 99%", extras.beside, _varied(by_p[p], p, FAIR_FOR_MOST)))
    first, asked = solved[0], solved[0].scenario.options
    if asked.objective == "lexminimax" and len(by_p) < CURVE_POINTS:
        fair = replace(QUICKLY_FAIR, percentile=asked.percentile, backup=asked.backup)
        for p in _other_counts(first, sorted(by_p)):
            wanted.append(("a fair plan", extras.curve, _varied(first, p, fair)))
    for (what, plans, scenario), wait in [(extra, start(extra[2])) for extra in wanted]:
        log.info("For the report: %s with p = %d", what, scenario.p, extra=in_unit)
        with dispensable(f"{what} with p = {scenario.p}"):
            try:
                plans.append(_uninterrupted(wait()))
            except InfeasibleError:
                log.info("There is none")
    # Only the other plan shows it: a remote hut draws a site away, and so lengthens many trips.
    extras.beside = [
        plan
        for plan in extras.beside
        if plan.details["percentile_distance"] < FEW_DECIDE * by_p[plan.p].plan.max_distance
    ]
    p = sorted(by_p)[len(by_p) // 2]
    posed = _varied(by_p[p], p, EFFICIENT).pose(study.problem)
    log.info("For the report: the trade-off with p = %d", p, extra=in_unit)
    with dispensable("the trade-off"):
        extras.frontier[p] = _uninterrupted(
            solver.frontier(
                replace(posed, capacities=None, opening_costs=None),
                model="median",
                method="search",
                points=FRONTIER_POINTS,
                work_limit=FRONTIER_WORK,
                map_points=workers.map,
            )
        )
    return extras


def _varied(result: Result, p: int, options: Options) -> Scenario:
    scenario, problem = result.scenario.alone, result.study.problem
    kept = [problem.site_ids[site] for site in scenario.pose(problem).required]
    return replace(scenario, p=p, add=None, keep=kept, options=options)


def _other_counts(result: Result, counts: list[int]) -> list[int]:
    """A smaller and a larger p, to give the chart against p a shape."""
    posed = result.scenario.pose(result.study.problem)
    staying = len({*posed.required, *posed.existing[: posed.min_kept]})
    least = max(result.scenario.options.backup, staying)
    others = {max(least, counts[0] // 2), counts[-1] + max(1, counts[-1] // 2)}
    return sorted(p for p in others - {*counts} if p <= len(posed.site_ids))


def _uninterrupted(found: Found) -> Found:
    if found.stopped == "interrupt":
        raise KeyboardInterrupt
    return found
