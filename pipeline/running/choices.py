"""The plans that a run sets side by side: fair, balanced, efficient, and fair for 99%.

Each keeps to the conditions that were asked for, is bounded by work, and may be left out.
"""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evenreach.solver import InfeasibleError, Options, Plan
from evenreach.solver.model import balance

from ..output import wording
from ..output.annex import KINDS, MOST
from ..study.scenario import Scenario
from ..study.settings import QUESTION
from .results import Result, dispensable

log = logging.getLogger(__name__)

Start = Callable[[Scenario], Callable[[], Plan]]  # hands a scenario to the workers

# A unit of work takes about a second. These keep a run on Porto within six builds, and prove
# the plans of a region of Liechtenstein's size.
WORK = {"fair": 8.0, "fair-99": 3.0, "balanced": 4.0, "efficient": 4.0}
LARGE = 25_000  # demand points. On Porto's 65,000, any further fair plan takes half a build.
GLANCE = 0.3  # of its work, for a large region's plan for 99% if the fair plan raises no doubt
# New sites times demand points. At 1,300 times 100,000, that work improved no plan at all.
MOST_PAIRS = 20_000_000
NAMES = {kind: f"the {kind} plan" for kind in KINDS} | {"fair-99": f"the plan for {MOST}%"}
SHARED = ("budget", "site_capacity", "min_size", "assign")  # options that every choice keeps to
FEW_DECIDE = 0.85  # of the strict plan's longest trip: 99% of the people could do with less


def question_of(scenario: Scenario) -> Hashable:
    """Equal for scenarios that differ only in their aim or method, and so have the same choices."""
    options = scenario.options
    if (scenario.p, scenario.add, scenario.move, options.budget) == (None,) * 4:
        return scenario  # its aim decides the number of sites
    asked = [getattr(scenario, name) for name in QUESTION]
    return *asked, *(getattr(options, name) for name in SHARED), options.model == "uflp"


def kind_of(plan: Plan) -> str | None:
    if plan.objective == "lexminimax" and not wording.has_backup(plan):
        return {100.0: "fair", MOST: "fair-99"}.get(wording.percentile(plan) or 100)
    if plan.objective == "median" and plan.details.get("within") is None:
        return "efficient"
    return "balanced" if plan.objective == "balanced" else None


def among(solved: Sequence[Result]) -> dict[str, Result]:
    """The choices that the results of one question hold already: the best of each kind."""
    ranked = sorted(solved, key=lambda r: (r.plan.status != "optimal", r.plan.method != "exact"))
    return {kind: result for result in ranked[::-1] if (kind := kind_of(result.plan))}


def find_choices(solved: Sequence[Result], start: Start) -> dict[str, Result]:
    """By kind, the choices for the results of one question. None is solved twice."""
    found, asked = among(solved), solved[0]
    own = {*found}
    new = asked.plan.p - len(asked.annex.kept)
    if new * len(asked.plan.distances) > MOST_PAIRS:
        log.info("With so many sites, other plans to choose from would take too long")
        return found

    def begin(kind: str, like: Result, share: float = 1, **options: Any) -> Callable[[], None]:
        scenario = varied(asked, share * WORK[kind], start=like.plan.sites, **options)
        wait = start(scenario)

        def finish() -> None:
            log.info("To choose from: %s", NAMES[kind], extra={"unit": asked.study.unit})
            plan = attempt(wait, NAMES[kind])
            if plan and _tells_something(plan, like.plan):
                found[kind] = Result(asked.study, plan, scenario=scenario)

        return finish

    if "fair" not in own:
        begin("fair", asked)()
    fair, waiting = found.get("fair"), []
    if "efficient" not in own:
        waiting.append(
            begin("efficient", min([*solved, *found.values()], key=_mean), objective="median")
        )
    doubted = fair is not None and _decided_by_few(fair)
    if fair and "fair-99" not in own and not wording.keeps_sizes(fair.plan):
        share = GLANCE if len(fair.plan.distances) > LARGE and not doubted else 1
        waiting.append(begin("fair-99", fair, share, percentile=MOST))
    for finish in waiting:
        finish()
    if fair and "fair-99" in found.keys() - own and not doubted:
        # At times only this plan shows it: a hut draws a site away, and so lengthens many trips.
        within = found["fair-99"].plan.details["percentile_distance"]
        if within >= FEW_DECIDE * fair.plan.max_distance:
            del found["fair-99"]
    if fair and "balanced" not in own:
        limit, median = balance.limit(fair.plan.max_distance, Options.slack), found.get("efficient")
        if not median or median.plan.max_distance > limit:
            begin("balanced", fair, objective="median", within=limit)()
            median = found.get("balanced")
        if median:
            plan = balance.balanced(fair.plan, median.plan, Options.slack)
            found["balanced"] = Result(asked.study, plan, scenario=median.scenario)
    if "efficient" in found.keys() - own:
        found["efficient"] = _most_efficient(found)
    return {kind: found[kind] for kind in KINDS if kind in found}


def varied(result: Result, work: float, **options: Any) -> Scenario:
    """A result's question with another aim, and no more work or time than the result had."""
    scenario, asked = result.scenario.alone, result.scenario.options
    options = {name: getattr(asked, name) for name in SHARED} | options
    options["model"] = "uflp" if asked.model == "uflp" else None
    options["work_limit"] = min(work, asked.work_limit or work)
    counted = scenario.add is not None or asked.budget is not None
    p = scenario.p if counted else result.plan.p
    return replace(scenario, p=p, options=Options(**options, time_limit=asked.time_limit))


def attempt(wait: Callable[[], Plan], what: str) -> Plan | None:
    """A plan that the run can do without. Ctrl-C ends the run, not only this search."""
    with dispensable(what):
        try:
            plan = wait()
        except InfeasibleError:
            log.info("There is none")
            return None
        if plan.stopped == "interrupt":
            raise KeyboardInterrupt
        return plan
    return None


def _mean(result: Result) -> float:
    return result.plan.mean_distance


def _tells_something(plan: Plan, start: Plan) -> bool:
    """A search that ends where it began, with no proof, must not pass for a plan of its kind."""
    proven = plan.status == "optimal" or plan.proven_down_to is not None
    return proven or not np.array_equal(plan.distances, start.distances)


def _decided_by_few(fair: Result) -> bool:
    return any(doubt.topic == "decided-by-few" for doubt in fair.trust.doubts)


def _most_efficient(found: dict[str, Result]) -> Result:
    """A search that its limit cut short may have been beaten by that for another choice."""
    efficient = found["efficient"]
    plan, best = efficient.plan, min(found.values(), key=_mean).plan
    if best.mean_distance >= plan.mean_distance:
        return efficient
    proof = ("objective", "method", "status", "lower_bound", "proven_down_to", "stopped", "details")
    return replace(efficient, plan=replace(best, **{name: getattr(plan, name) for name in proof}))
