"""Results as a terminal shows them: in the report's words, with places by name."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from evenreach.solver import Frontier, Plan
from evenreach.solver.model.measures import group_figures
from evenreach.solver.planning.alternatives import Alternatives
from evenreach.solver.planning.rollout import Rollout
from evenreach.solver.planning.room import Room

from .. import output
from ..output import wording
from ..output.loads import capacities, overload
from ..output.trips import people_served, trips_of
from ..study.scenario import Scenario
from ..study.settings import CONDITIONS
from ..study.study import Study

if TYPE_CHECKING:
    from ..instance import Finding

WIDTH = 100
MAX_ROWS = 20
LIMITS = {"time-limit": "the time limit", "work-limit": "the work limit", "interrupt": "Ctrl-C"}
# The figures that may judge a plan, beyond its longest and its average trip.
FIGURES = {
    "percentile_distance": "For the share",
    "backup_distance": "To the second",
    "kolm_pollak": "Kolm-Pollak",
    "covered_share": "Covered",
    "opening_cost": "Opening cost",
    "cost": "Cost",
}
JUDGED_BY = {
    "max_distance": "longest trip",
    "percentile_distance": "longest trip of those who are not exempt",
    "backup_distance": "longest trip to the second nearest site",
    "mean_distance": "average trip",
    "uncovered": "people who are not covered",
}


def page(*parts: str) -> str:
    """The parts that say something, with a line between them."""
    return "\n\n".join(filter(None, parts))


def table(rows: Sequence[dict[str, str]], words: Iterable[str] = ()) -> str:
    """The first column and those of `words` stand to the left; empty columns are left out."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = [names, *([row[name] for name in names] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    pads = [str.ljust if name in (names[0], *words) else str.rjust for name in names]
    return "\n".join(
        "  ".join(
            pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)
        ).rstrip()
        for line in lines
    )


def figures(plan: Plan, unit: str) -> dict[str, str]:
    """A plan's cells in a table of plans."""
    content = plan.to_dict()
    cells = {
        "Sites": str(plan.p),
        "Longest trip": wording.length(plan.max_distance, unit),
        "Average trip": wording.length(plan.mean_distance, unit),
    }
    for name, title in FIGURES.items():
        cells[title] = _amount(name, content[name], unit) if name in content else ""
    return cells


def labels(study: Study, indices: ArrayLike) -> dict[str, str]:
    """What to call some sites, by id."""
    sites = np.asarray(indices)
    ids = [study.problem.site_ids[site] for site in sites]
    if study.builds:
        first = study.builds[0].study
        return labels(first, first.problem.site_indices(ids))
    if study.instance:
        return dict(zip(ids, output.site_labels(study.instance, sites), strict=True))
    names = [study.site_names[site] if study.site_names else "" for site in sites]
    return {site: name or site for site, name in zip(ids, names, strict=True)}


def asked(scenario: Scenario) -> str:
    """A scenario in words, such as "fair, 5 sites, by the method alex"."""
    options, settings = scenario.options, scenario.settings
    kind = wording.KINDS.get(options.objective, options.objective)
    words = [wording.lower(kind), *[wording.count(scenario.p or 0, "site")] * bool(scenario.p)]
    usual = Scenario().settings
    for name in ("add", "move", "group", *CONDITIONS):
        words += [setting(name, settings[name])] * (settings[name] != usual[name])
    return ", ".join(filter(None, [*words, wording.method(options.method)]))


def setting(name: str, value: object) -> str:
    if isinstance(value, tuple):
        value = " and ".join(map(str, value))
    text = f"{value:,.12g}" if isinstance(value, float) else "none" if value is None else value
    return f"{name.replace('_', ' ')} {text}"


def headline(study: Study, plan: Plan, question: str = "", doubts: int = 0) -> str:
    unit, estimate = study.unit, study.instance and study.instance.population_is_estimate
    title = wording.title(plan)
    facts = [
        ("People", f"{round(plan.population, 2):,.12g}" + " (an estimate)" * bool(estimate)),
        ("Longest trip", wording.length(plan.max_distance, unit)),
        ("Average trip", wording.length(plan.mean_distance, unit)),
        *[("All trips", wording.length(plan.total_distance, unit))] * (not unit),
        *wording.aims(plan, unit),
        ("Inequality (Gini)", f"{plan.gini:.3f}"),
    ]
    if plan.objective != "evaluate":
        title += f": {wording.verdict(plan, doubts)} ({plan.seconds:.1f} s)"
    width = max(len(name) for name, _ in facts)
    lines = [f"  {name:<{width}}  {text}" for name, text in facts]
    prose = filter(None, [question, " ".join(wording.proof(plan, unit))])
    return "\n".join([title, *lines, wrapped(*prose)])


def doubts(findings: Sequence["Finding"], heading: str = "Doubts") -> str:
    lines = [f"  - {finding.text} {finding.mend}" for finding in findings]
    return wrapped(f"{heading}:", *lines) if lines else ""


def sites(study: Study, plan: Plan, room: Room | None) -> str:
    named = labels(study, plan.indices)
    holds = capacities(plan, study.problem.capacities)
    if not (study.instance or study.builds or study.names(plan) or np.isfinite(holds).any()):
        return wrapped(f"Sites: {', '.join(named)}")
    trips = trips_of(plan, study.problem.weights, lambda: study.problem.distances)
    people, longest, _ = trips.by(trips.slots, plan.p)
    areas, problem = room.areas if room else {}, study.problem
    used = people_served(plan, problem.weights if problem.demands is None else problem.demands)
    rows = [
        {
            "Site": label,
            "People": f"{people[k]:,.0f}",
            "Capacity": wording.amount(holds[k]) if np.isfinite(holds).any() else "",
            "Load": f"{used[k] / holds[k]:,.0%}" if 0 < holds[k] < np.inf else "",
            "Longest trip": wording.length(longest[k], study.unit),
            "Other places": f"{len(areas[site]) - 1:,}" if site in areas else "",
            "Id": site * (site != label),
        }
        for k, (site, label) in enumerate(named.items())
    ]
    lines = [table(sorted(rows, key=lambda row: row["Site"]), ["Id"])]
    if not (study.instance or wording.keeps_sizes(plan)):  # a region's doubts say it
        lines += filter(None, [overload(list(named.values()), used, holds)])
    if room and areas:
        aim = "out of reach"
        if room.distance is not None:
            aim = f"beyond {wording.length(room.distance, study.unit)}"
        lines.append(
            f"A site can move to one of its other places, the rest staying, and put nobody {aim}."
            + " There may be more such places." * (not room.complete)
        )
    return wrapped(*lines)


def groups(study: Study, plan: Plan) -> str:
    rows = []
    for name, people in study.groups.items():
        found = group_figures(people, plan.distances)
        rows.append(
            {
                "Group": name,
                "People": f"{found['population']:,.0f}",
                "Longest trip": wording.length(found["max_distance"], study.unit),
                "Average trip": wording.length(found["mean_distance"], study.unit),
                "95% within": wording.length(found["p95_distance"], study.unit),
                "Reach no site": f"{found['unreached']:,.0f}" if found["unreached"] else "",
            }
        )
    return table(rows) if rows else ""


def alternatives(study: Study, plan: Plan, others: Alternatives) -> str:
    apart, cut = wording.length(others.apart, study.unit), _cut_short(others.stopped)
    if not others.found:
        return wrapped(
            f"No other plan was found.{cut}"
            if cut
            else f"Every plan builds within {apart} of each of these sites. Lower --apart."
        )
    named, lines = labels(study, plan.indices), []
    rows = [{"Plan": "best", **figures(plan, study.unit)}]
    for number, other in enumerate(others.found, 1):
        rows.append({"Plan": str(number), **figures(other.plan, study.unit)})
        new = [site for site in other.plan.sites if site not in plan.sites]
        instead = _listed(labels(study, other.plan.indices), other.instead or new)
        lines.append(
            f"Plan {number} does without {_listed(named, other.without)}"
            + (f", and builds at {instead}." if instead else ".")
        )
    shared = _listed(named, others.shared)
    return wrapped(
        f"Other good plans, each with no site within {apart} of some site of the plans above it:",
        table(rows),
        *lines,
        (f"All of them build at or near {shared}." if shared else "They share no place.") + cut,
    )


def rollout(study: Study, found: Rollout) -> str:
    named, rows = labels(study, found.steps[-1].plan.indices), []
    for number, step in enumerate(found.steps, 1):
        gives_up = "?"
        if step.best and step.gives_up is not None:
            gives_up = _amount(found.figure, step.gives_up, study.unit) if step.gives_up else "0"
            gives_up += " or more" * (step.best.status != "optimal" and step.best is not step.plan)
        cells = {"Step": str(number), **figures(step.plan, study.unit), "Gives up": gives_up}
        rows.append(cells | {"Opens": _listed(named, step.opens)})
    like = "cost" if "budget" in found.steps[-1].plan.details else "size"
    order = "No other order has better steps, added up."
    order = order if found.order_proven else "Not every order was tried."
    return wrapped(
        "The order of opening:",
        table(rows, ["Opens"]),
        f"A step gives up so much in the {JUDGED_BY[found.figure]}, against the best plan of its "
        f"{like}. {order}{_cut_short(found.stopped)}",
    )


def frontier(study: Study, found: Frontier) -> str:
    points, unit = found.points, study.unit
    common = [site for site in points[0].sites if all(site in point.sites for point in points)]

    def listed(ids: Sequence[str]) -> str:
        return _listed(labels(study, study.problem.site_indices(ids)), ids)

    rows = [
        {
            "Plan": str(number),
            "Cost": wording.length(point.cost, "") * (found.model != "median" or not unit),
            "Average trip": wording.length(point.mean_distance, unit),
            "Longest trip": wording.length(point.bottleneck, unit),
            "Proven": "yes" if point.proven else "no",
        }
        for number, point in enumerate(points, 1)
    ]
    if len(points) > 1:
        title = f"{len(points)} plans, from the most efficient to the fairest."
        title += " There are no others between them." if found.complete else ""
    elif found.stopped or not points[0].proven:
        title = "One plan was found."
    else:
        title = "There is no trade-off: the most efficient plan also has the shortest longest trip."
    lines = [f"Every plan has {listed(common)}."] if common else []
    for number, point in enumerate(points if 1 < len(points) <= MAX_ROWS else (), 1):
        if own := [site for site in point.sites if site not in common]:
            lines.append(f"Plan {number} {'adds' if common else 'has'} {listed(own)}.")
    lines += ["--json or --out lists the sites of each."] * (len(points) > MAX_ROWS)
    plans = wrapped(title + _cut_short(found.stopped), table(rows))
    return page(plans, wrapped(*lines), caveats(study))


def caveats(study: Study) -> str:
    """How people travel, and the doubts on the data, for an answer that is not one plan."""
    if study.instance is None:
        return ""
    travel = output.state_question(study.instance, direction=study.direction)
    return page(wrapped(travel), doubts([f for f in study.instance.findings if f.doubtful]))


def written(paths: Iterable[Path | str]) -> str:
    lines = [f"  {path}" for path in paths]
    return "\n".join(["Wrote", *lines]) if lines else ""


def _amount(figure: str, value: float, unit: str) -> str:
    if figure == "covered_share":
        return wording.percent(value)
    return wording.length(value, unit if figure.endswith(("_distance", "_pollak")) else "")


def _cut_short(stopped: str | None) -> str:
    return f" The search was cut short by {LIMITS.get(stopped, 'a limit')}." if stopped else ""


def _listed(named: dict[str, str], ids: Iterable[str]) -> str:
    return "; ".join(named[site] for site in ids)


def wrapped(*paragraphs: str) -> str:
    """Tables, which have several lines already, stay as they are."""
    return "\n".join(text if "\n" in text else _filled(text) for text in paragraphs)


def _filled(text: str) -> str:
    indent = "    " * text.startswith(" ")
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
