"""The features of a vector file, as GDAL or Arrow gives them."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import ProjError

from evenreach.solver import InputError

from .archives import first_bytes, gdal_name, list_members, suffix_of, unpacked
from .forms import PARQUET, VECTOR_SUFFIXES
from .placement import settle_crs
from .tables import column_key
from .tables.encoding import find_encoding

MAX_CHECKED_JSON = 2**26  # bytes; a larger file is a program's work, and goes straight to GDAL
QUOTED = re.compile(rb'"coordinates"\s*:[\s\[]*"')


def read_features(
    path: Path, layer: str | None, assume_crs: str | None, around: gpd.GeoSeries | None = None
) -> gpd.GeoDataFrame:
    """A layer in its own CRS; only the features `around` a place, if it has any there.

    Columns are named by their keys, and `attrs["headers"]` has each one's name in the file.
    """
    start, suffix = first_bytes(path, 28), suffix_of(path)
    if suffix == ".shp" and 2 * int.from_bytes(start[24:]) > path.stat().st_size:
        raise InputError(f"{path} is truncated or damaged. Copy or download it again.")
    try:
        with warnings.catch_warnings(action="ignore"):
            if start.startswith(PARQUET):
                frame = _read_parquet(path, assume_crs, around)
            else:
                parts = [_read(path, *part, assume_crs, around) for part in _layers(path, layer)]
                frame = pd.concat(parts)
    except UnicodeDecodeError:
        raise InputError(f"{path} holds text that is not UTF-8. Save it as UTF-8.") from None
    except (DataSourceError, DataLayerError, ProjError) as error:
        reason = str(error).partition("; It might help")[0].rstrip(".")
        parts_too = "; a shapefile needs its .shx and .dbf" if suffix in (".shp", ".zip") else ""
        raise InputError(
            f"Cannot read {path} as a vector layer: {reason}. Check that it is whole{parts_too}."
        ) from None
    frame.attrs["headers"] = {column_key(name): name for name in frame.columns}
    frame = frame.rename(columns=column_key)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="feature")
    return frame.loc[:, ~frame.columns.duplicated(keep="last")]


def layer_names(path: Path) -> list[str]:
    """The layers of a GeoPackage; none if it cannot be read."""
    try:
        return [name for name, _ in pyogrio.list_layers(gdal_name(path))]
    except DataSourceError:
        return []


def _read(
    path: Path, source: str | bytes, layer: str, assumed: str | None, around: gpd.GeoSeries | None
) -> gpd.GeoDataFrame:
    which = 0 if isinstance(source, bytes) else layer
    info = pyogrio.read_info(source, layer=which)
    stated = info["crs"]
    if stated == "EPSG:4326" and assumed and np.abs(info["total_bounds"] or 0).max() > 360:
        stated = None  # GDAL reports degrees for any GeoJSON that is silent
    crs = settle_crs(stated, assumed, str(path))
    has_ids = info["fid_column"].lower() == "id" and "id" not in map(str.lower, info["fields"])
    options = {"layer": which, "force_2d": True, "on_invalid": "ignore", "fid_as_index": has_ids}
    box = _box(around, crs)
    frame = pyogrio.read_dataframe(source, bbox=box, **options)
    if box and frame.empty:  # a sample tells where the file lies instead
        frame = pyogrio.read_dataframe(source, max_features=10_000, **options)
    frame = frame.assign(id=frame.index) if has_ids else frame
    return frame.set_crs(crs, allow_override=True)


def _read_parquet(path: Path, assumed: str | None, around: gpd.GeoSeries | None) -> Any:
    from .tables.parquet import reading

    with reading(path) as file:
        frame = gpd.read_parquet(file)
    frame = frame.reset_index(drop=frame.index.name is None)
    shapes, crs = frame.geometry.force_2d().array, settle_crs(frame.crs, assumed, str(path))
    frame = pd.DataFrame(frame.select_dtypes(exclude="geometry"))
    frame = gpd.GeoDataFrame(frame, geometry=shapes).set_crs(crs, allow_override=True)
    box = _box(around, crs)
    near = frame.cx[box[0] : box[2], box[1] : box[3]] if box else frame
    return near if len(near) else frame[:10_000]


def _box(around: gpd.GeoSeries | None, crs: Any) -> tuple[float, ...] | None:
    bounds = np.array([np.inf]) if around is None else around.to_crs(crs).total_bounds
    return tuple(bounds) if np.isfinite(bounds).all() else None


def _layers(path: Path, layer: str | None) -> list[tuple[str | bytes, str]]:
    """The source and name of the one layer that is meant, or of all the folders of a KML file."""
    members: list[str | None] = [None]
    if first_bytes(path, 2) == b"PK":
        members = [name for name in list_members(path) if name.lower().endswith(VECTOR_SUFFIXES)]
    elif mended := _mended_json(path):
        return [(mended, "")]
    found = [
        (member, name)
        for member in members
        for name, kind in pyogrio.list_layers(gdal_name(path, member))
        if kind is not None
    ]
    chosen: list[tuple[str | bytes, str]] = [
        (gdal_name(path, member), name)
        for member, name in found
        if layer in (None, member, member and Path(member).name)
        or column_key(name) == column_key(layer or "")
    ]
    if len(chosen) > 1:
        infos = [pyogrio.read_info(*part, force_feature_count=True) for part in chosen]
        filled = [part for part, info in zip(chosen, infos, strict=True) if info["features"]]
        if len(filled) == 1 or (filled and all("KML" in info["driver"] for info in infos)):
            return filled
    if len(chosen) != 1:
        raise InputError(
            f"{path} holds these layers: {', '.join(name for _, name in found) or 'none'}. Set "
            "`layer` to one of them, or save the one you mean as a file of its own."
        )
    return chosen


def _mended_json(path: Path) -> bytes | None:
    """GeoJSON as GDAL needs it: in UTF-8, and with each feature marked so, or it is passed over."""
    is_json = suffix_of(path) in (".geojson", ".json") or first_bytes(path, 1) == b"{"
    if not is_json or unpacked(path).stat().st_size > MAX_CHECKED_JSON:
        return None
    data = unpacked(path).read_bytes()
    plain = data.decode(find_encoding(data, str(path))).encode()
    try:
        content = json.loads(plain, object_hook=_unquoted if QUOTED.search(plain) else None)
    except (ValueError, RecursionError):
        content = None  # GDAL forgives some faults, and says where the others are
    if isinstance(content, list):
        content = {"features": content}
    features = content.get("features") if isinstance(content, dict) else None
    if not isinstance(features, list) or content.keys() & {"geometryType", "spatialReference"}:
        return None if plain == data else plain  # one feature, TopoJSON or Esri's JSON
    marked = [{**(f if isinstance(f, dict) else {}), "type": "Feature"} for f in features]
    collection = {"type": "FeatureCollection", "crs": content.get("crs"), "features": marked}
    return json.dumps(collection).encode()


def _unquoted(part: dict[str, Any]) -> dict[str, Any]:
    """A geometry whose coordinates are text, with numbers in their place where they spell any."""

    def numbers(value: Any) -> Any:
        return list(map(numbers, value)) if isinstance(value, list) else float(value)

    with suppress(KeyError, TypeError, ValueError):
        part["coordinates"] = numbers(part["coordinates"])
    return part
