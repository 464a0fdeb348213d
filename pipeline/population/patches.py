"""The population of one tile, as a raster, polygons or points, and its share among cells."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS, Transformer
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Floats, Ints

from ..osm.shapes import holders
from ..voronoi import Shapes
from .overlap import edge_integrals, outlines

STRAIGHT = 500  # metres of a line that stay straight in another CRS, to millimetres
HECTARE = 100  # metres a side


class Lumps(NamedTuple):
    """People at the middles of pieces of ground, and the side of each piece in metres."""

    xy: Floats
    people: Floats
    side: Floats


class Patch(Protocol):
    @property
    def people(self) -> Floats:
        """In each cell of the source."""

    def spread(self, cells: Shapes, points: Floats) -> tuple[Floats, Floats]:
        """The people in each point's Voronoi cell, and the share of the cell that has data."""

    def lumps(self, step: float) -> Lumps:
        """The peopled cells of the source, in pieces no wider than about `step` metres."""

    def cells_at(self, xy: Floats) -> Ints:
        """The peopled cell of the source that holds each place, or -1."""

    def people_in(self, cells: Ints, region: BaseGeometry) -> Floats:
        """The people in the region's part of each of these cells."""

    def scaled(self, cells: Ints, factors: Floats) -> "Patch":
        """A copy with the people of these cells multiplied."""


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

    def places(self, columns: Floats, rows: Floats) -> Floats:
        t = self.transform
        x, y = t.a * columns + t.b * rows + t.c, t.d * columns + t.e * rows + t.f
        if self.crs != self.working_crs:
            x, y = transformer(self.working_crs, self.crs).transform(x, y, direction="INVERSE")
        return np.column_stack([x, y])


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

    def lumps(self, step: float) -> Lumps:
        """Cells well under a hectare are summed to about that."""
        height, width = self.people.shape
        corner = self.pixels.places(np.eye(3)[1] + width / 2, np.eye(3)[2] + height / 2)
        side = math.sqrt(abs(np.linalg.det(corner[1:] - corner[0])))
        block = max(1, round(HECTARE / side))
        parts = min(max(1, math.ceil(side / step - 0.01)), 40)
        people = np.nan_to_num(self.people)
        for axis in (0, 1):
            people = np.add.reduceat(people, np.arange(0, people.shape[axis], block), axis)
        rows, columns = np.nonzero(people)
        down, across = (np.indices((parts, parts)).reshape(2, -1) + 0.5) / parts
        xy = self.pixels.places(
            np.add.outer(columns, across).ravel() * block, np.add.outer(rows, down).ravel() * block
        )
        shares = np.repeat(people[rows, columns] / parts**2, parts**2)
        return Lumps(xy, shares, np.full(len(xy), side * block / parts))

    def cells_at(self, xy: Floats) -> Ints:
        height, width = self.people.shape
        column, row = np.floor(self.pixels.of(xy)).T
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        cell = np.where(inside, row * width + column, 0).astype(np.int64)
        return np.where(inside & (self.people.flat[cell] > 0), cell, -1)

    def people_in(self, cells: Ints, region: BaseGeometry) -> Floats:
        row, column = np.divmod(cells, self.people.shape[1])
        outline = shapely.transform(region.segmentize(STRAIGHT), self.pixels.of)
        squares = shapely.box(column, row, column + 1, row + 1)
        return self.people.flat[cells] * _shares(squares, shapely.make_valid(outline))

    def scaled(self, cells: Ints, factors: Floats) -> "RasterPatch":
        return replace(self, people=_scaled(self.people, cells, factors))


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

    def lumps(self, step: float) -> Lumps:
        areas = shapely.area(self.polygons)
        middles = shapely.get_coordinates(shapely.point_on_surface(self.polygons))
        small = areas <= step**2
        parts = [Lumps(middles[small], self.people[small], np.sqrt(areas[small]))]
        for shape, people in zip(self.polygons[~small], self.people[~small], strict=True):
            west, south, east, north = shape.bounds
            side = max(step, (east - west) / 200, (north - south) / 200)
            xy = np.mgrid[west + side / 2 : east : side, south + side / 2 : north : side]
            xy = xy.reshape(2, -1).T[shapely.contains_xy(shape, *xy).ravel()]
            parts.append(Lumps(xy, np.full(len(xy), people) / len(xy), np.full(len(xy), side)))
        return Lumps(*map(np.concatenate, zip(*parts, strict=True)))

    def cells_at(self, xy: Floats) -> Ints:
        return holders(xy, self.polygons)

    def people_in(self, cells: Ints, region: BaseGeometry) -> Floats:
        return self.people[cells] * _shares(self.polygons[cells], region)

    def scaled(self, cells: Ints, factors: Floats) -> "PolygonPatch":
        return replace(self, people=_scaled(self.people, cells, factors))


@dataclass(frozen=True, eq=False)
class PointPatch:
    """People at exact places inside the tile. Each place lies in its nearest point's cell."""

    places: Floats
    people: Floats
    extent: BaseGeometry

    def spread(self, cells: Shapes, points: Floats) -> tuple[Floats, Floats]:
        people = np.bincount(KDTree(points).query(self.places)[1], self.people, len(cells))
        return people.astype(np.float64), _touching(cells, self.extent)

    def lumps(self, step: float) -> Lumps:
        return Lumps(self.places, self.people, np.zeros(len(self.people)))

    def cells_at(self, xy: Floats) -> Ints:
        return np.full(len(xy), -1)

    def people_in(self, cells: Ints, region: BaseGeometry) -> Floats:
        return self.people[cells]

    def scaled(self, cells: Ints, factors: Floats) -> "PointPatch":
        return replace(self, people=_scaled(self.people, cells, factors))


def _shares(shapes: Shapes, region: BaseGeometry) -> Floats:
    """The share of each shape that lies in the region."""
    shapely.prepare(region)
    shares, cut = np.ones(len(shapes)), ~shapely.covers(region, shapes)
    inside = shapely.intersection(shapes[cut], region)
    shares[cut] = shapely.area(inside) / shapely.area(shapes[cut])
    return shares


def _scaled(people: Floats, cells: Ints, factors: Floats) -> Floats:
    people = people.copy()
    people.flat[cells] *= factors
    return people


def _touching(cells: Shapes, extent: BaseGeometry) -> Floats:
    shapely.prepare(extent)
    return shapely.intersects(extent, cells).astype(np.float64)
