"""The rows of an xlsx workbook's sheets, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from evenreach.solver import InputError

from .numerals import Formula, cell_text

FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read_sheets(data: bytes, name: str) -> dict[str, Iterator[list[str]]]:
    """The rows of each visible sheet, read on demand."""

    def damaged(error: Exception) -> InputError:
        return InputError(f"{name} is not a readable xlsx workbook ({error}). Save it again.")

    def rows(title: str) -> Iterator[list[str]]:
        try:
            if formulas is None:
                yield from ([cell_text(cell.value) for cell in row] for row in _rows(book, title))
            else:
                for both in zip(_rows(book, title), _rows(formulas, title), strict=True):
                    yield [_text(*cells, uncalculated) for cells in zip(*both, strict=True)]
        except Exception as error:
            raise damaged(error) from None

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [part for part in archive.namelist() if re.match(r"xl/work.*\.xml$", part)]
            has_formulas = any(FORMULA.search(archive.read(part)) for part in parts)
            uncalculated = any(
                UNCALCULATED.search(archive.read(part)) for part in parts if "workbook" in part
            )
        book = _load(data, values=True)
        formulas = _load(data, values=False) if has_formulas else None
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own code through
        raise damaged(error) from None
    return {page.title: rows(page.title) for page in book if page.sheet_state == "visible"}


def _load(data: bytes, *, values: bool) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)


def _rows(book: Any, title: str) -> Iterator[Any]:
    book[title].reset_dimensions()  # some programs record a wrong size
    return book[title].iter_rows()


def _text(stored: Any, written: Any, uncalculated: bool) -> str:
    """A program that cannot calculate stores nothing for a formula, or a 0 that it disowns."""
    absent = stored.value is None and stored.data_type != "str"
    if written.data_type == "f" and (absent or (uncalculated and stored.value == 0)):
        return Formula(getattr(written.value, "text", written.value))
    return cell_text(stored.value)
