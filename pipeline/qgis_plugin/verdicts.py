"""A command's JSON in a planner's words. What is proven is never said without the doubts."""

from __future__ import annotations

from html import escape
from typing import Any


def length(value: float, unit: str) -> str:
    return f"{value / 1000:,.2f} km" if unit == "m" else f"{value / 60:,.1f} min"


def question(plan: dict[str, Any]) -> str:
    return " ".join(build.get("question", "") for build in plan.get("instances") or [plan]).strip()


def doubts(plan: dict[str, Any]) -> list[str]:
    """A plan for several builds has those of each."""
    each = [
        f"{build['name']}: {doubt}"
        for build in plan.get("instances", [])
        for doubt in build.get("doubts", [])
    ]
    return each or list(plan.get("doubts", []))


def verdict(plan: dict[str, Any]) -> str:
    said = "proven optimal" if plan["status"] == "optimal" else "not proven optimal"
    said = "sites as given" if plan["objective"] == "evaluate" else said
    count = len(doubts(plan))
    return f"{said}, with {count} doubt{'s' * (count > 1)}" if count else said


def summary(plan: dict[str, Any]) -> list[str]:
    """The figures, and the steps of a rollout and the alternatives where there are any."""
    unit, lines = plan["unit"], [f"{_figures(plan, plan['unit'])}: {verdict(plan)}."]
    if "covered_share" in plan:
        within = length(plan["within"], unit)
        share = int(1000 * plan["covered_share"] + 1e-9) / 10  # never rounded up to everyone
        lines.append(f"{share:g}% of the people have a site within {within}.")
    for number, step in enumerate(plan.get("steps", []), 1):
        opens = ", ".join(plan["site_labels"].get(site, site) for site in step["opens"])
        lines.append(f"Step {number} opens {opens}. {_figures(step, unit)}.")
    for number, other in enumerate(plan.get("alternatives", []), 1):
        lines.append(f"Alternative {number}: {_figures(other, unit)}.")
    return lines


def changes(compared: dict[str, Any]) -> list[str]:
    unit, before, after = compared["unit"], compared["before"], compared["after"]
    lines = [f"Before: {_figures(before, unit)}.", f"After: {_figures(after, unit)}."]
    for group, word in ((compared["gain"], "Shorter"), (compared["loss"], "Longer")):
        people, mean, most = group["population"], group["mean"], group["largest"]
        lines.append(
            f"{word} trips for {people:,.0f} of the people: by {length(mean, unit)} on average, "
            f"and up to {length(most, unit)}."
            if people
            else f"{word} trips for nobody."
        )
    return lines


def comparison_page(compared: dict[str, Any], after: dict[str, Any]) -> str:
    """Who gains and who loses, in all and by zone."""
    unit = compared["unit"]
    counts = {"population": "People", "gaining": "Gain", "losing": "Lose"}
    trips = {
        "mean_before": "Average before",
        "mean_after": "Average after",
        "max_before": "Longest before",
        "max_after": "Longest after",
    }
    rows = [["Zone", *counts.values(), *trips.values()]] + [
        [
            zone["name"],
            *(f"{zone[k]:,.0f}" for k in counts),
            *(length(zone[k], unit) for k in trips),
        ]
        for zone in compared["zones"]
    ]
    said = [question(after), *changes(compared), *(f"Doubt: {one}" for one in doubts(after))]
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
            "<title>Who gains and who loses</title>",
            "<style>body { font: 15px/1.5 system-ui; max-width: 60em; margin: 2em auto }",
            "td { padding: 2px 10px } td + td { text-align: right }",
            "tr:first-child { font-weight: bold }</style><h1>Who gains and who loses</h1>",
            *(f"<p>{escape(line)}</p>" for line in said),
            "<table>",
            *("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows),
            "</table></html>\n",
        ]
    )


def _figures(plan: dict[str, Any], unit: str) -> str:
    longest, average = (length(plan[name], unit) for name in ("max_distance", "mean_distance"))
    sites = f"{plan['p']} site{'s' * (plan['p'] > 1)}"
    return f"With {sites}, the longest trip is {longest} and the average {average}"
