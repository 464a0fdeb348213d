"""The languages of the brief and the picture: gettext catalogues, and local number formats.

Messages are written in English where they are used, as the arguments of `say` and `count`.
docs/outputs.md has the commands that carry them into the catalogues in locales/.
"""

import io
from dataclasses import dataclass, field
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path

from evenreach.solver import InputError

from . import wording

LOCALES = Path(__file__).with_name("locales")


@dataclass(frozen=True, eq=False)
class Language:
    """signs: what stands for the comma, the point and the percent sign of an English number."""

    code: str = "en"
    catalogue: NullTranslations = field(default_factory=NullTranslations)
    signs: dict[int, str] = field(default_factory=dict)

    def say(self, message: str, **values: object) -> str:
        return self.catalogue.gettext(message).format(**values)

    def count(self, one: str, many: str, number: float, **values: object) -> str:
        """The form of a message that suits a number, which stands for `{n}`."""
        message = self.catalogue.ngettext(one, many, round(number))
        return message.format(n=self.number(number), **values)

    def local(self, figure: str) -> str:
        """An English figure, such as "1,234.5 km", as it is written in this language."""
        return figure.translate(self.signs)

    def number(self, value: float) -> str:
        return self.local(f"{value:,.0f}")

    def length(self, value: float | None, unit: str) -> str:
        return self.local(wording.length(value, unit))

    def percent(self, share: float) -> str:
        """In whole percent, but never rounded up to everyone or down to nobody."""
        whole = 0.01 <= share <= 0.99 or share <= 0 or share > 1 - 1e-12
        return self.local(f"{share:,.0%}" if whole else wording.percent(share))

    def people(self, number: float) -> str:
        return self.count("{n} person", "{n} people", number)


ENGLISH = Language()


@cache
def language_of(code: str) -> Language:
    if code == ENGLISH.code:
        return ENGLISH
    known = [ENGLISH.code, *sorted(path.stem for path in LOCALES.glob("*.po"))]
    if code not in known:
        raise InputError(f"language is {code!r}; use one of {', '.join(known)}.")
    from babel import numbers
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    with (LOCALES / f"{code}.po").open("rb") as source:
        mofile.write_mo(compiled, pofile.read_po(source, abort_invalid=True))
    compiled.seek(0)
    signs = {
        ord(","): numbers.get_group_symbol(code),
        ord("."): numbers.get_decimal_symbol(code),
        ord("%"): numbers.format_percent(0, locale=code).removeprefix("0"),
    }
    return Language(code, GNUTranslations(compiled), signs)
