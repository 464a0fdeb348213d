"""A plan as a PNG map, to put in a slide or a paper."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from evenreach.solver import Plan
from evenreach.solver.util.arrays import Ints

from ..instance import Direction, Instance
from . import answers, wording
from .annex import NO_ANNEX, Annex
from .canvas import drawing, save_png
from .scenery import Lines, Scenery, scenery_of
from .service_areas import borders
from .theme import COLOURS
from .upright import upright_candidates
from .view import PlanView

HEIGHT, PANEL, MARGIN, HEAD = 7.4, 3.9, 0.25, 0.95  # inches
SITE_ROW = 0.205
NUMBERED_SITES, NAMED_PLACES = 60, 28
SPARSE = 10_000  # points with people; so few are drawn larger than their cells
LARGE_CELL = 5  # points; larger cells would hide the streets
HALO = [withStroke(linewidth=2.6, foreground="white")]
PLACE = {"color": COLOURS["place"], "ha": "center", "va": "center", "path_effects": HALO}
ALTERNATIVE: dict[str, Any] = {
    "marker": "D", "ms": 6, "color": COLOURS["alternative"], "mec": "white", "mew": 0.8, "ls": "",
}  # fmt: skip


def write_map(
    instance: Instance,
    plan: Plan,
    path: Path,
    *,
    direction: Direction = "to-facility",
    annex: Annex = NO_ANNEX,
) -> None:
    """Draw where people live by the length of their trip, the sites and the longest trip."""
    view, scenery = PlanView(instance, plan, direction, annex), scenery_of(instance)
    (west, south), (east, north) = scenery.extent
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
        _draw_ground(axes, scenery, metres_per_inch)
        _draw_people(axes, scenery, view, metres_per_inch)
        _draw_plan(axes, scenery, view)
        _name_places(axes, scenery, view, metres_per_inch)
        _draw_scale(axes, metres_per_inch)
        _write_heading(figure, view, up)
        _write_panel(figure, view, width + 2 * MARGIN, foot + HEIGHT, foot)
        _text(figure, MARGIN, foot - 0.08, "\n".join(credits), size=7, color=COLOURS["muted"])
        save_png(figure, Path(path))


def _outline(lines: Lines) -> Outline:
    """Many lines or rings as one path, which draws far quicker than a path for each."""
    moves = np.diff(lines.line, prepend=-1)
    return Outline(lines.vertices, np.where(moves, Outline.MOVETO, Outline.LINETO))


def _stroke(axes: Axes, lines: Lines, colour: str, width: float, **style: Any) -> None:
    style |= {"joinstyle": "round", "capstyle": "round"}
    axes.add_artist(PathPatch(_outline(lines), fill=False, ec=colour, lw=width, **style))


def _fill(axes: Axes, lines: Lines, colour: str, **style: Any) -> None:
    axes.add_artist(PathPatch(_outline(lines), fc=colour, lw=0, **style))


def _draw_ground(axes: Axes, scenery: Scenery, metres_per_inch: float) -> None:
    layers, fine = scenery.layers, min(1.0, (5000 / metres_per_inch) ** 0.5)
    _fill(axes, layers["boundary"], COLOURS["land"])
    _stroke(axes, layers["zones"], COLOURS["zone"], 0.45 * fine, ls=(0, (4, 2)))
    _fill(axes, layers["sea"], COLOURS["water"])
    _stroke(axes, layers["rivers"], COLOURS["river"], 0.7 * fine)
    _fill(axes, layers["lakes"], COLOURS["water"])
    _stroke(axes, layers["ferries"], COLOURS["site"], 0.5, ls=(0, (3, 3)), alpha=0.6)
    _stroke(axes, layers["minor_roads"], COLOURS["road"], 0.35 * fine)
    _stroke(axes, layers["main_roads"], COLOURS["main_road"], 0.7 * fine)


def _draw_people(axes: Axes, scenery: Scenery, view: PlanView, metres_per_inch: float) -> None:
    trips, layers = view.trips, scenery.layers
    side = max(
        view.instance.cell_size / metres_per_inch * 72, 1.0 if len(trips.points) > SPARSE else 1.9
    )
    square = Outline.unit_rectangle().transformed(
        Affine2D().translate(-0.5, -0.5).rotate(scenery.turn.angle)
    )
    width = square.get_extents().width  # a marker is scaled to its width
    colours = [*view.bands.colours[:-1], COLOURS["exempt"]]
    for band, colour in enumerate(colours):
        x, y = scenery.homes[trips.points[_band_of_trips(view) == band]].T
        size = width * (max(side, 2.4) if colour == COLOURS["exempt"] else side + 0.15)
        axes.plot(x, y, marker=square, ms=size, mew=0, c=colour, ls="", snap=False, zorder=1)
    x, y = scenery.homes[view.directed].T
    axes.plot(x, y, "o", ms=side / 2.5, mew=0, c=COLOURS["ink"], zorder=1)
    if side > LARGE_CELL:
        _stroke(axes, layers["minor_roads"], COLOURS["ink"], 0.4, alpha=0.3, zorder=2)
        _stroke(axes, layers["main_roads"], COLOURS["ink"], 0.9, alpha=0.3, zorder=2)


def _band_of_trips(view: PlanView) -> Ints:
    """The exempt come after the last band."""
    trips, bands = view.trips, view.bands
    return np.where(view.exempt[trips.points], len(bands.edges), bands.of(trips.distances))


def _draw_plan(axes: Axes, scenery: Scenery, view: PlanView) -> None:
    edges = scenery.segments(borders(view.instance, view.plan))
    _stroke(axes, edges, COLOURS["site"], 0.55, zorder=2)
    _stroke(axes, scenery.layers["boundary"], COLOURS["ink"], 0.9, zorder=2)
    room = scenery.lines(answers.room_to_choose(view).geometry)
    _fill(axes, room, COLOURS["room"], alpha=0.3, zorder=2)
    _stroke(axes, room, COLOURS["room"], 0.7, zorder=2)
    route = scenery.lines([view.longest_route])
    _stroke(axes, route, COLOURS["route"], 1.4, path_effects=HALO, zorder=3)
    worst = scenery.homes[view.worst_point]
    axes.plot(*worst, "o", ms=8, mfc="none", mec=COLOURS["route"], mew=1.4, zorder=4)
    if view.annex.alternatives:
        x, y = scenery.turn(answers.alternatives(view).get_coordinates()).T
        axes.plot(x, y, zorder=4, **ALTERNATIVE)
    numbered = view.plan.p <= NUMBERED_SITES
    for site in view.facilities.itertuples():
        x, y = scenery.turn(site.geometry.coords[0])
        axes.plot(x, y, **_site_marker(site.existing), ms=14 if numbered else 6, zorder=5)
        if numbered:
            style = {"color": "white", "size": 7.5, "weight": "bold", "zorder": 6}
            axes.text(x, y, str(site.number), style, ha="center", va="center_baseline")


def _name_places(axes: Axes, scenery: Scenery, view: PlanView, metres_per_inch: float) -> None:
    """The largest first, each where it covers no site and no other name. Sizes are in inches."""
    sites = upright_candidates(view.instance)[view.plan.indices] / metres_per_inch
    taken = np.column_stack([sites, np.full((len(sites), 2), 0.11)])  # centres and half sizes
    low, high = np.array([axes.get_xlim(), axes.get_ylim()]).T / metres_per_inch
    for name, x, y, rank in scenery.places:
        name, size = _shorten(name, 24), (9.5, 8.5, 7.5, 7)[rank]
        half = np.array([len(name) * size / 220, size / 120])
        for lift in (0.11, -0.12, 0.2, -0.2):
            at = np.array([x, y]) / metres_per_inch + (0, lift)
            inside = (low < at - half).all() and (at + half < high).all()
            if inside and (abs(taken[:, :2] - at) > taken[:, 2:] + half).any(axis=1).all():
                style = {"size": size, "weight": "normal" if rank else "bold", **PLACE}
                axes.text(x, y + lift * metres_per_inch, name, style)
                taken = np.vstack([taken, [*at, *half + 0.16]])
                break
        if len(taken) == len(sites) + NAMED_PLACES:
            return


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
    title = f"{_shorten(wording.place(instance.name), 30)}: {wording.lower(wording.title(plan))}"
    _text(figure, MARGIN, top - 0.22, _shorten(title, 66), size=15, weight="bold")
    figures = (
        f"Longest trip {wording.length(plan.max_distance, instance.unit)}  ·  average "
        f"{wording.length(plan.mean_distance, instance.unit)}  ·  {people}  ·  "
        f"{wording.verdict(plan)}"
    )
    _text(figure, MARGIN, top - 0.58, figures, size=10, color=COLOURS["muted"])


def _legend(view: PlanView) -> list[tuple[Artist | None, str, str]]:
    """A symbol, a name and a figure for each row."""
    bands, unit = view.bands, view.instance.unit
    people = np.bincount(_band_of_trips(view), view.trips.people, len(bands.edges) + 1)
    shares = [wording.percent(share) for share in people / people.sum()]
    rows: list[tuple[Artist | None, str, str]] = [
        *((None, name, figure) for name, figure in wording.aims(view.plan, unit)),
        (None, wording.measure(unit, view.direction), "Share"),
    ]
    for label, colour, share in zip(bands.labels[:-1], bands.colours, shares, strict=False):
        rows.append((Patch(fc=colour), label, share))
    if view.exempt.any():
        rows.append((Patch(fc=COLOURS["exempt"]), "Exempt", shares[-1]))
    if view.directed.any():
        dot = Line2D([], [], marker="o", ms=3, c=COLOURS["ink"], ls="")
        rows.append((dot, "Directed past the nearest site", ""))
    rows += [
        (Line2D([], [], c=COLOURS["route"], lw=1.4), "Longest trip", ""),
        (Line2D([], [], c=COLOURS["site"], lw=0.6), "Edge of a service area", ""),
    ]
    if len(view.instance.zones) > 1:
        dashes = Line2D([], [], c=COLOURS["zone"], lw=0.6, ls=(0, (4, 2)))
        rows.append((dashes, "Edge of a zone", ""))
    if view.annex.room:
        rows.append((Patch(color=COLOURS["room"], alpha=0.45), "Room to choose", ""))
    if view.annex.alternatives:
        rows.append((Line2D([], [], **ALTERNATIVE), "Site of an alternative", ""))
    for existing in sorted(set(view.facilities["existing"])):
        marker = Line2D([], [], **_site_marker(existing), ms=10)
        rows.append((marker, "Existing site" if existing else "New site", ""))
    return rows


def _write_panel(figure: Figure, view: PlanView, left: float, top: float, bottom: float) -> None:
    right = left + PANEL - MARGIN
    for handle, label, figure_text in _legend(view):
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
    if top - 0.2 - SITE_ROW * (view.plan.p + 1) > bottom - MARGIN:
        _list_sites(figure, view, left, right, top - 0.2)


def _list_sites(figure: Figure, view: PlanView, left: float, right: float, top: float) -> None:
    steps = "step" in view.facilities
    _text(
        figure,
        left,
        top,
        "Site",
        size=9,
        weight="bold",
    )
    _text(figure, right, top, _shorten(view.people_word, 28), size=9, weight="bold", ha="right")
    for site in view.facilities.itertuples():
        y = top - SITE_ROW * site.number - 0.02
        number = {"weight": "bold", "ha": "right", "color": COLOURS["site"]}
        _text(figure, left + 0.22, y, str(site.number), size=9, **number)
        label = (
            f"{_shorten(site.label, 29)}  ·  step {site.step}"
            if steps
            else _shorten(site.label, 39)
        )
        _text(figure, left + 0.35, y, label, size=9)
        _text(figure, right, y, f"{site.population:,.0f}", size=9, ha="right")


def _shorten(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"
