"""A plan as a PNG map, to put in a slide or a paper."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from evenreach.solver import Plan
from evenreach.solver.arrays import Floats

from ..instance import Direction, Instance
from . import wording
from .canvas import drawing, save_png
from .shapes import lines_of
from .theme import COLOURS, MAIN_ROADS
from .view import PlanView

HEIGHT, PANEL, MARGIN, HEAD = 7.4, 3.3, 0.25, 0.95  # inches
LISTED_SITES, NUMBERED_SITES = 20, 60
LARGE_CELL = 5  # points; larger cells would hide the streets
HALO = [withStroke(linewidth=2.6, foreground="white")]


def write_map(
    instance: Instance, plan: Plan, path: Path, *, direction: Direction = "to-facility"
) -> None:
    """Draw where people live by the length of their trip, the sites and the longest trip."""
    view = PlanView(instance, plan, direction)
    west, south, east, north = _extent(view)
    width = float(np.clip(HEIGHT * (east - west) / (north - south), 5, 9.5))
    metres_per_inch = 1.08 * max((east - west) / width, (north - south) / HEIGHT)
    size = width + PANEL + 2 * MARGIN
    credits = textwrap.wrap("; ".join(instance.credits), int(size * 16))
    foot = MARGIN + 0.14 * len(credits)
    with drawing(round(size, 1), round(HEIGHT + HEAD + foot, 1)) as figure:
        across, up = figure.get_size_inches()
        axes = figure.add_axes((MARGIN / across, foot / up, width / across, HEIGHT / up))
        half = np.array([-0.5, 0.5]) * metres_per_inch
        axes.set(xticks=[], yticks=[], facecolor=COLOURS["outside"])
        axes.set(xlim=(west + east) / 2 + half * width, ylim=(south + north) / 2 + half * HEIGHT)
        axes.spines[:].set_visible(False)
        _draw_ground(axes, view, metres_per_inch)
        _draw_plan(axes, view)
        _draw_scale(axes, metres_per_inch)
        _write_heading(figure, view, up)
        _write_panel(figure, view, width + 2 * MARGIN, foot + HEIGHT)
        _text(figure, MARGIN, foot - 0.08, "\n".join(credits), size=7, color=COLOURS["muted"])
        save_png(figure, Path(path))


def _extent(view: PlanView) -> Floats:
    """The whole area, unless most of it is empty, as a boundary far out at sea is."""
    instance, sites = view.instance, list(view.facilities.geometry)
    settled = shapely.box(*instance.demand.total_bounds).buffer(instance.cell_size)
    mostly_empty = settled.area < 0.65 * instance.boundary.envelope.area
    return shapely.total_bounds([settled if mostly_empty else instance.boundary, *sites])


def _outline(shapes: Any) -> Outline:
    """Many lines or rings as one path, which draws far quicker than a path for each."""
    vertices, line = lines_of(shapes)
    return Outline(vertices, np.where(np.diff(line, prepend=-1), Outline.MOVETO, Outline.LINETO))


def _stroke(axes: Axes, shapes: Any, colour: str, width: float, **style: Any) -> None:
    path = _outline(shapes)
    axes.add_artist(PathPatch(path, fill=False, ec=colour, lw=width, joinstyle="round", **style))


def _draw_ground(axes: Axes, view: PlanView, metres_per_inch: float) -> None:
    instance, trips = view.instance, view.trips
    axes.add_artist(PathPatch(_outline([instance.boundary]), fc=COLOURS["land"], lw=0))
    roads, main = instance.roads.geometry.to_numpy(), instance.roads["highway"].isin(MAIN_ROADS)
    fine = min(1.0, (5000 / metres_per_inch) ** 0.5)
    _stroke(axes, roads[~main], COLOURS["road"], 0.35 * fine)
    _stroke(axes, instance.zones.geometry.to_numpy(), COLOURS["zone"], 0.45 * fine, ls=(0, (4, 2)))
    _stroke(axes, roads[main], COLOURS["main_road"], 0.7 * fine)
    order = np.argsort(trips.distances, kind="stable")
    x, y = instance.demand.get_coordinates().to_numpy()[trips.points[order]].T
    colours = np.array(view.bands.colours)[view.bands.of(trips.distances[order])]
    side = max(instance.cell_size / metres_per_inch * 72, 1.0)
    for colour in view.bands.colours:
        shown = colours == colour
        axes.scatter(x[shown], y[shown], (side + 0.15) ** 2, colour, marker="s", lw=0, snap=False)
    if side > LARGE_CELL:
        _stroke(axes, roads[~main], COLOURS["ink"], 0.4, alpha=0.3, zorder=2)
        _stroke(axes, roads[main], COLOURS["ink"], 0.9, alpha=0.3, zorder=2)
    _stroke(axes, view.service_areas.geometry.to_numpy(), COLOURS["site"], 0.55, zorder=2)
    _stroke(axes, [instance.boundary], COLOURS["ink"], 0.9, zorder=2)


def _draw_plan(axes: Axes, view: PlanView) -> None:
    _stroke(axes, view.routes.geometry[:1], COLOURS["route"], 1.4, path_effects=HALO, zorder=3)
    axes.plot(*view.worst_place, "o", ms=8, mfc="none", mec=COLOURS["route"], mew=1.4, zorder=4)
    numbered = view.plan.p <= NUMBERED_SITES
    for site in view.facilities.itertuples():
        x, y = site.geometry.x, site.geometry.y
        axes.plot(x, y, **_site_marker(site.existing), ms=14 if numbered else 6, zorder=5)
        if numbered:
            style = {"color": "white", "size": 7.5, "weight": "bold", "zorder": 6}
            axes.text(x, y, str(site.number), style, ha="center", va="center_baseline")


def _site_marker(existing: bool) -> dict[str, Any]:
    shape, colour = ("s", COLOURS["existing"]) if existing else ("o", COLOURS["site"])
    return {"marker": shape, "color": colour, "mec": "white", "mew": 1.1, "ls": ""}


def _draw_scale(axes: Axes, metres_per_inch: float) -> None:
    power = 10 ** math.floor(math.log10(metres_per_inch))
    metres = max(k * power for k in (1, 2, 5) if k * power <= metres_per_inch)
    x, y = axes.get_xlim()[0] + 0.2 * metres_per_inch, axes.get_ylim()[0] + 0.2 * metres_per_inch
    axes.plot([x, x + metres], [y, y], c=COLOURS["ink"], lw=2, solid_capstyle="butt", zorder=7)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.text(x, y + 0.06 * metres_per_inch, label, size=8, path_effects=HALO, zorder=7)


def _text(figure: Figure, x: float, y: float, text: str, **style: Any) -> None:
    """Write downward from (x, y), in inches, on baselines that accents do not shift."""
    for row, line in enumerate(text.splitlines()):
        baseline = y - (0.8 + 1.4 * row) * style["size"] / 72
        figure.text(x, baseline, line, transform=figure.dpi_scale_trans, **style)


def _write_heading(figure: Figure, view: PlanView, top: float) -> None:
    instance, plan = view.instance, view.plan
    people = wording.people(plan.population) + " (estimate)" * instance.population_is_estimate
    title = f"{_shorten(wording.place(instance.name), 30)}: {view.title.lower()}"
    _text(figure, MARGIN, top - 0.22, title, size=15, weight="bold")
    figures = (
        f"Longest trip {wording.length(plan.max_distance, instance.unit)}  ·  average "
        f"{wording.length(plan.mean_distance, instance.unit)}  ·  {people}  ·  "
        f"{wording.verdict(plan)}"
    )
    _text(figure, MARGIN, top - 0.58, figures, size=10, color=COLOURS["muted"])


def _write_panel(figure: Figure, view: PlanView, left: float, top: float) -> None:
    bands, trips, right = view.bands, view.trips, left + PANEL - MARGIN
    people = np.bincount(bands.of(trips.distances), trips.people, len(bands.edges))
    rows: list[tuple[Artist | None, str, str]] = [
        (None, wording.measure(view.instance.unit, view.direction), "Share")
    ]
    for label, colour, count in zip(bands.labels, bands.colours, people, strict=False):
        rows.append((Patch(fc=colour), label, wording.percent(count / people.sum())))
    rows += [
        (Line2D([], [], c=COLOURS["route"], lw=1.4), "Longest trip", ""),
        (Line2D([], [], c=COLOURS["site"], lw=0.6), "Edge of a service area", ""),
        (Line2D([], [], c=COLOURS["zone"], lw=0.6, ls=(0, (4, 2))), "Edge of a zone", ""),
    ]
    for existing in sorted(set(view.facilities["existing"])):
        marker = Line2D([], [], **_site_marker(existing), ms=10)
        rows.append((marker, "Existing site" if existing else "New site", ""))
    for handle, label, figure_text in rows:
        if handle:
            corner = (left, top - 0.06)
            figure.legend(
                [handle], [""], loc="center left", bbox_to_anchor=corner, borderpad=0,
                bbox_transform=figure.dpi_scale_trans, borderaxespad=0, handlelength=1.7,
            )  # fmt: skip
        weight = "normal" if handle else "bold"
        _text(figure, left + (0.35 if handle else 0), top, label, size=9, weight=weight)
        _text(figure, right, top, figure_text, size=9, ha="right", weight=weight)
        top -= 0.225
    if view.plan.p <= LISTED_SITES:
        _list_sites(figure, view, left, right, top - 0.2)


def _list_sites(figure: Figure, view: PlanView, left: float, right: float, top: float) -> None:
    _text(figure, left, top, "Site", size=9, weight="bold")
    _text(figure, right, top, view.people_word, size=9, weight="bold", ha="right")
    for site in view.facilities.itertuples():
        y = top - 0.205 * site.number - 0.02
        number = {"weight": "bold", "ha": "right", "color": COLOURS["site"]}
        _text(figure, left + 0.22, y, str(site.number), size=9, **number)
        _text(figure, left + 0.35, y, _shorten(site.label, 27), size=9)
        _text(figure, right, y, f"{site.population:,.0f}", size=9, ha="right")


def _shorten(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"
