"""People in polygons or at points that form no regular grid, in the working CRS."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Bools, Floats

from ..voronoi import Shapes
from .patches import Patch, PointPatch, PolygonPatch


@dataclass(eq=False)
class Polygons:
    polygons: Shapes
    people: Floats
    extent: BaseGeometry
    remarks: list[str]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.polygons)

    def cut(self, region: BaseGeometry) -> list[Patch]:
        near = np.sort(self._tree.query(region))
        return [PolygonPatch(self.polygons[near], self.people[near], self.extent)]

    def notes(self) -> list[str]:
        return self.remarks


@dataclass(eq=False)
class Points:
    places: Floats
    people: Floats
    extent: BaseGeometry
    remarks: list[str]

    @cached_property
    def _waiting(self) -> Bools:
        """A place on the line between two tiles goes to the first."""
        return np.ones(len(self.places), dtype=bool)

    def cut(self, region: BaseGeometry) -> list[Patch]:
        (west, south, east, north), (x, y) = region.bounds, self.places.T
        near = np.flatnonzero(
            self._waiting & (x >= west) & (x <= east) & (y >= south) & (y <= north)
        )
        near = near[shapely.intersects_xy(region, self.places[near])]
        self._waiting[near] = False
        return [PointPatch(self.places[near], self.people[near], self.extent)]

    def notes(self) -> list[str]:
        return self.remarks
