"""The ground that is nearest to each demand point."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Floats, Ints

Shapes = NDArray[np.object_]


def distinct_points(xy: Floats) -> tuple[Floats, Ints]:
    """The points on quarter metres, where arithmetic is exact, and which one each became."""
    unique, twin = np.unique(np.round(xy * 4) @ np.array([1, 1j]) / 4, return_inverse=True)
    return np.column_stack([unique.real, unique.imag]), twin


def polygonal(shape: BaseGeometry) -> BaseGeometry:
    """A shape without the stray lines and points that an intersection leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def voronoi_cells(points: Floats, region: BaseGeometry, *, clip: bool = True) -> Shapes:
    """The part of a region that is nearest to each of some distinct points; it may be empty.

    GEOS can fail on a lattice, whose points lie four to a circle, unless they are whole numbers.
    So the areas are checked, and the points nudged by millimetres if they do not add up.
    Without `clip`, the outer cells run past the region, and neighbours share every vertex.
    """
    if len(points) == 1:
        return np.array([region])
    shapely.prepare(region)
    for nudge in (0, 1e-3, 1e-2):
        nudged = points + np.random.default_rng(0).uniform(-nudge, nudge, points.shape)
        try:
            diagram = shapely.voronoi_polygons(
                shapely.multipoints(nudged), extend_to=region.envelope, ordered=True
            )
            whole = shapely.get_parts(diagram)
            cells = _clip(whole.copy(), region)
        except shapely.errors.GEOSException:
            continue
        if math.isclose(shapely.area(cells).sum(), region.area, rel_tol=1e-9, abs_tol=1e-2):
            return cells if clip else whole
    raise RuntimeError(f"The Voronoi cells do not add up to the area within {region.bounds}.")


def _clip(cells: Shapes, region: BaseGeometry) -> Shapes:
    outer = np.flatnonzero(~shapely.contains_properly(region, cells))
    meets = shapely.intersects(region, cells[outer])
    cells[outer[~meets]] = shapely.Polygon()
    cut = outer[meets]
    cells[cut] = shapely.intersection(cells[cut], region)
    for k in cut[~np.isin(shapely.get_type_id(cells[cut]), (3, 6))]:
        cells[k] = polygonal(cells[k])
    return cells
