"""What a report sets the plans against. Each piece is bounded by work, and may be left out."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from evenreach import solver
from evenreach.solver import Frontier, InfeasibleError, Options, Plan

from ..study.scenario import Scenario
from ..study.study import Study
from ..workers import Workers
from .results import dispensable

log = logging.getLogger(__name__)

Found = TypeVar("Found", Plan, Frontier)

EFFICIENT = Options(objective="median", model="uflp")
QUICKLY_FAIR = Options(levels=1, model="uflp")
FRONTIER_POINTS = 4
CURVE_POINTS = 3
CURVE_MAX_P = 30  # beyond it, proving a radius can take longer than the run itself


@dataclass
class Extras:
    """The fields are `write_report`'s arguments."""

    efficient: list[Plan] = field(default_factory=list)
    curve: list[Plan] = field(default_factory=list)
    today: Plan | None = None
    frontier: dict[int, Frontier] = field(default_factory=dict)


def find_extras(
    study: Study,
    solved: Sequence[tuple[Scenario, Plan]],
    start: Callable[[Scenario], Callable[[], Plan]],
    workers: Workers,
) -> Extras:
    """`start` hands a scenario to the workers. Each extra keeps the sites that its plan must."""
    extras, problem = Extras(), study.problem
    if problem.existing:
        with dispensable("today's plan"):
            extras.today = study.plan(problem.site_ids[site] for site in problem.existing)
    if any(plan.flows is not None for _, plan in solved):
        log.info("The report has no efficient plan or trade-off: with capacities, each is a MIP")
        return extras
    by_p = {plan.p: scenario for scenario, plan in reversed(solved)}
    medians = {plan.p for _, plan in solved if plan.objective == "median"}
    wanted = [
        ("the efficient plan", extras.efficient, _varied(study, by_p[p], p, EFFICIENT))
        for p in sorted(by_p.keys() - medians)
    ]
    first, plan = solved[0]
    if plan.objective == "lexminimax" and len(by_p) < CURVE_POINTS:
        for p in _other_counts(study, first, sorted(by_p)):
            wanted.append(("a fair plan", extras.curve, _varied(study, first, p, QUICKLY_FAIR)))
    for (what, plans, scenario), wait in [(extra, start(extra[2])) for extra in wanted]:
        log.info("For the report: %s with p = %d", what, scenario.p)
        with dispensable(f"{what} with p = {scenario.p}"):
            try:
                plans.append(_uninterrupted(wait()))
            except InfeasibleError:
                log.info("There is none")
    p = sorted(by_p)[len(by_p) // 2]
    posed = _varied(study, by_p[p], p, EFFICIENT).pose(problem)
    log.info("For the report: the trade-off with p = %d", p)
    with dispensable("the trade-off"):
        extras.frontier[p] = _uninterrupted(
            solver.frontier(
                replace(posed, capacities=None, opening_costs=None),
                model="median",
                method="search",
                points=FRONTIER_POINTS,
                map_points=workers.map,
            )
        )
    return extras


def _varied(study: Study, scenario: Scenario, p: int, options: Options) -> Scenario:
    problem = study.problem
    kept = [problem.site_ids[site] for site in scenario.pose(problem).required]
    return replace(scenario, p=p, add=None, keep=kept, options=options)


def _other_counts(study: Study, scenario: Scenario, counts: list[int]) -> list[int]:
    """A smaller and a larger p, to give the chart against p a shape."""
    posed = scenario.pose(study.problem)
    least = max(1, len({*posed.required, *posed.existing[: posed.min_kept]}))
    most = min(CURVE_MAX_P, len(posed.site_ids))
    others = {max(least, counts[0] // 2), counts[-1] + max(1, counts[-1] // 2)}
    return sorted(p for p in others - {*counts} if p <= most)


def _uninterrupted(found: Found) -> Found:
    if found.stopped == "interrupt":
        raise KeyboardInterrupt
    return found
