"""Read a log of trips as a dispatch system or a taximeter writes it. Bad cells become NaN."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats

from ..osm.elements import Objects
from ..reading.tables import PLACES, MissingColumnError, Table, numerals, read_table
from ..reading.tables.headers import find_places, words_of

DAY = 86_400
# The words for the two ends of a trip, the surest first.
STARTS = (
    *("start", "started", "starting", "pickup", "pick", "origin", "orig", "from", "departure"),
    *("depart", "departed", "dep", "begin", "source", "src", "dispatch", "dispatched", "mobile"),
    *("enroute", "o", "1"),
)
ENDS = (
    *("end", "ended", "ending", "dropoff", "drop", "destination", "dest", "to", "arrival"),
    *("arrive", "arrived", "arr", "finish", "stop", "target", "dst", "d", "2"),
)
BASES, SCENES = ("station", "base", "depot"), ("scene", "onscene", "incident", "patient")
UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0),
    **dict.fromkeys(("ms", "milliseconds"), 0.001),
}
DURATIONS = ("duration", "dur", "elapsed", "travel", "drive", "driving", "journey", "response")
TIMES = {"time", "datetime", "timestamp", "date", "at", "ts", "hour"}
LENGTHS = {"driven", "distance", "dist", "length", "mileage", "miles", "km", "kilometres", "metres"}
_NOT_THE_TRIP = {"stopped", "wait", "waiting", "idle", "straight", "step", "delay", "id", "speed"}
_PLAIN = (
    "trip",
    "ride",
    "run",
    "total",
    "time",
    "taken",
    "observed",
    "actual",
    "in",
    "to",
    "scene",
)
_GLUED = re.compile(
    r"(?i)(?<=[a-z])(?=(?:latitude|longitude|lat|lon|lng|duration|(?<!date)time)\b)"
)
_CLOCK = re.compile(
    r"(.*?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?)?"
    r"\s*(?:([-+])(\d\d):?(\d\d)?|[A-Z]{1,4})?",
    re.IGNORECASE,
)
_SUFFIX = re.compile(r"(?<=\d) ?(?=[a-z]+$)")
_SPAN = re.compile(r"(?:0 days?,? )?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?")


@dataclass(frozen=True, eq=False)
class Log:
    """A row per trip.

    ends: x and y of the start, then of the end. lines: where each row is in the file.
    durations: in a unit of `unit` seconds, which is None if the log does not say.
    started: the start time as written, and hours: its hour of the day.
    driven: the length, in any unit. columns: those in use, by what they hold.
    """

    name: str
    lines: Sequence[int]
    ends: Floats
    durations: Floats
    unit: float | None
    started: Objects
    hours: Floats
    driven: Floats
    columns: dict[str, str]


def read_log(path: Path) -> Log:
    try:
        table = read_table(path, PLACES)
    except MissingColumnError:  # names such as `startlat` have yet to be parted
        table = read_table(path)
    names = [_GLUED.sub(" ", name) for name in table.columns]
    places = _places(table, names)
    words = {k: words_of(name) for k, name in enumerate(names) if k not in places}
    words = {k: own for k, own in words.items() if _NOT_THE_TRIP.isdisjoint(own)}
    span = _duration_column(table, words)
    clocks = [k for k in words if k != span and _holds_times(table.cells[k], words[k])]
    end = _first_with(words, (*ENDS, *SCENES), [k for k in clocks if "hour" not in words[k]])
    others = [k for k in clocks if k != end]
    start = next((k for k in (_first_with(words, STARTS, others), *others) if k is not None), None)

    def named(*columns: int) -> str:
        return ", ".join(table.columns[k].strip() for k in columns)

    used = {"start": named(*places[:2]), "end": named(*places[2:])}
    hours = driven = np.full(len(table), np.nan)
    started = np.full(len(table), "", object)
    if start is not None:
        used["start time"] = named(start)
        started[:] = "" if "hour" in words[start] else table.cells[start]
        hours = _times(table.cells[start], words[start])[0] // 3600
    if span is not None:
        used["duration"] = named(span)
        durations, unit = _durations(table.cells[span], words[span])
    elif start is not None and end is not None:
        used["end time"] = named(end)
        durations, unit = _between(*(_times(table.cells[k], words[k]) for k in (start, end))), 1.0
    else:
        raise InputError(
            f"{table.name} does not say how long the trips took. Give numbers in a column "
            f"duration_s or duration_min, or times in start_time and end_time. {_listing(table)}"
        )
    if (length := _first_with(words, sorted(LENGTHS), [k for k in words if k != span])) is not None:
        used["length driven"], driven = named(length), _numbers(table.cells[length])
    cells = ([cell.replace(",", ".") for cell in table.cells[k]] for k in places)
    ends = np.column_stack([_numbers(column, ".") for column in cells])
    return Log(table.name, table.lines, ends, durations, unit, started, hours, driven, used)


def _places(table: Table, names: list[str]) -> list[int]:
    """The columns of x and y at the start, then at the end. Two nameless pairs go by order."""
    found = find_places(names)
    pairs = [p.columns for p in found if p.kind == "degrees"]
    pairs = sorted(pairs if len(pairs) > 1 else [p.columns for p in found if p.kind == "plane"])
    words = {k: words_of(names[pair[0]]) for k, pair in enumerate(pairs)}
    start, end = _first_with(words, STARTS, words), _first_with(words, ENDS, words)
    if start is None:
        start = _first_with(words, BASES, [k for k in words if k != end])
    if end is None and start is not None:
        end = _first_with(words, SCENES, [k for k in words if k != start])
    if len(pairs) == 2:
        start = start if start is not None else int(end == 0)
        end = 1 - start
    if start is None or end is None or start == end:
        raise InputError(
            f"{table.name} does not say where the trips began and ended. Name four columns "
            f"start_lon, start_lat, end_lon and end_lat. {_listing(table)}"
        )
    return [*pairs[start], *pairs[end]]


def _first_with(
    words: dict[int, list[str]], wanted: Iterable[str], among: Iterable[int]
) -> int | None:
    columns = list(among)
    return next((k for word in wanted for k in columns if word in words[k]), None)


def _duration_column(table: Table, words: dict[int, list[str]]) -> int | None:
    """A column of lengths of time: by such a word, by a unit, or else as a bare `trip_time`."""

    def holds_spans(k: int) -> bool:
        at_an_end = {*words[k]} & {*STARTS, *ENDS, *SCENES, "hospital"} and "to" not in words[k]
        values = _durations(_sample(table.cells[k]), words[k])[0]
        return not at_an_end and LENGTHS.isdisjoint(words[k]) and _mostly(values < 1e8)

    spans = [k for k in words if holds_spans(k)]
    timed = [k for k in spans if {*words[k]} & {"duration", "dur", "elapsed", "time", *UNITS}]
    plain = [k for k in timed if {*words[k]} <= {*_PLAIN, *UNITS}]
    plain = [k for k in plain if words[k] != ["time"] or ":" not in "".join(table.cells[k][:50])]
    return next((k for k in (_first_with(words, DURATIONS, timed), *plain) if k is not None), None)


def _durations(cells: list[str], words: list[str]) -> tuple[Floats, float | None]:
    """The values, and their unit in seconds if it is known: 12:30 may be minutes or hours."""
    spans = [_SPAN.fullmatch(cell.strip()) for cell in cells]
    if not _mostly(np.array([bool(m) for m, c in zip(spans, cells, strict=True) if c.strip()])):
        written = {word for cell in cells if (word := _SUFFIX.split(cell.strip())[-1]) in UNITS}
        if len({UNITS[word] for word in written}) == 1:  # as in `12 min`
            words, cells = [*written], [_SUFFIX.split(cell.strip())[0] for cell in cells]
        return _numbers(cells), next((UNITS[word] for word in words if word in UNITS), None)
    whole = any(match and match[3] for match in spans)
    parts = np.array([match.groups("0") if match else ["nan"] * 3 for match in spans], float)
    return (parts @ (3600, 60, 1), 1.0) if whole else (parts @ (60, 1, 0), None)


def _holds_times(cells: list[str], words: list[str]) -> bool:
    """A date alone, which a workbook stores as midnight, is no time."""
    seconds = _times(_sample(cells), words)[0]
    return _mostly(np.isfinite(seconds)) and bool((seconds > 0).any())


def _times(cells: list[str], words: list[str]) -> tuple[Floats, Floats, list[str]]:
    """The seconds since midnight as written, their lead on UTC, and the text of the date."""
    seconds, leads, dates = np.full(len(cells), np.nan), np.zeros(len(cells)), [""] * len(cells)
    for row, cell in enumerate(cells):
        if ":" in cell[:40] and (match := _CLOCK.fullmatch(cell.strip()[:60])):
            date, shown, minute, second, half, sign, *lead = match.groups("")
            hour = int(shown) % 12 + 12 * (half in "pP") if half else int(shown)
            if hour < 24 and int(minute) < 60:
                seconds[row] = hour * 3600 + int(minute) * 60 + float(second.replace(",", ".") or 0)
                leads[row] = int(f"{sign}1") * (int(lead[0] or 0) * 3600 + int(lead[1] or 0) * 60)
                dates[row] = date.strip()
    if np.isnan(seconds).all() and TIMES.intersection(words):
        values = _numbers(cells)
        if "hour" in words:
            seconds = np.where((values >= 0) & (values < 24), values * 3600, np.nan)
        else:  # Unix time in milliseconds or seconds, or a spreadsheet's days
            known = (values > 1e11, values > 1e8, (values > 0) & (values < 1e5))
            seconds = np.round(values * np.select(known, (0.001, 1, DAY), np.nan)) % DAY
    return seconds, leads, dates


def _between(
    start: tuple[Floats, Floats, list[str]], end: tuple[Floats, Floats, list[str]]
) -> Floats:
    """By the clock, so that it does not matter whether the day or the month is written first."""
    seconds = (end[0] - end[1]) - (start[0] - start[1])
    dated = np.array([bool(a and b) for a, b in zip(start[2], end[2], strict=True)])
    other_day = np.array(start[2]) != np.array(end[2])
    return np.where(dated, seconds + DAY * other_day, seconds % DAY)


def _numbers(cells: list[str], mark: str | None = None) -> Floats:
    mark = mark or numerals.evident_mark(cells) or "."
    values = np.array([numerals.parse(cell.strip(), mark) for cell in cells], float)
    return np.where(np.isfinite(values), values, np.nan)


def _sample(cells: list[str]) -> list[str]:
    return [cell for cell in cells[:: len(cells) // 200 + 1] if cell.strip()]


def _mostly(flags: Bools) -> bool:
    return bool(flags.sum() > len(flags) / 2)


def _listing(table: Table) -> str:
    return f"Its columns are: {', '.join(name.strip() for name in table.columns[:30])}."
