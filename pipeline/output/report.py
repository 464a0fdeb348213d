"""One self-contained HTML page for a run. It draws the plans it is given, and solves nothing."""

import base64
import hashlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from evenreach.solver import InputError, Plan

from ..files import atomic
from ..instance import Direction, Instance
from . import charts, wording
from .canvas import drawing, svg_address
from .comparison import Comparison, compare_trips
from .map_data import MapData
from .radius import explain_radius
from .templating import TEMPLATES
from .view import PlanView

if TYPE_CHECKING:
    from evenreach.solver.tradeoff.result import Frontier


@dataclass(frozen=True)
class Tab:
    """One of the run's plans, and the plans that it is set against; its own comes first."""

    name: str
    views: dict[str, PlanView]
    frontier: "Frontier | None"

    @property
    def view(self) -> PlanView:
        return next(iter(self.views.values()))

    def against(self, name: str) -> Comparison:
        """What changes if this tab's plan takes the place of another."""
        old, new, instance = self.views[name], self.view, self.view.instance
        zones, names = instance.demand["zone_index"].to_numpy(), instance.zones["name"].tolist()
        return compare_trips(
            (old.plan, new.plan), (old.trips, new.trips), zones, names, instance.unit
        )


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
) -> None:
    """Write the report, with a tab for each of `plans`.

    efficient: p-median plans, each set against the plans with as many sites.
    today: the existing sites, evaluated.
    frontier: of the p-median; one, or one for each p.
    curve: more plans, for the charts against p alone.
    """
    if not plans:
        raise InputError("A report needs at least one plan.")
    every = dict.fromkeys([*plans, *efficient, *([today] if today else [])])
    views = {plan: PlanView(instance, plan, direction) for plan in every}
    tabs = _tabs(plans, views, efficient, today, frontier)
    drawn = list(dict.fromkeys(view for tab in tabs for view in tab.views.values()))
    data = MapData(instance).build(drawn)
    data["tabs"] = [
        {
            "plans": [[name, drawn.index(view)] for name, view in tab.views.items()],
            "edges": tab.view.bands.edges,
            "labels": tab.view.bands.labels,
            "colours": tab.view.bands.colours,
        }
        for tab in tabs
    ]
    measure = data["measure"] = wording.measure(instance.unit, direction)
    script = _asset("map.js") + _asset("page.js")
    page = TEMPLATES.get_template("report.html").render(
        instance=instance,
        tabs=[
            (tab, _tab_charts(tab, measure), explain_radius(instance, tab.view.plan))
            for tab in tabs
        ],
        curves=_curves([*plans, *efficient, *curve], today, instance.unit),
        measure=measure,
        data=data,
        style=Markup(_asset("report.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with atomic(Path(path)) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")


def _tabs(
    plans: Sequence[Plan],
    views: Mapping[Plan, PlanView],
    efficient: Sequence[Plan],
    today: Plan | None,
    frontier: "Frontier | Mapping[int, Frontier] | None",
) -> list[Tab]:
    if frontier is not None and not isinstance(frontier, Mapping):
        frontier = {frontier.p or plans[0].p: frontier}
    tabs, seen, unshown = [], Counter[str](), dict(frontier or {})
    for plan in plans:
        name = "Today" if plan is today else wording.kind(plan)
        shown = {name: views[plan]}
        for other in [*efficient, *plans]:
            if other.p == plan.p and other.objective in ("lexminimax", "median"):
                shown.setdefault(wording.kind(other), views[other])
        if today:
            shown.setdefault("Today", views[today])
        title = f"{_series_name(plan, plans)}, {wording.count(plan.p, 'site')}"
        seen[title] += 1
        title += f" ({seen[title]})" if seen[title] > 1 else ""
        tabs.append(Tab(title, shown, unshown.pop(plan.p, None)))
    return tabs


def _series_name(plan: Plan, plans: Sequence[Plan]) -> str:
    """A plan's kind, with its method where the same p was also solved by another."""
    rivals = Counter(
        p for p, _ in {(o.p, o.method) for o in plans if o.objective == plan.objective}
    )
    return wording.kind(plan) + (f" by {plan.method}" if max(rivals.values()) > 1 else "")


def _chart(draw: Callable[..., None], *arguments: Any) -> str:
    with drawing(5.6, 3.3) as figure:
        draw(figure.add_axes((0.135, 0.145, 0.84, 0.83)), *arguments)
        return svg_address(figure)


def _tab_charts(tab: Tab, measure: str) -> dict[str, str]:
    view, unit = tab.view, tab.view.instance.unit
    series = [(name, other.trips) for name, other in tab.views.items()]
    drawn = {
        "people": _chart(
            charts.people_by_distance, view.trips, view.bands, measure, view.people_word
        ),
        "within": _chart(charts.share_within, series, unit, measure),
    }
    if tab.frontier and tab.frontier.points:
        marks = [(name, v.plan) for name, v in tab.views.items() if v.plan.p == view.plan.p]
        drawn["frontier"] = _chart(charts.trade_off, tab.frontier, unit, marks)
    return drawn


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


def _asset(name: str) -> str:
    return (Path(__file__).with_name("templates") / name).read_text(encoding="utf-8")
