"""How fast each cell is crossed, from a land cover and its speeds or from a friction raster."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from rasterio.warp import Resampling

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..geography.phrases import counted
from .lattice import Lattice
from .paces import DRIVE, MODES, WALK
from .rasters import Raster, Values
from .speeds import FIRST_ROAD, Speeds

MOST_SAMPLES = 40_000_000  # of the raster; each takes about 25 bytes while it is read
RIDDEN = 3.6 / 15  # seconds per metre; ground that is faster than 15 km/h is a road
SLOWEST, FASTEST = 0.5, 150  # km/h: the least for a friction's best ground, the most for its usual


@dataclass(frozen=True, eq=False)
class Ground:
    """By cell: seconds per metre on the flat (inf for a barrier), the mode, and whether the raster
    has a road there.

    walls: the impassable ground, on a lattice that is `parts` times finer. So a river that is
    narrower than a cell still bars the way.
    """

    lattice: Lattice
    paces: Floats
    modes: Ints
    roads: Bools
    walls: Bools
    parts: int

    def is_walled(self, starts: Floats, ends: Floats) -> Bools:
        """Which straight ways, of no more than a few cells, pass over impassable ground."""
        fine, walled = self.lattice.finer(self.parts), np.zeros(len(starts), bool)
        steps = math.ceil(np.abs(ends - starts).max(initial=0) / fine.size) + 1
        walls = np.append(self.walls, True)
        for share in (np.arange(steps) + 0.5) / steps:
            walled |= walls[fine.cells(starts + share * (ends - starts))]
        return walled


def read_ground(raster: Raster, speeds: Speeds | None, lattice: Lattice) -> Ground:
    """Without speeds, the raster is one of friction.

    A cell has the mean pace of its passable samples and their commonest mode. A road takes every
    cell that it touches, since the mean would wipe it out.
    """
    parts = _parts(raster, lattice)
    values = raster.read(lattice.finer(parts), Resampling.nearest)
    paces, modes, roads = _classed(values, speeds, raster) if speeds else _timed(values, raster)
    walls = np.isinf(paces)

    def by_cell(samples: Any) -> Any:
        rows, columns = lattice.shape
        return samples.reshape(rows, parts, columns, parts).swapaxes(1, 2).reshape(-1, parts**2)

    paces, modes, roads, passable = map(by_cell, (paces, modes, roads & ~walls, ~walls))
    pace = paces.sum(axis=1, dtype=float, where=passable) / np.maximum(passable.sum(axis=1), 1)
    pace[~passable[:, parts**2 // 2]] = np.inf
    mode = np.argmax([(passable & (modes == k)).sum(axis=1) for k in range(len(MODES))], axis=0)
    on_road = np.asarray(roads.any(axis=1))
    best = np.where(roads[on_road], paces[on_road], np.inf).argmin(axis=1)
    pace[on_road], mode[on_road] = paces[on_road, best], modes[on_road, best]
    return Ground(lattice, pace, mode, on_road, walls.ravel(), parts)


def _parts(raster: Raster, lattice: Lattice) -> int:
    """The samples along a cell's side: an odd number, so that one lies at its centre."""
    ratio = lattice.size / raster.cell_size(lattice)
    if ratio < 0.51 or raster.corner(lattice):
        return 1
    most = math.isqrt(MOST_SAMPLES // lattice.count)
    return max(1, min(max(math.ceil(ratio - 0.01) | 1, 3), (most - 1) | 1))


def _classed(values: Values, speeds: Speeds, raster: Raster) -> tuple[Values, np.ndarray, Bools]:
    found = np.unique(values[~np.isnan(values)])
    if len(broken := found[found % 1 != 0]):
        raise InputError(
            f"{raster} holds {broken[0]:g}, and a class is a whole number. If it was resampled, do "
            "so by the nearest neighbour; if it holds minutes per metre, name it as friction."
        )
    if len(lacking := found[~np.isin(found, speeds.classes)]):
        named = ", ".join(f"{number:.0f}" for number in lacking[:20])
        more = f" and {len(lacking) - 20:,} more" if len(lacking) > 20 else ""
        raise InputError(
            f"{speeds.name} has no speed for {counted(len(lacking), 'class', 'classes')} of "
            f"{raster}: {named}{more}. Add a row for each, with the speed 0 if nobody can pass or "
            "if it stands for no data."
        )
    rows = speeds.classes.astype(np.float32).searchsorted(values)  # NaN sorts past the end
    roads = (speeds.classes >= FIRST_ROAD) | (speeds.paces < RIDDEN)
    return (
        np.append(speeds.paces, np.inf).astype(np.float32)[rows],
        np.append(speeds.modes, WALK).astype(np.int8)[rows],
        np.append(roads, False)[rows],
    )


def _timed(values: Values, raster: Raster) -> tuple[Values, np.ndarray, Bools]:
    """A friction raster has the slopes in it already, so its mode is the one that ignores them."""
    passable = values > 0
    best, usual = np.percentile(values[passable], [5, 50]) if passable.any() else (np.inf,) * 2
    if 0.06 / best < SLOWEST or 0.06 / usual > FASTEST:
        raise InputError(
            f"{raster} mostly holds about {usual:.3g}, which as minutes per metre is "
            f"{0.06 / usual:.3g} km/h. Convert it to minutes per metre (5 km/h is 0.012): divide "
            "seconds per metre by 60, minutes per km by 1,000, or 0.06 by km/h."
        )
    paces = np.where(passable, values * 60, np.inf).astype(np.float32)
    return paces, np.full(values.shape, DRIVE, np.int8), paces < RIDDEN
