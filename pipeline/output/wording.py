"""How distances, plans and proofs are put into words, the same in every output."""

import math

from evenreach.solver import Plan

RADIUS_OBJECTIVES = ("lexminimax", "partial-lexminimax", "center", "evaluate")
KINDS = {
    "lexminimax": "Fair",
    "balanced": "Balanced",
    "center": "Minimax",
    "median": "Efficient",
    "cost": "Least cost",
    "cover": "Best cover",
    "kolm-pollak": "Kolm-Pollak",
    "evaluate": "Given",
}
# By what was minimised: what no rival of an optimal plan does.
CLAIMS = {
    "lexminimax": "has fewer people with the longest trips, or as few with those and fewer with "
    "the next longest, and so on",
    "center": "has a shorter longest trip",
    "balanced": "has a shorter average trip",
    "median": "has a shorter average trip",
    "kolm-pollak": "has a shorter Kolm-Pollak trip, an average in which long trips weigh more",
    "cost": "has a lower total cost",
    "uncovered": "leaves fewer people beyond the standard",
    "sites": "has fewer sites",
    "opening_cost": "costs less to open",
}
METHODS = {
    "exact": "",
    "reagg-v1": "by joining nearby points (version 1)",
    "reagg-v2": "by joining nearby points",
}
STOPS = {
    "time-limit": "The search was stopped by its time limit.",
    "work-limit": "The search was stopped by its work limit.",
    "interrupt": "The search was interrupted.",
    "levels": "The search stopped at the number of levels that was asked for.",
    "size": "The search ended without a full proof, which takes too long at this size.",
    "precision": "The solver's proof could not be confirmed in exact arithmetic.",
}


def length(value: float | None, unit: str) -> str:
    """A distance in metres, a time in seconds, or a bare number, as a planner would say it."""
    if value is None or not math.isfinite(value):
        return "–"
    if unit == "m":
        return f"{value:.0f} m" if abs(value) < 999.5 else f"{value / 1000:,.2f} km"
    if unit == "s" and round(value / 60) >= 120:
        return "{:,} h {:02} min".format(*divmod(round(value / 60), 60))
    if unit == "s":
        return f"{value:.0f} s" if abs(value) < 59.5 else f"{value / 60:,.1f} min"
    return f"{round(value, 2):,.12g}"


def at_least(bound: float, unit: str) -> str:
    """A lower bound, rounded down so that the words claim no more than is proven."""
    small, step = {"m": (1000, 10), "s": (60, 6)}.get(unit, (0, 0.01))
    step = 1 if bound < small else 60 if unit == "s" and bound >= 7170 else step
    return length(math.floor(bound / step + 1e-6) * step, unit)


def amount(value: float | None) -> str:
    """A cost or a capacity."""
    return length(value, "")


def count(number: float, one: str, many: str = "") -> str:
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


def people(number: float) -> str:
    return count(number, "person", "people")


def percent(share: float) -> str:
    """A share that is never rounded up to everyone, or down to nobody."""
    if 0.9995 <= share < 1 - 1e-12:
        return ">99.9%"
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def place(name: str) -> str:
    """A region's name as a heading."""
    return name[:1].upper() + name[1:]


def lower(name: str) -> str:
    """A plan's kind or title within a sentence."""
    return name if name.startswith("Kolm") else name[:1].lower() + name[1:]


def kind(plan: Plan) -> str:
    """Such as "Fair", or "Fair for 99% of children"."""
    return " ".join([_objective(plan), *_conditions(plan)])


def method(name: str) -> str:
    """How a plan was sought, unless that was the usual way."""
    return METHODS.get(name, f"by the method {name}")


def title(plan: Plan) -> str:
    return ", ".join([f"{_objective(plan)} plan with {count(plan.p, 'site')}", *_conditions(plan)])


def percentile(plan: Plan) -> float | None:
    """The percentage of the people for whom a plan was made, unless that is everyone."""
    value = plan.details.get("percentile")
    return value if value is not None and value < 100 else None


def has_backup(plan: Plan) -> bool:
    return bool((plan.details.get("backup") or 1) > 1)


def keeps_sizes(plan: Plan) -> bool:
    """Whether the sites' capacities and least sizes bound the plan."""
    return plan.flows is not None or "assignment" in plan.details


def is_strict(plan: Plan) -> bool:
    """Whether the very longest trip to a nearest site decided the plan."""
    by_radius = plan.objective in RADIUS_OBJECTIVES and plan.objective != "evaluate"
    return by_radius and not percentile(plan) and not has_backup(plan)


def aims(plan: Plan, unit: str) -> list[tuple[str, str]]:
    """The figures that answer a plan's own question, each with its name."""
    details, main = plan.details, main_figure(plan, unit)
    rows = {} if main[0] in ("Longest trip", "Average trip") else dict([main])
    if percentile(plan) and "exempt_population" in details:
        rows["People exempt"] = f"{details['exempt_population']:,.0f}"
    if plan.objective != "cover" and details.get("within") is not None:
        rows["Longest trip allowed"] = length(details["within"], unit)
    amounts = {
        "Opening cost": details.get("opening_cost"),
        "Budget": details.get("budget"),
        "Total cost": plan.cost,
    }
    rows |= {name: amount(value) for name, value in amounts.items() if value is not None}
    return list(rows.items())


def main_figure(plan: Plan, unit: str) -> tuple[str, str]:
    """`main_value`, in words."""
    name, value = main_value(plan, unit)
    if "covered_share" in plan.details:
        return name, percent(value)
    return name, length(value, "" if plan.objective == "cost" else unit)


def main_value(plan: Plan, unit: str) -> tuple[str, float]:
    """The one figure by which plans of this kind are ranked, with its name."""
    details = plan.details
    if "covered_share" in details:
        return f"People covered within {length(details['within'], unit)}", details["covered_share"]
    if plan.objective in ("median", "balanced"):
        return "Average trip", plan.mean_distance
    if plan.objective == "cost" and plan.cost is not None:
        return "Total cost", plan.cost
    if "kolm_pollak" in details:
        return "Kolm-Pollak trip", details["kolm_pollak"]
    if share := percentile(plan):
        whose = f"{share:g}% {'have two sites' if has_backup(plan) else 'of people'} within"
        return whose, details["percentile_distance"]
    if has_backup(plan):
        return "Everyone has two sites within", details["backup_distance"]
    return "Longest trip", plan.max_distance


def verdict(plan: Plan, doubts: int = 0) -> str:
    said = "proven optimal" if plan.status == "optimal" else "not proven optimal"
    said = "sites as given" if plan.objective == "evaluate" else said
    return f"{said}, with {count(doubts, 'doubt')}" if doubts else said


def proof(plan: Plan, unit: str) -> list[str]:
    """What is proven of a plan, and no more."""
    if plan.status == "optimal":
        claim = CLAIMS.get(_minimised(plan))
        lines = [f"No {_rival(plan)} {claim}." if claim else "No plan is better by this objective."]
        return lines + _scope(plan, unit)
    lines = [] if plan.lower_bound is None else [_bound(plan, plan.lower_bound, unit)]
    if plan.proven_down_to is not None:
        lines.append(
            f"No plan does better for the trips of {length(plan.proven_down_to, unit)} or more. "
            "Shorter trips might be improved."
        )
    if lines:
        lines += _scope(plan, unit)
    else:
        lines.append("Nothing is proven of how much better another plan could be.")
    if plan.stopped:
        lines.append(STOPS.get(plan.stopped, f"The search stopped at its limit ({plan.stopped})."))
    return lines


def _objective(plan: Plan) -> str:
    if "builds" in plan.details:
        return "Common"
    for_a_standard = {"sites": "Smallest", "opening_cost": "Cheapest"}.get(_minimised(plan))
    if plan.objective == "median" and plan.details.get("within") is not None:
        return "Capped efficient"
    spelled = plan.objective.replace("-", " ").capitalize()
    return for_a_standard or KINDS.get(plan.objective, spelled)


def _conditions(plan: Plan) -> list[str]:
    share, group = percentile(plan), plan.details.get("group")
    whom = " of ".join(filter(None, [f"{share:g}%" if share else "", group]))
    return [f"for {whom}"] * bool(whom) + ["with backup"] * has_backup(plan)


def _minimised(plan: Plan) -> str:
    return str(plan.details.get("minimised", plan.objective))


def _rival(plan: Plan) -> str:
    """The plans among which this one was chosen."""
    if _minimised(plan) in ("sites", "opening_cost"):
        return "plan that meets the standard under the same conditions"
    if plan.details.get("budget") is not None:
        return f"plan within the budget of {amount(plan.details['budget'])} and the same conditions"
    size = "" if plan.objective == "cost" else f" with {count(plan.p, 'site')}"
    return f"plan{size} under the same conditions"


def _bound(plan: Plan, bound: float, unit: str) -> str:
    minimised, details = _minimised(plan), plan.details
    if minimised in RADIUS_OBJECTIVES:
        own = details.get("percentile_distance", details.get("backup_distance", plan.max_distance))
        share = percentile(plan)
        trip = "longest trip" + " to a second site" * has_backup(plan)
        trip += f", for {share:g}% of the people," if share else ""
        claim, value = f"has a {trip} under {at_least(bound, unit)}", length(own, unit)
    elif minimised in ("median", "balanced"):
        claim = f"has an average trip under {at_least(bound / plan.population, unit)}"
        value = length(plan.mean_distance, unit)
    elif minimised == "kolm-pollak":
        claim = f"has a Kolm-Pollak trip under {at_least(bound, unit)}"
        value = length(details.get("kolm_pollak"), unit)
    elif minimised == "opening_cost":
        claim = f"has an opening cost under {at_least(bound, '')}"
        value = amount(details["opening_cost"])
    elif minimised == "sites":
        return f"No {_rival(plan)} has fewer than {count(math.floor(bound), 'site')}."
    elif minimised == "uncovered":
        least = people(math.floor(bound))
        return f"No {_rival(plan)} leaves fewer than {least} beyond the standard."
    else:
        return f"The proven bound on the objective is {amount(bound)}."
    return f"No {_rival(plan)} {claim}; this one's is {value}."


def _scope(plan: Plan, unit: str) -> list[str]:
    """Whom and what a proof counts."""
    details, share, lines = plan.details, percentile(plan), []
    if plan.objective in RADIUS_OBJECTIVES and plan.objective != "evaluate":
        step = {"m": "100 m", "s": "10 s"}.get(unit, "1")
        lines.append(f"Trips are compared after rounding up, by default to steps of {step}.")
    if details.get("group"):
        lines.append(f"Only the group {details['group']} is counted.")
    if has_backup(plan):
        lines.append("The trips meant are those to the second nearest site.")
    within, whom = length(details.get("within"), unit), f" for {share:g}%" if share else ""
    if plan.objective == "cover":
        return [*lines, f"The standard is {within}{whom}."]
    if details.get("slack") is not None:
        fair = (
            f"{details['slack']:g}% over the fair plan's {length(details['fair_distance'], unit)}"
        )
        within += f", which is {fair}"
    if details.get("within") is not None:
        lines.append(f"One condition is that no trip is longer than {within}.")
    if share:
        lines.append(f"In each plan, the farthest {100 - share:.6g}% of people are not counted.")
    return lines
