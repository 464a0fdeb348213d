"""Read a user's vector file, or table of coordinates, and make sure of where it lies."""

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
from pyproj.exceptions import CRSError, ProjError
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.arrays import Floats

from .archives import first_bytes, gdal_name, list_members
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
NEAR = 50_000  # metres from the area, within which a feature is plausible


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


def parse_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise InputError(f'crs is {text!r}, which is unknown; use one like "EPSG:3035".') from None


def settle_crs(stated: Any, assumed: str | None, name: str) -> CRS:
    """The CRS that a file states, or else the one that the user gave for it."""
    own = CRS.from_user_input(stated) if stated else None
    if (
        own is None
        or not (own.is_projected or own.is_geographic)
        or "undefined" in own.name.lower()
    ):
        if assumed is None:
            raise InputError(
                f"{name} states no coordinate reference system (CRS). Set `crs` beside its name "
                'in the config, as in crs = "EPSG:3035", or save it with a CRS (a .prj file).'
            )
        return parse_crs(assumed)
    if assumed and not own.equals(parse_crs(assumed), ignore_axis_order=True):
        logger.warning("%s states its CRS, %s, so crs = %r is not used.", name, own.name, assumed)
    return own


def read_vector(
    path: Path, layer: str | None, assume_crs: str | None, around: gpd.GeoSeries | None = None
) -> gpd.GeoDataFrame:
    """A vector layer in its own CRS; only the features `around` a place, if it has any there."""
    start = first_bytes(path, 28)
    if path.suffix.lower() == ".shp" and 2 * int.from_bytes(start[24:]) > path.stat().st_size:
        raise InputError(f"{path} is truncated or damaged. Copy or download it again.")
    try:
        with warnings.catch_warnings(action="ignore"):
            source, layer = _choose_layer(path, layer)
            info = pyogrio.read_info(source, layer=layer)
            crs = info["crs"]
            if info["driver"] == "GeoJSON" and crs == "EPSG:4326" and assume_crs:
                crs = None  # GDAL reports this for any GeoJSON that is silent
            crs = settle_crs(crs, assume_crs, str(path))
            options = {"layer": layer, "force_2d": True, "on_invalid": "ignore"}
            box = None if around is None else tuple(around.to_crs(crs).total_bounds)
            frame = pyogrio.read_dataframe(source, bbox=box, **options)
            if box and frame.empty:  # a sample tells where the file lies instead
                frame = pyogrio.read_dataframe(source, max_features=10_000, **options)
    except (DataSourceError, DataLayerError, UnicodeDecodeError, ProjError) as error:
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
    frame = frame.loc[:, ~frame.columns.duplicated()].reset_index(drop=True)
    _check_degrees(frame.geometry, str(path))
    return _mended(frame)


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
        x, y = (table.numbers(column, small=crs.is_geographic) for column in pairs[0])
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
    _check_degrees(places, table.name)
    return places


def numbers_of(frame: pd.DataFrame, column: str, name: str) -> Floats:
    """A vector layer's column as floats, even where it is stored as text."""
    values = frame[column]
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    texts = ["" if pd.isna(value) else str(value) for value in values]
    table = Table(name, [column], [texts], range(1, len(texts) + 1), row_word="feature")
    return table.numbers(column, default=np.nan)


def reproject(frame: gpd.GeoDataFrame, crs: Any, name: str) -> gpd.GeoDataFrame:
    moved = frame.to_crs(crs)
    lost = ~np.isfinite(moved.bounds.to_numpy()).all(axis=1)
    if lost.any():
        raise InputError(
            f"{name}: the feature at {_spot(frame.geometry[lost])} lies outside the range of "
            f"{moved.crs.name}. Check its coordinates and the CRS."
        )
    return _mended(moved)


def check_near(places: gpd.GeoSeries, area: BaseGeometry, crs: Any, name: str) -> None:
    """Refuse features that all lie far from the area, and single ones that are swapped."""
    west, south, east, north = area.bounds

    def within(series: gpd.GeoSeries, margin: float) -> Any:
        x0, y0, x1, y1 = series.to_crs(crs).bounds.to_numpy().T
        with np.errstate(invalid="ignore"):
            return np.maximum.reduce([west - x1, x0 - east, south - y1, y0 - north]) <= margin

    if within(places, 0).all():
        return
    close = within(places, NEAR)
    flipped = places.transform(lambda xy: xy[:, ::-1])
    swapped = within(flipped, 0 if close.any() else NEAR) & ~close
    if swapped.any():
        raise InputError(
            f"{name}: the coordinates {_spot(places[swapped])} seem swapped; the other way round "
            "they lie at the area. Give x (longitude, easting) first, then y (latitude, northing)."
        )
    if not close.any():
        raise InputError(
            f"{name} lies outside the area: read as {places.crs.name}, its first feature is at "
            f"{_spot(places)}. Check that it is the right file, and its CRS (`crs`)."
        )


def _check_degrees(places: gpd.GeoSeries, name: str) -> None:
    if not places.crs.is_geographic:
        return
    reach = np.abs(places.bounds.to_numpy())
    x, y = reach[:, ::2].max(axis=1), reach[:, 1::2].max(axis=1)
    wrong = (x > 360) | (y > 90.001)
    if not wrong.any():
        return
    if x.max() <= 90 and y.max() <= 180:
        raise InputError(
            f"{name}: the coordinates {_spot(places[wrong])} seem swapped, since no latitude "
            "exceeds 90. Give the longitude first."
        )
    raise InputError(
        f"{name}: the coordinates {_spot(places[wrong])} are not longitude and latitude, and no "
        "other coordinate reference system (CRS) is stated. Set `crs` beside its name in the "
        'config, as in crs = "EPSG:3035".'
    )


def _spot(places: gpd.GeoSeries) -> str:
    x, y = shapely.get_coordinates(places.iloc[0])[0]
    return f"({x:.10g}, {y:.10g})"


def _mended(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    broken = ~frame.is_valid
    if broken.any():
        frame.loc[broken, "geometry"] = shapely.make_valid(
            frame.geometry[broken].to_numpy(), method="structure"
        )
    return frame
