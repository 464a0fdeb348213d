"""A router's table as it is written: a row per pair, a column per site, or its own JSON."""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from .archives import first_bytes, unpacked
from .tables import MissingColumnError, Table, column_key, read_table
from .tables.encoding import find_encoding
from .tables.meanings import Meaning, says, unit_in
from .tables.numerals import Stored
from .tables.reader import check_size
from .units import LENGTH, TIME, TIMES, UNITS

_END = r"(?:{})(?: ?(?:id|oid|index|idx))?"
ORIGIN = Meaning(
    "origin", _END.format("origins?|orig|from|source|src|start|input|von|origen|origine")
)
DESTINATION = Meaning(
    "destination", _END.format("destinations?|dest|dst|to|target|end|nach|ziel|destino")
)
NO_JOURNEY = r"departure|arrival|date|wait\w*|access|egress|snap\w*|speed|per|kmh|entry|exit|zone"
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


@dataclass(frozen=True, eq=False)
class Journeys:
    """origins, destinations: an id or a number for each value. values: inf for no way.

    where: a journey's place in the file. label: what the file calls the values.
    unit: theirs, or None if nothing tells. stated: the file says so; else it is a router's habit.
    numbered: the ends are known to be positions in the lists that were routed.
    places: where the router put each origin and each destination, in degrees, if it says.
    """

    origins: pd.Index
    destinations: pd.Index
    values: Floats
    where: Callable[[int], str]
    label: str
    unit: str | None = None
    stated: bool = False
    numbered: bool = False
    places: tuple[Floats, Floats] | None = None
    unused: list[str] = field(default_factory=list)


def read_journeys(path: Path, ids: Collection[str], *, lengths: bool) -> Journeys:
    """ids: of all the ends. lengths: whether to prefer them, where there are times too."""
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*[\[{]", first_bytes(path)):
        return _of_json(path, lengths)
    try:
        return _of_pairs(read_table(path, ORIGIN, DESTINATION), lengths)
    except MissingColumnError:
        return _of_wide(read_table(path, wide=True), ids)


def _of_pairs(table: Table, lengths: bool) -> Journeys:
    ends = [max(end.among(table.columns), key=_is_id) for end in (ORIGIN, DESTINATION)]
    numbered = all(says(header, "index|idx") for header in ends)
    others = [header for header in table.columns if header and header not in ends]
    figures = [header for header in others if _is_timed(header) is not None]
    if table.find("value") and not (lengths and table.find("distance")):
        figures = ["value"]
    elif not figures:
        figures = [header for header in others if says(header, "total cost")] or others
        if len(figures) != 1:
            raise InputError(
                f"{table.name} does not show which column holds the journeys. Name it as in "
                f"minutes, seconds or km. Its columns are: {', '.join(table.columns[:30])}."
            )
    label = min(
        figures, key=lambda h: (_is_timed(h) == lengths, _off_median(h), not says(h, "total"))
    )
    unit = _unit(label) if _is_timed(label) is not None else None
    stated, texts = unit is not None, table.text(label, allow_empty=True)
    if any(map(CLOCK.fullmatch, texts[:1000])):
        unit, stated = "seconds", True
        table = Table(
            table.name,
            [*ends, label],
            [*map(table.text, ends), _seconds(texts)],
            table.lines,
            table.delimiter,
            table.row_word,
        )
    elif not stated and says(label, "travel time"):
        unit = "minutes"  # r5py, r5r and ArcGIS
    elif not stated and _is_timed(label) is not None:
        unit = "seconds" if _is_timed(label) else "kilometres" if numbered else "metres"
    origins, destinations = (pd.Index(table.text(header)) for header in ends)
    values = table.numbers(label, default=np.inf, least=0, infinite=True)
    unused = [header for header in others if column_key(header) != column_key(label)]

    def where(row: int) -> str:
        return f"{table.row_word} {table.lines[row]}"

    return Journeys(
        origins, destinations, values, where, label, unit, stated, numbered, None, unused
    )


def _is_id(header: str) -> bool:
    return says(header, r"\w*id")


def _unit(header: str) -> str | None:
    """The `min` of `min_distance` is none."""
    is_length = says(header, LENGTH) and not says(header, TIME)
    return unit_in(
        header, {u: words for u, words in UNITS.items() if not (is_length and u in TIMES)}
    )


def _is_timed(header: str) -> bool | None:
    """Whether a column holds times or lengths; None if neither."""
    unit = _unit(header)
    if says(header, NO_JOURNEY):
        return None
    if unit:
        return unit in TIMES
    return True if says(header, TIME) else False if says(header, LENGTH) else None


def _off_median(header: str) -> float:
    """Of percentiles such as travel_time_p25, the nearest to the median is best, or the slower."""
    found = re.search(r"_p(\d+)$", header.lower())
    return abs(int(found[1]) - 50.1) if found else 0


def _seconds(texts: list[str]) -> list[str]:
    found = map(CLOCK.fullmatch, texts)
    return [
        Stored(np.dot([*map(float, clock.groups())], [3600, 60, 1])) if clock else text
        for text, clock in zip(texts, found, strict=True)
    ]


def _of_wide(table: Table, ids: Collection[str]) -> Journeys:
    """The rows are named in the first column, or the first that starts with an id."""
    spelt = {name.casefold(): name for name in ids}
    names = [name if name in ids else spelt.get(name.casefold(), name) for name in table.columns]
    named = (k for k, name in enumerate(names) if name not in ids and table.cells[k][0] in ids)
    first = next((k for k in named if not table.cells[k][0].isdecimal()), 0)
    label, others = names[first], [k for k in range(len(names)) if k != first]
    numbered = all(names[k].isdecimal() for k in others) and not label[:1].isdecimal()
    columns = others if numbered else [k for k in others if names[k] in ids]
    if not columns:
        raise InputError(
            f"{table.name} needs one row for each pair, with the columns origin, destination and "
            "minutes; or a row for each origin and a column for each site, headed by its id. Its "
            f"columns are: {', '.join(name[:40] for name in table.columns[:12])}."
        )
    origins, destinations = table.text(first), [names[k] for k in columns]
    values = table.matrix(columns, default=np.inf)

    def where(k: int) -> str:
        return f"{table.row_word} {table.lines[k // len(columns)]}"

    unit = unit_in(label, UNITS)
    return Journeys(
        pd.Index(origins).repeat(len(columns)),
        pd.Index(destinations * len(origins)),
        values.ravel(),
        where,
        label if unit else "",
        unit,
        stated=unit is not None,
        unused=[names[k] for k in sorted({*others} - {*columns}) if names[k]],
    )


def _of_json(path: Path, lengths: bool) -> Journeys:
    """The answer of Valhalla (verbose or not), OSRM or openrouteservice."""
    check_size(str(path), unpacked(path).stat().st_size)
    data = unpacked(path).read_bytes()
    try:
        answer = json.loads(data.decode(find_encoding(data, str(path))))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not whole JSON ({error}). Save the router's answer again."
        ) from None
    try:
        return _of_answer(answer, lengths)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        said = answer.get("error") or answer.get("message") if isinstance(answer, dict) else None
        raise InputError(
            f"{path} holds the router's error: {str(said)[:200]}. Mend the request."
            if said
            else f"{path} holds no whole table of numbers from 0 up under durations, distances or "
            "sources_to_targets. Give the answer of OSRM, Valhalla or openrouteservice as it is."
        ) from None


def _of_answer(answer: Any, lengths: bool) -> Journeys:
    tables, query = (
        answer.get("sources_to_targets", answer),
        answer.get("metadata", {}).get("query", {}),
    )
    if isinstance(tables, list):
        keys = {"durations": "time", "distances": "distance"}
        tables = {
            name: [[trip[key] for trip in row] for row in tables] for name, key in keys.items()
        }
    present = [key for key in ("durations", "distances") if tables.get(key)]
    label = present[-1 if lengths else 0]
    values = np.array(tables[label], dtype=np.float64)
    rows, columns = values.shape
    if (values < 0).any():
        raise ValueError
    usual = "km" if "sources_to_targets" in answer else "m"
    unit = unit_in(answer.get("units") or query.get("units") or usual, UNITS)
    starts, ends = (
        _places(answer.get(key) or answer.get(other))
        for key, other in (("sources", ""), ("destinations", "targets"))
    )
    return Journeys(
        pd.Index(np.repeat(np.arange(rows), columns)),
        pd.Index(np.tile(np.arange(columns), rows)),
        np.where(np.isnan(values), np.inf, values).ravel(),
        lambda k: f"row {k // columns + 1}",
        label,
        "seconds" if label == "durations" else unit,
        stated=True,
        numbered=True,
        places=(starts, ends) if (len(starts), len(ends)) == values.shape else None,
        unused=[key for key in present if key != label],
    )


def _places(ends: Any) -> Floats:
    """Longitudes and latitudes; NaN for an end that the router could not place."""
    ends = ends[0] if ends and isinstance(ends[0], list) else ends or []  # older Valhalla
    found = [
        end.get("location") or (end.get("lon"), end.get("lat")) for end in (e or {} for e in ends)
    ]
    return np.array(found, dtype=np.float64).reshape(-1, 2)
