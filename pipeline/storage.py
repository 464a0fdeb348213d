"""The file format of instances and cached stages.

A file is an uncompressed zip archive: `contents.json` describes a tree of values, and each array
in it is a `.npy` member. Equal values give equal bytes, the archive's checksums show damage, and
reading one runs no code.
"""

import dataclasses
import json
import zipfile
from pathlib import Path
from typing import Any, TypeVar, get_args, get_type_hints

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from evenreach.solver import InputError

from .files import atomic
from .instance import Instance

T = TypeVar("T")

VERSION = 3  # earlier versions lack some fields of Instance, which then take their defaults
SUFFIX = ".evenreach"
_DAMAGE = (zipfile.BadZipFile, ShapelyError, CRSError, EOFError, RuntimeError, AttributeError)


def save_instance(instance: Instance, path: str | Path) -> None:
    """Write a built region to one file, by convention NAME.evenreach."""
    save(instance, Path(path))


def load_instance(path: str | Path) -> Instance:
    """Read what `save_instance` wrote."""
    return load(Instance, Path(path))


def save(value: Any, path: Path) -> None:
    """Write a dataclass of arrays, geometries, GeoDataFrames, plain values and dataclasses."""
    arrays: list[NDArray[Any]] = []
    contents = {"format": type(value).__name__, "version": VERSION, "value": _pack(value, arrays)}
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(_member("contents.json"), json.dumps(contents, separators=(",", ":")))
        for number, array in enumerate(arrays):
            with archive.open(_member(f"{number}.npy"), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.ascontiguousarray(array), allow_pickle=False)


def load(kind: type[T], path: Path) -> T:
    """Read a dataclass of this kind."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                raise ValueError("it is compressed")
            contents = json.loads(archive.read("contents.json"))
            if contents["version"] not in range(1, VERSION + 1):
                raise InputError(
                    f"{path} has format version {contents['version']}, and this evenreach reads "
                    f"up to version {VERSION}. Build the region again, or upgrade evenreach."
                )
            if contents["format"] != kind.__name__:
                raise ValueError(f"it holds a {contents['format']}")
            return _unpack(contents["value"], archive, kind)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (*_DAMAGE, ValueError, LookupError, TypeError, MemoryError) as error:
        raise InputError(
            f"{path} is damaged or is not a file that `evenreach build` wrote ({error}). "
            "Build the region again."
        ) from error


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)  # dated 1980-01-01
    member.create_system = 3  # the same on Windows
    member.external_attr = 0o644 << 16
    return member


def _pack(value: Any, arrays: list[NDArray[Any]]) -> Any:
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {"fields": {f.name: _pack(getattr(value, f.name), arrays) for f in fields}}
    if isinstance(value, gpd.GeoDataFrame):
        columns = {name: _pack(np.asarray(value[name]), arrays) for name in value.columns}
        return {"columns": columns, "crs": value.crs and value.crs.to_string()}
    if isinstance(value, dict):
        return {"named": {name: _pack(item, arrays) for name, item in value.items()}}
    if isinstance(value, tuple):
        return [_pack(item, arrays) for item in value]
    if isinstance(value, shapely.Geometry):
        return {"shape": _pack_shapes(np.array([value]), arrays)}
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype != object:
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if len(value) and isinstance(value[0], shapely.Geometry):
        return _pack_shapes(value, arrays)
    codes, texts = pd.factorize(value, use_na_sentinel=False)
    return {"texts": texts.tolist(), "codes": _pack(codes.astype(np.int32), arrays)}


def _pack_shapes(shapes: NDArray[Any], arrays: list[NDArray[Any]]) -> dict[str, Any]:
    """Points and lines go as coordinates, which is many times faster than WKB."""
    kinds = shapely.get_type_id(shapes)
    if (kinds == shapely.GeometryType.POINT).all():
        return {"points": _pack(shapely.get_coordinates(shapes), arrays)}
    if (kinds == shapely.GeometryType.LINESTRING).all():
        sizes = _pack(shapely.get_num_coordinates(shapes), arrays)
        return {"lines": _pack(shapely.get_coordinates(shapes), arrays), "sizes": sizes}
    records = shapely.to_wkb(shapes, byte_order=1)
    sizes = _pack(np.array([len(record) for record in records]), arrays)
    return {"wkb": _pack(np.frombuffer(b"".join(records), np.uint8), arrays), "sizes": sizes}


def _unpack(value: Any, archive: zipfile.ZipFile, kind: Any = None) -> Any:
    def part(name: str) -> Any:
        return _unpack(value[name], archive)

    kind = next(iter(get_args(kind)), kind)  # X, of `X | None` and `tuple[X, ...]`
    if isinstance(value, list):
        return tuple(_unpack(item, archive, kind) for item in value)
    if not isinstance(value, dict):
        return value
    if "named" in value:
        return {name: _unpack(item, archive) for name, item in value["named"].items()}
    if "fields" in value:
        hints = get_type_hints(kind)
        return kind(**{k: _unpack(v, archive, hints[k]) for k, v in value["fields"].items()})
    if "columns" in value:
        columns = {name: _unpack(column, archive) for name, column in value["columns"].items()}
        shapes = gpd.array.from_shapely(columns["geometry"], value["crs"])
        return gpd.GeoDataFrame(columns | {"geometry": shapes})
    if "array" in value:
        with archive.open(f"{value['array']}.npy") as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
            if file.read(1):  # reaching the end is what checks the checksum
                raise ValueError("an array is too long")
            return array
    if "texts" in value:
        return np.array(value["texts"], dtype=object)[part("codes")]
    if "shape" in value:
        return part("shape")[0]
    if "points" in value:
        return shapely.points(part("points"))
    sizes = part("sizes")
    if "lines" in value:
        return shapely.linestrings(part("lines"), indices=np.repeat(np.arange(len(sizes)), sizes))
    records = np.split(part("wkb"), np.cumsum(sizes)[:-1])
    return shapely.from_wkb([record.tobytes() for record in records])
