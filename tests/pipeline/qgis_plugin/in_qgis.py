"""Run by the Python that has QGIS: install the plugin's zip, use it, and print what came of it."""

import json
import os
import sys
import time
import zipfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel=False):
        super().__init__()
        self.errors, self.steps, self.said, self.cancel_at_once = [], [], [], cancel

    def reportError(self, error, fatalError=False):
        self.errors.append(error)

    def pushInfo(self, text):
        self.said.append(text)

    pushWarning = pushCommandInfo = pushInfo

    def setProgressText(self, text):
        self.steps.append(self.progress())
        if self.cancel_at_once:
            self.cancel()


def use(name, feedback=None, **parameters):
    """In a task, as the toolbox's dialog does."""
    feedback, context, ended = feedback or Feedback(), QgsProcessingContext(), []
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"evenreach:{name}")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, results: ended.append(dict(results, ok=ok)))
    QgsApplication.taskManager().addTask(task)
    while not ended:
        QgsApplication.processEvents()
        time.sleep(0.02)
    return dict(ended[0], errors=feedback.errors, steps=feedback.steps, said=feedback.said)


def layer(kind, **shapes):
    """A scratch layer in the project, whose features all have the same `fid`."""
    made = QgsVectorLayer(f"{kind}?crs=EPSG:4326&field=fid:int&field=name:string", kind, "memory")
    for name, wkt in shapes.items():
        feature = QgsFeature(made.fields())
        feature.setAttributes([1, name])
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        made.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(made).id()


def parameters(name):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"evenreach:{name}")
    return {
        one.name(): {
            "type": one.type(),
            "default": one.defaultValue(),
            "advanced": bool(one.flags() & one.Flag.FlagAdvanced),
            "options": one.options() if one.type() == "enum" else None,
        }
        for one in algorithm.parameterDefinitions()
    }


def main(folder, program, shapes):
    application = QgsApplication([], False)
    application.initQgis()
    zipfile.ZipFile(folder / "plugin.zip").extractall(folder)
    sys.path += [str(folder), f"{application.pkgDataPath()}/python/plugins"]
    import evenreach_qgis
    from processing.core.ProcessingConfig import ProcessingConfig

    plugin = evenreach_qgis.classFactory(None)
    plugin.initGui()
    os.environ.update(PYTHONHOME="/nowhere", PROJ_DATA="/nowhere")  # as on Windows, QGIS's own
    project, out = QgsProject.instance(), str(folder / "výsledky")
    build = {
        "NAME": "Malá Lehota",
        "OSM": str(folder / "town.osm"),
        "AREA": layer("Polygon", Town=shapes["area"]),
        "RASTER": project.addMapLayer(QgsRasterLayer(str(folder / "town.tif"))).id(),
        "EXISTING": layer("Point", Škola=shapes["west"]),
        "CANDIDATES": layer("Point", Middle=shapes["middle"], East=shapes["east"]),
        "FOLDER": out,
    }
    found = {"missing": use("build", **build)}
    ProcessingConfig.setSettingValue("EVENREACH_PROGRAM", program)
    found["cancelled"] = use("build", Feedback(cancel=True), **build)
    found["left"] = [path.name for path in Path(out).glob("*.evenreach")]
    found["build"] = use("build", **build)
    region = {"REGION": found["build"].get("REGION"), "FOLDER": out}
    found["refused"] = use("solve", P=2, REGION=str(folder / "absent.evenreach"), FOLDER=out)
    overfull = {"SITE_CAPACITY": 10, "MODEL": 1}  # capacities set aside, which raises a doubt
    found["solve"] = use("solve", MORE=1, **overfull, **region)
    layers = [node.layer() for node in project.layerTreeRoot().children()[0].children()]
    found["layers"] = {added.name(): added.renderer().type() for added in layers}
    found["sites"] = sorted(site["name"] for site in layers[0].getFeatures())
    found["evaluate"] = use("evaluate", SITES=layers[0].id(), ADD=False, **region)
    found["groups"] = [group.name() for group in project.layerTreeRoot().findGroups()]
    about = layers[0].metadata()
    found["abstract"], found["links"] = about.abstract(), [link.url for link in about.links()]
    found["compare"] = use("compare", AFTER=layers[0].id(), ADD=False, **region)
    asked = {"OBJECTIVE": 3, "WITHIN": "0.6km", "LANGUAGE": 1}
    found["rollout"] = use("rollout", P=2, PERCENTILE=100, **asked, **region)
    found["rolled"] = [node.name() for node in project.layerTreeRoot().children()[0].children()]
    found["parameters"] = {name: parameters(name) for name in ("solve", "evaluate", "planplace")}
    plugin.unload()
    print(json.dumps(found, default=str), flush=True)
    os._exit(0)  # QGIS may crash while it tears down


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3]))
