"""Parameters and flags from evenreach's own declaration of its settings, which pack.py adds."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

DECLARED = json.loads(Path(__file__).with_name("settings.json").read_text(encoding="utf-8"))
SETTINGS: dict[str, dict[str, Any]] = DECLARED["settings"]
POLYGONS = [QgsProcessing.SourceType.TypeVectorPolygon]
PLACES = [QgsProcessing.SourceType.TypeVectorPoint, *POLYGONS]
OWN_DEFAULTS = {"time_limit": 300}  # Cancel gives no plan, so a search must end by itself


def key(name: str) -> str:
    """A setting's parameter. ADD is the one that adds the plan to the project."""
    return "MORE" if name == "add" else name.upper()


def choices(name: str) -> list[str | None]:
    """Models and scripts store a choice by its position, so those with a plain name stay first."""
    declared = SETTINGS[name]
    ordered = [declared["default"], *declared["aliases"].values(), *declared["choices"]]
    return list(dict.fromkeys(ordered))


def holds_sites(name: str) -> bool:
    declared = SETTINGS[name]
    return bool(declared["listed"] and declared["kind"] == "str" and not declared["paths"])


def parameter(name: str) -> Any:
    """A setting that is not common is under Advanced, but every ambulance study needs direction."""
    made = _parameter(name, SETTINGS[name])
    made.setHelp(SETTINGS[name]["help"])
    if not (SETTINGS[name]["common"] or name == "direction"):
        made.setFlags(made.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return made


def _parameter(name: str, declared: dict[str, Any]) -> Any:
    label, default = declared["label"], OWN_DEFAULTS.get(name, declared["default"])
    aims = [_aim(aim) for aim in declared["objectives"]]
    label += f", for the aim {' or '.join(aims)}" if 0 < len(aims) <= 2 else ""
    if declared["choices"]:
        names = [declared["meanings"].get(one, one or "Automatic") for one in choices(name)]
        return QgsProcessingParameterEnum(key(name), label, names, defaultValue=0)
    if declared["paths"]:
        files = QgsProcessing.SourceType.TypeFile
        return QgsProcessingParameterMultipleLayers(key(name), label, files, optional=True)
    if holds_sites(name):
        return QgsProcessingParameterFeatureSource(key(name), label, PLACES, optional=True)
    if declared["kind"] == "bool":
        return QgsProcessingParameterBoolean(key(name), label, default)
    if declared["distance"]:
        label += " (such as 5min,10min)" if declared["listed"] else " (such as 15min or 5km)"
    if declared["distance"] or declared["kind"] == "str":
        return QgsProcessingParameterString(key(name), label, optional=True)
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if declared["kind"] == "int" else kinds.Double
    label += " (%)" * declared["percent"]
    made = QgsProcessingParameterNumber(key(name), label, kind, default, optional=True)
    ends = [end for end in (declared["least"], declared["above"]) if end is not None]
    if ends:
        made.setMinimum(max(ends))
    if declared["most"] is not None:
        made.setMaximum(declared["most"])
    return made


def _aim(objective: str) -> str:
    return str(SETTINGS["objective"]["meanings"][objective].partition(":")[0])
