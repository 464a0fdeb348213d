"""A QGIS style for each layer, as the rows of a GeoPackage's `layer_styles` table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from .doubts import plainly
from .question import measure
from .templating import TEMPLATES
from .theme import COLOURS, DOT_SPREAD, FULL_DOT, MAIN_ROADS
from .view import PlanView

MOST_IN_A_LEGEND = 100  # service areas
TOWNS = ("city", "town")
AREA_TINTS = ("#4e79a7", "#59a14f", "#b07aa1", "#76b7b2", "#9c755f", "#8c8fd9", "#a0b84f")


@dataclass(frozen=True)
class Rule:
    """An entry of the legend: the features that it draws, and its symbol's kind and properties.

    size: an expression for a marker's size.
    """

    label: str
    condition: str
    kind: str
    properties: Mapping[str, Any]
    size: str = ""


@dataclass(frozen=True)
class Labels:
    """placement is QGIS's number: 0 round a point, 1 on it, 2 along a line, 4 inside a polygon.

    badge: the colour of a shape behind the text, and QGIS's number for it: 1 square, 3 circle.
    closer: show the labels only at a closer scale than 1 to this.
    """

    field: str
    size: float
    colour: str
    placement: int
    priority: int
    bold: bool = False
    condition: str = ""
    badge: tuple[str, int] | None = None
    prefix: str = ""
    closer: int = 0


LABELS = {
    # Labels lie above every layer, so a site's badge shows in whatever order they are stacked.
    "facilities": [
        Labels("number", 8, "#ffffff", 1, 10, True, "NOT existing", (COLOURS["site"], 3)),
        Labels("number", 8, "#ffffff", 1, 10, True, "existing", (COLOURS["existing"], 1)),
        Labels("label", 10, COLOURS["site"], 0, 9, True),
    ],
    "closing": [Labels("label", 8, COLOURS["closing"], 0, 7, prefix="Closes: ")],
    "rollout": [Labels("step", 9, COLOURS["alternative"], 0, 8, True, prefix="Step ")],
    "alternatives": [Labels("alternative", 8, COLOURS["alternative"], 0, 5, prefix="Alt. ")],
    "places": [
        Labels("name", 10, COLOURS["place"], 1, 4, True, f"kind IN {TOWNS}"),
        Labels("name", 8, COLOURS["place"], 1, 2, False, f"kind NOT IN {TOWNS}", closer=100_000),
    ],
    "routes": [Labels("label", 8, COLOURS["route"], 2, 6)],
    "zones": [Labels("name", 8, COLOURS["muted"], 4, 1)],
}


def style_table(view: PlanView, frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rules, unit = _rules(view), view.instance.unit
    fields = sorted({field for frame in frames.values() for field in frame})
    aliases = {field: f"{field} ({unit})" for field in fields if field.endswith("distance")}
    aliases |= {field: f"{field} (m)" for field in ("road_distance", "farthest_move")}
    if view.instance.population_is_estimate:
        aliases["population"] = "population (estimate)"
    labels = LABELS | {"zones": []} if "places" in frames else LABELS  # they share their names
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",  # QGIS finds no style where this is NULL
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": _render(
                rules=rules[name],
                labels=labels.get(name, []),
                aliases={field: text for field, text in aliases.items() if field in frame},
                order_by="distance" if name == "demand" else None,
            ),
            "styleSLD": "",
            "useAsDefault": True,
            "description": measure(view.instance, view.direction) if name == "demand" else "",
            "owner": "",
            "ui": "",
            "update_time": pd.Timestamp("2000-01-01", tz="UTC"),  # QGIS sorts by it
        }
        for name, frame in frames.items()
    )


def _render(**values: Any) -> str:
    """A control character in a name would make the XML, and so the whole style, unreadable."""
    return re.sub("[\x00-\x08\x0b-\x1f]", " ", TEMPLATES.get_template("style.qml").render(values))


def _rules(view: PlanView) -> dict[str, list[Rule]]:
    main = f"highway IN ({', '.join(map(repr, MAIN_ROADS))})"
    sites = [_marker("New site", "NOT existing", "circle", COLOURS["site"])]
    if view.facilities["existing"].any():
        sites.append(_marker("Existing site", "existing", "square", COLOURS["existing"]))
    return {
        "facilities": sites,
        "doubts": [
            _marker(plainly(doubt), f"topic = '{doubt.topic}'", "triangle", COLOURS["caution"])
            for doubt in view.trust.doubts
        ],
        "closing": [_marker("Closes", "", "cross_fill", COLOURS["closing"], angle=45)],
        "rollout": [_ring("Opens at this step", "", "circle", COLOURS["alternative"], 6.4)],
        "alternatives": [
            _marker(f"Alternative {k}", f"alternative = {k}", "diamond", colour)
            for k, colour in zip(range(1, len(view.annex.alternatives) + 1), cycle(AREA_TINTS))
        ],
        "exempt": [_ring("Exempt people", "", "circle", COLOURS["exempt"], 2.2)],
        "places": [_ring("Town or village", "", "circle", "0,0,0,0", 0)],
        "room_to_choose": [_fill("Room to choose", "", "0,0,0,0", COLOURS["room"], 0.3)],
        "closed_to_travel": [
            _fill("Closed to travel", "", _faint(COLOURS["closing"], 50), COLOURS["closing"], 0.3)
        ],
        "rivers": [_line("River", "", COLOURS["river"], 0.35)],
        "water": [_fill("Water", "", _faint(COLOURS["river"], 130), "0,0,0,0", 0)],
        "routes": [
            _line("Longest trip", "rank = 1", COLOURS["route"], 0.8),
            _line("Longest trip of each other site", "rank > 1", COLOURS["route"], 0.3),
        ],
        "demand": _demand_rules(view),
        "roads": [
            _line("Main road", main, COLOURS["main_road"], 0.35),
            _line("Ferry", "highway = 'ferry'", COLOURS["river"], 0.3, "dash"),
            _line("Other road", "ELSE", COLOURS["road"], 0.15),
        ],
        "service_areas": _area_rules(view),
        "zones": [_fill("Zone", "", "0,0,0,0", COLOURS["zone"], 0.2, dash="dash")],
        "boundary": [_fill("Boundary", "", "0,0,0,0", COLOURS["ink"], 0.5)],
    }


def _area_rules(view: PlanView) -> list[Rule]:
    if view.plan.p > MOST_IN_A_LEGEND:
        return [_fill("Service area", "", "0,0,0,0", COLOURS["site"], 0.1)]
    tints = [_faint(tint) for tint in AREA_TINTS]
    return [
        _fill(label, f"number = {number}", tints[number % len(tints)], COLOURS["site"], 0.25)
        for number, label in sorted(view.facilities[["number", "label"]].itertuples(index=False))
    ]


def _demand_rules(view: PlanView) -> list[Rule]:
    bands, full = view.bands, np.quantile(view.people[view.people > 0], FULL_DOT)
    # In millimetres: a dot's area shows its people, and a full one is a little wider than a cell.
    cell = f"clamp(1, {DOT_SPREAD * view.instance.cell_size * 1000:.0f} / @map_scale, 6)"
    size = f"max(0.35, coalesce({cell}, 2) * sqrt(population / {full:.6g}))"
    word = "Estimated people" if view.instance.population_is_estimate else "People"
    peopled = "population > 0" + " AND NOT exempt" * bool(view.exempt.any())
    rules = [
        _dot(f"{word}: {label}", f"{peopled} AND distance > {a} AND distance <= {b}", c, size)
        for a, b, label, c in zip(
            (-1, *bands.edges), bands.edges, bands.labels, bands.colours, strict=False
        )
    ]
    if view.exempt.any():
        rules.append(_dot(f"{word}: exempt", "exempt", COLOURS["exempt"], size))
    if view.directed.any():
        sent = "Directed past the nearest site"
        rules.append(_ring(sent, "directed", "cross2", COLOURS["ink"], 0.8))
    return [*rules, _dot("Nobody lives here", "population = 0", COLOURS["unpeopled"], "0.3")]


def _marker(label: str, condition: str, shape: str, colour: str, angle: float = 0) -> Rule:
    outline = {"outline_color": "#ffffff", "outline_width": 0.15 if angle else 0.6, "angle": angle}
    return Rule(
        label, condition, "marker", {"name": shape, "color": colour, "size": 4.4, **outline}
    )


def _ring(label: str, condition: str, shape: str, colour: str, size: float) -> Rule:
    outline = {"outline_color": colour, "outline_width": size / 8}
    return Rule(
        label, condition, "marker", {"name": shape, "color": "0,0,0,0", "size": size, **outline}
    )


def _dot(label: str, condition: str, colour: str, size: str) -> Rule:
    properties = {"name": "circle", "color": colour, "outline_style": "no", "size": 2.4}
    return Rule(label, condition, "marker", properties, size)


def _line(label: str, condition: str, colour: str, width: float, dash: str = "solid") -> Rule:
    ends = {"capstyle": "round", "joinstyle": "round", "line_style": dash}
    return Rule(label, condition, "line", {"line_color": colour, "line_width": width, **ends})


def _fill(
    label: str, condition: str, colour: str, edge: str, width: float, dash: str = "solid"
) -> Rule:
    outline = {"outline_color": edge, "outline_width": width, "outline_style": dash}
    return Rule(label, condition, "fill", {"color": colour, **outline})


def _faint(colour: str, alpha: int = 28) -> str:
    """Polygons let the other layers through, in whatever order QGIS stacks them."""
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))
