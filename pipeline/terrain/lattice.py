"""The square cells on which the ground is read."""

from dataclasses import dataclass

import numpy as np
from affine import Affine

from evenreach.solver.util.arrays import Floats, Ints

from ..osm.pbf import Box


@dataclass(frozen=True)
class Lattice:
    """Cells of `size` metres. They are numbered row by row from the north-west corner."""

    crs: str
    west: float
    north: float
    size: float
    shape: tuple[int, int]

    @classmethod
    def over(
        cls, bounds: Box, crs: str, size: float, corner: tuple[float, float] = (0, 0)
    ) -> "Lattice":
        """The least lattice that holds the bounds, of those with a cell's corner at `corner`."""
        low = np.floor(np.subtract(bounds[:2], corner) / size)
        high = np.ceil(np.subtract(bounds[2:], corner) / size)
        columns, rows = np.maximum(high - low, 1).astype(int).tolist()
        west, north = corner[0] + low[0] * size, corner[1] + (low[1] + rows) * size
        return cls(crs, float(west), float(north), size, (rows, columns))

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def transform(self) -> Affine:
        return Affine(self.size, 0, self.west, 0, -self.size, self.north)

    @property
    def bounds(self) -> Box:
        height, width = np.multiply(self.shape, self.size).tolist()
        return self.west, self.north - height, self.west + width, self.north

    def finer(self, parts: int) -> "Lattice":
        shape = self.shape[0] * parts, self.shape[1] * parts
        return Lattice(self.crs, self.west, self.north, self.size / parts, shape)

    def centres(self, cells: Ints) -> Floats:
        row, column = np.divmod(cells, self.shape[1])
        x, y = self.west + (column + 0.5) * self.size, self.north - (row + 0.5) * self.size
        return np.column_stack([x, y])

    def places(self, xy: Floats) -> Floats:
        """The rows and the columns of places, with their fractions."""
        return np.stack([self.north - xy[:, 1], xy[:, 0] - self.west]) / self.size

    def cells(self, xy: Floats) -> Ints:
        """The cell that holds each place, or -1."""
        row, column = np.floor(self.places(xy)).astype(np.int64)
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        return np.where(inside, row * self.shape[1] + column, -1)
