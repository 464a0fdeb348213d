"""What a source's numbers are, by their label: people, thousands, a density or a share."""

import numpy as np

from evenreach.solver.util.arrays import Floats

from ..config.population import PopulationSection
from ..reading.shares import whole_of_share
from ..reading.tables.meanings import PEOPLE, SHARE, density_in, says, scale_in

SQUARE_METRES = {
    "per-km2": 1e6, "per-hectare": 1e4, "per-mi2": 1609.344**2, "per-m2": 1, "per-acre": 4046.856
}  # fmt: skip
NO_PEOPLE = r"households?|dwellings?|haushalte|menages|hogares|buildings?|area|flache|year|income"


class Doubt(str):
    """A source's note that may change a plan, and so becomes a finding."""


def unit_of(label: str, section: PopulationSection, name: str, notes: list[str]) -> str:
    """The config's unit, or else the one in a column's or a band's label."""
    stated = density_in(label)
    if section.unit:
        if stated and stated != section.unit:
            notes.append(Doubt(f"{name} says {label!r}, but population.unit is {section.unit!r}."))
        return section.unit
    if stated == "":
        notes.append(Doubt(f"{name} calls its values {label!r}; they are taken to be per km²."))
    elif stated:
        notes.append(f"{name} says {label!r}, so it is read as a density {stated}.")
    return "people" if stated is None else stated or "per-km2"


def scale_of(label: str, section: PopulationSection, name: str, notes: list[str]) -> float:
    """What to multiply the values by. Anything but people will do only to spread a total."""
    chosen = section.total or section.column or says(label, PEOPLE.words)
    if not chosen and says(label, NO_PEOPLE) and density_in(label) is None:
        notes.append(Doubt(f"{name} calls its values {label!r}, and they are counted as people."))
    if (scale := scale_in(label)) > 1:
        notes.append(f"{name} says {label!r}, so its values are multiplied by {scale:,.0f}.")
    return scale


def is_share(label: str) -> bool:
    return says(label, SHARE)


def share_scale(label: str, largest: float, name: str, notes: list[str]) -> float:
    """What turns shares into fractions."""
    whole, note, doubtful = whole_of_share(label, float(largest), name)
    notes.append(Doubt(note) if doubtful else note)
    return 1 / whole


def placeholder_notes(values: Floats, name: str) -> list[str]:
    """A largest value such as 9999 that stands far above the rest probably means "unknown"."""
    top = values.max(initial=0, where=np.isfinite(values))
    if top < 999 or set(f"{top:.12g}") != {"9"} or ((values > top / 2) & (values < top)).any():
        return []
    return [
        Doubt(f'{name} has the value {top:.0f}, which may mean "unknown" but counts as people.')
    ]
