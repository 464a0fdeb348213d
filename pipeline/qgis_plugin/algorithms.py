"""What the toolbox's algorithms share, and the one that builds. Each runs a command."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterBand,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .command import run
from .layers import raster_settings, save_features
from .settings import DECLARED, PLACES, POLYGONS

CHOICES = {
    "MODE": {"Driving": "drive", "Walking": "walk", "Cycling": "cycle"},
    "MEASURE": {"Distance": "distance", "Travel time": "time"},
    "GRID": {"GHS-POP": "ghs", "WorldPop": "worldpop"},
    "LANGUAGE": {code: code for code in DECLARED["languages"]},
}


def number(name: str, label: str, default: int | None = None, least: int = 1) -> Any:
    optional = default is None
    return QgsProcessingParameterNumber(
        name, label, defaultValue=default, optional=optional, minValue=least
    )


def choice(name: str, label: str) -> Any:
    return QgsProcessingParameterEnum(name, label, list(CHOICES[name]), defaultValue=0)


def layer(name: str, label: str, kinds: list[Any]) -> Any:
    return QgsProcessingParameterFeatureSource(name, label, kinds, optional=True)


class Algorithm(QgsProcessingAlgorithm):
    """A subclass has a `title`, and its docstring is its help."""

    title = ""

    def inputs(self) -> list[Any]:
        raise NotImplementedError

    def work(self) -> dict[str, Any]:
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return " ".join((self.__doc__ or "").split())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.inputs():
            self.addParameter(parameter)
        self.addParameter(QgsProcessingParameterFolderDestination("FOLDER", "Output folder"))

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        self._given, self._context, self.feedback = parameters, context, feedback
        self.folder = Path(self.text("FOLDER")).absolute()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self.results = {"FOLDER": str(self.folder), **self.work()}
        except OSError as error:
            raise QgsProcessingException(f"Cannot work in {self.folder}: {error}") from None
        feedback.setProgress(100)
        return self.results

    def read(self, reader: Any, name: str) -> Any:
        return reader(self._given, name, self._context)

    def text(self, name: str) -> str:
        """Empty for a parameter that is not set."""
        return str(self.read(self.parameterAsString, name))

    def whole(self, name: str) -> int | None:
        return self.read(self.parameterAsInt, name) if self.text(name) else None

    def chosen(self, name: str) -> str:
        return list(CHOICES[name].values())[self.read(self.parameterAsEnum, name)]

    def saved(self, name: str) -> str | None:
        """The name of the file in the folder to which a layer is copied."""
        source = self.read(self.parameterAsSource, name)
        if source is None:
            return None
        path = self.folder / f"evenreach-{name.lower()}.gpkg"
        save_features(source, path, self._context, self.feedback)
        return path.name

    def command(self, name: str, subject: str, flags: dict[str, Any]) -> dict[str, Any]:
        """A flag that is True stands alone, and one with a list is repeated."""
        words = []
        for flag, given in {**flags, "--out": None if name == "compare" else self.folder}.items():
            for value in given if isinstance(given, list) else [given]:
                if value is not None and value is not False and value != "":
                    words.append(flag if value is True else f"{flag}={value}")
        return run([name, *words, "--", subject], self.folder, self.feedback)

    def file(self, name: str) -> str:
        return str(Path(self.read(self.parameterAsFile, name)).absolute())


class Build(Algorithm):
    """Makes a region from an OpenStreetMap extract and the population: where people live, and the
    roads that join them. Give the population in one way: as a raster, as points or polygons, or as
    a total to spread over the homes. Without an area, the whole extract is used; without
    candidates, a site may stand wherever people or roads are and the land allows."""

    title = "Build a region"

    def inputs(self) -> list[Any]:
        extracts = "OpenStreetMap (*.pbf *.osm *.bz2 *.gz)"
        return [
            QgsProcessingParameterString("NAME", "Name", "region"),
            QgsProcessingParameterFile("OSM", "OpenStreetMap extract", fileFilter=extracts),
            layer("AREA", "Area", POLYGONS),
            QgsProcessingParameterRasterLayer("RASTER", "Population raster", optional=True),
            QgsProcessingParameterBand("BAND", "Its band", None, "RASTER", optional=True),
            layer("POPULATION", "Population as points or polygons", PLACES),
            QgsProcessingParameterField("FIELD", "Its field", None, "POPULATION", optional=True),
            number("TOTAL", "Total population"),
            layer("EXISTING", "Today's sites", PLACES),
            layer("CANDIDATES", "Candidate sites", PLACES),
            layer("EXCLUDED", "Land where no new site may stand", POLYGONS),
            choice("MODE", "Mode of travel"),
            choice("MEASURE", "Measure trips by"),
            number("CELL_SIZE", "Cell size in metres", 100, least=10),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(QgsProcessingOutputFile("REGION", "Built region"))

    def work(self) -> dict[str, Any]:
        name = "-".join(re.findall(r"\w+", self.text("NAME")))[:80] or "region"
        sites = {key: self.saved(key.upper()) for key in ("existing", "candidates", "excluded")}
        sections: dict[str, dict[str, Any]] = {
            "osm": {"source": self.file("OSM")},
            "area": {"file": self.saved("AREA")},
            "population": self._population(),
            "demand": {"cell_size": self.whole("CELL_SIZE")},
            "travel": {"mode": self.chosen("MODE"), "measure": self.chosen("MEASURE")},
            "sites": {**sites, "buildable": None if sites["candidates"] else True},
        }
        lines = [f'name = "{name}"']
        for section, keys in sections.items():
            given = {key: json.dumps(v, ensure_ascii=False) for key, v in keys.items() if v}
            lines += ["", f"[{section}]", *(f"{key} = {value}" for key, value in given.items())]
        config = self.folder / f"{name}-qgis.toml"
        config.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return {"REGION": self.command("build", config.name, {})["instance"]}

    def _population(self) -> dict[str, Any]:
        raster, total = self.read(self.parameterAsRasterLayer, "RASTER"), self.whole("TOTAL")
        features = self.saved("POPULATION")
        if (raster and features) or not (raster or features or total):
            raise QgsProcessingException("Give one population layer, or else a total.")
        if raster:
            source = {**raster_settings(raster), "band": self.whole("BAND")}
        else:
            source = {"source": features, "column": features and self.text("FIELD")}
        return {**source, "total": total, "spread": source["source"] and "buildings"}
