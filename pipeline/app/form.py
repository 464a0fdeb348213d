"""The page's form, which is made from the declaration of the settings."""

from collections.abc import Mapping
from typing import Any

from evenreach.solver import InputError, Options
from evenreach.solver.model.setting import either

from ..study.settings import OPTIONS, SETTINGS, as_data
from ..study.study import Study

Settings = dict[str, int | float | str]

AIMS = ("lexminimax", "balanced", "median", "cover")  # the others need the solver's words
# The map and the command line ask the rest of the question: pins, sites to add, group, direction.
OFFERED = ("move", "model", *(name for name, one in OPTIONS.items() if one.common or one.condition))
UNITS = {"m": "km", "s": "min"}  # in which the form takes a distance


def fields(study: Study) -> list[dict[str, Any]]:
    """The settings that can matter in a region, each with the unit of its field."""
    problem, data = study.problem, as_data()
    sized, priced = Options().limits_sizes(problem), problem.opening_costs is not None
    matters = {"move": bool(problem.existing), "model": sized, "budget": priced, "minimise": priced}
    data["objective"]["choices"], data["model"]["common"] = AIMS, True
    data["time_limit"]["common"] = False  # the page has Cancel
    return [
        entry | {"name": name, "unit": UNITS[study.unit] * entry["distance"]}
        for name, entry in data.items()
        if name in ("p", *OFFERED) and matters.get(name, True)
    ]


def tidied(settings: Mapping[str, Any]) -> Settings:
    """Checked, in order and without the defaults, so that one question has one spelling."""
    if unknown := settings.keys() - OFFERED:
        raise InputError(f"The page has no setting {min(unknown)!r}; use {either(OFFERED)}.")
    kept = {}
    for name, value in sorted(settings.items()):
        declared = SETTINGS[name]
        checked = declared.checked(name, value)
        if checked != declared.default and (name, checked) != ("percentile", 100):
            value = value if declared.distance else checked
            kept[name] = int(value) if isinstance(value, float) and value.is_integer() else value
    return kept
