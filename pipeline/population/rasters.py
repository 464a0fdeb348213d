"""GeoTIFFs and ASCII grids, plain or in a zip; NetCDF files; and VRTs of local rasters."""

import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from ..config.population import PopulationSection
from ..reading.archives import first_bytes, gdal_name, unpacked
from ..reading.companions import vrt_tiles
from ..reading.forms import is_vrt
from ..reading.placement import settle_crs
from ..reading.tables.meanings import DENSITY, says
from . import figures
from .grids import Grid

MAX_BLOCK_CELLS = 250_000_000
OVERVIEW = 500  # cells a side, which tell percentages from fractions
FULL = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)  # the largest integers, used to fill
GDAL_OPTIONS = {
    "GDAL_CACHEMAX": 64 * 2**20,
    "AAIGRID_DATATYPE": "Float64",
    "GDAL_NETCDF_ASSUME_LONGLAT": "YES",  # most name their axes lon and lat, and state no CRS
}


class RasterFile(Grid):
    """One band of a raster file, which stays open until `stack` closes.

    everyone: for a group, the settings that read the people of whom it may be a share.
    """

    def __init__(
        self,
        path: Path,
        member: str | None,
        section: PopulationSection,
        stack: ExitStack,
        everyone: PopulationSection | None = None,
    ) -> None:
        self.name = str(path) if member is None else f"{path}: {member}"
        self._short_name = Path(member or path).name
        self._fills: set[float] = set()
        stack.enter_context(rasterio.Env(**GDAL_OPTIONS))
        if member is None and is_vrt(path):
            vrt_tiles(path)  # it is refused before GDAL follows it anywhere
        self._file = file = stack.enter_context(self._open(gdal_name(path, member)))
        if not file.count and file.subdatasets:
            self._file = file = stack.enter_context(self._open(self._variable(section)))
        self._unscanned = file.driver == "AAIGrid"
        if first_bytes(path, 4) in (b"CDF\1", b"CDF\2"):
            self._check_netcdf(unpacked(path))
        self._band = self._choose_band(section.band)
        self._check_blocks(None if member else unpacked(path).stat().st_size)
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(
                f"{self.name} does not say where on Earth it lies, nor in which CRS. Export it "
                "as a georeferenced GeoTIFF."
            )
        self.crs = settle_crs(file.crs and file.crs.to_wkt(), section.crs, self.name)
        self.transform, self.width, self.height = file.transform, file.width, file.height
        self._notes: list[str] = []
        self._everyone, label = None, self._label()
        if everyone and figures.is_share(label):
            self._everyone = RasterFile(path, member, everyone, stack)
            largest = np.nanmax(self._values(None, OVERVIEW), initial=0)
            self._scale = figures.share_scale(label, largest, self._short_name, self._notes)
            self.unit = self._everyone.unit
        else:
            self._scale = figures.scale_of(label, section, self._short_name, self._notes)
            self.unit = figures.unit_of(label, section, self._short_name, self._notes)
        if self.unit == "people" and not section.unit and says(path.stem, f"{DENSITY}|pd"):
            text = f"{path.name} is named as a density, but its values are counted as people."
            self._notes.append(figures.Doubt(text))

    def read(self, window: Window) -> Floats:
        values = self._values(window)
        self._notes += figures.placeholder_notes(values, self._short_name)
        return values * self._scale * (self._everyone.read(window) if self._everyone else 1)

    def _label(self) -> str:
        """What the file says that the band holds: its unit, and its name if that says more."""
        tags = self._file.tags() if self._file.count == 1 else {}
        tags = {key.lower(): text for key, text in (tags | self._file.tags(self._band)).items()}
        unit = self._file.units[self._band - 1] or tags.get("units") or tags.get("unit") or ""
        if says(unit, "pixel|cell"):
            return unit
        name = self._file.descriptions[self._band - 1] or tags.get("long_name")
        name = name or tags.get("netcdf_varname", "")
        return f"{name} ({unit})".strip() if unit else name

    def _values(self, window: Window | None, most: int | None = None) -> Floats:
        """most: the cells a side to which the whole band is thinned."""
        shape = most and (min(most, self.height), min(most, self.width))
        try:
            if self._unscanned:
                # GDAL's search for a row past the end of a truncated ASCII grid never finishes,
                # whereas reading from the top stops at the first gap.
                self._file.read(self._band, window=Window(0, 0, 1, self.height))
                self._unscanned = False
            raw = self._file.read(self._band, window=window, masked=True, out_shape=shape)
        except RasterioError as error:
            raise self._damaged(error.__cause__ or error) from None
        stored = raw.astype(np.float64).filled(np.nan)
        values = stored * self._file.scales[self._band - 1] + self._file.offsets[self._band - 1]
        fill = (values < -1e-6) | (np.abs(stored) > 1e15)
        if raw.dtype.kind in "iu" and np.iinfo(raw.dtype).max in FULL:
            fill |= stored == np.iinfo(raw.dtype).max
        self._fills.update(np.unique(stored[fill])[:4].tolist())
        values[fill] = np.nan
        return np.maximum(values, 0)

    def notes(self) -> list[str]:
        if not self._fills:
            return self._notes
        values = ", ".join(f"{value:g}" for value in sorted(self._fills)[:4])
        return [
            *self._notes,
            f"{self._short_name} has cells of {values}, which cannot be people and which it does "
            "not declare as its fill value. They are read as no data.",
        ]

    def _open(self, source: str) -> rasterio.DatasetReader:
        try:
            with warnings.catch_warnings(action="ignore"):
                return rasterio.open(source)
        except RasterioError as error:
            raise self._damaged(error) from None

    def _variable(self, section: PopulationSection) -> str:
        """The GDAL name of the variable that is meant, of several in a NetCDF file."""
        names = {source.rpartition(":")[2].strip("/"): source for source in self._file.subdatasets}
        wanted = section.column or section.layer
        if wanted not in names:
            raise InputError(
                f"{self.name} has these variables: {', '.join(list(names)[:20])}. Set `column` "
                "under [population] to the one that holds the people."
            )
        return names[wanted]

    def _choose_band(self, band: int | str | None) -> int:
        """By its number, or by its description or variable."""
        count = self._file.count
        if isinstance(band, str):
            for k, text in enumerate(self._file.descriptions, 1):
                variable = self._file.tags(k).get("NETCDF_VARNAME") if count == 1 else None
                if band.casefold() == (text or variable or "").casefold():
                    return k
        if isinstance(band, str) or (band is None and count != 1) or (band or 1) > count:
            names = ", ".join(
                f"{k} ({text})" if text else str(k)
                for k, text in enumerate(self._file.descriptions[:20], 1)
            )
            raise InputError(
                f"{self.name} has these bands: {names or 'none'}. Set `band` under [population] "
                f"to the one that holds the people{f', not to {band!r}' if band else ''}."
            )
        return band or 1

    def _check_blocks(self, size: int | None) -> None:
        """Refuse a TIFF that is cut short, even where the area's own cells are whole."""
        rows, columns = self._file.block_shapes[self._band - 1]
        if rows * columns > MAX_BLOCK_CELLS:
            raise InputError(
                f"{self.name} is stored in blocks of {rows * columns:,} cells, past the limit of "
                f"{MAX_BLOCK_CELLS:,}. Save it in tiles (gdal_translate -co TILED=YES)."
            )
        last = f"{(self._file.width - 1) // columns}_{(self._file.height - 1) // rows}"
        end = sum(
            int(self._file.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", bidx=self._band) or 0)
            for item in ("OFFSET", "SIZE")
        )
        if size is not None and end > size:
            raise self._damaged(f"it has {size:,} of at least {end:,} bytes")

    def _check_netcdf(self, path: Path) -> None:
        """GDAL reads the cells that a cut file lacks as zeros."""
        from scipy.io import netcdf_file

        try:
            with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
                netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError) as error:
            raise self._damaged(error) from None

    def _damaged(self, cause: object) -> InputError:
        return InputError(
            f"The raster {self.name} is truncated or damaged ({cause}). Download it again."
        )
