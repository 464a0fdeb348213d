"""The table that gives each class of land cover or road a speed and a mode."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evenreach.solver.util.arrays import Floats, Ints

from ..osm.elements import Objects
from ..reading.tables import Table, read_table
from .paces import CYCLE, DRIVE, WALK

FIRST_ROAD = 1000  # AccessMod adds this to the class of a road, when it merges the land cover

CLASS = (
    *("class", "classe", "clase", "class_id", "class_code", "code", "value", "gridcode"),
    *("land_cover", "landcover", "cat", "category", "id"),
)
_UNITS = ("", "_kmh", "_km/h", "_km_h", "_kph", "_(km/h)", "_(kmh)", "_[km/h]", "(km/h)")
_SPEEDS = ("speed", "travel_speed", "vitesse", "velocidad", "velocidade")
SPEED = (*(word + unit for word in _SPEEDS for unit in _UNITS), "km/h", "kmh", "kph")
MODE = ("mode", "travel_mode", "transport_mode", "mode_of_transport", "transport", "modo")
LABEL = ("label", "name", "description", "libellé", "etiqueta")
# The first that matches counts, so that a motorbike is no bicycle.
MODE_WORDS = {
    DRIVE: r"mot[oe]|\b(car|bus|auto|truck|taxi|boat|ferry|none)\b|driv|vehic|veic|voiture|ambul",
    CYCLE: r"cycl|bike|biking|\bvelo\b|bici",
    WALK: r"walk|foot|pedestr|march|\bpi?ed?\b|pieton|camin",
}
FASTEST = {WALK: 15, CYCLE: 60, DRIVE: 300}  # km/h


@dataclass(frozen=True, eq=False)
class Speeds:
    """A row for each class, in rising order. paces: seconds per metre, and inf for a barrier."""

    name: str
    classes: Floats
    labels: Objects
    paces: Floats
    modes: Ints


def read_speeds(path: Path, sheet: str | None = None) -> Speeds:
    table = read_table(path, CLASS, SPEED, sheet=sheet)
    of_class, of_speed, of_label = (table.find(*names) or "" for names in (CLASS, SPEED, LABEL))
    classes, speeds = table.numbers(of_class), table.numbers(of_speed, least=0, small=True)
    modes = _modes(table, speeds)
    rows: dict[float, int] = {}
    for row, (number, speed, mode) in enumerate(zip(classes, speeds, modes, strict=True)):
        first = rows.setdefault(number, row)
        if number % 1:
            raise table.error(of_class, row, "Use a whole number.")
        if (speed, mode) != (speeds[first], modes[first]):
            raise table.error(of_class, row, "An earlier row has that class; keep one of them.")
        if speed > FASTEST[mode]:
            mend = "That is too fast for its mode. Give km/h, and for a vehicle the mode motorized."
            raise table.error(of_speed, row, mend)
    labels = table.text(of_label, allow_empty=True) if of_label else [""] * len(table)
    order = [rows[number] for number in sorted(rows)]
    with np.errstate(divide="ignore"):
        paces = 3.6 / np.abs(speeds[order])
    return Speeds(path.name, classes[order], np.array(labels, object)[order], paces, modes[order])


def _modes(table: Table, speeds: Floats) -> Ints:
    """A table with no modes is of walking, but for speeds at which nobody walks."""
    column = table.find(*MODE) or next((c for c in table.columns if "mod" in c.lower()), None)
    if column is None:
        return np.where(speeds > FASTEST[WALK] / 2, DRIVE, WALK)
    modes = np.full(len(table), WALK)
    for row, text in enumerate(table.text(column, allow_empty=True)):
        word = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
        found = [mode for mode, words in MODE_WORDS.items() if re.search(words, word)]
        if found:
            modes[row] = found[0]
        elif speeds[row]:
            raise table.error(column, row, "Use walking, bicycling or motorized.")
    return modes
