"""One page for the people who decide, to print on A4 or Letter. Lengths are in millimetres."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from evenreach.solver import Plan

from ..files import atomic
from ..instance import Direction, Instance
from .annex import MOST, NO_ANNEX, Annex
from .canvas import drawing, png_address
from .cartography import PlanMap
from .comparison import Comparison, ZoneChange, compare_trips
from .digest import Digest, Sites
from .labels import neighbourhoods
from .language import language_of
from .lettering import Lettering
from .scenery import scenery_of
from .templating import FOLDER, page
from .theme import CHANGES
from .view import PlanView

DPI = 220
# What the layout of brief.css takes, roughly. Where it takes more, brief.js makes the text smaller.
FREE_HEIGHT, LINE, CHOICE_ROW, GAINS_HEIGHT = 194, 3.9, 9.5, 48
LETTERS_ACROSS, PAGE_WIDTH = 120, 186
MAP_WIDTHS, MAP_HEIGHTS = (98, 118), (84, 160)
FLATTEST = 105  # the height of a wide region's map, so that the sites have room beside it
ZONES_NAMED = 3
FIGURE = re.compile(r"(?:\d+ h )?\d[\d.,\u00a0\u202f]* (?:k?m|s|min)\b")


def write_brief(
    instance: Instance,
    plan: Plan,
    path: Path,
    *,
    direction: Direction = "to-facility",
    annex: Annex = NO_ANNEX,
    language: str = "en",
) -> None:
    """Write the map, what opens and closes, who gains and loses, the choice and the doubts."""
    digest = Digest(PlanView(instance, plan, direction, annex), language_of(language))
    words, gains = digest.words, _gains(digest)
    size = _map_size(digest, below=False)
    groups = _listed(digest, size[0], size[1] - GAINS_HEIGHT * bool(gains))
    if below := bool(gains) and any(count < len(group.sites) for group, count, _ in groups):
        size = _map_size(digest, below=True)
        groups = _listed(digest, *size)
    text = page(
        [FOLDER / "brief.js"],
        [FOLDER / "brief.css"],
        FOLDER / "brief.html",
        language=words.code,
        instance=instance,
        digest=digest,
        words=words,
        gains=gains,
        groups=groups,
        below=below,
        map={"size": size, "address": _map(digest, size)},
        unbroken=_unbroken,
        headings={
            "today": words.say("Today"),
            "people": words.say("People"),
            "choice": words.say("The choice"),
            "longest": words.say("Longest trip"),
            "most": words.say("{share} within", share=words.percent(MOST / 100)),
            "average": words.say("Average trip"),
            "gives_up": words.say("What it gives up"),
            "shown": words.say("on the map"),
            "unproven": words.say("best found"),
            "doubts": words.say("Doubts"),
            "no_doubts": _no_doubts(digest),
        },
    )
    with atomic(Path(path)) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def _no_doubts(digest: Digest) -> str:
    if digest.view.instance.findings:
        return digest.words.say("The checks of the data and of the plan raised none.")
    return digest.words.say("The data was not checked.")


def _gains(digest: Digest) -> dict[str, Any] | None:
    """Against today's sites; where there are none, against the plan that is most unlike it."""
    view, words = digest.view, digest.words
    rivals = {choice.kind: choice.view for choice in digest.choices}
    headings = [
        (digest.today, words.say("Who gains and who loses, against today")),
        (rivals.get("efficient"), words.say("Who gains and who loses, against the efficient plan")),
        (rivals.get("fair"), words.say("Who gains and who loses, against the fair plan")),
    ]
    for before, heading in headings:
        if before and before.plan.sites != view.plan.sites:
            plans, trips = (before.plan, view.plan), (before.trips, view.trips)
            change = compare_trips(plans, trips, *neighbourhoods(view.instance), view.instance.unit)
            people = [change.gain.population, change.unchanged, change.loss.population]
            shares = np.array(people) * 100 / sum(people)
            rows = zip(CHANGES[::2], shares, _sentences(digest, change), strict=True)
            return {"heading": heading, "rows": [row for row in rows if row[2]]}
    return None


def _sentences(digest: Digest, change: Comparison) -> list[str]:
    """Of those who gain, those for whom nothing changes, and those who lose."""
    words, unit, gain, loss = digest.words, digest.view.instance.unit, change.gain, change.loss
    shorter, longer = words.say("Nobody gains."), words.say("Nobody loses.")
    if gain.population:
        shorter = words.count(
            "{n} person travels {mean} less.",
            "{n} people travel less: by {mean} on average, and up to {most}.",
            gain.population,
            mean=words.length(gain.mean, unit),
            most=words.length(gain.largest, unit),
        )
    if loss.population:
        longer = words.count(
            "{n} person travels {mean} more.",
            "{n} people travel more: by {mean} on average, and up to {most}.",
            loss.population,
            mean=words.length(loss.mean, unit),
            most=words.length(loss.largest, unit),
        )
    same = words.count(
        "Nothing changes for {n} person.", "Nothing changes for {n} people.", change.unchanged
    )
    zones = change.zones if len(change.zones) > 1 else []
    return [
        shorter + _above_all(digest, zones, 1),
        same * bool(change.unchanged),
        longer + _above_all(digest, zones, -1),
    ]


def _above_all(digest: Digest, zones: list[ZoneChange], sign: int) -> str:
    """The zones whose people gain most in all, or with the sign -1, lose most."""
    totals = {z.name: sign * z.population * (z.mean_before - z.mean_after) for z in zones}
    most = sorted(totals, key=lambda name: -totals[name])[:ZONES_NAMED]
    names = ", ".join(name for name in most if name and totals[name] > 0.5)
    return " " + digest.words.say("Above all: {places}.", places=names) if names else ""


def _map_size(digest: Digest, below: bool) -> tuple[int, int]:
    """As tall as the text leaves room for, and as wide as the region's shape asks.

    below: the gains stand beside the doubts, since the sites fill the side of the map.
    """
    letters = LETTERS_ACROSS * (0.48 if below else 0.95)
    doubts = sum(math.ceil(len(doubt) / letters) + 0.3 for doubt in digest.doubts)
    lines = max(doubts, 8 if below else 1) + len(digest.question) // LETTERS_ACROSS
    rows = len(digest.choices) + 1.3 + 0.6 * bool(digest.today) if digest.choices else 0
    height = np.clip(FREE_HEIGHT - LINE * lines - CHOICE_ROW * rows, *MAP_HEIGHTS)
    across, up = np.ptp(scenery_of(digest.view.instance).extent, axis=0)
    width = np.clip(height * across / up, *MAP_WIDTHS)
    return round(width), round(height if below else min(height, max(width * up / across, FLATTEST)))


def _listed(digest: Digest, width: int, height: int) -> list[tuple[Sites, int, str]]:
    """Each group of sites, how many of them fit beside the map, and a word for the others."""
    letters = (PAGE_WIDTH - width - 28) * LETTERS_ACROSS / PAGE_WIDTH
    room, listed = 0.95 * height / LINE - 2.2 * len(digest.sites), []
    for k, group in enumerate(digest.sites):
        lines = np.cumsum([math.ceil(len(s.label + s.note) / letters) for s in group.sites])
        held_back = sum(
            min(len(g.sites), 5) for g in digest.sites[k + 1 :] if g.symbol == "closing"
        )
        count = int(np.searchsorted(lines, room - held_back, side="right"))
        room -= lines[count - 1] if count else 0
        more = len(group.sites) - count
        others = digest.words.count("and {n} more", "and {n} more", more) * bool(more and count)
        listed.append((group, count, others))
    return listed


def _map(digest: Digest, size: tuple[int, int]) -> str:
    inches = size[0] / 25.4, size[1] / 25.4
    with drawing(*inches) as figure:
        lettering = Lettering(digest.view.instance)
        PlanMap(figure.add_axes((0, 0, 1, 1)), inches, digest, lettering).draw()
        return png_address(figure, DPI)


def _unbroken(text: str) -> Markup:
    """Text in which no line ends between a figure and its unit."""
    return Markup(FIGURE.sub(r'<span class="whole">\g<0></span>', str(escape(text))))
