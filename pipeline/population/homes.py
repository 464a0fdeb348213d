"""Within a coarse cell, move the people into its homes, as far as the map shows them."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Bools, Floats

from .patches import Patch, PointPatch

CROWDED = 10.0  # m² of floor a person; homes take no more, and the rest stay spread by area
# Of a cell's residential streets, the shares with buildings at which its homes begin to count,
# and count in full.
MAPPED = (0.4, 0.8)


@dataclass(frozen=True, eq=False)
class Homes:
    """Homes with their floor area, and places along residential streets, built up or bare.

    sea: where the map shows it, since nobody lives there.
    """

    xy: Floats
    floor_area: Floats
    streets: Floats
    built_up: Bools
    sea: BaseGeometry | None = None

    def inside(self, region: BaseGeometry) -> "Homes":
        homes, streets = (_inside(xy, region) for xy in (self.xy, self.streets))
        return Homes(
            self.xy[homes], self.floor_area[homes], self.streets[streets], self.built_up[streets]
        )


def trust_in(homes: Homes, patches: list[Patch], region: BaseGeometry) -> Floats:
    """For each home, the share of its cell's people that the cell's homes are to take."""
    trust = np.zeros(len(homes.xy))
    for patch in patches:
        cell, street_cell = patch.cells_at(homes.xy), patch.cells_at(homes.streets)
        cells, which = np.unique(cell[cell >= 0], return_inverse=True)
        if not len(cells):
            continue
        room = np.bincount(which, homes.floor_area[cell >= 0]) / CROWDED
        streets, built_up = (
            np.bincount(cells.searchsorted(street_cell[some]), minlength=len(cells))
            for listed in [np.isin(street_cell, cells)]
            for some in (listed, listed & homes.built_up)
        )
        mapped = np.interp(np.where(streets, built_up / np.maximum(streets, 1), 1), MAPPED, (0, 1))
        fitting = room / np.maximum(patch.people_in(cells, region), room)
        trust[cell >= 0] = np.minimum(mapped, fitting)[which]
    return trust


def house(patch: Patch, homes: Homes, trust: Floats, region: BaseGeometry) -> list[Patch]:
    """The people who stay spread by area, and those in homes. The region keeps its total."""
    cell = patch.cells_at(homes.xy)
    housed = (cell >= 0) & (trust > 0)
    if not housed.any():
        return [patch]
    cells, first, which = np.unique(cell[housed], return_index=True, return_inverse=True)
    share, floor_area = trust[housed][first], homes.floor_area[housed]
    per_floor = share * patch.people_in(cells, region) / np.bincount(which, floor_area)
    at_home = PointPatch(homes.xy[housed], floor_area * per_floor[which], shapely.Polygon())
    return [patch.scaled(cells, 1 - share), at_home]


def _inside(xy: Floats, region: BaseGeometry) -> Bools:
    west, south, east, north = region.bounds
    x, y = xy.T
    inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    shapely.prepare(region)
    inside[inside] = shapely.contains_xy(region, xy[inside])
    return inside
