"""The user's own layers: an area, zones, sites and excluded land."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely

from evenreach.solver import InputError

from ..osm.shapes import polygons_of
from ..reading.layers import read_layer, read_layer_and_table
from ..reading.tables import Table


@dataclass(frozen=True)
class UserFile:
    """A vector file or a table of coordinates, with the CRS and layer that the config gives."""

    path: Path
    crs: str | None = None
    layer: str | None = None

    def read(self, crs: str, **options: Any) -> gpd.GeoDataFrame:
        """The options are those of `read_layer`."""
        return read_layer(self.path, crs, assume_crs=self.crs, layer=self.layer, **options)

    def read_with_table(self, crs: str, **options: Any) -> tuple[gpd.GeoDataFrame, Table]:
        """Also the features' cells, as they are written."""
        options |= {"assume_crs": self.crs, "layer": self.layer}
        features, written = read_layer_and_table(self.path, crs, **options)
        return features, written()

    def outline(self, crs: str, *, near: shapely.Geometry | None = None) -> shapely.Geometry:
        """All the file's polygons as one."""
        parts = [polygons_of(shape) for shape in self.read(crs, near=near).geometry]
        if not (outline := shapely.union_all(parts)):
            raise InputError(f"{self.path} holds no polygons. Give areas, not points or lines.")
        return outline
