"""Numbers as they are written in different countries: 1,234.5 and 1.234,5 and 1 234,5."""

import re
from collections.abc import Iterable
from decimal import Decimal

SPACES = " \xa0\u202f\u2009'’"
# One mark, three digits after it and up to three before: either a decimal or a thousands mark.
DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
SMALL_WHOLE = re.compile(r"[-+]?[1-9]\d{0,2}")
UNGROUPED = re.compile(r"[-+]?\d{4,}")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{SPACES}]\d{{2,3}})*[{group}{SPACES}]\d{{3}}"
    return re.compile(
        rf"[-+−]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    )


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
PLAIN = {
    ".": str.maketrans("−", "-", "," + SPACES),
    ",": str.maketrans("−,", "-.", "." + SPACES),
}


class Stored(str):
    """A number that a file holds as a number, so that its point is beyond doubt."""


class Formula(str):
    """A formula for which a workbook holds no value."""


def cell_text(value: object) -> str:
    """A typed value as a table's cell."""
    if isinstance(value, float | Decimal):
        return Stored(int(value) if float(value).is_integer() else value)
    if isinstance(value, bytes):
        return value.hex()
    return "" if value is None else str(value)


def parse(text: str, decimal: str) -> float | None:
    """The number that a text spells with this decimal mark, if any."""
    if isinstance(text, Stored):
        return float(text)
    return float(text.translate(PLAIN[decimal])) if PATTERNS[decimal].fullmatch(text) else None


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark shown by the first number that can be read in only one way."""
    for text in texts:
        if ("." in text or "," in text) and not isinstance(text, Stored):
            fits = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                return fits[0]
    return None


def implied_mark(texts: list[str], mark: str) -> str | None:
    """The decimal mark of a column whose only marked numbers are like 1,234, if others tell.

    Beside 5678, the mark groups no thousands. Beside 31, the zero of 1,180 is no decimal, since
    a format that drops the one's zeros would drop the other's.
    """
    if any(map(UNGROUPED.fullmatch, texts)):
        return mark
    padded = any(text.endswith("0") and mark in text for text in texts)
    if padded and any(map(SMALL_WHOLE.fullmatch, texts)):
        return "," if mark == "." else "."
    return None
