"""The ground that each site serves: the Voronoi cells of its demand points, joined."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from evenreach.solver import Plan
from evenreach.solver.arrays import Ints

from ..instance import Instance
from ..voronoi import Shapes, distinct_points, polygonal, voronoi_cells

# Several outputs draw each plan, and several plans share an instance.
_cells: WeakKeyDictionary[Instance, tuple[Shapes, Ints]] = WeakKeyDictionary()
_areas: WeakKeyDictionary[Plan, list[BaseGeometry]] = WeakKeyDictionary()


def service_areas(instance: Instance, plan: Plan) -> list[BaseGeometry]:
    """A multipolygon per site, within the boundary. A split demand goes with its longest trip."""
    if instance not in _cells:
        points, twin = distinct_points(instance.demand.get_coordinates().to_numpy())
        frame = shapely.box(*instance.boundary.union(shapely.multipoints(points).envelope).bounds)
        _cells[instance] = voronoi_cells(points, frame.buffer(1).envelope, clip=False), twin
    if plan not in _areas:
        cells, twin = _cells[instance]
        owner = np.empty(len(cells), dtype=np.int64)
        owner[twin] = plan.assignment
        joined = [_join(cells[owner == site]) for site in plan.indices]
        _areas[plan] = [polygonal(s) for s in shapely.intersection(joined, instance.boundary)]
    return _areas[plan]


def _join(cells: Shapes) -> BaseGeometry:
    try:
        joined = shapely.coverage_union_all(cells)
        if joined.is_valid:
            return joined
    except shapely.errors.GEOSException:
        pass  # the quick way needs neighbours to share their vertices exactly
    return shapely.union_all(cells)
