"""A benchmark file as a stream of numbers, whatever its line ends, padding and encoding."""

import codecs
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..distances import Rounding
from ..errors import InputError
from ..util import Floats

MAX_BYTES = 200_000_000


class FileError(InputError):
    """An InputError whose message already names the file."""


def read_text(path: Path) -> str:
    """The text of a file, without the NUL and Ctrl-Z that old files end in."""
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise FileError(
                f"{path} has {size:,} bytes, past the limit of {MAX_BYTES:,} for a benchmark "
                "file. Check that it is the right file."
            )
        data = path.read_bytes()
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only numbers and keywords are used, so a name in an unknown code page does no harm.
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\0", " ").replace("\x1a", " ")


def numbered(count: int) -> list[str]:
    """Ids for a file that has none."""
    return [str(k) for k in range(1, count + 1)]


def as_ids(values: Floats) -> list[str]:
    return [f"{value:.15g}" for value in values]


class Reading(NamedTuple):
    """The arguments of `read_benchmark` that a reader needs."""

    path: Path
    rounding: Rounding | None
    number: int | None
    capacity: float | None


class Tokens:
    """Hands out the words of a file as numbers; each error says what was expected."""

    def __init__(self, path: Path, words: list[str] | None = None) -> None:
        self.path = path
        self._words = read_text(path).split() if words is None else words
        self._next = 0

    @property
    def left(self) -> int:
        return len(self._words) - self._next

    def words(self, count: int, what: str) -> list[str]:
        if count > self.left:
            raise FileError(
                f"{self.path} ends too soon: expected {count:,} value(s) for {what}, found "
                f"{self.left:,}. Check the format, and that the file is whole."
            )
        self._next += count
        return self._words[self._next - count : self._next]

    def numbers(self, count: int, what: str) -> Floats:
        words = self.words(count, what)
        try:
            values = np.array(words, dtype=np.float64)
        except ValueError:
            values = np.array([_number_or_nan(word) for word in words])
        wrong = np.flatnonzero(~np.isfinite(values))
        if len(wrong):
            raise FileError(
                f"{self.path} has {words[wrong[0]][:40]!r} in {what}, where a number with no "
                "comma belongs. Check the format."
            )
        return values

    def table(self, rows: int, columns: int, what: str) -> Floats:
        return self.numbers(rows * columns, what).reshape(rows, columns)

    def count(self, what: str, *, least: int = 1) -> int:
        (value,) = self.numbers(1, what)
        if value < least or not value.is_integer():
            raise FileError(
                f"{self.path} gives {value:g} as {what}, where a whole number from {least} up "
                "belongs. Check the format."
            )
        return int(value)

    def finish(self) -> None:
        """Surplus values mean a wrong format or a wrong count, so they are never skipped."""
        if self.left:
            raise FileError(
                f"{self.path} has {self.left:,} more values than its header announces, from "
                f"{self._words[self._next][:40]!r} on. Check the format and the header."
            )


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan
