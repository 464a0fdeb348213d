"""The page's form, which is made from the declaration of the settings."""

import re
from collections.abc import Mapping
from typing import Any

from evenreach.solver import InputError, Options
from evenreach.solver.settings.setting import either

from ..output import wording
from ..study.settings import OPTIONS, SETTINGS, as_data
from ..study.study import Study

Settings = dict[str, int | float | str]

AIMS = ("lexminimax", "balanced", "median", "cover")  # the others need the solver's words
# The map and the command line ask the rest of the question: pins, sites to add, group, direction.
OFFERED = ("move", "model", *(name for name, one in OPTIONS.items() if one.common or one.condition))
UNITS = {"m": "km", "s": "min"}  # in which the form takes a distance
# In the solver's messages: the names of settings, and bare distances.
NAMES = re.compile(
    r"\b(?:site_capacity|min_size|backup|p|(?<!the )(?<!a )percentile)\b|(?<=[Rr]aise )within\b"
)
DISTANCES = re.compile(
    r"(?:(?<=everyone within )|(?<=, beyond ))\d+(?:[,.]\d+)*|[\d,.]+(?= from the nearest)"
)


def fields(study: Study) -> list[dict[str, Any]]:
    """The settings that can matter in a region, each with the unit of its field."""
    problem, data = study.problem, as_data()
    sized, priced = Options().limits_sizes(problem), problem.opening_costs is not None
    matters = {"move": bool(problem.existing), "model": sized, "budget": priced, "minimise": priced}
    data["objective"]["choices"], data["model"]["common"] = AIMS, True
    data["model"]["meanings"][""] = "Keep to them"  # as the default does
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


def in_its_words(message: str, unit: str) -> str:
    """A message of the solver's with the form's labels, and with distances in their unit."""
    message = re.sub(r"Set them aside with the model uflp, or l", "L", message)
    message = re.sub(r"; the objective center[^.]*", "", message)
    message = DISTANCES.sub(lambda n: wording.length(float(n[0].replace(",", "")), unit), message)
    return NAMES.sub(lambda name: f"“{SETTINGS[name[0]].label}”", message)
