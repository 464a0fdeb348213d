"""Sort the rows under a header into data and clutter, and say what is left out."""

import logging
import re
from collections.abc import Iterable

from evenreach.solver import InputError

from .headers import PADDING
from .numerals import evident_mark

logger = logging.getLogger(__name__)

REMARK = re.compile(r"#|\*|©|(source|note|zdroj|quelle|export|generated)\w*\b", re.IGNORECASE)
CREDIT = re.compile(r"©|\w+\s?:")
HASHTAG = re.compile(r"#[a-z]\w*(\s?\+\w+)*")  # humanitarian data has a row of these
TOTALS = {"total", "totals", "grand total", "sum", "spolu", "celkom", "celkem", "summe", "gesamt"}


def collect(
    header: list[str], rows: Iterable[tuple[int, list[str]]], place: str, kept: list[int]
) -> tuple[list[str], list[list[str]], list[int]]:
    """The names, cells and line numbers of the `kept` columns, without remarks and a total."""
    width = len(header)
    flat: list[str] = []
    lines: list[int] = []
    remarks = []
    for line, row in rows:
        if len(row) != width or not row[-1].strip() or row == header or not lines:
            filled = [text for cell in row if (text := cell.strip(PADDING))]
            if not filled or row[:width] == header:
                continue
            if _is_remark(filled, len(row) == width, width):
                remarks.append((line, filled[0]))
                continue
            row = _fit(row, width, f"{place} {line}")
        flat += row if len(kept) == width else [row[k] for k in kept]
        lines.append(line)
    if remarks:
        shown = ", ".join(f"{line} ({text[:40]!r})" for line, text in remarks[:5])
        more = f" and {len(remarks) - 5:,} more" if remarks[5:] else ""
        logger.warning("%s %s%s: left out as a remark.", place, shown, more)
    cells = [flat[k :: len(kept)] for k in range(len(kept))]
    if len(lines) > 1 and cells and cells[0][-1].strip(" :").casefold() in TOTALS:
        logger.warning("%s %d is a total, and is left out.", place, lines.pop())
        cells = [column[:-1] for column in cells]
    if not lines:
        raise InputError(f"{place.rpartition(',')[0]} has a header but no rows. Add the data.")
    return [header[k].strip(PADDING) for k in kept], cells, lines


def _is_remark(filled: list[str], fits: bool, width: int) -> bool:
    """A row with data in it is none, whatever its name. `fits`: it has a cell for each column."""
    first, *others = filled
    if others and all(map(HASHTAG.fullmatch, filled)):
        return any("+" in cell for cell in filled)
    if not REMARK.match(first) or (fits and width == 1):
        return False
    if not others:
        return not fits or bool(CREDIT.match(first)) or len(first.split()) > 2
    has_numbers = any(map(str.isdecimal, others)) or evident_mark(others) is not None
    return not fits and (bool(CREDIT.match(first)) or (first.startswith("# ") and not has_numbers))


def _fit(row: list[str], width: int, place: str) -> list[str]:
    if any(cell.strip() for cell in row[width:]):
        raise InputError(
            f"{place} has {len(row)} cells under a header of {width}. Name every column, and put "
            "quotation marks round a value that holds the delimiter, such as a decimal comma."
        )
    return row[:width] + [""] * (width - len(row))
