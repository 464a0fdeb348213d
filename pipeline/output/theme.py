"""The colours and distance bands that the QGIS styles, the picture and the report share."""

import math
from dataclasses import dataclass

import numpy as np

from evenreach.solver.util.arrays import Floats, Ints

COLOURS = {
    "ink": "#1d2733",
    "muted": "#66717e",
    "outside": "#edece8",
    "land": "#fffefb",
    "zone": "#cbbf9f",
    "road": "#d5d5d2",
    "main_road": "#949ba3",
    "unpeopled": "#e2e0da",
    "site": "#14508c",
    "existing": "#0b7a69",
    "closing": "#c0271d",
    "caution": "#f0a500",
    "doubt": "#7a4d00",
    "doubt_ground": "#fdf3dc",
    "route": "#111820",
    "water": "#bcdaee",
    "river": "#86b9dc",
    "place": "#3c4450",
    "exempt": "#00a5b5",
    "room": "#2e9e4f",
    "alternative": "#7b61c9",
}
# From near to far, light to dark, so that it reads in grey and with any colour blindness.
RAMP = ("#f7ce55", "#f7a548", "#ee7c45", "#d94f52", "#ad2e66", "#6f1b6e")
LONG_TAIL = 0.7
BEYOND = "#2c1152"
SERIES = {"Fair": "#14508c", "Balanced": "#7b61c9", "Efficient": "#e07b1a", "Today": "#0b7a69"}
OTHER_SERIES = ("#00a5b5", "#b23266", "#6b7d1f", "#66717e")
CHANGES = (
    "#1f6f9f",
    "#8fc1dd",
    "#dedcd5",
    "#f3ab7e",
    "#c23b2b",
)  # from much shorter to much longer
# People are drawn as dots on a grid, each with an area that shows how many. The dot at this
# quantile is so many times as wide as the grid's step, so that dense towns close up.
FULL_DOT, DOT_SPREAD = 0.95, 1.25
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
TIME_STEPS = (5, 10, 20, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 3600, 7200, 14400)


@dataclass(frozen=True)
class Bands:
    """Round bands up to a radius. Band k ends at edges[k]; one more lies beyond."""

    edges: tuple[float, ...]
    unit: str

    @classmethod
    def up_to(cls, radius: float, unit: str, most: float | None = None) -> "Bands":
        """They are equally wide. But where `most` people's trips end far short of the radius,
        the last band takes the long tail, so that the colours are not spent on a few."""
        radius = max(radius, 1)
        tail = most is not None and 0 < most < LONG_TAIL * radius
        least = max(most or 0, 1) / (len(RAMP) - 1) if tail else radius / len(RAMP)
        power = 10 ** math.floor(math.log10(least))
        steps = [power * factor for factor in (1, 2, 2.5, 5, 10)]
        step = next(s for s in [*(TIME_STEPS if unit == "s" else ()), *steps] if s >= least)
        count = math.ceil(radius / step)
        return cls(tuple(step * k for k in (*range(1, min(count, len(RAMP))), count)), unit)

    def of(self, distances: Floats) -> Ints:
        return np.searchsorted(self.edges, distances)

    @property
    def colours(self) -> list[str]:
        picks = np.linspace(0, len(RAMP) - 1, len(self.edges)).round().astype(int)
        return [*(RAMP[k] for k in picks), BEYOND]

    @property
    def labels(self) -> list[str]:
        scale, symbol = scale_of(self.edges[0] * min(len(self.edges), len(RAMP) - 1), self.unit)
        ends = [f"{round(edge / scale, 2):g}" for edge in self.edges]
        spans = [f"{a}–{b} {symbol}" for a, b in zip(["0", *ends], ends, strict=False)]
        return [*spans, f"over {ends[-1]} {symbol}"]

    @property
    def edge_labels(self) -> list[str]:
        return [label.partition("–")[2] for label in self.labels[:-1]]


def scale_of(largest: float, unit: str) -> tuple[float, str]:
    """What to divide by, and the symbol, for an axis that reaches this far."""
    if unit == "m" and largest >= 1000:
        return 1000, "km"
    if unit == "s" and largest > 4 * 3600:
        return 3600, "h"
    return (60, "min") if unit == "s" and largest > 120 else (1, unit)
