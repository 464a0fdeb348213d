"""The exact sum of a raster over polygons, each pixel counted by the share that is covered.

By Green's theorem the integral of f over a polygon is that of F dy round its outline, where F
sums f along a row. The outline is cut at pixel edges, where F is linear, so midpoints are exact.
An edge that two polygons share adds to one what it takes from the other: nobody is lost.
"""

import numpy as np
import shapely

from evenreach.solver.util.arrays import Floats, Ints

from ..voronoi import Shapes


def outlines(polygons: Shapes) -> tuple[Floats, Ints, Ints]:
    """All vertices, the index of each edge's first vertex, and the polygon that the edge bounds.

    Edges run with their polygon on the left.
    """
    simple = (shapely.get_type_id(polygons) == 3) & (shapely.get_num_interior_rings(polygons) == 0)
    parts, part_owner = shapely.get_parts(polygons[~simple], return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    loops = shapely.orient_polygons(polygons[simple])
    outer = np.diff(ring_part, prepend=-1) != 0
    rings = np.where(shapely.is_ccw(rings) == outer, rings, shapely.reverse(rings))
    owner = np.concatenate([np.flatnonzero(simple), np.flatnonzero(~simple)[part_owner[ring_part]]])
    vertices, loop = shapely.get_coordinates(np.concatenate([loops, rings]), return_index=True)
    first = np.flatnonzero(loop[:-1] == loop[1:])
    return vertices, first, owner[loop[first]]


def edge_integrals(starts: Floats, ends: Floats, layers: list[Floats]) -> list[Floats]:
    """For each raster, each edge's integral. Vertices are (column, row); outside, f is 0."""
    height, width = layers[0].shape
    x0, y0, x1, y1, edge = _cut(starts[:, 0], starts[:, 1], ends[:, 0], ends[:, 1], width)
    y0, x0, y1, x1, piece = _cut(y0, x0, y1, x1, height)
    x, y = np.clip((x0 + x1) / 2, 0, width), (y0 + y1) / 2
    rise = np.where((y >= 0) & (y < height), y1 - y0, 0)
    row = np.clip(y, 0, height - 1).astype(np.int64)
    column = np.minimum(x, width - 1).astype(np.int64)
    sums = []
    for values in layers:
        along = np.cumsum(values, axis=1)[row, column] - values[row, column] * (column + 1 - x)
        sums.append(np.bincount(edge[piece], along * rise, len(starts)).astype(np.float64))
    return sums


def _cut(
    u0: Floats, v0: Floats, u1: Floats, v1: Floats, limit: int
) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """Split segments where u is a whole number from 0 to `limit`; give each piece's segment."""
    low, high = np.minimum(u0, u1), np.maximum(u0, u1)
    first = np.clip(np.floor(low) + 1, 0, limit + 1)
    last = np.clip(np.ceil(high) - 1, -1, limit)
    counts = np.maximum(last - first + 1, 0).astype(np.int64) + 1
    segment = np.repeat(np.arange(len(u0)), counts)
    k = np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)
    rising = (u1 > u0)[segment]
    end_u = np.where(rising, first[segment] + k, last[segment] - k)
    slope = np.divide(v1 - v0, u1 - u0, out=np.zeros(len(u0)), where=counts > 1)
    end_v = v0[segment] + (end_u - u0[segment]) * slope[segment]
    final = k == counts[segment] - 1
    end_u[final], end_v[final] = u1, v1
    start_u, start_v = np.roll(end_u, 1), np.roll(end_v, 1)
    start_u[k == 0], start_v[k == 0] = u0, v0
    return start_u, start_v, end_u, end_v, segment
