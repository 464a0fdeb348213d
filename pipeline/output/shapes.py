"""Geometries as runs of vertices, for drawing."""

from typing import Any

import numpy as np
import shapely

from evenreach.solver.arrays import Floats, Ints


def lines_of(shapes: Any, tolerance: float = 0) -> tuple[Floats, Ints]:
    """The vertices of all lines and rings, and the number of the line that each belongs to.

    Holes run against their outer rings, so that they stay open when filled.
    """
    parts = np.asarray(shapes, dtype=object)
    if not (shapely.get_type_id(parts) == 1).all():
        parts = shapely.get_parts(parts)
    if tolerance:
        parts = parts.copy()
        bent = shapely.get_num_coordinates(parts) > 2
        parts[bent] = shapely.simplify(parts[bent], tolerance, preserve_topology=False)
    areas = shapely.get_dimensions(parts) == 2
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(parts[areas])))
    return shapely.get_coordinates(np.concatenate([parts[~areas], rings]), return_index=True)
