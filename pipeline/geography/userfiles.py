"""The user's own layers: an area, zones, sites and excluded land."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from evenreach.solver import InputError

from ..osm.shapes import polygons_of
from ..reading.layers import read_layer

_NAME_COLUMNS = (
    "name",
    "zone",
    "label",
    "title",
    "nom",
    "nombre",
    "nome",
    "naam",
    "nazov",
    "názov",
)


@dataclass(frozen=True)
class UserFile:
    """A vector file or a table of coordinates, with the CRS and layer that the config gives."""

    path: Path
    crs: str | None = None
    layer: str | None = None

    def read(
        self, crs: str, *, near: shapely.Geometry | None = None, numbers: Collection[str] = ()
    ) -> gpd.GeoDataFrame:
        return read_layer(
            self.path, crs, near=near, assume_crs=self.crs, layer=self.layer, numbers=numbers
        )

    def outline(self, crs: str, *, near: shapely.Geometry | None = None) -> shapely.Geometry:
        """All the file's polygons as one."""
        parts = [polygons_of(shape) for shape in self.read(crs, near=near).geometry]
        if not (outline := shapely.union_all(parts)):
            raise InputError(f"{self.path} holds no polygons. Give areas, not points or lines.")
        return outline


def names_of(layer: gpd.GeoDataFrame) -> list[str]:
    """Each feature's name: from a column called name, or else the likeliest column of text."""
    texts = [column for column in layer if pd.api.types.is_string_dtype(layer[column].dropna())]
    likely = [
        *(column for column in _NAME_COLUMNS if column in layer),
        *(column for column in texts if "name" in column),
        *(
            column
            for column in texts
            if column != "id" and layer[column].is_unique and _has_letters(layer[column])
        ),
    ]
    return texts_of(layer, likely[0] if likely else "name")


def texts_of(layer: gpd.GeoDataFrame, column: str) -> list[str]:
    """A column as text; "" where the cell or the whole column is absent."""
    return [_text(value) for value in layer.get(column, [None] * len(layer))]


def _has_letters(values: pd.Series) -> bool:
    return any(letter.isalpha() for value in values.dropna() for letter in str(value))


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) else str(value).strip()
