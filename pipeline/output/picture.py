"""A plan as a PNG, to put in a slide or a paper. Lengths are in inches, down from the top."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D

from evenreach.solver import Plan

from ..instance import Direction, Instance
from .annex import NO_ANNEX, Annex
from .canvas import drawing, save_png
from .cartography import SYMBOLS, PlanMap
from .digest import Digest, Sites
from .language import language_of
from .lettering import Lettering, width
from .scenery import scenery_of
from .theme import COLOURS
from .view import PlanView

MAP_HEIGHT, PANEL, MARGIN, INDENT = 7.0, 3.7, 0.3, 0.3
LEADING = 1.45 / 72  # of a line, for each point of its size
MOST_LISTED = 30  # sites
MUTED = {"color": COLOURS["muted"]}


def write_map(
    instance: Instance,
    plan: Plan,
    path: Path,
    *,
    direction: Direction = "to-facility",
    annex: Annex = NO_ANNEX,
    language: str = "en",
) -> None:
    """Draw people by the length of their trip and the sites, with the question and the doubts."""
    digest = Digest(PlanView(instance, plan, direction, annex), language_of(language), True)
    across, up = np.ptp(scenery_of(instance).extent, axis=0)
    map_width = round(float(np.clip(MAP_HEIGHT * across / up, 5, 9.5)), 1)
    right = map_width + PANEL + 2 * MARGIN
    with drawing(right + MARGIN, 1) as figure:
        sheet = _Sheet(figure, Lettering(instance))
        top = _write_heading(sheet, digest, right)
        end = _write_panel(sheet, digest, right - PANEL, right, top)
        height = max(end - top, float(np.clip(map_width * up / across, 5, MAP_HEIGHT)))
        end = _write_doubts(sheet, digest, right, top + height + 0.15)
        end = sheet.write(digest.small_print, MARGIN, right, end, 7, **MUTED)
        total = sheet.end_at(end + 0.2)
        box = np.array([MARGIN, total - top - height, map_width, height])
        axes = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))
        PlanMap(axes, (map_width, height), digest, sheet.lettering).draw()
        save_png(figure, Path(path))


class _Sheet:
    """A figure that is written from the top, and is as tall as that needs."""

    def __init__(self, figure: Figure, lettering: Lettering) -> None:
        self.lettering, self._figure = lettering, figure
        self._downward = Affine2D().scale(1, -1)
        self._place = self._downward + figure.dpi_scale_trans

    def write(
        self, text: str, left: float, right: float, top: float, size: float, **style: Any
    ) -> float:
        """Write between two edges, and return the lower end of the text."""
        x = right if style.get("ha") == "right" else left
        for line in self.lettering.lines(text, right - left, size, style.get("weight") == "bold"):
            families = list(self.lettering.families)
            self._figure.text(
                x, top + size / 72, line, size=size, family=families, transform=self._place, **style
            )
            top += size * LEADING
        return top

    def add(self, kind: Callable[..., Any], *arguments: Any, **style: Any) -> None:
        self._figure.add_artist(kind(*arguments, transform=self._place, **style))

    def row(
        self, name: str, figure: str, left: float, right: float, top: float, **style: Any
    ) -> float:
        """A name, and a figure at the right edge."""
        self.write(figure, left, right, top, 9, ha="right", **style)
        room = width(figure, 9, "weight" in style) + 0.12
        return self.write(name, left, right - room, top, 9, **style) + 0.02

    def key(self, left: float, top: float, **symbol: Any) -> None:
        ends = [left + 0.1] if "marker" in symbol else [left, left + 0.2]
        self.add(Line2D, ends, [top + 0.085] * len(ends), **{"ms": 9} | symbol)

    def end_at(self, height: float) -> float:
        height = round(height, 1)
        self._figure.set_figheight(height)
        self._downward.translate(0, height)
        return height


def _write_heading(sheet: _Sheet, digest: Digest, right: float) -> float:
    title = f"{digest.region} · {digest.title}"
    top = sheet.write(title, MARGIN, right, 0.22, 15, weight="bold")
    top = sheet.write(digest.question, MARGIN, right, top + 0.02, 9, **MUTED)
    colour = COLOURS["doubt" if digest.doubts else "muted"]
    return sheet.write(digest.verdict, MARGIN, right, top, 9, color=colour) + 0.12


def _write_panel(sheet: _Sheet, digest: Digest, left: float, right: float, top: float) -> float:
    words, inner = digest.words, left + INDENT
    for name, value, today in digest.figures:
        if today:
            name = words.say("{figure} (today {value})", figure=name, value=today)
        top = sheet.row(name, value, left, right, top, weight="bold")
    top = sheet.row(digest.measure, words.say("People"), left, right, top + 0.15, weight="bold")
    for colour, name, share in digest.bands:
        sheet.key(left, top, marker="o", color=colour, mew=0)
        top = sheet.row(name, share, inner, right, top)
    for symbol, name in digest.symbols.items():
        sheet.key(left, top, **SYMBOLS[symbol] | {"ms": 6})
        top = sheet.row(name, "", inner, right, top)
    room = MOST_LISTED
    for group in digest.sites:
        count = len(group.sites) if len(group.sites) <= room else min(room, 5)
        top, room = _list_sites(sheet, digest, group, count, left, right, top + 0.15), room - count
    return top


def _list_sites(
    sheet: _Sheet, digest: Digest, group: Sites, count: int, left: float, right: float, top: float
) -> float:
    words, inner = digest.words, left + INDENT
    sheet.key(left, top, **SYMBOLS[group.symbol])
    people = words.say("People") * bool(count and group.sites[0].people)
    top = sheet.row(group.heading, people, inner, right, top, weight="bold")
    for site in group.sites[:count]:
        number = {"weight": "bold", "ha": "right", "color": SYMBOLS[group.symbol]["color"]}
        sheet.write(site.number, left - 0.2, left + 0.2, top, 9, **number)
        label = " · ".join(filter(None, [sheet.lettering.legible(site.label), site.note]))
        top = sheet.row(label, site.people, inner, right, top)
    if count and (more := len(group.sites) - count):
        top = sheet.row(words.count("and {n} more", "and {n} more", more), "", inner, right, top)
    return top


def _write_doubts(sheet: _Sheet, digest: Digest, right: float, top: float) -> float:
    if not digest.doubts:
        return top - 0.05
    left, end, colour = MARGIN + 0.15, right - 0.15, COLOURS["doubt"]
    low = sheet.write(digest.words.say("Doubts"), left, end, top + 0.1, 9, weight="bold", c=colour)
    for doubt in digest.doubts:
        sheet.write("•", left, end, low + 0.02, 9, color=colour)
        low = sheet.write(doubt, left + 0.15, end, low + 0.02, 9)
    size = right - MARGIN, low + 0.08 - top
    sheet.add(Rectangle, (MARGIN, top), *size, fc=COLOURS["doubt_ground"], lw=0, zorder=0)
    return low + 0.18
