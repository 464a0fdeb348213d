"""Of a cell that the area's border cuts, count the people on the side where its homes are.

An extract often ends at the border, so that homes beyond it are missing. The homes inside then
take about as many people as the area's other homes do for their size, and the rest live outside.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from evenreach.solver.util.arrays import Floats, Ints

from ..voronoi import polygonal
from .homes import CROWDED, MAPPED, Homes
from .patches import Patch

REACH = 1500  # metres round a tile, which hold a cut 1 km cell; a larger cell is shared by area
STEP = 10  # metres between the places at which the border is looked at
WHOLE = 0.999  # of a cell's area
USUAL_FLOOR = 50.0  # m² a person, where no whole cell tells; a choice
# The rest were chosen on Liechtenstein, and on Aachen with its window moved across the cells.
# Times the area's people per floor area that a cut cell's homes may take: with no home known
# outside, and where homes there are at least SEEN times as dense as inside.
DENSER, SEEN = (1.2, 3.0), 0.5
MOSTLY_INSIDE = 0.9  # of a cell's area; if the map shows no home in it, its people stay
COAST = 0.5  # of the part outside, that is sea
STRAY = (5, 0.05)  # people, and their share of a cell, below which lone buildings get nobody


class Housing(NamedTuple):
    """In the area's whole cells: people per m² of floor, and how well their homes are mapped."""

    density: float
    mapped: float


def housing_of(tiles: Iterable[tuple[BaseGeometry, list[Patch]]], homes: Homes) -> Housing:
    people = floor = streets = built_up = 0.0
    for region, patches in tiles:
        near = homes.inside(region)
        streets, built_up = streets + len(near.streets), built_up + near.built_up.sum()
        for patch in patches:
            cell = patch.cells_at(near.xy)
            cells = np.unique(cell[cell >= 0])
            cells = cells[patch.people_in(cells, region) >= WHOLE * patch.people.flat[cells]]
            people += patch.people.flat[cells].sum()
            floor += near.floor_area[np.isin(cell, cells)].sum()
    mapped = np.interp(built_up / streets, MAPPED, (0, 1)) if streets else float(floor > 0)
    if not people:
        return Housing(1 / USUAL_FLOOR, float(mapped))
    return Housing(people / floor, float(mapped * min(1, floor / CROWDED / people)))


def border_factors(
    patch: Patch, region: BaseGeometry, boundary: BaseGeometry, homes: Homes, housing: Housing
) -> tuple[Ints, Floats]:
    """A tile's cut cells, and by what to multiply each so that its share by area is right."""
    frame = region.envelope.buffer(REACH, join_style="mitre")
    inside = polygonal(boundary.intersection(frame))
    cells = np.unique(patch.cells_at(shapely.get_coordinates(inside.segmentize(STEP))))
    cells = cells[cells >= 0]
    if not len(cells):
        return cells, np.empty(0)
    people, by_area = patch.people.flat[cells], patch.people_in(cells, inside)
    cut = (by_area > 0) & (by_area < WHOLE * people)
    cut &= patch.people_in(cells, frame) >= WHOLE * people
    cells, people, by_area = cells[cut], people[cut], by_area[cut]

    def sums(xy: Floats, values: Floats) -> Floats:
        cell = patch.cells_at(xy)
        some = np.isin(cell, cells)
        return np.bincount(cells.searchsorted(cell[some]), values[some], len(cells)).astype(float)

    everywhere, ours = homes.inside(frame), homes.inside(inside)
    floor, our_floor = (sums(some.xy, some.floor_area) for some in (everywhere, ours))
    streets = sums(ours.streets, np.ones(len(ours.streets)))
    lined = sums(ours.streets, ours.built_up.astype(float)) / np.maximum(streets, 1)

    usual = our_floor * housing.density
    seen = (floor - our_floor) / (people - by_area) * by_area / np.maximum(our_floor, 1e-9)
    denser = np.interp(seen, (0, SEEN), DENSER)
    most = np.maximum(denser * usual, np.minimum(by_area, our_floor / CROWDED))
    by_homes = np.minimum(people * our_floor / np.maximum(floor, 1e-9), most)
    unexplained = people > DENSER[1] * floor * housing.density
    if not len(everywhere.streets):  # nothing shows that the map goes on beyond its homes
        by_homes = np.where(floor > our_floor, by_homes, np.minimum(by_homes, by_area))
    by_homes[unexplained & (usual < np.minimum(STRAY[0], STRAY[1] * people))] = 0

    # Homes that have room for the cell's people, or lie outside, speak for themselves.
    trust = np.maximum(housing.mapped, np.minimum(1, floor / CROWDED / people))
    trust[(floor > 0) & (our_floor == 0)] = 1
    trust *= np.where(streets, np.interp(lined, MAPPED, (0, 1)), 1)
    trust[(floor == 0) & (by_area > MOSTLY_INSIDE * people)] = 0
    factors = trust * by_homes / by_area + 1 - trust
    if homes.sea:  # on a coast, people without a mapped home still live on the land
        at_sea = patch.people_in(cells, polygonal(homes.sea.intersection(frame)))
        factors[(factors < 1) & (at_sea > COAST * (people - by_area))] = 1
    return cells, factors
