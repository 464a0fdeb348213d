"""The ground that each site serves: the Voronoi cells of its demand points, joined."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from evenreach.solver import Plan
from evenreach.solver.util.arrays import Floats, Ints

from ..instance import Instance
from ..voronoi import Shapes, distinct_points, polygonal, voronoi_cells
from .memory import remembered

SETTLED = 8  # cells from a demand point; a border beyond that divides nobody


def service_areas(instance: Instance, plan: Plan) -> list[BaseGeometry]:
    """A multipolygon per site, within the boundary. A split demand goes with its longest trip."""
    cells, point = _cells(instance)
    joined = [_join(cells[plan.assignment[point] == site]) for site in plan.indices]
    return [polygonal(shape) for shape in shapely.intersection(joined, instance.boundary)]


def borders(instance: Instance, plan: Plan) -> Floats:
    """Both ends of each short stroke on land between two service areas. Quicker than polygons."""
    ends, first, second = _sides(instance)
    between = plan.assignment[first] != plan.assignment[second]
    starts, stops = ends[between].transpose(1, 0, 2)
    homes = shapely.get_coordinates(instance.demand.geometry.array[first[between]])
    counts = np.ceil(np.hypot(*(stops - starts).T) / instance.cell_size).astype(np.int64)
    side = np.repeat(np.arange(len(counts)), counts)
    steps = (stops - starts)[side] / counts[side, None]
    starts = starts[side] + steps * (np.arange(len(side)) - np.searchsorted(side, side))[:, None]
    on_land = shapely.contains_xy(_land(instance), starts + steps / 2)
    settled = np.hypot(*(starts - homes[side]).T) <= SETTLED * instance.cell_size
    return np.stack([starts, starts + steps], axis=1)[on_land & settled]


@remembered
def _land(instance: Instance) -> BaseGeometry:
    sea = instance.water.geometry[instance.water["kind"] == "sea"].to_numpy()
    land = instance.boundary.difference(shapely.union_all(shapely.make_valid(sea)))
    shapely.prepare(land)
    return land


@remembered
def _cells(instance: Instance) -> tuple[Shapes, Ints]:
    """The cells, and a demand point of each."""
    points, twin = distinct_points(instance.demand.get_coordinates().to_numpy())
    corners = np.vstack([points, shapely.get_coordinates(instance.boundary.envelope)])
    frame = shapely.box(*corners.min(axis=0) - 1, *corners.max(axis=0) + 1)
    return voronoi_cells(points, frame, clip=False), np.unique(twin, return_index=True)[1]


@remembered
def _sides(instance: Instance) -> tuple[Floats, Ints, Ints]:
    """The ends of each side that two cells share, and the demand points on either side of it."""
    cells, point = _cells(instance)
    corners, cell = shapely.get_coordinates(cells, return_index=True)
    starts = np.flatnonzero(cell[:-1] == cell[1:])
    middles = (corners[starts] + corners[starts + 1]) @ np.array([1, 1j])
    order = np.argsort(middles, kind="stable")
    shared = np.flatnonzero(np.diff(middles[order]) == 0)
    first, second = starts[order[shared]], starts[order[shared + 1]]
    ends = np.stack([corners[first], corners[first + 1]], axis=1)
    return ends, point[cell[first]], point[cell[second]]


def _join(cells: Shapes) -> BaseGeometry:
    try:
        joined = shapely.coverage_union_all(cells)
        if joined.is_valid:
            return joined
    except shapely.errors.GEOSException:
        pass  # the quick way needs neighbours to share their vertices exactly
    return shapely.union_all(cells)
