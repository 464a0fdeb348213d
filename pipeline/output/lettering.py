"""Text in a picture: names that the font can print, measured and broken into lines."""

import logging
import re
import unicodedata
from contextlib import suppress
from functools import cache

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from ..instance import Instance

log = logging.getLogger(__name__)

FONT = "DejaVu Sans"  # comes with matplotlib, so a picture is the same on every machine
JOINS_LETTERS = mpl.__version_info__ >= (3, 11)  # earlier ones set Arabic and Hebrew backward
SPACE = re.compile(r"(?<!\d) | (?!(?:k?m|s|min|h)\b)")  # but not between a figure and its unit


class Lettering:
    """Where the font lacks a name's letters: its English name, another font, or nothing.

    families: the fonts that the texts so far need.
    """

    def __init__(self, instance: Instance) -> None:
        self.families = [FONT]
        pairs = [
            pair
            for named in (instance.places, instance.zones, instance.candidates)
            if "name_en" in named
            for pair in named.loc[named["name_en"] != "", ["name", "name_en"]].to_numpy()
        ]
        usable = [(own, english) for own, english in pairs if _lacking(own) and english]
        self._english = sorted(usable, key=lambda pair: -len(pair[0]))

    def legible(self, text: str) -> str:
        if _lacking(text):
            for own, english in self._english:
                text = text.replace(own, english)
        text = unicodedata.normalize("NFC", text)
        text = re.sub(r"[\x00-\x20]+", " ", text).strip()
        if not (lacking := _lacking(text)):
            return _left_to_right(text)
        if family := _font_with(frozenset(lacking)):
            self.families += [family] * (family not in self.families)
            return text
        log.warning(
            "The picture leaves out names that no installed font can print. Install a font for "
            "their script, or give the places `name:en` in OpenStreetMap."
        )
        text = " ".join("".join(letter for letter in text if letter not in lacking).split())
        return re.sub(r" ?\([ ,]*\)|^[ ,:]+|[ ,]+$", "", text)

    def lines(self, text: str, inches: float, size: float, bold: bool = False) -> list[str]:
        """A word that is wider than a line is broken; nothing is cut."""
        lines = [""]
        for word in SPACE.split(self.legible(text)):
            if width(f"{lines[-1]} {word}".lstrip(), size, bold) <= inches:
                lines[-1] = f"{lines[-1]} {word}".lstrip()
                continue
            lines += [""] * bool(lines[-1])
            for letter in word:
                lines += [""] * (width(lines[-1] + letter, size, bold) > inches)
                lines[-1] += letter
        return lines


def width(text: str, size: float, bold: bool = False) -> float:
    """In inches, at a size in points."""
    return sum(_advance(letter, bold) for letter in text) * size / 72


@cache
def _advance(letter: str, bold: bool) -> float:
    """As a share of the font's size. Another font's letter is taken to be square."""
    font = _font(bold)
    if not font.get_char_index(ord(letter)):
        return 1.0
    return font.load_char(ord(letter)).linearHoriAdvance / 2**16 / 100


@cache
def _font(bold: bool) -> FT2Font:
    properties = font_manager.FontProperties(family=FONT, weight="bold" if bold else "normal")
    font = FT2Font(font_manager.findfont(properties))
    font.set_size(100, 72)
    return font


def _left_to_right(text: str) -> str:
    """Marks that keep the parts of a line in their order, beside a name in Arabic or Hebrew."""
    if not any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
        return text
    return "\u200e" + text.replace("\u200e", "").replace(", ", "\u200e, ")


def _lacking(text: str) -> set[str]:
    return {letter for letter in text if not letter.isascii() and not _printable(letter)}


@cache
def _printable(letter: str) -> bool:
    return _in_order(letter) and all(_font(bold).get_char_index(ord(letter)) for bold in (0, 1))


def _in_order(letter: str) -> bool:
    return JOINS_LETTERS or unicodedata.bidirectional(letter) not in ("R", "AL")


def _font_with(letters: frozenset[str]) -> str | None:
    if not all(map(_in_order, letters)):
        return None
    codes = {*map(ord, letters)}
    return next((name for name, held in _installed().items() if codes <= held), None)


@cache
def _installed() -> dict[str, set[int]]:
    """The letters of each upright font. Last Resort has a box for every letter."""
    found = {}
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        plain = entry.style == "normal" and entry.weight in (400, "normal")
        if plain and entry.name not in found and not entry.name.startswith("Last"):
            with suppress(OSError, RuntimeError):
                found[entry.name] = {*FT2Font(entry.fname).get_charmap()}
    return found
