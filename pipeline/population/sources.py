"""Tell what form each population file has, and open it."""

from contextlib import ExitStack
from pathlib import Path

from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError

from ..config.population import PopulationSection
from ..reading.archives import first_bytes, list_members
from ..reading.forms import RASTER_SUFFIXES, form_of
from .grids import Grid, Mosaic
from .listed import ListedFile
from .patches import Source
from .rasters import RasterFile


def open_sources(
    paths: list[Path],
    section: PopulationSection,
    boundary: BaseGeometry,
    crs: CRS,
    stack: ExitStack,
    everyone: PopulationSection | None = None,
) -> list[Source]:
    """All regular grids as one mosaic, and any other polygons and points.

    everyone: for a group, the settings that read all the people.
    """
    grids: list[Grid] = []
    others: list[Source] = []
    for path in dict.fromkeys(paths):
        if members := _rasters_in(path, section.layer):
            grids += [RasterFile(path, member, section, stack, everyone) for member in members]
        elif isinstance(listed := ListedFile(path, section, boundary, crs, everyone).read(), Grid):
            grids.append(listed)
        else:
            others.append(listed)
    mosaic = Mosaic(grids, crs)
    mosaic.check_size(boundary)
    return [mosaic, *others]


def _rasters_in(path: Path, layer: str | None) -> list[str | None]:
    """The rasters in a zip; [None] if the file is itself one."""
    if form_of(path) != "raster":
        return []
    if first_bytes(path, 2) != b"PK":
        return [None]
    members = list_members(path)
    rasters = [name for name in members if name.lower().endswith(RASTER_SUFFIXES)]
    if layer is None:
        return [*rasters]
    named = [name for name in members if layer in (name, Path(name).name, Path(name).stem)]
    if not named:
        raise InputError(
            f"{path} holds no file {layer!r}. Set `layer` to one of: {', '.join(members[:20])}."
        )
    return [name for name in named if name in rasters]
