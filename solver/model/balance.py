"""The balanced plan: the least average trip, with the longest at most `slack` over the fair plan's.

The limit starts from the fair plan's longest trip as it is reported, not from the end of its class.
So the two plans can be set side by side, and the fair plan always keeps the limit.
"""

from dataclasses import replace

from .options import Options
from .plan import Plan


def fair_part(options: Options) -> Options:
    """The first of a balanced plan's two questions."""
    return replace(options, objective="lexminimax", slack=Options.slack)


def median_part(options: Options, fair_distance: float, start: tuple[str, ...] = ()) -> Options:
    """The second: the median under the limit, and under the same conditions."""
    return replace(
        options, objective="median", method="exact", within=limit(fair_distance, options.slack),
        start=start, slack=Options.slack, resolution=None, breaks=(), levels=None,
    )  # fmt: skip


def settled(options: Options, plan: Plan) -> Options:
    """The options for questions around a plan. A balanced one's limit stays what it has become."""
    balanced = options.objective == "balanced"
    return median_part(options, plan.details["fair_distance"]) if balanced else options


def limit(fair_distance: float, slack: float) -> float:
    return max(fair_distance, float(f"{fair_distance * (1 + slack / 100):.15g}"))


def balanced(fair: Plan, median: Plan | None, slack: float) -> Plan:
    """The plan that the two parts make. Without a better median, the fair plan stands in."""
    bound = median.lower_bound if median else None
    if median is None or (
        median.status != "optimal" and fair.total_distance < median.total_distance
    ):
        stopped = median.stopped if median else None
        median = replace(fair, status="feasible", stopped=stopped, proven_down_to=None)
    known = fair.status == "optimal" or (fair.lower_bound or 0) >= fair.max_distance
    asked = {"slack": slack, "fair_distance": fair.max_distance}
    return replace(
        median,
        objective="balanced",
        status=median.status if known else "feasible",
        lower_bound=bound,
        stopped=median.stopped or (None if known else fair.stopped),
        details={**median.details, **asked, "within": limit(fair.max_distance, slack)},
    )
