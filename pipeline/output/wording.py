"""How distances, plans and proofs are put into words, the same in every output."""

import math

from evenreach.solver import Plan

RADIUS_OBJECTIVES = ("lexminimax", "partial-lexminimax", "center", "evaluate")
KINDS = {
    "lexminimax": "Fair",
    "center": "Minimax",
    "median": "Efficient",
    "cost": "Least cost",
    "cover": "Best cover",
    "evaluate": "Given",
}
CLAIMS = {
    "lexminimax": "has fewer people in the farthest distance class, or as few there and fewer in "
    "the next, and so on through every class",
    "center": "has its longest trip in a nearer distance class",
    "median": "has a shorter average trip",
}
STOPS = {
    "time-limit": "The search was stopped by its time limit.",
    "interrupt": "The search was interrupted.",
    "levels": "The search stopped at the number of distance classes that was asked for.",
}


def length(value: float | None, unit: str) -> str:
    """A distance in metres, a time in seconds, or a bare number, as a planner would say it."""
    if value is None or not math.isfinite(value):
        return "–"
    if unit == "m":
        return f"{value:.0f} m" if abs(value) < 999.5 else f"{value / 1000:,.2f} km"
    if unit == "s":
        return f"{value:.0f} s" if abs(value) < 59.5 else f"{value / 60:,.1f} min"
    return f"{round(value, 2):,.12g}"


def at_least(bound: float, unit: str) -> str:
    """A lower bound, rounded down so that the words claim no more than is proven."""
    small, step = {"m": (1000, 10), "s": (60, 6)}.get(unit, (0, 0.01))
    step = 1 if bound < small else step
    return length(math.floor(bound / step + 1e-6) * step, unit)


def count(number: float, one: str, many: str = "") -> str:
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


def people(number: float) -> str:
    return count(number, "person", "people")


def percent(share: float) -> str:
    """A share that is never rounded up to everyone, or down to nobody."""
    if 0.9995 <= share < 1 - 1e-12:
        return ">99.9%"
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def measure(unit: str, direction: str = "to-facility") -> str:
    """What the trips measure."""
    way = "to" if direction == "to-facility" else "from"
    return f"{'Travel time' if unit == 's' else 'Distance'} {way} the site"


def kind(plan: Plan) -> str:
    return KINDS.get(plan.objective, plan.objective.replace("-", " ").capitalize())


def verdict(plan: Plan) -> str:
    if plan.objective == "evaluate":
        return "sites as given"
    return "proven optimal" if plan.status == "optimal" else "not proven optimal"


def proof(plan: Plan, unit: str) -> list[str]:
    """What is proven of a plan, and no more."""
    rival = f"plan with {count(plan.p, 'site')} under the same conditions"
    if plan.status == "optimal":
        claim = CLAIMS.get(plan.objective)
        return [f"No {rival} {claim}." if claim else "No plan is better by this objective."]
    lines = []
    if plan.lower_bound is not None and plan.objective in RADIUS_OBJECTIVES:
        lines.append(
            f"No {rival} has a longest trip under {at_least(plan.lower_bound, unit)}; this one's "
            f"is {length(plan.max_distance, unit)}."
        )
    elif plan.lower_bound is not None and plan.objective == "median":
        least = at_least(plan.lower_bound / plan.population, unit)
        lines.append(
            f"No {rival} has an average trip under {least}; this one's is "
            f"{length(plan.mean_distance, unit)}."
        )
    elif plan.lower_bound is not None:
        lines.append(f"The proven bound on the objective is {length(plan.lower_bound, '')}.")
    if plan.proven_down_to is not None:
        lines.append(
            "No plan is better in any distance class at or beyond "
            f"{length(plan.proven_down_to, unit)}. Shorter trips might be improved."
        )
    lines = lines or ["Nothing is proven of how much better another plan could be."]
    if plan.stopped:
        lines.append(STOPS.get(plan.stopped, f"The search stopped at its limit ({plan.stopped})."))
    return lines


def place(name: str) -> str:
    """A region's name as a heading."""
    return name[:1].upper() + name[1:]
