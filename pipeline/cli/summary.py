"""A run as text: a row for each plan, the doubts, and at the end the choice."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from evenreach.solver import Plan

from ..output import wording
from ..output.annex import MOST
from ..running import screen
from ..running.builds import JointResult

if TYPE_CHECKING:
    from ..running.results import Result
    from ..running.run import Run

MOST_QUESTIONS = 3  # whose doubts and choices are spelled out


def summarise(run: "Run") -> str:
    instance, results = run.instance, run.results
    people = wording.people(instance.people().sum())
    title = (
        f"{instance.name}: {people}{' (an estimate)' * instance.population_is_estimate} at "
        f"{len(instance.demand):,} demand points in {wording.count(len(instance.zones), 'zone')}"
    )
    files = {kind.capitalize(): path for kind, path in run.files.items()}
    if not results:
        return screen.page(title, _paths(files))
    first = next(iter(results.values()))
    files["Plans"] = first.files["geopackage"].parent
    leads = [results[label] for label in run.choices][:MOST_QUESTIONS] or [first]
    others = [
        r for some in run.choices.values() for r in some.values() if r not in results.values()
    ]
    if others:
        files["Choices"] = others[0].files["geopackage"].parent
    alike = len({result.question for result in leads}) == 1
    parts = [screen.wrapped(title, *[leads[0].question] * alike)]
    if len(results) > 1 or not run.choices:
        parts.append(_table(list(results.values()), instance.unit))
    parts += [r.by_build() for r in results.values() if isinstance(r, JointResult)][:MOST_QUESTIONS]
    raised = [doubt for result in [*leads, first] for doubt in result.trust.doubts]
    parts.append(screen.doubts([f for f in instance.findings if f in raised], "Doubts on the data"))
    for lead in leads:
        own = [doubt for doubt in lead.trust.doubts if doubt not in instance.findings]
        parts.append(screen.doubts(own, f"Doubts on the {wording.lower(wording.title(lead.plan))}"))
    for label in list(run.choices)[:MOST_QUESTIONS]:
        parts.append(_choice(results[label], run.choices[label], with_question=not alike))
    more = "The report and --json have the choices of the other plans."
    return screen.page(*parts, more * (len(run.choices) > MOST_QUESTIONS), _paths(files))


def _table(results: list["Result"], unit: str) -> str:
    """Of more plans than fit a screen, some from the first to the last."""
    count = min(len(results), screen.MAX_ROWS - 8)
    shown = [results[k * (len(results) - 1) // max(1, count - 1)] for k in range(count)]
    rows = [
        {"Plan": name, **screen.figures(result.plan, unit), **_standing(result)}
        for name, result in zip(_names(shown), shown, strict=True)
    ]
    more = (
        f"\nThese are {count} of the {len(results):,} plans; the report and --json have them all."
    )
    return screen.table(rows, ["Proven"]) + more * (count < len(results))


def _names(results: list["Result"]) -> list[str]:
    """Each plan's kind and method, and whatever else tells it from another of as many sites."""
    keys = [(wording.kind(r.plan), wording.method(r.plan.method), r.plan.p) for r in results]
    names, alike = [], Counter(keys)
    for key, result in zip(keys, results, strict=True):
        twins = [r.scenario.settings for k, r in zip(keys, results, strict=True) if k == key]
        differing = [
            screen.setting(name, value)
            for name, value in result.scenario.settings.items()
            if alike[key] > 1 and any(twin[name] != value for twin in twins)
        ]
        names.append(", ".join(filter(None, [*key[:2], *differing])))
    return names


def _choice(lead: "Result", results: dict[str, "Result"], with_question: bool) -> str:
    from ..output.choice import unreached

    unit, rows, sentences = lead.study.unit, [], []

    def trips(plan: Plan, most: float | None) -> dict[str, str]:
        return {
            "Sites": str(plan.p),
            "Longest trip": wording.length(plan.max_distance, unit),
            f"{MOST}% within": wording.length(most, unit),
            "Average trip": wording.length(plan.mean_distance, unit),
        }

    for choice in lead.side_by_side:
        standing = _standing(results.get(choice.kind, lead))
        rows.append({"Plan": choice.name, **trips(choice.plan, choice.most), **standing})
        sentences += [f"  {choice.name}: {choice.gives_up}"] * bool(choice.gives_up)
        if choice.kind and not choice.own:
            doubts = results[choice.kind].trust.doubts
            sentences += [f"    {doubt.text}" for doubt in doubts if doubt.topic == "idle-site"]
    if lead.today:
        most = choice.view.of(lead.today).trips.within_for(MOST)
        rows.append({"Plan": "Today", **trips(lead.today, most), "Doubts": "", "Proven": ""})
        sentences += [f"  {text}" for text in [unreached(lead.today)] if text]
    heading = " ".join(["The choice:", *[lead.question] * with_question])
    return screen.wrapped(heading, screen.table(rows, ["Proven"]), *sentences)


def _standing(result: "Result") -> dict[str, str]:
    doubts = len(result.trust.doubts)
    return {"Doubts": str(doubts or ""), "Proven": _proven(result.plan, result.study.unit)}


def _proven(plan: Plan, unit: str) -> str:
    if plan.status == "optimal":
        return "optimal"
    text = "no"
    if plan.proven_down_to is not None:
        text = f"down to {wording.length(plan.proven_down_to, unit)}"
    elif plan.lower_bound and plan.objective in ("lexminimax", "center"):
        text = f"none is under {wording.at_least(plan.lower_bound, unit)}"
    elif plan.lower_bound and plan.objective in ("median", "balanced"):
        text = f"none averages under {wording.at_least(plan.lower_bound / plan.population, unit)}"
    return text + (f" ({plan.stopped.replace('-', ' ')})" if plan.stopped in screen.LIMITS else "")


def _paths(files: dict[str, Path]) -> str:
    width = max(map(len, files)) + 2
    return "\n".join(f"{kind + ':':<{width}}{_short(path)}" for kind, path in files.items())


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
