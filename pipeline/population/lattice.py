"""Recognise a regular grid in cell codes, squares or points, so that it is weighed as a raster."""

import re
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from pyproj import CRS
from rasterio.windows import Window
from scipy.spatial import KDTree

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..reading.placement import parse_crs
from ..reading.tables import Table
from ..voronoi import Shapes
from .grids import Grid

INSPIRE_CODE = re.compile(r"(?:[A-Z]{2}_)?CRS(\d+)RES([1-9]\d*)(K?M)N(\d+)E(\d+)", re.IGNORECASE)
SHORT_CODE = re.compile(r"(?:[A-Z]{2}_)?([1-9]\d*)(K?M)N(\d+)E(\d+)", re.IGNORECASE)
SLACK = 0.02  # of a cell, by which rounded coordinates may miss their place
FINEST = 5  # metres; a closer spacing is the precision of addresses, not a grid


@dataclass(frozen=True, eq=False)
class Lattice:
    """The cell that each of some features fills. Rows count northward from `corner`.

    misfit: the farthest that a feature lies from its place, as a share of a cell.
    """

    crs: CRS
    corner: tuple[float, float]
    step: tuple[float, float]
    columns: Ints
    rows: Ints
    misfit: float = 0


class SparseGrid(Grid):
    """Values on a lattice. Inside its bounds, a cell that is not listed has no people."""

    def __init__(self, name: str, lattice: Lattice, values: Floats, notes: list[str]) -> None:
        self.name, self.crs, self._notes = name, lattice.crs, notes
        (x, y), (dx, dy) = lattice.corner, lattice.step
        self.transform = Affine(dx, 0, x, 0, dy, y)
        self.width, self.height = int(lattice.columns.max()) + 1, int(lattice.rows.max()) + 1
        order = np.lexsort((lattice.columns, lattice.rows))
        self._rows, self._columns = lattice.rows[order], lattice.columns[order]
        self._values = values[order]
        self.repeats = int(np.sum((np.diff(self._rows) == 0) & (np.diff(self._columns) == 0)))

    def read(self, window: Window) -> Floats:
        band = slice(*np.searchsorted(self._rows, [window.row_off, window.row_off + window.height]))
        rows, columns = self._rows[band] - window.row_off, self._columns[band] - window.col_off
        inside = (columns >= 0) & (columns < window.width)
        values = np.zeros((window.height, window.width))
        np.add.at(values, (rows[inside], columns[inside]), self._values[band][inside])
        return values

    def notes(self) -> list[str]:
        return self._notes


def is_cell_code(text: str) -> bool:
    return bool(INSPIRE_CODE.fullmatch(text) or SHORT_CODE.fullmatch(text))


def from_codes(table: Table, column: int, rows: Ints, crs: str | None) -> Lattice:
    """Eurostat's codes name a cell's south-west corner, northing first."""
    codes = table.text(column)
    cells = np.empty((len(rows), 4), dtype=np.int64)
    for k, row in enumerate(rows.tolist()):
        cell = _decode(codes[row])
        if cell is None or max(cell) > 10**9:
            raise InputError(
                f"{table.where(row)}: {codes[row][:60]!r} is not a cell code like "
                "CRS3035RES1000mN2696000E4341000 or 1kmN2696E4341. Mend or delete the row."
            )
        cells[k] = cell
    epsg, size = cells[0, :2].tolist()
    odd = (cells[:, :2] != (epsg, size)).any(axis=1)
    odd |= ((cells[:, 2:] - cells[0, 2:]) % size).any(axis=1)
    if odd.any():
        raise InputError(
            f"{table.where(rows[odd.argmax()])}: {codes[rows[odd.argmax()]]} is not on the same "
            f"grid as {codes[rows[0]]}. Keep the cells of one size and CRS."
        )
    x, y = cells[:, 2:].min(axis=0).tolist()
    own = parse_crs(f"EPSG:{epsg}" if epsg else crs or "EPSG:3035")
    return Lattice(own, (x, y), (size, size), (cells[:, 2] - x) // size, (cells[:, 3] - y) // size)


def _decode(code: str) -> tuple[int, int, int, int] | None:
    """A code's EPSG number (0 if it has none), cell size, easting and northing."""
    if match := INSPIRE_CODE.fullmatch(code):
        size = int(match[2]) * (1000 if len(match[3]) == 2 else 1)
        return int(match[1]), size, int(match[5]), int(match[4])
    if match := SHORT_CODE.fullmatch(code):
        size = int(match[1]) * (1000 if len(match[2]) == 2 else 1)
        scale = size // int(str(size).rstrip("0"))  # the code drops the zeros that the size has
        return 0, size, int(match[4]) * scale, int(match[3]) * scale
    return None


def from_features(places: gpd.GeoSeries, working_crs: CRS) -> Lattice | None:
    """The lattice that squares or points fit best: a grid may have been made in another CRS."""
    found = []
    for crs in dict.fromkeys([places.crs, working_crs, CRS("EPSG:3035")]):
        shapes = places.to_crs(crs).to_numpy()
        if shapely.get_dimensions(shapes[0]):
            cells = _from_squares(shapes, crs)
        else:
            cells = _from_points(shapely.get_coordinates(shapes), crs)
        if cells and cells.misfit < 1e-6:
            return cells
        found += [cells] if cells else []
    return min(found, key=lambda cells: cells.misfit, default=None)


def _from_squares(polygons: Shapes, crs: CRS) -> Lattice | None:
    """The lattice of equal, upright rectangles."""
    bounds = shapely.bounds(polygons)
    sides = bounds[:, 2:] - bounds[:, :2]
    step = np.median(sides, axis=0)
    if not np.isfinite(bounds).all() or not step.all():
        return None
    filled = np.allclose(shapely.area(polygons), sides.prod(axis=1), rtol=SLACK / 10, atol=0)
    if not filled or not np.allclose(sides, step, rtol=SLACK / 10, atol=0):
        return None
    return _fit((bounds[:, :2] + bounds[:, 2:]) / 2, step, crs)


def _from_points(xy: Floats, crs: CRS) -> Lattice | None:
    """The lattice of cells centred on points, if they are evenly spaced and many are adjacent."""
    if not np.isfinite(xy).all():
        return None
    distinct = np.unique(xy @ np.array([1, 1j]))
    if len(distinct) < 4:
        return None
    places = np.column_stack([distinct.real, distinct.imag])
    sample = places[:: len(places) // 2000 + 1]
    gaps = KDTree(places, balanced_tree=False).query(sample, [2])[0]
    spacing = gaps.min()
    if spacing * (111_000 if crs.is_geographic else 1) < FINEST:
        return None
    if np.mean(gaps < spacing * (1 + 2 * SLACK)) < 0.25:
        return None
    steps = [np.diff(np.sort(values)) for values in places.T]
    step = np.array([d.min(where=d > spacing / 2, initial=np.inf) for d in steps])
    step[step > spacing * (4 if crs.is_geographic else 1 + 2 * SLACK)] = spacing
    return _fit(xy, step, crs)


def _fit(centres: Floats, step: Floats, crs: CRS) -> Lattice | None:
    x, y = (_fit_axis(centres[:, k], float(step[k]), crs.is_projected) for k in (0, 1))
    if x is None or y is None:
        return None
    return Lattice(crs, (x[0], y[0]), (x[1], y[1]), x[2], y[2], max(x[3], y[3]))


def _fit_axis(values: Floats, step: float, metric: bool) -> tuple[float, float, Ints, float] | None:
    """The first edge, the exact step, each value's index and the misfit, along one axis."""
    levels, level_of = np.unique(values, return_inverse=True)
    index = np.concatenate([[0], np.cumsum(np.round(np.diff(levels) / step))])
    if index[-1]:
        step = float(np.polyfit(index, levels - levels[0], 1)[0])
    if metric and abs(step - round(step)) * max(index[-1], 1) < SLACK * step / 4:
        step = round(step)
    edge = float(np.mean(levels - index * step)) - step / 2
    if metric and abs(edge - round(edge)) < step / 2000:
        edge = round(edge)
    misfit = float(np.abs(edge + (index + 0.5) * step - levels).max()) / step
    return (edge, step, index[level_of].astype(np.int64), misfit) if misfit <= SLACK else None
