"""The population of one tile, as a raster, polygons or points, and its share among cells."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS, Transformer
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver.arrays import Floats

from ..voronoi import Shapes
from .overlap import edge_integrals, outlines

STRAIGHT = 500  # metres of a line that stay straight in another CRS, to millimetres


class Patch(Protocol):
    def spread(self, cells: Shapes, points: Floats) -> tuple[Floats, Floats]:
        """The people in each point's Voronoi cell, and the share of the cell that has data."""


class Source(Protocol):
    """A population file, opened for one working CRS."""

    def cut(self, region: BaseGeometry) -> list[Patch]:
        """What lies on a part of the area."""

    def notes(self) -> list[str]:
        """What was assumed or left out, once every part is cut."""


@lru_cache(maxsize=16)
def transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


@dataclass(frozen=True)
class Pixels:
    """The way from the working CRS to a grid's (column, row).

    meridian: on a grid in degrees, longitudes are taken within half a turn of this one.
    """

    working_crs: CRS
    crs: CRS
    transform: Affine
    meridian: float | None = None

    def of(self, xy: Floats) -> Floats:
        x, y = xy.T
        if self.crs != self.working_crs:
            x, y = transformer(self.working_crs, self.crs).transform(x, y)
        t = self.transform
        with np.errstate(invalid="ignore"):
            if self.meridian is not None:
                x = x - 360 * np.round((x - self.meridian) / 360)
            x, y = x - t.c, y - t.f
            return np.column_stack([t.e * x - t.b * y, t.a * y - t.d * x]) / t.determinant


@dataclass(frozen=True, eq=False)
class RasterPatch:
    """People per pixel; NaN where there is no data."""

    people: Floats
    pixels: Pixels

    def spread(self, cells: Shapes, points: Floats) -> tuple[Floats, Floats]:
        if self.pixels.crs != self.pixels.working_crs:
            cells = cells.copy()
            large = shapely.length(cells) > 2 * STRAIGHT
            cells[large] = shapely.segmentize(cells[large], STRAIGHT)
        vertices, first, owner = outlines(cells)
        vertices = self.pixels.of(vertices)
        starts, ends = vertices[first], vertices[first + 1]
        known = ~np.isnan(self.people)
        layers = [np.where(known, self.people, 0), known.astype(np.float64)]
        trapezia = (starts[:, 0] + ends[:, 0]) / 2 * (ends[:, 1] - starts[:, 1])
        people, covered, area = (
            np.bincount(owner, values, len(cells))
            for values in (*edge_integrals(starts, ends, layers), trapezia)
        )
        share = np.divide(covered, area, out=np.zeros(len(cells)), where=np.abs(area) > 1e-9)
        return people * np.sign(area.sum()), share  # a mirrored grid turns the outlines round


@dataclass(frozen=True, eq=False)
class PolygonPatch:
    """People spread evenly over each polygon. There is taken to be data throughout `extent`."""

    polygons: Shapes
    people: Floats
    extent: BaseGeometry

    def spread(self, cells: Shapes, points: Floats) -> tuple[Floats, Floats]:
        polygon, cell = shapely.STRtree(cells).query(self.polygons, "intersects")
        shapely.prepare(self.polygons)
        pieces = cells[cell]
        crossed = ~shapely.covers(self.polygons[polygon], pieces)
        pieces[crossed] = shapely.intersection(pieces[crossed], self.polygons[polygon[crossed]])
        density = self.people / shapely.area(self.polygons)
        people = np.bincount(cell, shapely.area(pieces) * density[polygon], len(cells))
        return people.astype(np.float64), _touching(cells, self.extent)


@dataclass(frozen=True, eq=False)
class PointPatch:
    """People at exact places inside the tile. Each place lies in its nearest point's cell."""

    places: Floats
    people: Floats
    extent: BaseGeometry

    def spread(self, cells: Shapes, points: Floats) -> tuple[Floats, Floats]:
        people = np.bincount(KDTree(points).query(self.places)[1], self.people, len(cells))
        return people.astype(np.float64), _touching(cells, self.extent)


def _touching(cells: Shapes, extent: BaseGeometry) -> Floats:
    shapely.prepare(extent)
    return shapely.intersects(extent, cells).astype(np.float64)
