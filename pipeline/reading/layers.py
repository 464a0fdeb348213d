"""Read a user's vector file, or table of coordinates, into a chosen CRS."""

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from .coordinates import table_geometry
from .forms import form_of
from .names import described, names_of
from .placement import check_degrees, check_near, mended, reproject
from .tables import PLACES, Table, column_key, read_table
from .tables.headers import find_places, name_column
from .tables.numerals import cell_text
from .vectors import read_features

logger = logging.getLogger(__name__)

DBF_NAME = 10  # characters, to which a shapefile cuts a column's name


def read_layer(path: Path, crs: Any, **options: Any) -> gpd.GeoDataFrame:
    """The features alone, of `read_layer_and_table`."""
    return read_layer_and_table(path, crs, **options)[0]


def read_layer_and_table(
    path: Path,
    crs: Any,
    *,
    near: BaseGeometry | None = None,
    assume_crs: str | None = None,
    layer: str | None = None,
    numbers: Collection[str] = (),
    note: Callable[[str], None] = logger.warning,
) -> tuple[gpd.GeoDataFrame, Callable[[], Table]]:
    """The features of a file in `crs` (None keeps its own), with column names in lower case, and
    a function that gives their cells as they are written.

    The index holds each feature's line or number in the file.

    near: the area, in `crs`. A file with nothing near it is refused, as swapped if it is.
    assume_crs: the CRS of a file that states none.
    layer: the layer, sheet or file in a zip, where there are several.
    numbers: the columns, where present, to give as floats; NaN where a cell is empty.
    note: is told of the features that are left out.
    """
    path, table = Path(path), None
    form = form_of(path)
    if form == "raster":
        raise InputError(f"{path} is a raster. Give a vector file, or a table of coordinates.")
    if form == "vector":
        frame = read_features(path, layer, assume_crs)
        frame = frame.rename(columns={n[:DBF_NAME]: n for n in numbers if n not in frame})
        for column in frame.columns.intersection(list(numbers)):
            frame[column] = numbers_of(frame, column, str(path))
    else:
        table = read_table(path, PLACES, sheet=layer)
        frame = table_layer(table, _columns(table, numbers), assume_crs)
    frame = placed(frame, path, note)
    if near is not None:
        check_near(frame, near, crs, str(path))

    def written() -> Table:
        if table is None:
            return as_table(frame, str(path))
        rows = np.searchsorted(table.lines, frame.index).tolist()
        cells = [[column[row] for row in rows] for column in table.cells]
        return replace(table, cells=cells, lines=frame.index.tolist())

    return frame if crs is None else reproject(frame, crs, str(path)), written


def as_table(frame: gpd.GeoDataFrame, name: str) -> Table:
    """A vector layer's columns, under the names that its file gives them."""
    keys, headers = frame.columns.drop("geometry"), frame.attrs.get("headers", {})
    columns = [headers.get(key, key) for key in keys]
    cells = [_cells(frame[key]) for key in keys]
    return Table(name, columns, cells, frame.index.tolist(), row_word="feature")


def table_layer(table: Table, columns: Mapping[str, Any], crs: str | None) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame(columns, geometry=table_geometry(table, crs))
    frame.index = pd.Index(table.lines, name=table.row_word)
    return frame


def placed(frame: gpd.GeoDataFrame, path: Path, note: Callable[[str], None]) -> gpd.GeoDataFrame:
    """The features that lie somewhere, made valid."""
    shapes = frame.geometry.to_numpy()
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    absent[owners[~np.isfinite(xy).all(axis=1)]] = True
    if absent.all():
        raise InputError(f"{path} holds nothing with coordinates. Check the file and `layer`.")
    if absent.any():
        note(f"{path.name} has no coordinates for {described(frame[absent], 5)}; left out.")
    frame = frame[~absent]
    check_degrees(frame, str(path))
    return mended(frame)


def numbers_of(frame: pd.DataFrame, column: str, name: str) -> Floats:
    """A vector layer's column as floats, even where it is stored as text."""
    values = frame[column]
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    cells = [_cells(values), names_of(frame)]
    table = Table(name, [column, "name"], cells, frame.index.tolist(), row_word="feature")
    return table.numbers(0, default=np.nan)


def _cells(values: pd.Series) -> list[str]:
    return list(map(cell_text, values.astype(object).where(values.notna(), None)))


def _columns(table: Table, numbers: Collection[str]) -> dict[str, Any]:
    """A formula without a value is a fault only in a column that will be used."""
    used = ("id", column_key(name_column(zip(table.columns, table.cells, strict=True)) or ""))
    places = {k for found in find_places(table.columns) for k in found.columns}
    columns: dict[str, Any] = {}
    for k, key in enumerate(map(column_key, table.columns)):
        if key in numbers:
            columns[key] = table.numbers(key, default=np.nan)
        elif key and key in used:
            columns[key] = table.text(key, allow_empty=True)
        elif key and k not in places:
            columns[key] = [cell.strip() for cell in table.cells[k]]
    return columns
