"""One self-contained HTML page for a run. It draws the plans it is given, and solves nothing."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from evenreach.solver import InputError, Plan

from ..files import atomic
from ..instance import Direction, Instance
from . import answers, charts, wording
from .annex import MOST, NO_ANNEX, Annex
from .canvas import drawing, svg_address
from .choice import Choice, list_choices, unreached
from .labels import site_labels
from .map_data import MapData, legend
from .question import measure
from .radius import RadiusExplanation, explain_radius
from .templating import FOLDER, map_page
from .view import PlanView

MOST_FURTHER_TRIPS = 1_000_000  # of a tab's steps and alternatives; each adds 4 bytes to the file


@dataclass(frozen=True)
class Tab:
    """One of the run's plans, and the plans that it is set against; its own comes first."""

    name: str
    views: dict[str, PlanView]

    @property
    def view(self) -> PlanView:
        return next(iter(self.views.values()))

    @cached_property
    def radius(self) -> RadiusExplanation:
        return explain_radius(self.view.instance, self.view.plan)

    @cached_property
    def choices(self) -> list[tuple[str, Choice, PlanView]]:
        """Each with its name among `views`, and its view there."""
        named = {view.plan: (name, view) for name, view in self.views.items()}
        return [(named[c.plan][0], c, named[c.plan][1]) for c in list_choices(self.view)]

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
        name = measure(view.instance, view.direction)
        series = [(name, other.trips) for name, other in self.views.items()]
        drawn = {
            "people": _chart(
                charts.people_by_distance, view.trips, view.bands, name, view.people_word
            ),
            "within": _chart(charts.share_within, series, unit, name),
        }
        if self.choices:
            marks = [(name, view.plan) for name, view in self.views.items()]
            drawn["trade_off"] = _chart(charts.plans_compared, marks, unit)
        return drawn

    def further_rows(self) -> list[tuple[str, list[str]]]:
        """What any of the plans was made for, measured on each where that can be done."""
        views, unit = list(self.views.values()), self.view.instance.unit
        aims = [dict(wording.aims(view.plan, unit)) for view in views]
        rows = {name: [own.get(name, "–") for own in aims] for own in aims for name in own}
        for share in filter(None, (wording.percentile(view.plan) for view in views)):
            within = [wording.length(view.trips.within_for(share), unit) for view in views]
            rows[f"{share:g}% of people within"] = within
        rows.pop(f"{MOST}% of people within", None)  # every report has it
        return list(rows.items())


def write_report(
    instance: Instance,
    plans: Sequence[Plan],
    path: Path,
    *,
    direction: Direction = "to-facility",
    curve: Sequence[Plan] = (),
    annexes: Mapping[Plan, Annex] | None = None,
) -> None:
    """Write the report, with a tab for each of `plans`.

    curve: more plans, for the charts against p alone.
    annexes: of the plans and of their choices. They say what each plan is set against.
    """
    if not plans:
        raise InputError("A report needs at least one plan.")

    @cache
    def view_of(plan: Plan) -> PlanView:
        return PlanView(instance, plan, direction, (annexes or {}).get(plan, NO_ANNEX))

    tabs = _tabs(plans, view_of)
    today = tabs[0].view.annex.today
    efficient = [found for tab in tabs if (found := tab.view.annex.choices.get("efficient"))]
    warnings = {f"{finding.text} {finding.mend}" for finding in instance.findings}
    page = map_page(
        FOLDER / "report.html",
        instance=instance,
        tabs=tabs,
        answers=answers,
        notes=[note for note in instance.notes if note not in warnings],
        curves=_curves([*plans, *efficient, *curve], today, instance.unit),
        measure=measure(instance, direction),
        site_labels=site_labels,
        unreached=unreached,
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


def _tabs(plans: Sequence[Plan], view_of: Callable[[Plan], PlanView]) -> list[Tab]:
    tabs, seen = [], Counter[str]()
    for plan in plans:
        annex = view_of(plan).annex
        others = {
            wording.kind(other): other for other in annex.choices.values() if other is not plan
        }
        name = wording.kind(plan)
        if annex.today and plan.objective == "evaluate" and annex.today.sites == plan.sites:
            name = "Today"
        elif annex.today:
            others["Today"] = annex.today
        shown = {"This plan" if name in others else name: plan, **others}
        title = f"{_series_name(plan, plans)}, {wording.count(plan.p, 'site')}"
        seen[title] += 1
        title += f" ({seen[title]})" if seen[title] > 1 else ""
        tabs.append(Tab(title, {name: view_of(each) for name, each in shown.items()}))
    return tabs


def _series_name(plan: Plan, plans: Sequence[Plan]) -> str:
    """A plan's kind, with its method where the same p was also solved by another."""
    kind = wording.kind(plan)
    rivals = Counter(p for p, _ in {(o.p, o.method) for o in plans if wording.kind(o) == kind})
    return kind + f" {wording.method(plan.method)}".rstrip() * (max(rivals.values()) > 1)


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
