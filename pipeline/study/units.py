"""Hold the units that a planner wrote, or left out, against the instance's own."""

import logging
from dataclasses import replace
from typing import Any

from evenreach.solver import InputError
from evenreach.solver.settings.setting import Measured, Setting

from .scenario import Scenario
from .settings import SETTINGS

log = logging.getLogger(__name__)

# The unit in words, the larger one that may have been meant, and up to which number that is
# likely. The numbers are a choice: standards run to 120 minutes or 100 km, and hardly any is as
# short as 120 seconds or 100 metres.
DOUBTS = {"s": ("seconds", "min", 120), "m": ("metres", "km", 100)}


def in_unit(scenario: Scenario, unit: str, instance: str) -> Scenario:
    """The scenario with bare numbers. One that looks like a slip gets a warning."""
    settings = scenario.settings
    for name, declared in SETTINGS.items():
        value = settings[name]
        if declared.percent and value and value < 1 + 1e-9 * (name == "percentile"):
            log.warning(
                "%s is in percent, so %g means %g%%. For %g%%, write %g.",
                name, value, value, 100 * value, 100 * value,
            )  # fmt: skip
        if declared.distance and value not in (None, ()):
            settings[name] = _bare(name, declared, value, unit, instance)
    return replace(Scenario.of(settings), rollout=scenario.rollout)


def _bare(name: str, declared: Setting, value: Any, unit: str, instance: str) -> Any:
    values = value if declared.listed else (value,)
    for one in values:
        if isinstance(one, Measured) and one.unit != unit:
            raise InputError(f"{name} is {one.text}, but {instance} {_mismatch(unit)}")
    if unit and name != "resolution":
        words, larger, most = DOUBTS[unit]
        if slips := [one for one in values if 0 < one <= most and not isinstance(one, Measured)]:
            log.warning(
                "%s is %g %s, since a bare number is in the unit of %s. Write %g%s if you mean "
                "that, or %g%s if it is right.",
                name, slips[-1], words, instance, slips[-1], larger, slips[-1], unit,
            )  # fmt: skip
    bare = [float(one) if isinstance(one, Measured) else one for one in values]
    return bare if declared.listed else bare[0]


def _mismatch(unit: str) -> str:
    if not unit:
        return "does not state its unit. Give a bare number, in the unit of its distances."
    has, units, other = {
        "m": ("lengths", "m or km", "time"),
        "s": ("travel times", "s, min or h", "distance"),
    }[unit]
    return f'measures {has}. Use {units}, or build it with measure = "{other}" under [travel].'
