"""Find the table in a CSV file or a workbook: its delimiter, its header and its rows."""

import csv
import io
import logging
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from evenreach.solver import InputError

from ..archives import first_bytes, list_members
from .encoding import find_encoding
from .numerals import Stored
from .table import PADDING, Table, column_key

logger = logging.getLogger(__name__)

MAX_BYTES = 2**30
HEADER_WITHIN = 50  # lines
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
REMARK = re.compile(r"\s*(#|\*|©|(source|note|zdroj|quelle|export|generated)\w*\b)", re.IGNORECASE)
TOTALS = {"total", "totals", "grand total", "sum", "spolu", "celkom", "celkem", "summe", "gesamt"}

Wanted = Sequence[str | tuple[str, ...]]


class MissingColumnError(InputError):
    """No row near the top names the required columns."""


def read_table(
    path: Path,
    *required: str | tuple[str, ...],
    sheet: str | None = None,
    only: Collection[str] | None = None,
) -> Table:
    """Read a CSV file, an xlsx workbook, or a zip that holds one of them.

    required: the columns that mark the header, each a name or a tuple of alternatives.
    sheet: the sheet of a workbook, or the file in a zip; by default the first that has them.
    only: keep just these columns, to spare memory.
    """
    path = Path(path)
    name, data, sheet = _load(path, sheet)
    if data.startswith(b"PK"):
        return _read_workbook(data, name, required, sheet, only)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or protected Excel file. Save it as xlsx or CSV.")
    if data[:200].lstrip().lower().startswith((b"<!doctype", b"<html")):
        raise InputError(f"{name} is a web page, not a table. Download the file itself.")
    return _read_text(data, name, required, only)


def _load(path: Path, sheet: str | None) -> tuple[str, bytes, str | None]:
    """A table's name and bytes, and the sheet that is still to be chosen."""
    members = list_members(path, harmless=2**26) if first_bytes(path, 2) == b"PK" else None
    if members is None or "[Content_Types].xml" in members:
        _check_size(str(path), path.stat().st_size)
        return str(path), path.read_bytes(), sheet
    tables = [member for member in members if member.lower().endswith(TABLE_SUFFIXES[:3])]
    tables = [member for member in tables if sheet in (None, member, Path(member).name)]
    if len(tables) != 1:
        raise InputError(
            f"{path} is neither an xlsx workbook nor a zip of one CSV file; it holds "
            f"{', '.join(members[:10])}. Unpack it, or save the table as xlsx or CSV."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(str(path), archive.getinfo(tables[0]).file_size)
            return f"{path}: {tables[0]}", archive.read(tables[0]), None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Download or zip it again.") from None


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds {size:,} bytes, past the limit of {MAX_BYTES:,} for a table. Keep only "
            "the rows and columns that you need."
        )


def _read_text(data: bytes, name: str, required: Wanted, only: Collection[str] | None) -> Table:
    stream = io.TextIOWrapper(io.BytesIO(data.rstrip(b"\x1a")), find_encoding(data, name))
    top = list(islice(stream, HEADER_WITHIN))
    splits = {mark: [_split(line, mark) for line in top] for mark in ";\t,|"}
    delimiter = max(splits, key=lambda mark: _best_header(splits[mark], required)[0])
    start = _find_header(splits[delimiter], required, name)
    reader = csv.reader(chain(top[start:], stream), delimiter=delimiter, skipinitialspace=True)
    try:
        header = next(reader)
        rows = ((start + reader.line_num, row) for row in reader)
        table = Table(name, *_collect(header, rows, f"{name}, line", only), delimiter)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {start + reader.line_num}: {error}. Look for an unclosed quotation "
            "mark above it."
        ) from None
    if b'"' in data and len(table) and _swallowed_rows(table):
        raise InputError(
            f"{table.where(len(table) - 1)}: a quotation mark further up is never closed, so "
            "several rows read as one cell. Close or remove it."
        )
    return table


def _swallowed_rows(table: Table) -> bool:
    last = [cells[-1] for cells in table.cells]
    return any(cell.endswith("\n") and table.delimiter in cell for cell in last)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _read_workbook(
    data: bytes, name: str, required: Wanted, sheet: str | None, only: Collection[str] | None
) -> Table:
    sheets = _sheets(data, name)
    chosen = [title for title in sheets if sheet is None or column_key(title) == column_key(sheet)]
    if not chosen:
        raise InputError(f"{name} has no sheet {sheet!r}. Its sheets are: {', '.join(sheets)}.")
    tops = {title: list(islice(sheets[title], HEADER_WITHIN)) for title in chosen}
    scores = {title: _best_header(tops[title], required)[0] for title in chosen}
    title = max(chosen, key=lambda title: (scores[title][0], scores[title][1] > 1))
    if required and sum(score[0] == len(required) for score in scores.values()) > 1:
        logger.warning("%s has such a table on several sheets; %r is read.", name, title)
    name = f"{name}, sheet {title!r}"
    start = _find_header(tops[title], required, name)
    rows = enumerate(chain(tops[title][start + 1 :], sheets[title]), start + 2)
    return Table(name, *_collect(tops[title][start], rows, f"{name}, row", only), row_word="row")


def _sheets(data: bytes, name: str) -> dict[str, Iterator[list[str]]]:
    """The rows of each visible sheet, read on demand."""
    import openpyxl

    def damaged(error: Exception) -> InputError:
        return InputError(f"{name} is not a readable xlsx workbook ({error}). Save it again.")

    def rows(title: str) -> Iterator[list[str]]:
        try:
            book[title].reset_dimensions()  # some programs record a wrong size
            for row in book[title].iter_rows(values_only=True):
                yield [_cell_text(value) for value in row]
        except Exception as error:
            raise damaged(error) from None

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own code through
        raise damaged(error) from None
    return {page.title: rows(page.title) for page in book if page.sheet_state == "visible"}


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Stored(int(value) if value.is_integer() else value)
    return "" if value is None else str(value)


def _missing(row: list[str], required: Wanted) -> list[tuple[str, ...]]:
    keys = {column_key(cell) for cell in row}
    choices = [(wanted,) if isinstance(wanted, str) else wanted for wanted in required]
    return [names for names in choices if keys.isdisjoint(map(column_key, names))]


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _best_header(rows: list[list[str]], required: Wanted) -> tuple[tuple[int, int], int]:
    """The score and index of the first row with the most required names, then the most cells."""
    scores = [(len(required) - len(_missing(row, required)), _filled(row)) for row in rows]
    most = max((found for found, _ in scores), default=0)
    if most:  # a row of data may be wider than the header, but a title is narrower
        scores = [(found, min(width, 2)) for found, width in scores]
    best = max(range(len(rows)), key=scores.__getitem__, default=0)
    return ((most, _filled(rows[best])) if rows else (0, 0)), best


def _find_header(rows: list[list[str]], required: Wanted, name: str) -> int:
    (_, width), start = _best_header(rows, required)
    if not width:
        raise InputError(f"{name} holds no table. Give a header row, and the data under it.")
    missing = _missing(rows[start], required)
    if missing:
        wanted = " and no column ".join(" or ".join(map(repr, names[:6])) for names in missing)
        found = ", ".join(repr(cell.strip()[:40]) for cell in rows[start][:20])
        raise MissingColumnError(
            f"{name} has no column {wanted}. The header seems to be line {start + 1}: {found}. "
            "Add or rename the column."
        )
    return start


def _collect(
    header: list[str],
    rows: Iterable[tuple[int, list[str]]],
    place: str,
    only: Collection[str] | None,
) -> tuple[list[str], list[list[str]], list[int]]:
    """The names, cells and line numbers of the data, without blanks, remarks and a total."""
    while len(header) > 1 and not header[-1].strip():
        header = header[:-1]
    width = len(header)
    keys = None if only is None else set(map(column_key, only))
    kept = [k for k in range(width) if keys is None or column_key(header[k]) in keys]
    flat: list[str] = []
    lines = []
    for line, row in rows:
        if len(row) != width or not row[-1].strip() or row == header:
            if _is_clutter(row, header):
                continue
            row = _fit(row, width, f"{place} {line}")
        flat += row if keys is None else [row[k] for k in kept]
        lines.append(line)
    cells = [flat[k :: len(kept)] for k in range(len(kept))]
    if len(lines) > 1 and cells and cells[0][-1].strip(" :").casefold() in TOTALS:
        logger.warning("%s %d is a total, and is left out.", place, lines.pop())
        cells = [column[:-1] for column in cells]
    if not lines:
        raise InputError(f"{place.rpartition(',')[0]} has a header but no rows. Add the data.")
    return [header[k].strip(PADDING) for k in kept], cells, lines


def _is_clutter(row: list[str], header: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip(PADDING)]
    if not filled or row[: len(header)] == header:
        return True
    if len(filled) > 1 and not filled[0].startswith("# "):
        return False
    return bool(REMARK.match(filled[0]))


def _fit(row: list[str], width: int, place: str) -> list[str]:
    if any(cell.strip() for cell in row[width:]):
        raise InputError(
            f"{place} has {len(row)} cells under a header of {width}. Name every column, and put "
            "quotation marks round a value that holds the delimiter, such as a decimal comma."
        )
    return row[:width] + [""] * (width - len(row))
