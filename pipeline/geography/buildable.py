"""Which demand points could take a new building."""

import numpy as np

from evenreach.solver.util.arrays import Bools, Floats

from ..osm.shapes import holders
from ..roads.snapping import snap
from .demand import cells_along
from .settled import STEP, residential_places, within
from .survey import Survey

BY_A_ROAD = 100  # metres, or most of a cell where cells are larger
BESIDE = 250  # metres from the homes or the streets of a settlement
HOMES = 5  # within that distance make a settlement
STREET_CELLS = 4  # and so do these, within twice that
ON_THE_ROAD = 20  # metres from the middle of a motorway


def is_buildable(xy: Floats, road_distance: Floats, survey: Survey, cell_size: int) -> Bools:
    """By an ordinary road, in or beside a settlement, and neither in water nor on barred land."""
    fit = road_distance <= max(BY_A_ROAD, 0.75 * cell_size)
    fit &= _is_settled(xy, survey, max(BESIDE, 0.75 * cell_size))
    water = survey.water[survey.water["kind"] != "river"]
    fit &= holders(xy, np.append(np.asarray(water.geometry), survey.barred_land)) < 0
    roads = survey.roads
    if (motorways := roads.through & np.isin(roads.highway, ("motorway", "trunk"))).any():
        near = fit & within(xy, cells_along(roads.select(motorways), STEP), STEP + ON_THE_ROAD)
        fit[near] = snap(xy[near], roads, motorways).distance > ON_THE_ROAD
    return fit


def _is_settled(xy: Floats, survey: Survey, reach: float) -> Bools:
    """Residential streets count too, since many maps lack the buildings."""
    buildings = survey.buildings
    lined = residential_places(survey)
    settled = within(xy, lined, reach / 2) & within(xy, lined, 2 * reach, STREET_CELLS)
    settled[~settled] = within(xy[~settled], buildings.xy[buildings.floor_area > 0], reach, HOMES)
    settled[~settled] = holders(xy[~settled], survey.settled_land) >= 0
    return settled
