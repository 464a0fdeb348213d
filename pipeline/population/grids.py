"""Read from regular grids only the window under each tile."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS, Proj
from rasterio.windows import Window
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from .figures import SQUARE_METRES
from .patches import STRAIGHT, Patch, Pixels, RasterPatch, transformer

MAX_TILE_CELLS = 50_000_000  # cells of 3 m
MAX_AREA_CELLS = 20_000_000_000


class Grid(ABC):
    """Values on a regular grid; `transform` leads from (column, row) to its CRS."""

    name: str
    crs: CRS
    transform: Affine
    width: int
    height: int
    unit = "people"

    @abstractmethod
    def read(self, window: Window) -> Floats:
        """The values in a window; NaN where there are none."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What was assumed or left out in reading."""


@dataclass
class Mosaic:
    """Grids that together cover an area. Where they overlap they must agree, and count once."""

    grids: list[Grid]
    crs: CRS

    def check_size(self, area: BaseGeometry) -> None:
        for grid in self.grids:
            cells = sum(w.width * w.height for w, _ in self._windows(grid, area))
            _check_cells(grid, cells, MAX_AREA_CELLS, "the area")

    def cut(self, region: BaseGeometry) -> list[Patch]:
        found = []
        for grid in self.grids:
            for window, pixels in self._windows(grid, region):
                _check_cells(grid, window.width * window.height, MAX_TILE_CELLS, "one 20 km tile")
                values = grid.read(window)
                if grid.unit in SQUARE_METRES:
                    values *= _cell_areas(pixels, values.shape) / SQUARE_METRES[grid.unit]
                found.append((grid.name, RasterPatch(values, pixels)))
        for (first_name, first), (second_name, second) in combinations(found, 2):
            if not _drop_repeats(first, second):
                raise InputError(
                    f"{first_name} and {second_name} give different people for the same ground, "
                    "so they are no tiles of one grid. Name one of them (in a zip, with `layer`)."
                )
        return [patch for _, patch in found]

    def notes(self) -> list[str]:
        return [note for grid in self.grids for note in grid.notes()]

    def _windows(self, grid: Grid, region: BaseGeometry) -> Iterator[tuple[Window, Pixels]]:
        outline = shapely.get_coordinates(region.convex_hull.segmentize(STRAIGHT))
        meridians: list[float | None] = [None]
        if grid.crs.is_geographic:  # the area or the grid may run past 180°
            longitude = transformer(self.crs, grid.crs).transform(*outline[0])[0]
            meridians = [longitude, longitude - 360, longitude + 360]
        for meridian in meridians:
            pixels = Pixels(self.crs, grid.crs, grid.transform, meridian)
            corners = pixels.of(outline)
            if not np.isfinite(corners).all():
                continue
            left, top = (max(0, math.floor(value) - 1) for value in corners.min(axis=0))
            right = min(grid.width, math.ceil(corners[:, 0].max()) + 1)
            bottom = min(grid.height, math.ceil(corners[:, 1].max()) + 1)
            if left < right and top < bottom:
                t = grid.transform
                x, y = apply(t, left, top)
                moved = replace(pixels, transform=Affine(t.a, t.b, x, t.d, t.e, y))
                yield Window(left, top, right - left, bottom - top), moved


def apply(t: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def _check_cells(grid: Grid, cells: int, limit: int, where: str) -> None:
    if cells > limit:
        raise InputError(
            f"{grid.name} has {cells:,} cells under {where}, past the limit of {limit:,}. "
            "Sum it into larger cells (10 m is ample), or check its CRS."
        )


def _centres(pixels: Pixels, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    rows, columns = np.indices(shape) + 0.5
    return apply(pixels.transform, columns, rows)


def _cell_areas(pixels: Pixels, shape: tuple[int, ...]) -> Floats | float:
    """Square metres: as the projection measures them, unless it distorts as Mercator does."""
    crs, t = pixels.crs, pixels.transform
    nominal = abs(t.determinant) * crs.axis_info[0].unit_conversion_factor ** 2
    if crs.is_geographic:
        earth, latitude = crs.get_geod(), np.radians(_centres(pixels, shape)[1])
        assert earth is not None
        return nominal * np.cos(latitude) * (earth.b / (1 - earth.es * np.sin(latitude) ** 2)) ** 2
    projection = Proj(crs)
    middle = projection(*apply(t, shape[1] / 2, shape[0] / 2), inverse=True)
    if abs(projection.get_factors(*middle).areal_scale - 1) < 0.02:
        return nominal
    places = projection(*_centres(pixels, shape), inverse=True)
    return nominal / np.reshape(projection.get_factors(*places).areal_scale, shape)


def _drop_repeats(first: RasterPatch, second: RasterPatch) -> bool:
    """Count cells that both patches hold once; False if they disagree on them."""
    x, y = _centres(second.pixels, second.people.shape)
    onto_first = replace(first.pixels, working_crs=second.pixels.crs)
    column, row = np.floor(onto_first.of(np.column_stack([x.ravel(), y.ravel()]))).T
    height, width = first.people.shape
    shared = np.flatnonzero((column >= 0) & (column < width) & (row >= 0) & (row < height))
    ours = first.people[row[shared].astype(int), column[shared].astype(int)]
    theirs = second.people.flat[shared]
    both = (ours > 0) & (theirs > 0)
    second.people.flat[shared[both | ((theirs == 0) & (ours >= 0))]] = np.nan
    return bool(np.allclose(ours[both], theirs[both], rtol=1e-5))
