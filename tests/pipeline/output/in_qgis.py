"""Run by the Python that has QGIS: open a GeoPackage, draw it, and print what QGIS made of it."""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProviderRegistry,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def describe(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    undrawn = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        undrawn += not renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    return {
        "valid": layer.isValid(),
        "crs": layer.crs().authid(),
        "renderer": renderer.type(),
        "legend": [item.label() for item in renderer.legendSymbolItems()],
        "undrawn": undrawn,
        "aliases": layer.attributeAliases(),
    }


def main(geopackage, picture):
    application = QgsApplication([], False)
    application.initQgis()
    offered = [layer.name() for layer in QgsProviderRegistry.instance().querySublayers(geopackage)]
    layers = {name: QgsVectorLayer(f"{geopackage}|layername={name}", name) for name in offered}
    layers = {name: layer for name, layer in layers.items() if layer.isSpatial()}
    settings = QgsMapSettings()
    settings.setLayers(list(layers.values()))
    settings.setDestinationCrs(layers["boundary"].crs())
    settings.setOutputSize(QSize(1200, 1200))
    settings.setExtent(layers["boundary"].extent().buffered(200))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    labels = job.takeLabelingResults().labelsWithinRect(settings.visibleExtent())
    found = {name: describe(layer) for name, layer in layers.items()}
    for name, layer in layers.items():
        own = [label for label in labels if label.layerID == layer.id()]
        found[name]["labels"] = [label.labelText for label in own]
        found[name]["bold"] = sorted({label.labelFont.bold() for label in own})
    print(json.dumps({"offered": offered, "layers": found}), flush=True)
    os._exit(0)  # QGIS may crash while it tears down


if __name__ == "__main__":
    main(*sys.argv[1:])
