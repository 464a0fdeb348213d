"""The algorithms that end in a plan."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from . import settings, verdicts
from .algorithms import Algorithm, choice, layer, number
from .layers import add_plan
from .settings import DECLARED, PLACES, SETTINGS, key, parameter

MEASURED_BY = ("direction", "group")  # all that given sites need


def _region() -> Any:
    return QgsProcessingParameterFile("REGION", "Built region", extension="evenreach")


class _Planning(Algorithm):
    """plan: the one that `work` found. beside: those that are set beside it."""

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(choice("LANGUAGE", "Language of the brief (translated by a model)"))
        self.addParameter(QgsProcessingParameterBoolean("ADD", "Add the plan to the project", True))
        self.addOutput(QgsProcessingOutputFile("GEOPACKAGE", "Plan"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(QgsProcessingOutputHtml("BRIEF", "Brief"))
        self.addOutput(QgsProcessingOutputNumber("LONGEST", "Longest trip (metres or seconds)"))
        self.addOutput(QgsProcessingOutputNumber("AVERAGE", "Average trip (metres or seconds)"))
        self.addOutput(QgsProcessingOutputString("STATUS", "optimal if proven, else feasible"))
        self.addOutput(QgsProcessingOutputString("QUESTION", "What the plan answers"))
        self.addOutput(QgsProcessingOutputString("DOUBTS", "What may make it wrong, a line each"))

    def asked(self, names: Iterable[str]) -> dict[str, Any]:
        """The flags of those settings that differ from their defaults."""
        values = {name: self._value(name) for name in names}
        return {
            SETTINGS[name]["flag"]: value
            for name, value in values.items()
            if value != SETTINGS[name]["default"] and (name, value) != ("percentile", 100)
        }

    def _value(self, name: str) -> Any:
        declared, parameter = SETTINGS[name], key(name)
        if declared["choices"]:
            return settings.choices(name)[self.read(self.parameterAsEnum, parameter)]
        if declared["paths"]:
            paths = self.read(self.parameterAsFileList, parameter)
            return [str(Path(path).absolute()) for path in paths if path]
        if settings.holds_sites(name):
            return self.saved(parameter)
        if declared["kind"] == "bool":
            return self.read(self.parameterAsBoolean, parameter)
        text = self.text(parameter).strip()
        if declared["distance"] or declared["kind"] == "str" or not text:
            return text or None
        whole = declared["kind"] == "int"
        return self.read(self.parameterAsInt if whole else self.parameterAsDouble, parameter)

    def planned(self, name: str, subject: str, flags: dict[str, Any]) -> dict[str, Any]:
        language = self.chosen("LANGUAGE")
        return self.command(name, subject, {**flags, "--language": language != "en" and language})

    def outputs(self, plan: dict[str, Any], beside: Iterable[Any] = ()) -> dict[str, Any]:
        if "geopackage" not in plan:
            raise QgsProcessingException("The plan's GeoPackage was not written; see the log.")
        self.plan, self.beside = plan, list(beside)
        for line in [verdicts.question(plan), *verdicts.summary(plan)]:
            self.feedback.pushInfo(line)
        for doubt in verdicts.doubts(plan):
            self.feedback.pushWarning(f"Doubt: {doubt}")
        if plan.get("stopped"):
            self.feedback.pushWarning("A limit ended the search; a better plan may exist.")
        for page in ("report", "brief"):
            self._link(page, plan.get(page))
        return {
            "GEOPACKAGE": plan["geopackage"],
            "REPORT": plan.get("report"),
            "BRIEF": plan.get("brief"),
            "LONGEST": plan["max_distance"],
            "AVERAGE": plan["mean_distance"],
            "STATUS": plan["status"],
            "QUESTION": verdicts.question(plan),
            "DOUBTS": "\n".join(verdicts.doubts(plan)),
        }

    def _link(self, page: str, path: str | None) -> None:
        """The Results Viewer has a link in every version of QGIS, and the log from 3.36."""
        if path and hasattr(self.feedback, "pushFormattedMessage"):
            link = f'<a href="{escape(Path(path).as_uri())}">Open the {page}</a>'
            self.feedback.pushFormattedMessage(link, f"The {page}: {path}")
        elif path:
            self.feedback.pushInfo(f"The {page}, which the Results Viewer opens: {path}")

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """QGIS calls this in its main thread, which alone may change the project."""
        if context.project() and self.parameterAsBoolean(self._given, "ADD", context):
            for other in reversed(self.beside):
                add_plan(other, context.project(), shown=False)
            add_plan(self.plan, context.project())
        return self.results


class Solve(_Planning):
    """Finds the best sites for a built region. Give the number of sites, or the number to add to
    today's. With a share below 100, the plan is fair to that share of the people, and the few who
    live farthest out do not decide it. The aim Within reach needs a trip such as 15min; without a
    number of sites, it finds the fewest that bring everyone, or the share, within that."""

    title = "Find the best sites"
    asks = tuple(SETTINGS)

    def inputs(self) -> list[Any]:
        names = sorted(self.asks, key=lambda name: name != "objective")
        return [_region(), *map(parameter, names)]

    def work(self) -> dict[str, Any]:
        flags = self.asked(self.asks)
        counted = flags.keys() & {"-p", "--add", "--move", "--budget"}
        if counted >= {"-p", "--add"} or not (counted or "--objective" in flags):
            raise QgsProcessingException("Give either the number of sites or the number to add.")
        return self.outputs(self.planned(self.name(), self.file("REGION"), flags))


class OpeningOrder(Solve):
    """Finds the best sites as Find the best sites does, and the order in which to open them, so
    that people are served well at each step. The layer Rollout numbers the steps."""

    title = "Find the order of opening"
    asks = tuple(name for name in SETTINGS if name not in DECLARED["follow_ups"])

    def name(self) -> str:
        return "rollout"


class Evaluate(_Planning):
    """Shows how a layer of sites, or else today's sites, serve the people of a built region. To try
    a change, move or add points in a plan's Facilities layer, and evaluate that layer."""

    title = "Evaluate sites"

    def inputs(self) -> list[Any]:
        return [_region(), layer("SITES", "Sites", PLACES), *map(parameter, MEASURED_BY)]

    def work(self) -> dict[str, Any]:
        flags = {"--sites": self.saved("SITES"), **self.asked(MEASURED_BY)}
        return self.outputs(self.planned("evaluate", self.file("REGION"), flags))


class Compare(_Planning):
    """Shows who gains and who loses, in all and by zone, if one layer of sites takes the place of
    another, or of today's sites. Everyone goes to the nearest site. The plan and its doubts are
    those of the sites after the change."""

    title = "Compare two sets of sites"

    def inputs(self) -> list[Any]:
        return [
            _region(),
            layer("BEFORE", "Sites before (or else today's)", PLACES),
            QgsProcessingParameterFeatureSource("AFTER", "Sites after", PLACES),
            *map(parameter, MEASURED_BY),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(QgsProcessingOutputHtml("COMPARISON", "Who gains and who loses"))
        self.addOutput(QgsProcessingOutputNumber("GAINING", "People with a shorter trip"))
        self.addOutput(QgsProcessingOutputNumber("LOSING", "People with a longer trip"))

    def work(self) -> dict[str, Any]:
        region, after, flags = self.file("REGION"), self.saved("AFTER"), self.asked(MEASURED_BY)
        both = {"--before": self.saved("BEFORE"), "--after": after}
        compared = self.command("compare", region, {**both, **flags})
        plan = self.planned("evaluate", region, {"--sites": after, **flags})
        results = self.outputs(plan)
        for line in verdicts.changes(compared):
            self.feedback.pushInfo(line)
        page = self.folder / f"{Path(region).stem}-comparison.html"
        draft = page.with_suffix(".part")
        draft.write_text(verdicts.comparison_page(compared, plan), encoding="utf-8")
        draft.replace(page)
        self._link("comparison", str(page))
        people = {"GAINING": compared["gain"], "LOSING": compared["loss"]}
        counts = {name: group["population"] for name, group in people.items()}
        return {**results, **counts, "COMPARISON": str(page)}


class PlanPlace(_Planning):
    """Downloads the map and the population of a country, region or town, builds it, and finds a
    fair plan, with the balanced and the efficient plan to choose from. If the name means several
    places, the log lists them; give the number of yours."""

    title = "Plan a place by its name"

    def inputs(self) -> list[Any]:
        return [
            QgsProcessingParameterString("PLACE", "Place"),
            number("P", SETTINGS["p"]["label"], 5),
            number("CHOICE", "Which of several places of that name"),
            choice("GRID", "Population"),
        ]

    def initAlgorithm(self, config: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(QgsProcessingOutputFile("REGION", "Built region"))

    def work(self) -> dict[str, Any]:
        flags = {
            "-p": self.whole("P"),
            "--choice": self.whole("CHOICE"),
            "--population": self.chosen("GRID"),
        }
        done = self.planned("plan", self.text("PLACE"), flags)
        plan, choices = {"report": done.get("report"), **done["plans"][0]}, done.get("choices", [])
        others = [
            one for one in choices if one.get("geopackage") not in (None, plan.get("geopackage"))
        ]
        results = self.outputs(plan, others)
        for one in choices:
            said = f"{verdicts.summary(one)[0]} {one['gives_up']}"
            self.feedback.pushInfo(f"To choose from, {one['kind']}. {said}")
        return {"REGION": done["instance"], **results}
