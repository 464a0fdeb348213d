"""Heights in metres, with their voids filled."""

import logging
import math
import re
from dataclasses import dataclass

import numpy as np
from rasterio.warp import Resampling
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from .lattice import Lattice
from .rasters import Raster, Values

log = logging.getLogger(__name__)

LOWEST, HIGHEST = -450, 8900  # metres; no land lies beyond them
FOOT = 0.3048
LEDGE = 200  # metres; a lowest value of 0 or less that lies so far below all others is a fill
MOST_FILLED = 300_000  # cells, which take a few seconds; the largest voids beyond that stay flat
FINEST, MOST_CELLS = 10, 40_000_000  # metres and cells of the lattice under the roads


@dataclass(frozen=True)
class Heights:
    """unit: as the config gives it."""

    raster: Raster
    unit: str | None = None

    def on(self, lattice: Lattice) -> Values:
        """The height of each cell; NaN beyond the raster's edge."""
        return _filled(self.raster.read(lattice, Resampling.bilinear, self._metres))

    def at(self, xy: Floats, crs: str) -> Floats:
        """The height of each place; NaN beyond the raster's edge."""
        (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
        coarsest = math.sqrt((east - west) * (north - south) / MOST_CELLS)
        own = self.raster.cell_size(Lattice.over((west, south, east, north), crs, FINEST))
        size = round(max(own / 2, coarsest, FINEST))
        pad = 10 * size  # so that a void on the outermost road has ground all round it
        lattice = Lattice.over((west - pad, south - pad, east + pad, north + pad), crs, size)
        return ndimage.map_coordinates(self.on(lattice), lattice.places(xy) - 0.5, float, order=1)

    def _metres(self, values: Values) -> Values:
        tile = self.raster.tiles[0]
        stated = tile.unit.lower()
        if not (self.unit or stated) and "foot" in tile.crs.axis_info[0].unit_name:
            raise InputError(
                f"{self.raster} measures places in feet, and does not give the unit of its "
                'heights. Set terrain.elevation_unit to "feet" or "metres".'
            )
        if self.unit == "feet" or (not self.unit and re.search("ft|f[eo]+t", stated)):
            values = values * np.float32(FOOT)
        if len(np.unique(too_high := values[values > HIGHEST])) > 2:
            raise InputError(
                f"{self.raster} has heights of up to {too_high.max():,.0f} m, above any mountain. "
                'If they are feet, set terrain.elevation_unit = "feet"; else save them in metres.'
            )
        values[(values < LOWEST) | (values > HIGHEST)] = np.nan
        lowest = np.fmin.reduce(values, axis=None)
        rest = values[values > lowest]
        if lowest <= 0 and len(np.unique(rest[:100_000])) > 20 and rest.min() > lowest + LEDGE:
            log.warning("%s has cells of %g far below all others: voids.", self.raster, lowest)
            values[values == lowest] = np.nan
        return values


def _filled(heights: Values) -> Values:
    """Span the voids that have ground all round them."""
    void, _ = ndimage.label(np.isnan(heights))
    sizes = np.bincount(void.ravel())
    sizes[np.concatenate([[0], void[0], void[-1], void[:, 0], void[:, -1]])] = MOST_FILLED + 1
    order = np.argsort(sizes, kind="stable")
    cells = np.flatnonzero(np.isin(void, order[np.cumsum(sizes[order]) <= MOST_FILLED]))
    if len(cells):
        width = heights.shape[1]
        beside = np.add.outer([1, -1, width, -width], cells).ravel()
        pairs = np.unique(np.sort([np.tile(cells, 4), beside], axis=0), axis=1)
        nodes, ends = np.unique(pairs, return_inverse=True)
        tails, heads = ends.reshape(2, -1)
        known = heights.flat[nodes].astype(np.float64)
        heights.flat[nodes] = spanned(known, tails, heads, np.ones(len(tails)))
    return heights


def spanned(values: Floats, tails: Ints, heads: Ints, lengths: Floats) -> Floats:
    """Give each NaN of a graph the mean of its neighbours: a straight line along a chain, and a
    plane across a hole in one. It stays NaN if it is joined to no known value."""
    size, unknown = len(values), np.isnan(values)
    graph = sparse.csr_array((1 / np.maximum(lengths, 0.01), (tails, heads)), shape=(size, size))
    graph = graph + graph.T
    part = sparse.csgraph.connected_components(graph, directed=False)[1]
    free = np.flatnonzero(unknown & np.isin(part, part[~unknown]))
    values = values.copy()
    if len(free):
        rows = graph[free]
        laplacian = sparse.diags_array(rows.sum(axis=1)) - rows[:, free]
        values[free] = spsolve(laplacian.tocsc(), rows @ np.nan_to_num(values))
    return values
