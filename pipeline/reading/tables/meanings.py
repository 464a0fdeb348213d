"""What a header such as `Capacity (pupils)` or `hab/km²` says of its numbers.

The words of other languages were listed by a model, and are compared without their accents.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .headers import column_key, words_of

BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
SCALES = {
    1e3: r"thousands?|tsd|tausend|tis|tys|milliers?|miles|mil|1 ?000s?|000s?|k",
    1e6: r"millions?|millionen|millones|mio|mln|mn",
}
SHARE = (
    r"shares?|percent(?:age)?|per cent|pct|perc|proportion|prop|frac(?:tion)?|\w*anteil|prozent"
    r"|podiel|podil|procent\w*|pourcentage|porcentaje|per?centagem|percentuale|odsetek|udzial"
)
DENSITY = r"densit\w+|densidade?|dens|\w*dichte|hustota|gestosc|dichtheid|popdens?|плотность"
_SQUARE = r"(?:(?:sq|square) ?(?:{0})|(?:{0}) (?:2|sq|squared))"
AREAS = {
    "per-km2": _SQUARE.format("km|kilomet(?:er|re)s?|км") + "|qkm",
    "per-hectare": "ha|hectares?|hektar",
    "per-mi2": _SQUARE.format("mi|miles?"),
    "per-m2": _SQUARE.format("m|met(?:er|re)s?"),
    "per-acre": "acres?",
}
# Words beside a column's main word that do not change what it means.
NEUTRAL = re.compile(
    r"\d+|in|of|de|en|the|total|est|estimated|planned|design|site|no|number|count|pocet|anzahl"
    r"|nombre|liczba|census|people|persons?|pupils|students|children|patients|places|seats|beds"
    r"|eur|euros?|keur|meur|usd|gbp|chf|czk|pln|huf|m|" + "|".join(SCALES.values())
)


def spoken(header: str) -> str:
    """A header's words, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", header[:200].replace("%", " percent ").replace("ł", "l"))
    plain = "".join(c for c in plain if not unicodedata.combining(c)).replace("/", " per ")
    return " ".join(words_of(plain))


def says(header: str, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", spoken(header)))


def unit_in(header: str, units: Mapping[str, str]) -> str | None:
    """The first of some units, each with the pattern of its words, that a header names."""
    return next((unit for unit, pattern in units.items() if says(header, pattern)), None)


def scale_in(header: str) -> float:
    """What a header such as `Population ('000)` multiplies its numbers by.

    A short form counts only in brackets or after "in": `pop_1000` may be a grid of 1,000 m.
    """
    stated = " ".join(BRACKETS.findall(header)) + " " + spoken(header).partition(" in ")[2]
    for scale, pattern in SCALES.items():
        for text, words in ((stated, pattern), (header, pattern.partition("|")[0])):
            if says(text, rf"(?<!per )(?<!per 1 )(?<!sq )(?<!square )(?:{words})(?! (?:m|\d+)\b)"):
                return scale
    return 1


def density_in(header: str) -> str | None:
    """The unit of a density, "" for one that names none, and None for what is no density."""
    if says(header, "per (?:grid )?(?:cell|pixel)"):
        return None
    named = says(header, DENSITY)
    implied = named or says(header, f"hab|ew|{PEOPLE.words}") or re.search(r"[-−⁻][12¹²]\b", header)
    per = "" if implied else "(?:per|pro|par|por|je|na) "
    unit = unit_in(header, {unit: f"{per}(?:{words})" for unit, words in AREAS.items()})
    return unit or ("" if named else None)


@dataclass(frozen=True)
class Meaning:
    """A column that is known by its `name`, or by a header that says the same in other `words`."""

    name: str
    words: str

    def fits(self, header: str) -> bool:
        """`Max. capacity (pupils)` is a capacity; `Spare capacity` and `Capacity (%)` are not."""
        if column_key(header) == self.name:
            return True
        rest, found = re.subn(rf"\b(?:{self.words})\b", "", spoken(BRACKETS.sub(" ", header)))
        other = says(header, f"{SHARE}|per|used|spare|free|annual|yearly")
        return bool(found) and not other and all(map(NEUTRAL.fullmatch, rest.split()))

    def among(self, headers: Sequence[str]) -> list[str]:
        """The headers that fit; only the name itself, if that is one of them."""
        exact = [header for header in headers if column_key(header) == self.name]
        return exact or list(filter(self.fits, headers))


PEOPLE = Meaning(
    "population",
    r"population|pop|people|persons|inhabitants|residents|einwohner(?:zahl)?|bevolkerung|obyvatel\w*"
    r"|habitant\w+|poblacion|populacao|popolazione|abitanti|ludnosc|mieszkanc\w+|inwoners|население",
)
