"""Lines and areas that stand in the way, and what runs into them."""

from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats

from ..osm.elements import Objects
from ..osm.shapes import holders

PIECE = 100  # metres; outlines are searched in pieces no longer than this
_WAYS_AT_ONCE = 200_000


class Obstacles:
    def __init__(self, shapes: Objects) -> None:
        parts = shapely.get_parts(shapely.get_parts(shapes))
        self._areas = parts[shapely.get_dimensions(parts) == 2]
        lines = np.append(parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(self._areas))
        lines = shapely.remove_repeated_points(lines[shapely.length(lines) > 0])
        xy, line = shapely.get_coordinates(shapely.segmentize(lines, PIECE), return_index=True)
        self._pieces = np.stack([xy[:-1], xy[1:]], axis=1)[line[:-1] == line[1:]]

    def hold(self, xy: Floats) -> Bools:
        """Which places lie in an area."""
        return holders(xy, self._areas) >= 0

    def meet(self, lines: Objects) -> Bools:
        """Which lines touch a line or the edge of an area."""
        met = np.zeros(len(lines), bool)
        met[self._tree.query(lines, "intersects")[0]] = True
        return met

    def part(self, starts: Floats, ends: Floats) -> Bools:
        """The same for straight ways. Only those near an obstacle are made into lines."""
        met = np.zeros(len(starts), bool)
        for first in range(0, len(starts) if len(self._pieces) else 0, _WAYS_AT_ONCE):
            ways = np.stack([xy[first : first + _WAYS_AT_ONCE] for xy in (starts, ends)], axis=1)
            reach = (np.hypot(*(ways[:, 1] - ways[:, 0]).T) + PIECE) / 2 + 1
            gaps = self._middles.query(ways.mean(axis=1), distance_upper_bound=reach.max())[0]
            near = np.flatnonzero(gaps <= reach)
            met[first + near] = self.meet(shapely.linestrings(ways[near]))
        return met

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self._pieces))

    @cached_property
    def _middles(self) -> KDTree:
        return KDTree(self._pieces.mean(axis=1), balanced_tree=False)
