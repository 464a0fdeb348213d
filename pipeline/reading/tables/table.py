"""A table's cells, which become text, numbers or flags when a column is asked for."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import PurePath

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats

from . import numerals
from .headers import PADDING, column_key, name_column

logger = logging.getLogger(__name__)

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", ":", "..", "\\n"}
INFINITE = {"inf", "+inf", "infinity", "∞", "unlimited", "no limit", "unbegrenzt", "illimité"}
YES = {"1", "1.0", "1,0", "true", "yes", "y", "t", "x", "wahr", "ja", "vrai", "oui", "pravda"}
NO = {"0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "nein", "faux", "non", "nepravda"}


@dataclass(frozen=True, eq=False)
class Table:
    """Cells by column. A column is asked for by its name, in any case, or by its position.

    lines: the line of the file, or the row of the sheet, that each row came from.
    delimiter: of a CSV file; where it is a comma, a lone point is a decimal point
        unless the numbers beside it say otherwise.
    """

    name: str
    columns: list[str]
    cells: list[list[str]]
    lines: Sequence[int]
    delimiter: str = ""
    row_word: str = "line"
    _marks: dict[int, str] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def short_name(self) -> str:
        """Without its folder, for a note that is kept with a region."""
        return PurePath(self.name).name

    def where(self, row: int) -> str:
        """A row's place and name, for a message."""
        column = name_column(zip(self.columns, self.cells, strict=True)) or "id"
        labels = [self.cells[k][row].strip() for k in self._positions.get(column_key(column), [])]
        named = f" ({labels[0][:60]})" if labels and labels[0] else ""
        return f"{self.name}, {self.row_word} {self.lines[row]}{named}"

    def find(self, *names: str) -> str | None:
        """The first of these names that is a column."""
        return next((name for name in names if column_key(name) in self._positions), None)

    def text(self, column: str | int, *, allow_empty: bool = False) -> list[str]:
        texts = [cell.strip(PADDING) for cell in self._cells(column)]
        if not allow_empty and "" in texts:
            raise self.error(column, texts.index(""), "Fill it in, or delete the row.")
        return texts

    def flags(self, column: str | int) -> Bools:
        """A column of yes and no; an empty cell is no."""
        texts = self.text(column, allow_empty=True)
        meanings = {text: text.casefold() for text in dict.fromkeys(texts)}
        for text, word in meanings.items():
            if word not in YES | NO | MISSING:
                raise self.error(column, texts.index(text), "Use 1 or 0, yes or no.")
        return np.array([meanings[text] in YES for text in texts], dtype=bool)

    def numbers(
        self,
        column: str | int,
        *,
        default: float | None = None,
        least: float | None = None,
        infinite: bool = False,
        small: bool = False,
        percent: bool = False,
    ) -> Floats:
        """A column of numbers. An empty cell is `default`, or an error without one.

        infinite: whether `inf` is allowed.
        small: no value reaches a thousand, as with degrees, so any mark is a decimal mark.
        percent: the same, and a number may end in a percent sign, which is dropped.
        """
        cells = self.cells[self._position(column)]
        if percent:
            bare = [cell.rstrip("%" + PADDING) if "%" in cell else cell for cell in cells]
            table = replace(self, cells=[bare if own is cells else own for own in self.cells])
            return table.numbers(column, default=default, least=least, small=True)
        values = self._plain_numbers(cells)
        if values is None:
            values = self._written_numbers(column, small)
        missing = np.isnan(values)
        wrong = (missing & (default is None)) | (np.isinf(values) & (not infinite))
        if least is not None:
            wrong |= values < least
        if wrong.any():
            mend = "Use a number." if least is None else f"Use a number from {least:g} up."
            raise self.error(column, int(wrong.argmax()), mend)
        values[missing] = default
        return values

    def matrix(self, columns: Sequence[int], default: float | None = None) -> Floats:
        """Columns of distances, in all of which a mark means the same."""
        cells = chain.from_iterable(self.cells[k] for k in columns)
        if numerals.evident_mark(cells) is None:
            self._marks.update(dict.fromkeys(columns, self._doubtful_mark(columns)))
        return np.column_stack(
            [self.numbers(k, default=default, least=0, infinite=True) for k in columns]
        )

    def error(self, column: str | int, row: int, mend: str) -> InputError:
        position = self._position(column)
        cell = self.cells[position][row].strip()
        value = repr(cell[:60]) if cell else "empty"
        return InputError(f"{self.where(row)}: {self.columns[position]} is {value}. {mend}")

    def _cells(self, column: str | int) -> list[str]:
        cells = self.cells[self._position(column)]
        if not self.delimiter and numerals.Formula in (kinds := list(map(type, cells))):
            raise self.error(
                column,
                kinds.index(numerals.Formula),
                "That formula has no stored value. Open the workbook in Excel or LibreOffice and "
                "save it, or type the value.",
            )
        return cells

    def _plain_numbers(self, cells: list[str]) -> Floats | None:
        """The quick way, for a column that needs no thought."""
        try:
            values = np.array(cells, dtype=np.float64)
        except ValueError:
            return None
        joined = "".join(cells)
        sure = "." not in joined or numerals.evident_mark(cells) == "."
        sure = sure or all(isinstance(cell, numerals.Stored) for cell in cells if "." in cell)
        return values if sure and "_" not in joined else None

    def _numerals(self, column: str | int) -> list[str]:
        cells = self._cells(column)
        return [c if isinstance(c, numerals.Stored) else c.strip(PADDING + "'") for c in cells]

    def _written_numbers(self, column: str | int, small: bool) -> Floats:
        texts, position = self._numerals(column), self._position(column)
        if small:
            texts = [text if "." in text else text.replace(",", ".") for text in texts]
        decimal = numerals.evident_mark(texts) or self._marks.get(position)
        decimal = decimal or ("." if small else self._doubtful_mark([position]))
        values = np.empty(len(texts))
        for row, text in enumerate(texts):
            value = numerals.parse(text, decimal)
            if value is None and text.casefold() in MISSING | INFINITE:
                value = math.inf if text.casefold() in INFINITE else math.nan
            if value is None:
                mixed = numerals.evident_mark([text])
                mend = f"Other rows have {decimal!r} as the decimal mark; use one throughout."
                raise self.error(column, row, mend if mixed else "Use a plain number.")
            values[row] = value
        return values

    def _doubtful_mark(self, columns: Sequence[int]) -> str:
        """The decimal mark of columns in which no number shows it."""
        texts = [text for column in columns for text in self._numerals(column)]
        doubtful = (
            (k, text)
            for k, text in enumerate(texts)
            if text[-4:-3] in ".," and numerals.DOUBTFUL.fullmatch(text)
            if not isinstance(text, numerals.Stored)
        )
        at, text = next(doubtful, (0, ""))
        if not text:
            return "."
        column, row, mark = columns[at // len(self)], at % len(self), text[-4]
        implied, elsewhere = numerals.implied_mark(texts, mark), self._mark_elsewhere
        if elsewhere and elsewhere != mark:
            return elsewhere
        decimal = implied or elsewhere or ("." if (self.delimiter, mark) == (",", ".") else None)
        whole, fraction = text.replace(mark, ""), text.replace(mark, ".")
        if decimal is None:
            raise self.error(
                column,
                row,
                f"That is ambiguous: {mark!r} may be a thousands separator ({whole}) or a decimal "
                f"mark ({fraction}). Save the table without thousands separators, or if it is a "
                f"decimal, write it as {text}0.",
            )
        if decimal != elsewhere or any(map(numerals.SMALL_WHOLE.fullmatch, texts)):
            logger.warning(
                "%s: %s is read as %.15g. If %s is meant, write it so.",
                self.where(row),
                text,
                numerals.parse(text, decimal),
                whole if decimal == mark else f"{text}0",
            )
        return decimal

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        marks = {numerals.evident_mark(chain(cells[:1000], cells[-1000:])) for cells in self.cells}
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            positions.setdefault(column_key(name), []).append(position)
        return positions

    def _position(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        positions = self._positions.get(column_key(column), [])
        if len(positions) > 1:
            raise InputError(f"{self.name} has more than one column {column!r}; rename the others.")
        if not positions:
            raise InputError(
                f"{self.name} has no column {column!r}. Its columns are: "
                f"{', '.join(self.columns[:30])}."
            )
        return positions[0]
