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
    "route": "#111820",
    "water": "#bcdaee",
    "river": "#86b9dc",
    "place": "#3c4450",
    "exempt": "#00a5b5",
    "room": "#2e9e4f",
    "alternative": "#7b61c9",
}
# From near to far, light to dark, so that it reads in grey and with any colour blindness.
RAMP = ("#fbdd7c", "#f9b25a", "#f1854c", "#dd5754", "#b23266", "#7a1e70")
BEYOND = "#2c1152"
SERIES = {"Fair": "#14508c", "Efficient": "#e07b1a", "Today": "#0b7a69"}
OTHER_SERIES = ("#00a5b5", "#7b61c9", "#b23266", "#6b7d1f", "#66717e")
CHANGES = (
    "#1f6f9f",
    "#8fc1dd",
    "#dedcd5",
    "#f3ab7e",
    "#c23b2b",
)  # from much shorter to much longer
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
TIME_STEPS = (5, 10, 20, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 3600, 7200, 14400)


@dataclass(frozen=True)
class Bands:
    """Round bands of equal width up to a radius. Band k ends at edges[k]; one more lies beyond."""

    edges: tuple[float, ...]
    unit: str

    @classmethod
    def up_to(cls, radius: float, unit: str) -> "Bands":
        least = max(radius, 1) / len(RAMP)
        power = 10 ** math.floor(math.log10(least))
        steps = [power * factor for factor in (1, 2, 2.5, 5, 10)]
        step = next(s for s in [*(TIME_STEPS if unit == "s" else ()), *steps] if s >= least)
        return cls(tuple(step * k for k in range(1, math.ceil(max(radius, 1) / step) + 1)), unit)

    def of(self, distances: Floats) -> Ints:
        return np.searchsorted(self.edges, distances)

    @property
    def colours(self) -> list[str]:
        picks = np.linspace(0, len(RAMP) - 1, len(self.edges)).round().astype(int)
        return [*(RAMP[k] for k in picks), BEYOND]

    @property
    def labels(self) -> list[str]:
        scale, symbol = scale_of(self.edges[-1], self.unit)
        ends = [f"{edge / scale:.3g}" for edge in self.edges]
        spans = [f"{a}–{b} {symbol}" for a, b in zip(["0", *ends], ends, strict=False)]
        return [*spans, f"over {ends[-1]} {symbol}"]

    @property
    def edge_labels(self) -> list[str]:
        return [label.partition("–")[2] for label in self.labels[:-1]]


def scale_of(largest: float, unit: str) -> tuple[float, str]:
    """What to divide by, and the symbol, for an axis that reaches this far."""
    if unit == "m" and largest >= 1000:
        return 1000, "km"
    return (60, "min") if unit == "s" and largest > 120 else (1, unit)
