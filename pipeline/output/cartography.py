"""The map of a plan, as the picture and the brief show it. Lengths on paper are in inches."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from evenreach.solver.util.arrays import Floats

from . import answers
from .digest import Digest
from .lettering import Lettering, width
from .scenery import Lines, scenery_of
from .service_areas import borders
from .theme import COLOURS, DOT_SPREAD, FULL_DOT
from .upright import upright_candidates

PADDING = 1.08  # of the region's extent
LEAST_DOT_SPACING, LEAST_DOT = 0.04, 0.017
MARKER = 0.17  # the width of a numbered site
PLACES_PER_SQUARE_INCH = 0.75
HALO = [withStroke(linewidth=2.2, foreground="white")]
# How each thing is drawn, on the map and in the picture's legend.
SYMBOLS: dict[str, dict[str, Any]] = {
    "new": {"marker": "o", "color": COLOURS["site"], "mec": "white", "mew": 0.9, "ls": ""},
    "existing": {"marker": "s", "color": COLOURS["existing"], "mec": "white", "mew": 0.9, "ls": ""},
    "closing": {"marker": "X", "color": COLOURS["closing"], "mec": "white", "mew": 0.7, "ls": ""},
    "alternative": {"marker": "D", "color": COLOURS["alternative"], "mec": "white", "ls": ""},
    "directed": {"marker": ".", "color": COLOURS["ink"], "mew": 0, "ls": ""},
    "closed": {"color": COLOURS["closing"], "lw": 5, "alpha": 0.45},
    "route": {"color": COLOURS["route"], "lw": 1.3},
    "border": {"color": COLOURS["ink"], "lw": 0.5, "alpha": 0.6},
}


class PlanMap:
    """Draws itself on axes of so many inches. Things that must not overlap claim their space."""

    def __init__(
        self, axes: Axes, size: tuple[float, float], digest: Digest, lettering: Lettering
    ) -> None:
        self._axes, self._digest, self._view = axes, digest, digest.view
        self._lettering, self._scenery = lettering, scenery_of(digest.view.instance)
        low, high = self._scenery.extent
        self._size = np.array(size)
        self._scale = PADDING * float(((high - low) / self._size).max())  # metres an inch
        self._corner = (low + high - self._size * self._scale) / 2
        self._taken = np.empty((0, 4))  # centres and half sizes
        axes.set(xticks=[], yticks=[], facecolor=self._scenery.outside)
        axes.set(xlim=(0, size[0]), ylim=(0, size[1]))
        axes.spines[:].set_visible(False)

    def draw(self) -> None:
        self._draw_ground()
        self._draw_people()
        self._draw_reach()
        self._draw_sites()
        self._name_places()

    def _on_paper(self, xy: Floats) -> Floats:
        return (xy - self._corner) / self._scale

    def _trace(self, lines: Lines, **style: Any) -> None:
        """Many lines or rings as one path, which draws far quicker than a path for each."""
        codes = np.where(np.diff(lines.line, prepend=-1), Outline.MOVETO, Outline.LINETO)
        style = {"fill": False, "joinstyle": "round", "capstyle": "round"} | style
        self._axes.add_artist(PathPatch(Outline(self._on_paper(lines.vertices), codes), **style))

    def _write(self, at: Any, text: str, size: float, **style: Any) -> None:
        style = {"path_effects": HALO, "zorder": 7, "va": "center_baseline", **style}
        self._axes.text(at[0], at[1], text, size=size, family=self._lettering.families, **style)

    def _draw_ground(self) -> None:
        layers, fine = self._scenery.layers, min(1.0, (4000 / self._scale) ** 0.5)
        self._trace(layers["boundary"], fill=True, fc=COLOURS["land"], lw=0)
        self._trace(layers["zones"], color=COLOURS["zone"], lw=0.4 * fine, alpha=0.7)
        self._trace(layers["boundary"], color=COLOURS["muted"], lw=0.8)
        self._trace(layers["sea"], fill=True, fc=COLOURS["water"], lw=0)
        # Off the roads people are everywhere, and would hide the lines that explain their trips.
        above = {"zorder": 1.5} if self._view.instance.travel.off_road else {}
        self._trace(layers["rivers"], color=COLOURS["river"], lw=0.7 * fine, **above)
        self._trace(layers["lakes"], fill=True, fc=COLOURS["water"], lw=0)
        self._trace(layers["ferries"], color=COLOURS["site"], lw=0.5, ls=(0, (3, 3)), alpha=0.6)
        if self._scale < 6000:  # from farther off, they are a haze
            self._trace(layers["minor_roads"], color=COLOURS["road"], lw=0.4 * fine)
        main = COLOURS["muted" if above else "main_road"]
        self._trace(layers["main_roads"], color=main, lw=0.6 * max(fine, 0.6), **above)

    def _draw_people(self) -> None:
        """A dot for each square of cells: its area shows the people, its colour their mean trip."""
        view, trips, homes = self._view, self._view.trips, self._scenery.homes
        cell = view.instance.cell_size
        side = cell * math.ceil(LEAST_DOT_SPACING * self._scale / cell)
        squares = np.floor(self._scenery.turn.back(homes[trips.points]) / side + 1e-6)
        exempt = view.exempt[trips.points]
        keys = (squares[:, 0] * 2**24 + squares[:, 1]) * 2 + exempt
        _, first, dot = np.unique(keys, return_index=True, return_inverse=True)
        people, _, trip = trips.by(dot, len(first))
        sums = [np.bincount(dot, trips.people * along) for along in homes[trips.points].T]
        spots = self._on_paper(np.column_stack(sums) / people[:, None])
        full, across = np.quantile(people, FULL_DOT), min(DOT_SPREAD * side / self._scale, MARKER)
        widths = np.maximum(across * np.sqrt(people / full), LEAST_DOT * (1 + exempt[first]))
        bands = np.where(exempt[first], len(view.bands.edges), view.bands.of(trip - 1e-6))
        colours = np.array([*view.bands.colours[:-1], COLOURS["exempt"]])
        order = np.argsort(-people, kind="stable")
        for band in np.unique(bands):  # the longest trips on top
            some = order[bands[order] == band]
            x, y = spots[some].T
            self._axes.scatter(x, y, s=(72 * widths[some]) ** 2, c=colours[band], lw=0)
        sent = np.unique(dot[view.directed[trips.points]])
        self._axes.plot(*spots[sent].T, ms=max(across * 40, 1.5), **SYMBOLS["directed"])
        self._draw_key(spots, across, full)

    def _draw_key(self, spots: Floats, across: float, full: float) -> None:
        """The scale bar and the size of a dot, in the corner that has the fewest dots."""
        words, metres = self._digest.words, _round(0.9 * self._scale)
        people = _round(full * (2 if across < MARKER / 2 else 1))
        length = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        bar, dot = metres / self._scale, across * math.sqrt(max(people, 1) / full)
        label = words.people(max(people, 1))
        half = np.array([max(bar, dot + 0.05 + width(label, 7)) / 2 + 0.12, 0.27])
        corners = [np.abs(self._size * at - half) for at in ((0, 0), (1, 0), (0, 1), (1, 1))]
        centre = min(corners, key=lambda at: (np.abs(spots - at) < half + 0.1).all(axis=1).sum())
        backing: dict[str, Any] = {"fc": "white", "alpha": 0.8, "lw": 0, "zorder": 4}
        self._axes.add_artist(Rectangle(tuple(centre - half + 0.05), *2 * half - 0.1, **backing))
        x, y = centre - half + 0.12
        self._axes.plot([x, x + bar], [y, y], c=COLOURS["ink"], lw=1.5, zorder=7)
        self._write((x, y + 0.1), words.local(length), 7)
        self._axes.plot(
            x + dot / 2, y + 0.28, "o", ms=72 * dot, mew=0, c=COLOURS["muted"], zorder=7
        )
        self._write((x + dot + 0.05, y + 0.28), label, 7)
        self._claim(centre, half)

    def _draw_reach(self) -> None:
        view, scenery, keys = self._view, self._scenery, self._digest.symbols
        if "closed" in keys:
            closed = {"fill": True, "fc": COLOURS["closing"] + "22", "hatch": "////"}
            self._trace(scenery.layers["closed"], ec=COLOURS["closing"], lw=0.7, **closed)
        if "border" in keys:
            self._trace(scenery.segments(borders(view.instance, view.plan)), **SYMBOLS["border"])
        if "alternative" in keys:
            spots = self._on_paper(scenery.turn(answers.alternatives(view).get_coordinates()))
            self._axes.plot(*spots.T, ms=6, zorder=4, **SYMBOLS["alternative"])
        route = scenery.lines([view.longest_route])
        self._trace(route, path_effects=HALO, zorder=3, **SYMBOLS["route"])
        worst = self._on_paper(scenery.homes[view.worst_point])
        self._axes.plot(*worst, "o", ms=7, mfc="none", mec=COLOURS["route"], mew=1.2, zorder=4)
        self._claim(worst, np.array([0.05, 0.05]))

    def _draw_sites(self) -> None:
        """A marker that would cover another stands beside its place, with a line to it."""
        view, numbered = self._view, self._digest.numbered
        spots = self._on_paper(upright_candidates(view.instance))
        sites = view.facilities.assign(at=list(spots[view.plan.indices]))
        for existing, some in sites[~numbered].groupby("existing"):
            small = self._small(len(some))
            symbol = SYMBOLS["existing" if existing else "new"] | {"mew": small / 8}
            self._axes.plot(*np.stack(some["at"]).T, ms=small, zorder=5, **symbol)
        for site in sites[numbered].sort_values("existing", kind="stable").itertuples():
            across = MARKER * (1.2 if site.number > 99 else 1)
            at, kind = self._beside(site.at, across), "existing" if site.existing else "new"
            self._axes.plot(*at, ms=72 * across * (0.88 if site.existing else 1), zorder=6,
                            **SYMBOLS[kind])  # fmt: skip
            plain = {"color": "white", "weight": "bold", "ha": "center", "path_effects": []}
            self._write(at, str(site.number), 6.5, **plain)
        closing, size = spots[view.closing], 1.3 * self._small(len(view.closing))
        if numbered.all() and len(closing) <= len(numbered) + 10:
            closing, size = np.array([self._beside(at, 0.12) for at in closing]), 9
        self._axes.plot(*closing.reshape(-1, 2).T, ms=size, zorder=5, **SYMBOLS["closing"])

    def _small(self, count: int) -> float:
        """The size in points of a marker without a number: the more there are, the smaller."""
        return float(np.clip(12 * self._size.min() / math.sqrt(count + 1), 2.4, 6.5))

    def _beside(self, spot: Floats, across: float) -> Floats:
        half = np.full(2, across / 2 * 0.95)
        turns = np.exp(2j * np.pi * np.arange(12) / 12)
        for step in [0, *np.outer([1, 1.5, 2, 3], turns).ravel()]:
            at = spot + across * np.array([step.real, step.imag])
            if self._is_free(at, half):
                break
        else:
            at = spot
        if (at != spot).any():
            line = np.column_stack([spot, at])
            self._axes.plot(*line, ".-", c=COLOURS["ink"], lw=0.6, ms=3, zorder=4.5)
        self._claim(at, half)
        return at

    def _name_places(self) -> None:
        """The largest first, each where it covers no site and no other name."""
        left = round(PLACES_PER_SQUARE_INCH * self._size.prod())
        for name, x, y, rank in self._scenery.places[: 20 * left]:
            spot, size = self._on_paper(np.array([x, y])), (8.5, 8, 7, 6.5)[rank]
            if not (self._is_inside(spot, 0) and (name := self._lettering.legible(name))):
                continue
            half = np.array([width(name, size, rank < 2) / 2 + 0.02, size / 130])
            aside = half[0] + 0.13
            for shift in ((0, 0.1), (0, -0.1), (0, 0.18), (0, -0.18), (aside, 0), (-aside, 0)):
                if self._is_free(spot + shift, half):
                    style = {"weight": "bold" if rank < 2 else "normal", "color": COLOURS["place"]}
                    self._write(spot + shift, name, size, ha="center", **style)
                    self._claim(spot + shift, half + 0.09)
                    left -= 1
                    break
            if not left:
                return

    def _is_inside(self, at: Floats, half: Floats | float) -> bool:
        return bool((at - half > 0).all() and (at + half < self._size).all())

    def _is_free(self, at: Floats, half: Floats) -> bool:
        apart = np.abs(self._taken[:, :2] - at) > self._taken[:, 2:] + half
        return self._is_inside(at, half) and bool(apart.any(axis=1).all())

    def _claim(self, at: Floats, half: Floats) -> None:
        self._taken = np.vstack([self._taken, [*at, *half]])


def _round(most: float) -> float:
    """The largest of 1, 2, 5, 10, 20 and so on, up to a number."""
    power = 10 ** math.floor(math.log10(most))
    return max(k * power for k in (1, 2, 5) if k * power <= most * (1 + 1e-9))
