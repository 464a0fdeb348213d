"""Hand the project's layers to evenreach as files, and bring a plan's layers back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsAbstractMetadataBase,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from . import verdicts


def save_features(
    source: QgsProcessingFeatureSource,
    path: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> None:
    """Write a layer as QGIS shows it: with its filter, selection and unsaved edits."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerOptions = ["FID=evenreach_fid"]  # a user's own `fid` may repeat
    shape = (source.fields(), source.wkbType(), source.sourceCrs())
    writer = QgsVectorFileWriter.create(str(path), *shape, context.transformContext(), options)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # evenreach mends
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
        if writer.hasError() or not writer.addFeature(feature):
            raise QgsProcessingException(f"Cannot write {path}: {writer.errorMessage()}")
    del writer  # which closes the file


def raster_settings(layer: QgsRasterLayer) -> dict[str, Any]:
    """The keys under [population] for a raster, which is read where it lies."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if layer.providerType() != "gdal" or not Path(parts.get("path") or "").is_file():
        raise QgsProcessingException(
            f"{layer.name()} is no file on this computer. Export it as a GeoTIFF of raw data."
        )
    return {
        "source": str(Path(parts["path"]).absolute()),
        "layer": parts.get("layerName") or (parts.get("vsiSuffix") or "").lstrip("/") or None,
        "crs": layer.crs().authid() or layer.crs().toWkt() or None,
    }


def add_plan(plan: dict[str, Any], project: QgsProject, shown: bool = True) -> None:
    """Add a group. The file lists its layers from the top down, and holds their styles."""
    geopackage = plan["geopackage"]
    name = f"{Path(geopackage).stem} ({verdicts.verdict(plan)})"
    group = project.layerTreeRoot().insertGroup(0, name)
    group.setItemVisibilityChecked(shown)
    group.setExpanded(shown)
    for part in QgsProviderRegistry.instance().querySublayers(geopackage):
        layer = QgsVectorLayer(part.uri(), part.name().replace("_", " ").capitalize(), "ogr")
        if layer.isSpatial():
            if part.name() == "facilities":
                _describe(layer, plan)
            project.addMapLayer(layer, False)
            node = group.addLayer(layer)
            node.setExpanded(False)
            node.setItemVisibilityChecked(part.name() != "room_to_choose")  # it hides the trips


def _describe(layer: QgsVectorLayer, plan: dict[str, Any]) -> None:
    """The question, the doubts and links to the pages stay with the project, in the metadata."""
    metadata, doubts = layer.metadata(), [f"Doubt: {doubt}" for doubt in verdicts.doubts(plan)]
    metadata.setAbstract("\n".join([verdicts.question(plan), *verdicts.summary(plan), *doubts]))
    for page in ("report", "brief"):
        if plan.get(page):
            address = Path(plan[page]).absolute().as_uri()
            metadata.addLink(QgsAbstractMetadataBase.Link(page.capitalize(), "WWW:LINK", address))
    layer.setMetadata(metadata)
