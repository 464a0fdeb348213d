"""Demand points: the centres of the lattice cells that hold a building, a road or settled land.

The lattice is anchored at multiples of the cell size, so a cell has the same id in every build.
"""

import numpy as np
import shapely

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..config.region import DemandSection
from ..osm import ragged
from ..osm.elements import Objects
from ..roads.segments import Segments
from .survey import Survey

MAX_POINTS = 5_000_000
_ROW = 1 << 31  # a cell's key is row * _ROW + column, both shifted to be positive
_SHIFT = 1 << 30
_CELLS_AT_ONCE = 1_000_000


def demand_points(survey: Survey, boundary: shapely.Geometry, settings: DemandSection) -> Floats:
    """The centres that lie in the boundary, from south to north and west to east."""
    size = settings.cell_size
    shapely.prepare(boundary)
    keys = [np.empty(0, np.int64)]
    if "buildings" in settings.layers:
        keys.append(_keys(survey.buildings.xy, size))
    if "roads" in settings.layers:
        keys.append(_keys(_along(survey.streets, size), size))
    if "landuse" in settings.layers:
        keys.extend(_covered(survey.settled_land, boundary, size))
    centres = _centres(np.concatenate(keys), size)
    centres = centres[shapely.intersects_xy(boundary, centres)]
    _check_count(len(centres), size)
    if not len(centres):
        raise InputError(
            f"No {size} m cell in the area holds {' or '.join(settings.layers)}. Check that the "
            "extract covers the area, or change demand.layers or demand.cell_size."
        )
    return centres


def cells_along(roads: Segments, size: int) -> Floats:
    """The centres of the cells that these roads pass through."""
    return cells_of(_along(roads, size), size)


def cells_of(xy: Floats, size: int) -> Floats:
    """The centres of the cells that hold these places, each once and in order."""
    return _centres(_keys(xy, size), size)


def point_ids(centres: Floats, size: int) -> list[str]:
    """Each cell's row and column, as in N26705E42855."""
    return [f"N{row}E{column}" for column, row in (centres // size).astype(np.int64).tolist()]


def _keys(xy: Floats, size: int) -> Ints:
    column, row = (np.floor(xy / size).astype(np.int64) + _SHIFT).T
    return row * _ROW + column


def _centres(keys: Ints, size: int) -> Floats:
    cells = ragged.distinct(keys)
    return (np.column_stack([cells % _ROW, cells // _ROW]).astype(np.float64) - _SHIFT + 0.5) * size


def _along(roads: Segments, size: int) -> Floats:
    """A point in every cell that a road passes through."""
    starts, ends = roads.xy[roads.tails], roads.xy[roads.heads]
    low, high = np.minimum(starts, ends) // size, np.maximum(starts, ends) // size
    crossings = (high - low).astype(np.int64)
    _check_count(int(crossings.sum()) // 4, size)
    points = [starts]
    for axis in (0, 1):  # just past each lattice line that a segment crosses
        segment = ragged.owners(crossings[:, axis])
        line = (low[segment, axis] + 1 + ragged.ranks(crossings[:, axis])) * size
        start, step = starts[segment], (ends - starts)[segment]
        past = start + step * ((line - start[:, axis]) / step[:, axis])[:, None]
        past[:, axis] = line + np.sign(step[:, axis]) * size / 2
        points.append(past)
    return np.concatenate(points)


def _covered(land: Objects, boundary: shapely.Geometry, size: int) -> list[Ints]:
    """The cells whose centres lie on this land, and one cell for each plot however small."""
    land = shapely.get_parts(land[shapely.intersects(boundary, land)])
    _check_count(int(min(shapely.area(land).sum(), boundary.area) / size**2), size)
    keys = [_keys(shapely.get_coordinates(shapely.point_on_surface(land)), size)]
    bounds, limits = shapely.bounds(land), np.array(boundary.bounds)
    low = np.ceil(np.maximum(bounds[:, :2], limits[:2]) / size - 0.5)
    high = np.floor(np.minimum(bounds[:, 2:], limits[2:]) / size - 0.5)
    widths, heights = np.maximum(high - low + 1, 0).astype(np.int64).T
    ends = np.cumsum(widths * heights)
    total = int((widths * heights).sum())
    shapely.prepare(land)
    for first in range(0, total, _CELLS_AT_ONCE):
        cell = np.arange(first, min(first + _CELLS_AT_ONCE, total))
        plot = ends.searchsorted(cell, "right")
        row, column = np.divmod(ends[plot] - 1 - cell, widths[plot])
        centres = (low[plot] + np.column_stack([column, row]) + 0.5) * size
        keys.append(_keys(centres[shapely.contains_xy(land[plot], centres)], size))
    return keys


def _check_count(count: int, size: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"Cells of {size} m would give {count:,} demand points or more; the limit is "
            f"{MAX_POINTS:,}. Raise demand.cell_size, or choose a smaller area."
        )
