"""A run as text: for each p, its plans side by side."""

from pathlib import Path
from typing import TYPE_CHECKING

from evenreach.solver import Plan

if TYPE_CHECKING:
    from ..running.run import Run


def summarise(run: "Run") -> str:
    facts = run.to_dict()
    people = f"{facts['population']:,} people" + " (an estimate)" * facts["population_is_estimate"]
    lines = [
        f"{facts['name']}: {people} at {facts['demand_points']:,} demand points in "
        f"{facts['zones']:,} zone{'s' * (facts['zones'] != 1)}"
    ]
    by_p: dict[int, dict[str, Plan]] = {}
    for label, result in run.results.items():
        by_p.setdefault(result.plan.p, {})[label.removeprefix(f"p{result.plan.p}-")] = result.plan
    for p, plans in by_p.items():
        lines += ["", *_side_by_side(f"p = {p}", plans, run.instance.unit)]
    files = dict(run.files)
    for result in run.results.values():
        files["GeoPackages"] = result.files["geopackage"].parent
    lines += ["", *(f"{kind + ':':<13}{_short(path)}" for kind, path in files.items())]
    return "\n".join(lines)


def _side_by_side(title: str, plans: dict[str, Plan], unit: str) -> list[str]:
    columns = [{"": label, **_figures(plan, unit)} for label, plan in plans.items()]
    names = [name for name in columns[0] if any(column[name] for column in columns)]
    rows = [[name or title, *(column[name] or "-" for column in columns)] for name in names]
    widths = [max(12, *map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(18), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]


def _figures(plan: Plan, unit: str) -> dict[str, str]:
    def whole(value: float | None) -> str:
        return "" if value is None else f"{value:,.0f}"

    return {
        f"farthest ({unit})": whole(plan.max_distance),
        f"mean ({unit})": whole(plan.mean_distance),
        "Gini": f"{plan.gini:.3f}",
        "cost": whole(plan.cost),
        "lower bound": whole(plan.lower_bound),
        f"proven down to ({unit})": whole(plan.proven_down_to),
        "status": plan.status,
        "stopped by": plan.stopped or "",
        "seconds": f"{plan.seconds:.1f}",
    }


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
