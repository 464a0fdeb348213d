"""The toolbox's algorithms. Each turns its parameters into one command."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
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
from .layers import add_plan, raster_settings, save_features

POLYGONS = [QgsProcessing.SourceType.TypeVectorPolygon]
PLACES = [QgsProcessing.SourceType.TypeVectorPoint, *POLYGONS]
CHOICES = {
    "MODE": {"Driving": "drive", "Walking": "walk", "Cycling": "cycle"},
    "MEASURE": {"Distance": "distance", "Travel time": "time"},
    "GRID": {"GHS-POP": "ghs", "WorldPop": "worldpop"},
    "DIRECTION": {
        "People travel to the site": "to-facility",
        "A vehicle travels from the site": "from-facility",
    },
    "OBJECTIVE": {
        "Fair: the worst-off travel least, then the next": "lexminimax",
        "Efficient: the least travel in all": "median",
    },
}


def _number(name: str, label: str, default: int | None = None, least: int = 1) -> Any:
    optional = default is None
    return QgsProcessingParameterNumber(
        name, label, defaultValue=default, optional=optional, minValue=least
    )


def _choice(name: str, label: str) -> Any:
    return QgsProcessingParameterEnum(name, label, list(CHOICES[name]), defaultValue=0)


def _layer(name: str, label: str, kinds: list[Any]) -> Any:
    return QgsProcessingParameterFeatureSource(name, label, kinds, optional=True)


def _region() -> Any:
    return QgsProcessingParameterFile("REGION", "Built region", extension="evenreach")


class _Algorithm(QgsProcessingAlgorithm):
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

    def createInstance(self) -> _Algorithm:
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
        words = [f"{flag}={value}" for flag, value in flags.items() if value not in (None, "")]
        return run(
            [name, *words, f"--out={self.folder}", "--", subject], self.folder, self.feedback
        )

    def file(self, name: str) -> str:
        return str(Path(self.read(self.parameterAsFile, name)).absolute())


class Build(_Algorithm):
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
            _layer("AREA", "Area", POLYGONS),
            QgsProcessingParameterRasterLayer("RASTER", "Population raster", optional=True),
            QgsProcessingParameterBand("BAND", "Its band", None, "RASTER", optional=True),
            _layer("POPULATION", "Population as points or polygons", PLACES),
            QgsProcessingParameterField("FIELD", "Its field", None, "POPULATION", optional=True),
            _number("TOTAL", "Total population"),
            _layer("EXISTING", "Today's sites", PLACES),
            _layer("CANDIDATES", "Candidate sites", PLACES),
            _layer("EXCLUDED", "Land where no new site may stand", POLYGONS),
            _choice("MODE", "Mode of travel"),
            _choice("MEASURE", "Measure trips by"),
            _number("CELL_SIZE", "Cell size in metres", 100, least=10),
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


class _Planning(_Algorithm):
    """An algorithm that ends in a plan."""

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(QgsProcessingParameterBoolean("ADD", "Add the plan to the project", True))
        self.addOutput(QgsProcessingOutputFile("GEOPACKAGE", "Plan"))
        self.addOutput(QgsProcessingOutputNumber("LONGEST", "Longest trip (metres or seconds)"))
        self.addOutput(QgsProcessingOutputNumber("AVERAGE", "Average trip (metres or seconds)"))
        self.addOutput(QgsProcessingOutputString("STATUS", "optimal if proven, else feasible"))

    def outputs(self, plan: dict[str, Any]) -> dict[str, Any]:
        if "geopackage" not in plan:
            raise QgsProcessingException("The plan's GeoPackage was not written; see the log.")
        scale, unit = (1000, "km") if plan["unit"] == "m" else (60, "minutes")
        longest, average = plan["max_distance"], plan["mean_distance"]
        self.feedback.pushInfo(
            f"With {plan['p']} sites, the longest trip is {longest / scale:.1f} {unit} and the "
            f"average {average / scale:.1f} {unit}."
        )
        if plan.get("stopped"):
            self.feedback.pushWarning("A limit ended the search; a better plan may exist.")
        found = (plan["geopackage"], longest, average, plan["status"])
        return dict(zip(("GEOPACKAGE", "LONGEST", "AVERAGE", "STATUS"), found))

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """QGIS calls this in its main thread, which alone may change the project."""
        if context.project() and self.parameterAsBoolean(self._given, "ADD", context):
            add_plan(self.results["GEOPACKAGE"], context.project())
        return self.results


class Solve(_Planning):
    """Finds the best sites for a built region. Give the number of sites, or the number to add to
    today's. With a share below 100, the plan is fair to that share of the people, and the few who
    live farthest out do not decide it."""

    title = "Find the best sites"

    def inputs(self) -> list[Any]:
        real = QgsProcessingParameterNumber.Type.Double
        share = "Fair to this share of the people (%)"
        return [
            _region(),
            _number("P", "Number of sites"),
            _number("MORE", "Or: number to add to today's sites"),
            _layer("KEEP", "Sites that must stay open", PLACES),
            _choice("OBJECTIVE", "Aim"),
            QgsProcessingParameterNumber("PERCENTILE", share, real, 100, False, 1, 100),
            _choice("DIRECTION", "Who travels"),
            _number("TIME_LIMIT", "Time limit in seconds", 300),
        ]

    def work(self) -> dict[str, Any]:
        if (self.whole("P") is None) == (self.whole("MORE") is None):
            raise QgsProcessingException("Give either the number of sites or the number to add.")
        percentile = self.read(self.parameterAsDouble, "PERCENTILE")
        flags = {
            "-p": self.whole("P"),
            "--add": self.whole("MORE"),
            "--keep": self.saved("KEEP"),
            "--objective": self.chosen("OBJECTIVE"),
            "--percentile": percentile if percentile < 100 else None,
            "--direction": self.chosen("DIRECTION"),
            "--time-limit": self.whole("TIME_LIMIT"),
        }
        return self.outputs(self.command("solve", self.file("REGION"), flags))


class Evaluate(_Planning):
    """Shows how a layer of sites, or else today's sites, serve the people of a built region. To try
    a change, move or add points in a plan's Facilities layer, and evaluate that layer."""

    title = "Evaluate sites"

    def inputs(self) -> list[Any]:
        return [_region(), _layer("SITES", "Sites", PLACES), _choice("DIRECTION", "Who travels")]

    def work(self) -> dict[str, Any]:
        flags = {"--sites": self.saved("SITES"), "--direction": self.chosen("DIRECTION")}
        return self.outputs(self.command("evaluate", self.file("REGION"), flags))


class PlanPlace(_Planning):
    """Downloads the map and the population of a country, region or town, builds it, and finds a
    fair plan. If the name means several places, the log lists them; give the number of yours."""

    title = "Plan a place by its name"

    def inputs(self) -> list[Any]:
        return [
            QgsProcessingParameterString("PLACE", "Place"),
            _number("P", "Number of sites", 5),
            _number("CHOICE", "Which of several places of that name"),
            _choice("GRID", "Population"),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(QgsProcessingOutputFile("REGION", "Built region"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def work(self) -> dict[str, Any]:
        flags = {
            "-p": self.whole("P"),
            "--choice": self.whole("CHOICE"),
            "--population": self.chosen("GRID"),
        }
        done = self.command("plan", self.text("PLACE"), flags)
        files = {"REGION": done["instance"], "REPORT": done.get("report")}
        return {**files, **self.outputs(done["plans"][0])}
