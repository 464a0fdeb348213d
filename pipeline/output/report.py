"""One self-contained HTML page for a run. It draws the plans it is given, and solves nothing."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evenreach.solver import InputError, Plan

from ..files import atomic
from ..instance import Direction, Instance
from . import answers, charts, wording
from .annex import NO_ANNEX, Annex
from .canvas import drawing, svg_address
from .comparison import Comparison, compare_trips
from .map_data import MapData, legend
from .radius import RadiusExplanation, explain_radius
from .templating import FOLDER, map_page
from .trust import Trust, check_trust
from .view import PlanView

if TYPE_CHECKING:
    from evenreach.solver.tradeoff.result import Frontier


MOST_FURTHER_TRIPS = 1_000_000  # of a tab's steps and alternatives; each adds 4 bytes to the file


@dataclass(frozen=True)
class Tab:
    """One of the run's plans, and the plans that it is set against; its own comes first."""

    name: str
    views: dict[str, PlanView]
    frontier: "Frontier | None"

    @property
    def view(self) -> PlanView:
        return next(iter(self.views.values()))

    @cached_property
    def radius(self) -> RadiusExplanation:
        return explain_radius(self.view.instance, self.view.plan)

    @cached_property
    def trust(self) -> Trust:
        return check_trust(self.view.instance, self.view.plan)

    @cached_property
    def further(self) -> dict[str, PlanView]:
        """The alternatives and steps that the map can show: all, or as many as fit, spread out."""
        view, annex = self.view, self.view.annex
        plans = [(f"Alternative {k}", plan) for k, plan in enumerate(annex.alternatives, 1)]
        plans += [(f"Step {k}", plan) for k, (plan, _) in enumerate(annex.steps[:-1], 1)]
        stride = 1 + len(plans) * len(view.trips.points) // MOST_FURTHER_TRIPS
        return {name: view.of(plan) for name, plan in plans[::stride]}

    @cached_property
    def charts(self) -> dict[str, str]:
        view, unit = self.view, self.view.instance.unit
        measure = wording.measure(unit, view.direction)
        series = [(name, other.trips) for name, other in self.views.items()]
        drawn = {
            "people": _chart(
                charts.people_by_distance, view.trips, view.bands, measure, view.people_word
            ),
            "within": _chart(charts.share_within, series, unit, measure),
        }
        if self.frontier and self.frontier.points:
            marks = [(name, v.plan) for name, v in self.views.items() if v.plan.p == view.plan.p]
            drawn["frontier"] = _chart(charts.trade_off, self.frontier, unit, marks)
        return drawn

    def against(self, name: str) -> Comparison:
        """What changes if this tab's plan takes the place of another."""
        old, new, instance = self.views[name], self.view, self.view.instance
        zones, names = instance.demand["zone_index"].to_numpy(), instance.zones["name"].tolist()
        return compare_trips(
            (old.plan, new.plan), (old.trips, new.trips), zones, names, instance.unit
        )

    def further_rows(self) -> list[tuple[str, list[str]]]:
        """What any of the plans was made for, measured on each where that can be done."""
        views, unit = list(self.views.values()), self.view.instance.unit
        aims = [dict(wording.aims(view.plan, unit)) for view in views]
        rows = {name: [own.get(name, "–") for own in aims] for own in aims for name in own}
        for share in filter(None, (wording.percentile(view.plan) for view in views)):
            within = [wording.length(view.trips.within_for(share), unit) for view in views]
            rows[f"{share:g}% of people within"] = within
        rows.pop("95% of people within", None)  # every report has it
        return list(rows.items())


def write_report(
    instance: Instance,
    plans: Sequence[Plan],
    path: Path,
    *,
    direction: Direction = "to-facility",
    efficient: Sequence[Plan] = (),
    today: Plan | None = None,
    frontier: "Frontier | Mapping[int, Frontier] | None" = None,
    curve: Sequence[Plan] = (),
    beside: Sequence[Plan] = (),
    annexes: Mapping[Plan, Annex] | None = None,
) -> None:
    """Write the report, with a tab for each of `plans`.

    efficient, beside: p-median plans and any others, each set against those with as many sites.
    today: the existing sites, evaluated.
    frontier: of the p-median; one, or one for each p.
    curve: more plans, for the charts against p alone.
    """
    if not plans:
        raise InputError("A report needs at least one plan.")
    views = {
        plan: PlanView(instance, plan, direction, (annexes or {}).get(plan, NO_ANNEX))
        for plan in [*plans, *beside, *efficient, *([today] if today else [])]
    }
    tabs = _tabs(plans, views, [*beside, *efficient], today, frontier)
    warnings = {f"{finding.text} {finding.mend}" for finding in instance.findings}
    page = map_page(
        FOLDER / "report.html",
        instance=instance,
        tabs=tabs,
        answers=answers,
        notes=[note for note in instance.notes if note not in warnings],
        curves=_curves([*plans, *efficient, *curve], today, instance.unit),
        measure=wording.measure(instance.unit, direction),
        data=_map_data(MapData(instance, direction), tabs),
    )
    with atomic(Path(path)) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")


def _map_data(maps: MapData, tabs: list[Tab]) -> dict[str, Any]:
    drawn: dict[PlanView, int] = {}

    def listed(views: dict[str, PlanView]) -> list[tuple[str, int]]:
        return [(name, drawn.setdefault(view, len(drawn))) for name, view in views.items()]

    shown = [
        {"plans": listed(tab.views), "more": listed(tab.further), "bands": legend(tab.view.bands)}
        for tab in tabs
    ]
    return maps.region() | {"tabs": shown, "plans": [maps.plan(view) for view in drawn]}


def _tabs(
    plans: Sequence[Plan],
    views: Mapping[Plan, PlanView],
    rivals: Sequence[Plan],
    today: Plan | None,
    frontier: "Frontier | Mapping[int, Frontier] | None",
) -> list[Tab]:
    if frontier is not None and not isinstance(frontier, Mapping):
        frontier = {frontier.p or plans[0].p: frontier}
    tabs, seen, unshown = [], Counter[str](), dict(frontier or {})
    rivals = [*rivals, *(plan for plan in plans if plan.objective in ("lexminimax", "median"))]
    for plan in plans:
        name = "Today" if plan is today else wording.kind(plan)
        shown, group = {name: views[plan]}, views[plan].group
        for other in rivals:
            if other.p == plan.p and views[other].group == group:
                shown.setdefault(wording.kind(other), views[other])
        if today and views[today].group == group:
            shown.setdefault("Today", views[today])
        title = f"{_series_name(plan, plans)}, {wording.count(plan.p, 'site')}"
        seen[title] += 1
        title += f" ({seen[title]})" if seen[title] > 1 else ""
        tabs.append(Tab(title, shown, unshown.pop(plan.p, None)))
    return tabs


def _series_name(plan: Plan, plans: Sequence[Plan]) -> str:
    """A plan's kind, with its method where the same p was also solved by another."""
    kind = wording.kind(plan)
    rivals = Counter(p for p, _ in {(o.p, o.method) for o in plans if wording.kind(o) == kind})
    return kind + (f" by {plan.method}" if max(rivals.values()) > 1 else "")


def _chart(draw: Callable[..., None], *arguments: Any) -> str:
    with drawing(5.6, 3.3) as figure:
        draw(figure.add_axes((0.135, 0.145, 0.84, 0.83)), *arguments)
        return svg_address(figure)


def _curves(plans: list[Plan], today: Plan | None, unit: str) -> dict[str, Any]:
    """The charts and the table against p; nothing where there is only one p."""
    if len({plan.p for plan in plans}) < 2:
        return {}
    by_p: dict[str, dict[int, Plan]] = {}
    for plan in plans:
        by_p.setdefault(_series_name(plan, plans), {}).setdefault(plan.p, plan)
    series = {name: list(found.values()) for name, found in by_p.items()}
    series |= {"Today": [today]} if today else {}
    rows = [(name, plan) for name, found in series.items() for plan in found]
    return {
        "longest": _chart(charts.against_p, series, "max_distance", "Longest trip", unit),
        "average": _chart(charts.against_p, series, "mean_distance", "Average trip", unit),
        "rows": sorted(rows, key=lambda row: row[1].p),
    }
