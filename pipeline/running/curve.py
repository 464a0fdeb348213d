"""What more sites, or fewer, would bring: quick fair plans for the report's chart."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from evenreach.solver import Plan

from ..output import wording
from .choices import LARGE, Start, attempt, varied
from .results import Result

log = logging.getLogger(__name__)

POINTS = 3
WORK = 1.0  # for each plan; a unit takes about a second


def find_curve(solved: Sequence[Result], start: Start) -> list[Plan]:
    """A smaller and a larger p, where a run has too few to give the chart a shape."""
    first, counts = solved[0], sorted({result.plan.p for result in solved})
    asked, posed = first.scenario.options, first.scenario.pose(first.study.problem)
    free = asked.budget is None and not wording.keeps_sizes(first.plan)
    small = len(first.plan.distances) <= LARGE
    if asked.objective != "lexminimax" or not (free and small) or len(counts) >= POINTS:
        return []
    least = max(asked.backup, len({*posed.required, *posed.existing[: posed.min_kept]}))
    others = {max(least, counts[0] // 2), counts[-1] + max(1, (counts[-1] - least + 1) // 2)}
    fair = varied(first, WORK, levels=1, percentile=asked.percentile, backup=asked.backup)
    fair = replace(fair, add=None, keep=[posed.site_ids[site] for site in posed.required])
    wanted = sorted(p for p in others - {*counts} if p <= len(posed.site_ids))
    plans = []
    for p, wait in [(p, start(replace(fair, p=p))) for p in wanted]:
        what = f"a fair plan with {wording.count(p, 'site')}"
        log.info("For the report: %s", what, extra={"unit": first.study.unit})
        plans.append(attempt(wait, what))
    return [plan for plan in plans if plan]
