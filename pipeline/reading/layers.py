"""Read a user's vector file, or table of coordinates, into a chosen CRS."""

import logging
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.arrays import Floats

from .archives import first_bytes, gdal_name, list_members
from .placement import check_degrees, check_near, mended, parse_crs, reproject, settle_crs
from .tables import Table, column_key, read_table

logger = logging.getLogger(__name__)

VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".gpx")
DEGREE_COLUMNS = (
    ("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat"),
)  # fmt: skip
PLANE_COLUMNS = (
    ("x", "y"), ("easting", "northing"), ("east", "north"), ("x_llc", "y_llc"),
    ("e_koord", "n_koord"), ("xcoord", "ycoord"), ("x_coord", "y_coord"), ("point_x", "point_y"),
)  # fmt: skip
WKT_COLUMNS = ("wkt", "geometry", "geom")
PLACE_COLUMNS = ("lon", "x", "wkt", *(x for x, _ in DEGREE_COLUMNS + PLANE_COLUMNS), *WKT_COLUMNS)


def read_layer(
    path: Path,
    crs: Any,
    *,
    near: BaseGeometry | None = None,
    assume_crs: str | None = None,
    layer: str | None = None,
    numbers: Collection[str] = (),
) -> gpd.GeoDataFrame:
    """The features of a file in `crs` (None keeps its own), with column names in lower case.

    near: the area, in `crs`. A file with nothing near it is refused, as swapped if it is.
    assume_crs: the CRS of a file that states none.
    layer: the layer, sheet or file in a zip, where there are several.
    numbers: the columns, where present, to give as floats; NaN where a cell is empty.
    """
    path = Path(path)
    if is_vector(path):
        frame = read_vector(path, layer, assume_crs)
        for column in frame.columns.intersection(list(numbers)):
            frame[column] = numbers_of(frame, column, str(path))
    else:
        table = read_table(path, tuple(dict.fromkeys(PLACE_COLUMNS)), sheet=layer)
        names = {column_key(name): k for k, name in enumerate(table.columns) if name}
        columns = {
            name: table.numbers(name, default=np.nan)
            if name in numbers
            else table.text(position, allow_empty=True)
            for name, position in names.items()
            if name not in WKT_COLUMNS
        }
        frame = gpd.GeoDataFrame(columns, geometry=table_geometry(table, assume_crs))
    if near is not None:
        check_near(frame.geometry, near, crs, str(path))
    return frame if crs is None else reproject(frame, crs, str(path))


def companions(path: Path) -> list[Path]:
    """The files beside this one that are read with it, such as a shapefile's .dbf."""
    suffixes = [".prj", ".tfw", f"{path.suffix}.aux.xml"]
    if path.suffix.lower() == ".shp":
        suffixes = [".shx", ".dbf", ".prj", ".cpg"]
    elif path.suffix.lower() not in (".asc", ".txt", ".tif", ".tiff"):
        return []
    names = [path.stem + case for suffix in suffixes for case in (suffix, suffix.upper())]
    return [path.with_name(name) for name in names if path.with_name(name).is_file()]


def is_vector(path: Path) -> bool:
    """Whether a file is for GDAL's vector drivers, not for the table reader."""
    start = first_bytes(path)
    if start.startswith(b"PK"):
        return any(name.lower().endswith(VECTOR_SUFFIXES) for name in list_members(path))
    return path.suffix.lower() in VECTOR_SUFFIXES or start.lstrip().startswith((b"SQLite", b"{"))


def read_vector(
    path: Path, layer: str | None, assume_crs: str | None, around: gpd.GeoSeries | None = None
) -> gpd.GeoDataFrame:
    """A vector layer in its own CRS; only the features `around` a place, if it has any there."""
    start = first_bytes(path, 28)
    if path.suffix.lower() == ".shp" and 2 * int.from_bytes(start[24:]) > path.stat().st_size:
        raise InputError(f"{path} is truncated or damaged. Copy or download it again.")
    try:
        with warnings.catch_warnings(action="ignore"):
            frame, crs = _read_features(path, layer, assume_crs, around)
    except UnicodeDecodeError:
        raise InputError(f"{path} holds text that is not UTF-8. Save it as UTF-8.") from None
    except (DataSourceError, DataLayerError, ProjError) as error:
        raise InputError(
            f"Cannot read {path} as a vector layer: {error} Check that it is whole; a shapefile "
            "needs its .shx and .dbf beside it."
        ) from None
    absent = frame.geometry.isna() | frame.geometry.is_empty
    if absent.all():
        raise InputError(f"{path} holds no features with a geometry. Check the file and `layer`.")
    if absent.any():
        logger.warning("%s: %d features have no geometry and are left out.", path, absent.sum())
    frame = frame[~absent].rename(columns=column_key).set_crs(crs, allow_override=True)
    frame = frame.loc[:, ~frame.columns.duplicated(keep="last")].reset_index(drop=True)
    check_degrees(frame.geometry, str(path))
    return mended(frame)


def _read_features(
    path: Path, layer: str | None, assume_crs: str | None, around: gpd.GeoSeries | None
) -> tuple[gpd.GeoDataFrame, CRS]:
    source, layer = _choose_layer(path, layer)
    info = pyogrio.read_info(source, layer=layer)
    stated = info["crs"]
    if stated == "EPSG:4326" and assume_crs and np.abs(info["total_bounds"] or 0).max() > 360:
        stated = None  # GDAL reports degrees for any GeoJSON that is silent
    crs = settle_crs(stated, assume_crs, str(path))
    has_ids = info["fid_column"].lower() == "id" and "id" not in map(str.lower, info["fields"])
    options = {"layer": layer, "force_2d": True, "on_invalid": "ignore", "fid_as_index": has_ids}
    bounds = np.array([np.inf]) if around is None else around.to_crs(crs).total_bounds
    box = tuple(bounds) if np.isfinite(bounds).all() else None
    frame = pyogrio.read_dataframe(source, bbox=box, **options)
    if box and frame.empty:  # a sample tells where the file lies instead
        frame = pyogrio.read_dataframe(source, max_features=10_000, **options)
    return (frame.assign(id=frame.index) if has_ids else frame), crs


def _choose_layer(path: Path, layer: str | None) -> tuple[str, str]:
    members: list[str | None] = [None]
    if first_bytes(path, 2) == b"PK":
        members = [name for name in list_members(path) if name.lower().endswith(VECTOR_SUFFIXES)]
    found = [
        (member, name)
        for member in members
        for name, kind in pyogrio.list_layers(gdal_name(path, member))
        if kind is not None
    ]
    chosen = [
        (member, name)
        for member, name in found
        if layer in (None, member, member and Path(member).name)
        or column_key(name) == column_key(layer or "")
    ]
    if len(chosen) != 1:
        raise InputError(
            f"{path} holds these layers: {', '.join(name for _, name in found) or 'none'}. Set "
            "`layer` to one of them, or save the one you mean as a file of its own."
        )
    return gdal_name(path, chosen[0][0]), chosen[0][1]


def table_geometry(table: Table, assume_crs: str | None) -> gpd.GeoSeries:
    """The places of a table's rows. Without a CRS, they must be longitude and latitude."""
    pairs = [pair for pair in DEGREE_COLUMNS + PLANE_COLUMNS if all(map(table.find, pair))]
    crs = parse_crs(assume_crs or "EPSG:4326")
    if crs.is_projected and set(pairs) & set(PLANE_COLUMNS):
        pairs = [pair for pair in pairs if pair in PLANE_COLUMNS]
    if pairs:
        small = crs.is_geographic or pairs[0] in DEGREE_COLUMNS
        x, y = (table.numbers(column, small=small) for column in pairs[0])
        if small and crs.is_projected and np.abs([x, y]).max() <= 360:
            crs = CRS("EPSG:4326")  # the user's CRS is meant for another file
        shapes = shapely.points(x, y)
    elif column := table.find(*WKT_COLUMNS):
        shapes = shapely.from_wkt(table.text(column), on_invalid="ignore")
        wrong = shapely.is_missing(shapes) | shapely.is_empty(shapes)
        if wrong.any():
            raise InputError(f"{table.where(wrong.argmax())}: {column} is not a geometry in WKT.")
        shapes = shapely.make_valid(shapely.force_2d(shapes), method="structure")
    else:
        raise InputError(
            f"{table.name} needs the columns lon and lat, or x and y. Its columns are: "
            f"{', '.join(table.columns[:30])}."
        )
    places = gpd.GeoSeries(shapes, crs=crs)
    check_degrees(places, table.name)
    return places


def numbers_of(frame: pd.DataFrame, column: str, name: str) -> Floats:
    """A vector layer's column as floats, even where it is stored as text."""
    values = frame[column]
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    texts = ["" if pd.isna(value) else str(value) for value in values]
    table = Table(name, [column], [texts], range(1, len(texts) + 1), row_word="feature")
    return table.numbers(column, default=np.nan)
