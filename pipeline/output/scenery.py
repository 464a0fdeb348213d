"""The ground under every plan of a region, with north up, for the picture and the pages."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from evenreach.solver.util.arrays import Floats, Ints

from ..instance import Instance
from .memory import remembered
from .theme import COLOURS, MAIN_ROADS
from .upright import Turn, upright, upright_candidates

FINEST_DETAIL = 1 / 8000  # of the area's extent
PLACE_RANKS = {"city": 0, "town": 1, "village": 2, "suburb": 2}
LEAST_PLACE = 3


class Lines(NamedTuple):
    """The vertices of lines and rings, and the number of the line that each belongs to."""

    vertices: Floats
    line: Ints


@dataclass(frozen=True, eq=False)
class Scenery:
    """All coordinates are turned.

    extent: the south-west and north-east corners of what a map of the whole region shows.
    homes: the demand points. places: name, x, y and a rank from 0 for a city, the largest first.
    outside: the colour of what lies beyond the data.
    """

    turn: Turn
    tolerance: float
    extent: Floats
    homes: Floats
    layers: dict[str, Lines]
    places: list[tuple[str, float, float, int]]
    outside: str

    def lines(self, shapes: Any) -> Lines:
        return _lines(shapes, self.turn, self.tolerance)

    def segments(self, ends: Floats) -> Lines:
        return Lines(self.turn(ends.reshape(-1, 2)), np.arange(len(ends)).repeat(2))


@remembered
def scenery_of(instance: Instance) -> Scenery:
    west, south, east, north = instance.boundary.bounds
    turn, tolerance = upright(instance), max(east - west, north - south) * FINEST_DETAIL
    roads, water, places = instance.roads, instance.water, instance.places
    main, ferry = roads["highway"].isin(MAIN_ROADS), roads["highway"] == "ferry"
    shapes = {
        "boundary": [instance.boundary],
        "zones": instance.zones.geometry if len(instance.zones) > 1 else [],
        "main_roads": roads.geometry[main],
        "minor_roads": roads.geometry[~main & ~ferry],
        "ferries": roads.geometry[ferry],
        "sea": water.geometry[water["kind"] == "sea"],
        "lakes": water.geometry[water["kind"] == "lake"],
        "closed": water.geometry[water["kind"] == "closed"],
        "rivers": water.geometry[water["kind"] == "river"],
    }
    spots = turn(shapely.get_coordinates(places.geometry.to_numpy())).tolist()
    homes = turn(instance.demand.get_coordinates())
    return Scenery(
        turn,
        tolerance,
        _extent(instance, turn, homes),
        homes,
        {name: _lines(layer, turn, tolerance) for name, layer in shapes.items()},
        [
            (name, x, y, PLACE_RANKS.get(kind, LEAST_PLACE))
            for name, kind, (x, y) in zip(places["name"], places["kind"], spots, strict=True)
        ],
        COLOURS["water" if any(map(_is_all_round, shapes["sea"])) else "outside"],
    )


def _is_all_round(sea: shapely.Geometry) -> bool:
    """Whether the sea fills the whole edge of its frame, as around an island."""
    return bool(sea.is_valid and sea.covers(sea.envelope.buffer(-1).boundary))


def _extent(instance: Instance, turn: Turn, homes: Floats) -> Floats:
    """The whole area, unless most of it is empty, as a boundary far out at sea is."""
    whole = _corners(turn(shapely.get_coordinates(instance.boundary)))
    settled = _corners(homes) + np.array([[-1], [1]]) * instance.cell_size
    mostly_empty = np.ptp(settled, axis=0).prod() < 0.65 * np.ptp(whole, axis=0).prod()
    return _corners(np.vstack([settled if mostly_empty else whole, upright_candidates(instance)]))


def _corners(xy: Floats) -> Floats:
    return np.array([xy.min(axis=0), xy.max(axis=0)])


def _lines(shapes: Any, turn: Turn, tolerance: float) -> Lines:
    """Holes run against their outer rings, so that they stay open when filled."""
    parts = np.array(shapes, dtype=object)
    if not (shapely.get_type_id(parts) == 1).all():
        parts = shapely.get_parts(parts)
    bent = shapely.get_num_coordinates(parts) > 2
    parts[bent] = shapely.simplify(parts[bent], tolerance, preserve_topology=False)
    areas = shapely.get_dimensions(parts) == 2
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(parts[areas])))
    vertices, line = shapely.get_coordinates(
        np.concatenate([parts[~areas], rings]), return_index=True
    )
    return Lines(turn(vertices), line)
