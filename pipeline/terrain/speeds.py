"""The table that gives each class of land cover or road a speed and a mode."""

import logging
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..osm.elements import Objects
from ..reading.tables import MissingColumnError, Table, column_key, read_table
from ..reading.tables.headers import words_of
from .paces import CYCLE, DRIVE, WALK

log = logging.getLogger(__name__)

FIRST_ROAD = 1000  # AccessMod adds this to the class of a road, when it merges the land cover

# The words of a header, the surest first.
CLASS = (
    *("class", "classe", "clase", "gridcode", "code", "value", "landcover", "cover", "lc", "cat"),
    *("category", "id"),
)
SPEED = ("speed", "vitesse", "velocidad", "velocidade", "kmh", "kph", "km")
LABEL = ("label", "name", "description", "libellé", "etiqueta")
OTHER_UNITS = {"mph", "mi", "miles", "s", "sec", "min", "minutes", "m", "mps"}
# The first that matches counts, so that a motorbike is no bicycle.
MODE_WORDS = {
    DRIVE: r"mot[oe]|\b(car|bus|auto|truck|taxi|boat|ferry|none)\b|driv|vehic|veic|voiture|ambul",
    CYCLE: r"cycl|bike|biking|\bvelo\b|bici",
    WALK: r"walk|foot|pedestr|march|\bpi?ed?\b|pieton|camin",
}
FASTEST = {WALK: 15, CYCLE: 60, DRIVE: 300}  # km/h
BRISK = 7  # km/h; nobody keeps up a faster walk


@dataclass(frozen=True, eq=False)
class Speeds:
    """A row for each class, in rising order. paces: seconds per metre, and inf for a barrier."""

    name: str
    classes: Floats
    labels: Objects
    paces: Floats
    modes: Ints


def read_speeds(path: Path, sheet: str | None = None) -> Speeds:
    try:
        table = read_table(path, CLASS, SPEED, sheet=sheet)
    except MissingColumnError:
        table = read_table(path, sheet=sheet)
    of_label = _column(table, LABEL)
    of_speed = _column(table, SPEED, of_label)
    of_class = _column(table, CLASS, of_label, of_speed)
    if not (of_class and of_speed) or OTHER_UNITS.intersection(words_of(of_speed)):
        raise InputError(
            f"{table.name} has the columns {', '.join(table.columns[:20])}. It needs one called "
            "class, and one called speed that holds km/h."
        )
    classes, speeds = table.numbers(of_class), table.numbers(of_speed, least=0, small=True)
    modes = _modes(table, speeds, of_label)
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


def _column(table: Table, words: tuple[str, ...], *taken: str) -> str:
    """The column that is called by one of these words, or else the one whose name holds one."""
    free = [column for column in table.columns if column not in taken]
    for word in words:
        found = [column for column in free if column_key(column) == word]
        found = found or [column for column in free if word in words_of(column)]
        if len(found) > 1 and words is SPEED:
            raise InputError(
                f"{table.name} has several columns of speeds: {', '.join(found)}. Call the one "
                "that is meant speed."
            )
        if found:
            return found[0]
    return ""


def _modes(table: Table, speeds: Floats, of_label: str) -> Ints:
    """By the column called mode, or else one that holds modes. With none, the speeds tell."""
    others = (column for column in table.columns if column and column != of_label)
    column = _column(table, ("mode", "modo")) or next(
        (c for c in others if max(map(_mode, table.text(c, allow_empty=True)), default=-1) >= 0), ""
    )
    if not column:
        if (fast := speeds > BRISK).any():
            log.warning("%s has no column mode; over %g km/h is motorized.", table.name, BRISK)
        return np.where(fast, DRIVE, WALK)
    modes = np.array([*map(_mode, table.text(column, allow_empty=True))], np.int64)
    if (unknown := (modes < 0) & (speeds > 0)).any():
        raise table.error(column, int(unknown.argmax()), "Use walking, bicycling or motorized.")
    return np.maximum(modes, WALK)


def _mode(text: str) -> int:
    word = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return next((mode for mode, words in MODE_WORDS.items() if re.search(words, word)), -1)
