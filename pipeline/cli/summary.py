"""A run as text: a row for each plan."""

from pathlib import Path
from typing import TYPE_CHECKING

from evenreach.solver import Plan

from ..output import wording
from ..running import screen

if TYPE_CHECKING:
    from ..running.run import Run


def summarise(run: "Run") -> str:
    instance, results = run.instance, run.results
    people = wording.people(instance.people().sum())
    title = (
        f"{instance.name}: {people}{' (an estimate)' * instance.population_is_estimate} at "
        f"{len(instance.demand):,} demand points in {wording.count(len(instance.zones), 'zone')}"
    )
    files = {kind.capitalize(): path for kind, path in run.files.items()}
    plans = ""
    if results:
        files["Plans"] = next(iter(results.values())).files["geopackage"].parent
        plans = _table({label: result.plan for label, result in results.items()}, instance.unit)
    width = max(map(len, files)) + 2
    paths = [f"{kind + ':':<{width}}{_short(path)}" for kind, path in files.items()]
    return screen.page(title, plans, "\n".join(paths))


def _table(plans: dict[str, Plan], unit: str) -> str:
    """Of more plans than fit a screen, some from the first to the last."""
    labels, count = list(plans), min(len(plans), screen.MAX_ROWS - 4)
    shown = [labels[k * (len(labels) - 1) // max(1, count - 1)] for k in range(count)]
    rows = [
        {"Plan": label, **screen.figures(plans[label], unit), "Proven": _proven(plans[label], unit)}
        for label in shown
    ]
    more = f"\nThese are {count} of the {len(plans):,} plans; the report and --json have them all."
    return screen.table(rows, ["Proven"]) + more * (count < len(plans))


def _proven(plan: Plan, unit: str) -> str:
    if plan.status == "optimal":
        return "optimal"
    text = "no"
    if plan.proven_down_to is not None:
        text = f"down to {wording.length(plan.proven_down_to, unit)}"
    elif plan.lower_bound and plan.objective in ("lexminimax", "center"):
        text = f"none is under {wording.at_least(plan.lower_bound, unit)}"
    elif plan.lower_bound and plan.objective == "median":
        text = f"none averages under {wording.at_least(plan.lower_bound / plan.population, unit)}"
    return text + (f" ({plan.stopped.replace('-', ' ')})" if plan.stopped in screen.LIMITS else "")


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
