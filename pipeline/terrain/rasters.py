"""A raster of the ground, in any CRS, cell size and number of tiles, read onto a lattice."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import rasterio
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.errors import RasterioError
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from ..osm import shapes
from ..population.grids import apply
from ..population.patches import Pixels
from ..reading.archives import first_bytes, gdal_name, list_members, suffix_of
from ..reading.companions import vrt_tiles
from ..reading.forms import RASTER_SUFFIXES, form_of, is_vrt
from ..reading.placement import settle_crs
from .lattice import Lattice

Values = NDArray[np.float32]

SUFFIXES = (*RASTER_SUFFIXES, ".hgt", ".img")
DRIVERS = ("GTiff", "AAIGrid", "SRTMHGT", "HFA", "netCDF")
FILLS = (-32768, -32767, -9999, 32767, 65535)  # that files use without saying so
MOST_READ = 60_000_000  # cells of one tile; beyond that only every second or third is read


@dataclass(frozen=True, eq=False)
class _Tile:
    name: str
    source: str
    crs: CRS
    transform: Affine
    width: int
    height: int
    unit: str

    def places(self, columns: Floats, rows: Floats, crs: str) -> Floats:
        return Pixels(CRS(crs), self.crs, self.transform).places(columns, rows)

    def window(self, lattice: Lattice) -> Window | None:
        """What lies under a lattice, with a margin to interpolate in."""
        frame = shapely.box(*lattice.bounds).buffer(lattice.size, join_style="mitre")
        outline = shapely.get_coordinates(frame.segmentize(frame.length / 100))
        meridian = apply(self.transform, self.width / 2, self.height / 2)[0]
        on_globe = meridian if self.crs.is_geographic else None
        corners = Pixels(CRS(lattice.crs), self.crs, self.transform, on_globe).of(outline)
        if not np.isfinite(corners).all():
            return None
        left, top = np.maximum(np.floor(corners.min(axis=0)) - 2, 0).tolist()
        right, bottom = np.minimum(corners.max(axis=0) // 1 + 3, (self.width, self.height)).tolist()
        if left >= right or top >= bottom:
            return None
        return Window(*map(int, (left, top, right - left, bottom - top)))


@dataclass(frozen=True)
class Raster:
    """The files under one key of [terrain], with the CRS and the zip's member that it gives."""

    key: str
    paths: tuple[Path, ...]
    crs: str | None = None
    layer: str | None = None

    def __str__(self) -> str:
        more = f" and {len(self.paths) - 1} more" if len(self.paths) > 1 else ""
        return f"{self.paths[0].name}{more} (terrain.{self.key})"

    @cached_property
    def tiles(self) -> list[_Tile]:
        found = [self._tile(path, member) for path in self.paths for member in self._members(path)]
        seen: dict[object, _Tile] = {}
        for tile in found:
            twin = seen.setdefault((tile.transform, tile.width, tile.height), tile)
            if twin.source != tile.source:
                raise InputError(
                    f"{twin.name} and {tile.name} cover the same ground, so they are no tiles of "
                    f"one raster. Name one under terrain.{self.key} (in a zip, with `layer`)."
                )
        return found

    def outline(self) -> shapely.Geometry:
        """What the tiles span, in degrees."""
        boxes = []
        for tile in self.tiles:
            ring = shapely.box(0, 0, tile.width, tile.height)
            columns, rows = shapely.get_coordinates(ring.segmentize(ring.length / 100)).T
            boxes.append(shapely.Polygon(tile.places(columns, rows, shapes.DEGREES)))
        return shapely.union_all(boxes)

    def cell_size(self, lattice: Lattice) -> float:
        """The metres across a cell of the finest tile under a lattice."""
        sides = []
        for tile, window in self._windows(lattice):
            column, row = window.col_off + window.width / 2, window.row_off + window.height / 2
            corners = tile.places(column + np.eye(3)[1], row + np.eye(3)[2], lattice.crs)
            sides.append(math.sqrt(abs(np.linalg.det(corners[1:] - corners[0]))))
        return min(sides)

    def corner(self, lattice: Lattice) -> tuple[float, float] | None:
        """The corner of a cell, if the cells are those of this lattice but for a shift."""
        tile, window = self._windows(lattice)[0]
        across, down = np.array([0.0, window.width, 0]), np.array([0.0, 0, window.height])
        first, *others = tile.places(window.col_off + across, window.row_off + down, lattice.crs)
        steps = np.abs(others - first) / lattice.size
        if np.abs(steps - np.diag([window.width, window.height])).max() > 0.1:
            return None
        x, y = first.round(2) % lattice.size
        return float(x), float(y)

    def read(
        self, lattice: Lattice, how: Resampling, clean: Callable[[Values], Values] | None = None
    ) -> Values:
        """The values, with NaN where there are none. `clean` sees them before they are mixed."""
        result = np.full(lattice.shape, np.nan, np.float32)
        for tile, window in self._windows(lattice):
            values, transform = _values(tile, window)
            reproject(
                clean(values) if clean else values,
                result,
                src_transform=transform,
                src_crs=tile.crs.to_wkt(),
                src_nodata=np.nan,
                dst_transform=lattice.transform,
                dst_crs=lattice.crs,
                dst_nodata=np.nan,
                resampling=how,
                init_dest_nodata=False,
            )
        if np.isnan(result).all():
            raise self._elsewhere()
        return result

    def _windows(self, lattice: Lattice) -> list[tuple[_Tile, Window]]:
        found = [(tile, window) for tile in self.tiles if (window := tile.window(lattice))]
        if not found:
            raise self._elsewhere()
        return found

    def _elsewhere(self) -> InputError:
        return InputError(
            f"{self} has no data in the area. Check that it is the right file or tile, and that "
            "its CRS is right."
        )

    def _members(self, path: Path) -> list[str | None]:
        if first_bytes(path, 4) == b"PK\3\4":
            names = [name for name in list_members(path) if name.lower().endswith(SUFFIXES)]
            chosen = [n for n in names if self.layer in (None, n, Path(n).name, Path(n).stem)]
            if not chosen:
                raise InputError(
                    f"{path} holds these rasters: {', '.join(names[:20]) or 'none'}. Give "
                    f"terrain.{self.key} a GeoTIFF, or name one of them with `layer`."
                )
            return [*chosen]
        if suffix_of(path) != ".hgt" and form_of(path) != "raster":
            raise InputError(f"{path} is no raster. Give terrain.{self.key} a GeoTIFF.")
        if is_vrt(path):
            vrt_tiles(path)  # it is refused before GDAL follows it anywhere
        return [None]

    def _tile(self, path: Path, member: str | None) -> _Tile:
        name, source = f"{path}: {member}" if member else str(path), gdal_name(path, member)
        with _opened(name, source) as file:
            if file.driver not in DRIVERS and (member or not is_vrt(path)):
                raise InputError(f"{name} is a {file.driver} file. Save it as a GeoTIFF.")
            bands = sum(band.name != "alpha" for band in file.colorinterp)
            if bands != 1:
                raise InputError(
                    f"{name} has {bands} bands, and terrain.{self.key} takes one. Save the band "
                    "with the values as a GeoTIFF of its own; a coloured picture will not do."
                )
            if file.transform.is_identity or file.transform.is_degenerate:
                raise InputError(
                    f"{name} does not say where on Earth it lies. Export it as a georeferenced "
                    "GeoTIFF."
                )
            crs = settle_crs(file.crs and file.crs.to_wkt(), self.crs, name)
            unit = file.units[0] or "".join(axis.unit_name for axis in crs.axis_info[2:])
            return _Tile(name, source, crs.to_2d(), file.transform, file.width, file.height, unit)


@contextmanager
def _opened(name: str, source: str) -> Iterator[rasterio.DatasetReader]:
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(source) as file:
            yield file
    except RasterioError as error:
        raise InputError(
            f"The raster {name} is truncated or damaged ({error.__cause__ or error}). Download or "
            "save it again."
        ) from None


def _values(tile: _Tile, window: Window) -> tuple[Values, Affine]:
    step = math.ceil(math.sqrt(window.width * window.height / MOST_READ))
    shape = math.ceil(window.height / step), math.ceil(window.width / step)
    with _opened(tile.name, tile.source) as file:
        if file.driver == "AAIGrid":  # seeking past the end of a truncated one never finishes
            file.read(1, window=Window(0, 0, 1, tile.height))
        raw = file.read(1, window=window, out_shape=shape, masked=True)
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.data.astype(np.float32)
            values[raw.mask | np.isin(values, FILLS) | (np.abs(values) > 1e9)] = np.nan
        values = values * np.float32(file.scales[0]) + np.float32(file.offsets[0])
    t, across, down = tile.transform, window.width / shape[1], window.height / shape[0]
    x, y = apply(t, window.col_off, window.row_off)
    return values, Affine(t.a * across, t.b * down, x, t.d * across, t.e * down, y)
