"""Find the table in a CSV file, a workbook or a Parquet file: its header and its rows."""

import csv
import io
import logging
import zipfile
import zlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from evenreach.solver import InputError

from ..archives import first_bytes, list_members, unpacked
from ..forms import PARQUET, TEXT_SUFFIXES, form_of
from .encoding import find_encoding
from .headers import column_key, find_places
from .meanings import Meaning
from .rows import collect
from .table import Table

logger = logging.getLogger(__name__)

MAX_BYTES = 2**30
HEADER_WITHIN = 50  # lines
WIDEST = 100  # cells of a line that are searched for a meaning
PLACES = "lon and lat"  # as the name of a column, it stands for any that give places

Column = str | Meaning


class MissingColumnError(InputError):
    """No row near the top names the required columns."""


def read_table(
    path: Path,
    *required: Column | tuple[Column, ...],
    sheet: str | None = None,
    only: Collection[str] | None = None,
    wide: bool = False,
) -> Table:
    """Read a CSV file, plain or packed, an xlsx workbook or a Parquet file.

    required: the columns that mark the header, each a name, a meaning or a tuple of either.
    sheet: the sheet of a workbook, or the file in a zip; by default the first that has them.
    only: keep just these columns, to spare memory.
    wide: the table is a matrix, whose header may leave its first cell empty.
    """
    path, wanted = Path(path), _Wanted(required, only, wide)
    if first_bytes(path, 4) == PARQUET:
        return _read_parquet(path, wanted)
    if (form := form_of(path)) != "table" and first_bytes(path, 2) != b"PK":
        raise InputError(f"{path} is a {form} file, not a table. Give a CSV file or a workbook.")
    name, data, sheet = _load(path, sheet)
    if data.startswith(b"PK\3\4"):
        return _read_workbook(data, name, wanted, sheet)
    return _read_text(data, name, wanted)


@dataclass(frozen=True)
class _Wanted:
    """The columns that mark the header, and those to keep."""

    required: Sequence[Column | tuple[Column, ...]]
    only: Collection[str] | None
    wide: bool

    def score(self, rows: list[list[str]]) -> tuple[tuple[int, int], int]:
        """The score and index of the first row with the most required names, then most cells."""
        scores = [(len(self.required) - len(self._missing(row)), _filled(row)) for row in rows]
        if self.wide:
            scores = [(0, _filled(row[1:]) + 1 if _filled(row) else 0) for row in rows]
        most = max((found for found, _ in scores), default=0)
        if most:  # a row of data may be wider than the header, but a title is narrower
            scores = [(found, min(width, 2)) for found, width in scores]
        best = max(range(len(rows)), key=scores.__getitem__, default=0)
        if self.wide and rows:
            return scores[best], best
        return ((most, _filled(rows[best])) if rows else (0, 0)), best

    def header(self, rows: list[list[str]], name: str) -> int:
        (_, width), start = self.score(rows)
        if not width:
            raise InputError(f"{name} holds no table. Give a header row, and the data under it.")
        if missing := self._missing(rows[start]):
            wanted = " and no column ".join(" or ".join(map(repr, names[:6])) for names in missing)
            wanted = wanted.replace(repr(PLACES), "'lon' and 'lat', or 'x' and 'y'")
            found = ", ".join(repr(cell.strip()[:40]) for cell in rows[start][:20])
            raise MissingColumnError(
                f"{name} has no column {wanted}. The header seems to be line {start + 1}: {found}. "
                "Add or rename the column."
            )
        above = [line for line, row in enumerate(rows[:start], 1) if _filled(row) >= max(width, 2)]
        if above:
            logger.warning("%s, line %d is above the header, and is left out.", name, above[0])
        return start

    def kept(self, header: list[str]) -> list[int]:
        if self.only is None:
            return list(range(len(header)))
        keys = set(map(column_key, self.only))
        places = {k for found in find_places(header) for k in found.columns if PLACES in self.only}
        return [k for k, name in enumerate(header) if column_key(name) in keys or k in places]

    def table(
        self, name: str, header: list[str], rows: Iterable[tuple[int, list[str]]], delimiter: str
    ) -> Table:
        while len(header) > 1 and not header[-1].strip():
            header = header[:-1]
        word = "line" if delimiter else "row"
        found = collect(header, rows, f"{name}, {word}", self.kept(header))
        return Table(name, *found, delimiter, word)

    def _missing(self, row: list[str]) -> list[tuple[str, ...]]:
        keys = {column_key(cell) for cell in row}

        def is_there(column: Column) -> bool:
            if isinstance(column, Meaning):
                return any(map(column.fits, row[:WIDEST]))
            return column_key(column) in keys or (column == PLACES and bool(find_places(row)))

        choices = [wanted if isinstance(wanted, tuple) else (wanted,) for wanted in self.required]
        return [
            tuple(dict.fromkeys(c if isinstance(c, str) else c.name for c in columns))
            for columns in choices
            if not any(map(is_there, columns))
        ]


def _load(path: Path, sheet: str | None) -> tuple[str, bytes, str | None]:
    """A table's name and bytes, and the sheet that is still to be chosen."""
    members = list_members(path, harmless=2**26) if first_bytes(path, 4) == b"PK\3\4" else None
    if members is None or "[Content_Types].xml" in members:
        check_size(str(path), unpacked(path).stat().st_size)
        return str(path), unpacked(path).read_bytes(), sheet
    tables = [member for member in members if member.lower().endswith(TEXT_SUFFIXES)]
    tables = [member for member in tables if sheet in (None, member, Path(member).name)]
    if len(tables) != 1:
        raise InputError(
            f"{path} is neither an xlsx workbook nor a zip of one CSV file; it holds "
            f"{', '.join(members[:10])}. Unpack it, or save the table as xlsx or CSV."
        )
    try:
        with zipfile.ZipFile(unpacked(path)) as archive:
            check_size(str(path), archive.getinfo(tables[0]).file_size)
            return f"{path}: {tables[0]}", archive.read(tables[0]), None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"Cannot unpack {path}: {error}. Download or zip it again.") from None


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} holds {size:,} bytes, past the limit of {MAX_BYTES:,} for a table. Keep only "
            "the rows and columns that you need."
        )


def _read_text(data: bytes, name: str, wanted: _Wanted) -> Table:
    stream = io.TextIOWrapper(io.BytesIO(data.rstrip(b"\x1a")), find_encoding(data, name))
    top = list(islice(stream, HEADER_WITHIN))
    splits = {mark: [_split(line, mark) for line in top] for mark in ";\t,|"}
    delimiter = max(splits, key=lambda mark: wanted.score(splits[mark])[0])
    start = wanted.header(splits[delimiter], name)
    reader = csv.reader(chain(top[start:], stream), delimiter=delimiter, skipinitialspace=True)
    try:
        header = next(reader)
        rows = ((start + reader.line_num, row) for row in reader)
        table = wanted.table(name, header, rows, delimiter)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {start + reader.line_num}: {error}. Look for an unclosed quotation "
            "mark above it."
        ) from None
    if b'"' in data and len(table) and _swallowed_rows(table):
        raise InputError(
            f"{name}, line {table.lines[-1]}: a quotation mark further up is never closed, so "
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


def _read_workbook(data: bytes, name: str, wanted: _Wanted, sheet: str | None) -> Table:
    from .workbook import read_sheets

    sheets = read_sheets(data, name)
    chosen = [title for title in sheets if sheet is None or column_key(title) == column_key(sheet)]
    if not chosen:
        raise InputError(f"{name} has no sheet {sheet!r}. Its sheets are: {', '.join(sheets)}.")
    tops = {title: list(islice(sheets[title], HEADER_WITHIN)) for title in chosen}
    scores = {title: wanted.score(tops[title])[0] for title in chosen}
    title = max(chosen, key=lambda title: (scores[title][0], scores[title][1] > 1))
    if wanted.required and sum(score[0] == len(wanted.required) for score in scores.values()) > 1:
        logger.warning("%s has such a table on several sheets; %r is read.", name, title)
    name = f"{name}, sheet {title!r}"
    start = wanted.header(tops[title], name)
    rows = enumerate(chain(tops[title][start + 1 :], sheets[title]), start + 2)
    return wanted.table(name, tops[title][start], rows, "")


def _read_parquet(path: Path, wanted: _Wanted) -> Table:
    from .parquet import read_columns

    def keep(names: list[str]) -> list[int]:
        wanted.header([names], str(path))
        return wanted.kept(names)

    columns = read_columns(path, keep)
    cells = list(columns.values())
    if not (cells and cells[0]):
        raise InputError(f"{path} has a header but no rows. Add the data.")
    return Table(str(path), list(columns), cells, range(1, len(cells[0]) + 1), row_word="row")


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)
