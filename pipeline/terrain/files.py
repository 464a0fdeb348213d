"""The files that [terrain] and travel.closed name."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from evenreach.solver import InputError

from ..config.terrain import TerrainSection
from ..geography.area import Area
from ..geography.userfiles import UserFile
from ..osm.elements import Objects
from ..reading.tables import column_key
from ..reading.vectors import layer_names
from .heights import Heights
from .rasters import Raster
from .speeds import Speeds, read_speeds


@dataclass(frozen=True)
class TerrainFiles:
    """All are fetched at once, so the lock file lists them although a stage is reused.

    cover: the land cover or the friction.
    """

    heights: Heights | None
    cover: Raster | None
    table: UserFile | None
    roads: UserFile | None
    barriers: tuple[UserFile, ...]

    @classmethod
    def of(cls, section: TerrainSection, fetch: Callable[[str], Path]) -> "TerrainFiles":
        def raster(key: str) -> Raster | None:
            paths = tuple(map(fetch, dict.fromkeys(section.sources(key))))
            return Raster(key, paths, *section.reading(key)) if paths else None

        def file(key: str) -> UserFile | None:
            source = getattr(section, key)
            return UserFile(fetch(source), *section.reading(key)) if source else None

        elevation = raster("elevation")
        barriers = [fetch(source) for source in dict.fromkeys(section.sources("barriers"))]
        return cls(
            Heights(elevation, section.elevation_unit) if elevation else None,
            raster("land_cover") or raster("friction"),
            file("speeds"),
            file("roads"),
            _layers(barriers, *section.reading("barriers")),
        )

    def speeds(self) -> Speeds | None:
        return read_speeds(self.table.path, self.table.layer) if self.table else None

    def barrier_shapes(self, area: Area) -> Objects:
        found = [np.empty(0, object)]
        for file in self.barriers:
            shapes = np.asarray(file.read(area.crs, near=area.boundary).geometry)
            if not shapely.get_dimensions(shapes).any():
                raise InputError(f"{file.path} holds only points. A barrier is a line or an area.")
            found.append(shapes)
        return np.concatenate(found)


def _layers(
    paths: list[Path], crs: str | None, layer: str | tuple[str, ...] | None
) -> tuple[UserFile, ...]:
    """Of each file the named layers that it has, or else its only one."""
    wanted: list[str] = [layer] if isinstance(layer, str) else [*(layer or ())]
    if len(paths) == 1:
        return tuple(UserFile(paths[0], crs, name or None) for name in wanted or [""])
    files = []
    for path in paths:
        held = {column_key(name) for name in layer_names(path)}
        names: list[str | None] = [name for name in wanted if column_key(name) in held]
        files += [UserFile(path, crs, name) for name in names or [None]]
    if paths and (absent := set(wanted) - {file.layer for file in files}):
        raise InputError(
            f"No file of terrain.barriers has the layer {min(absent)!r}. Check `layer`."
        )
    return tuple(files)
