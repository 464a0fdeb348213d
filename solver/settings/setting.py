"""What a setting is, and how its value is read and checked. Nothing heavy is imported."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from ..errors import InputError

UNITS = {"m": ("m", 1), "km": ("m", 1000), "s": ("s", 1), "min": ("s", 60), "h": ("s", 3600)}
WITH_UNIT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", re.ASCII)


class Measured(float):
    """A distance that was written with a unit, such as `text` 15min: 900 in the `unit` s."""

    unit: str
    text: str


@dataclass(frozen=True)
class Setting:
    """The one declaration from which a flag, a config key and a form's field are made.

    least, above, most, choices: the values that it takes. aliases: other names of choices.
    listed: its one value is a list; of sites if it holds text, unless `paths`.
    distance: it takes a unit. percent: it takes a % sign.
    routes: who reads it, each as an objective, a method or `objective/method`; by default all.
    condition: it changes the question, so it names a plan's files and is never ignored.
    common: a form shows it at once, and the others under Advanced.
    label, meanings: what a form calls it, if not by its name, and what it calls its choices.
    """

    kind: type
    description: str
    default: Any = None
    least: float = -math.inf
    above: float = -math.inf
    most: float = 1e300
    choices: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    listed: bool = False
    paths: bool = False
    distance: bool = False
    percent: bool = False
    routes: str = ""
    condition: bool = False
    common: bool = False
    label: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict)

    @property
    def help(self) -> str:
        """The description with the choices, the units and the default."""
        parts = [self.description]
        if self.choices:
            parts.append(f"Use {self.wanted}.")
        if self.distance:
            parts.append(f"It takes a unit: {either(UNITS)}.")
        if self.default:
            parts.append(f"Default: {self.default:{'g' * (self.kind is not str)}}.")
        return " ".join(parts)

    @property
    def wanted(self) -> str:
        if self.choices:
            others = {choice: f" ({alias})" for alias, choice in self.aliases.items()}
            names = either(choice + others.get(choice, "") for choice in self.choices)
            return "one of " * (len(self.choices) > 3) + names
        what = "percentage" if self.percent else "whole number" if self.kind is int else "number"
        span = f"above {self.above:g}" if self.above > self.least else f"from {self.least:g}"
        span += f", up to {self.most:g}" if self.most < 1e300 else " up" * (self.least > self.above)
        return f"a {what} {span}" + f", bare or with {either(UNITS)}" * self.distance

    def read_by(self, objective: str, method: str) -> bool:
        route = {objective, method, f"{objective}/{method}"}
        return not self.routes or not route.isdisjoint(self.routes.split())

    def checked(self, name: str, value: Any) -> Any:
        """The value as it is kept: a list as a tuple, an alias as its choice, a unit worked out."""
        if value is self.default:
            return value
        if self.listed:
            return tuple(self._one(name, one) for one in listed(value))
        return self._one(name, value)

    def _one(self, name: str, given: Any) -> Any:
        value: Any
        if self.choices:
            value = self.aliases.get(given, given) if isinstance(given, str) else None
            fits = value in self.choices
        elif self.kind in (int, float):
            value = self._number(given) if isinstance(given, str) else given
            fits = isinstance(value, Integral if self.kind is int else Real)
            fits = fits and not isinstance(value, bool) and self.above < value
            fits = fits and self.least <= value <= self.most
        else:
            return given
        if not fits:
            raise InputError(f"{name} is {given!r}; use {self.wanted}.")
        return float(value) if self.listed and not isinstance(value, Measured) else value

    def _number(self, text: str) -> float | None:
        written = WITH_UNIT.fullmatch(text.lower())
        if self.distance and written and written[2] in UNITS:
            unit, size = UNITS[written[2]]
            value = Measured(Decimal(written[1]) * size)
            value.unit, value.text = unit, text.strip()
            return value
        try:
            bare = float(text.removesuffix("%") if self.percent else text)
        except ValueError:
            return None
        return bare if self.distance or self.percent else None


def setting(kind: type, description: str, default: Any = None, **how: Any) -> Any:
    """A dataclass's field that is a setting."""
    declared = Setting(kind, description, () if how.get("listed") else default, **how)
    return field(default=declared.default, metadata={"setting": declared})


def declared_in(settings: Any) -> dict[str, Setting]:
    return {each.name: each.metadata["setting"] for each in fields(settings) if each.metadata}


def check_settings(settings: Any) -> None:
    """Check each setting of a frozen dataclass, and put it in the form in which it is kept."""
    for name, declared in declared_in(settings).items():
        object.__setattr__(settings, name, declared.checked(name, getattr(settings, name)))


def listed(values: Any) -> tuple[Any, ...]:
    """Some values as a tuple. A lone one stands for itself: "12" is not "1" and "2"."""
    try:
        return (values,) if isinstance(values, str) else tuple(values)
    except TypeError:
        return (values,)


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
