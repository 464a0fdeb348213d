"""Turn a region so that north is up. The north of its CRS is 14° off in Porto."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer

from evenreach.solver.util.arrays import Floats

from ..instance import Instance
from .memory import remembered


@dataclass(frozen=True)
class Turn:
    """Anticlockwise about the origin, in radians."""

    angle: float

    def __call__(self, xy: ArrayLike) -> Floats:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.asarray(xy, dtype=np.float64) @ np.array([[cos, sin], [-sin, cos]])

    @property
    def back(self) -> "Turn":
        return Turn(-self.angle)


@remembered
def upright(instance: Instance) -> Turn:
    """The turn that makes the meridian through the region's centre run straight up."""
    degrees = Transformer.from_crs(instance.demand.crs, 4326, always_xy=True)
    centre = instance.boundary.envelope.centroid
    lon, lat = degrees.transform(centre.x, centre.y)
    x, y = degrees.transform(lon, lat + 0.001, direction="INVERSE")
    return Turn(math.atan2(x - centre.x, y - centre.y))


@remembered
def upright_candidates(instance: Instance) -> Floats:
    return upright(instance)(instance.candidates.get_coordinates())
