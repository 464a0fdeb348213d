"""The sea, lakes and rivers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver.util.arrays import Floats

from ..osm import shapes
from ..osm.elements import Objects
from .themes import Layers

ONE_SIDED = 0.9  # the share of its coast that must show a face to be sea
OPEN_SEA = 0.03  # of the way round the frame: the further margin that fills a turned picture
AFLOAT = 0.1  # the most of the roads that the sea may hold, as bridges and ferries
SAMPLE = 2000  # roads, and stretches of coast
PROBE = 0.1  # metres from the coast, at which its sides are told


def read_water(layers: Layers, frame: shapely.Geometry) -> gpd.GeoDataFrame:
    """The water in a frame, with kind and name."""
    sea = coast = np.asarray(layers.lines("coast").geometry)
    if len(coast):
        roads = layers.ways["roads"]
        some = roads.take(np.arange(0, len(roads), len(roads) // SAMPLE + 1))
        ashore = layers.project(shapely.points(shapes.way_centres(some, layers.nodes)))
        sea = find_sea(coast, frame, shapely.get_coordinates(np.asarray(ashore)))
    rivers = layers.lines("rivers")
    parts = [
        gpd.GeoDataFrame({"kind": "sea", "name": [""] * len(sea)}, geometry=sea, crs=layers.crs),
        layers.polygons("lakes").assign(kind="lake"),
        rivers[rivers["tunnel"].isin(["", "no"])].assign(kind="river"),
    ]
    water = pd.concat([part[["kind", "name", "geometry"]] for part in parts])
    return water[water.intersects(frame.envelope)].reset_index(drop=True)


def find_sea(coast: Objects, frame: shapely.Geometry, ashore: Floats) -> Objects:
    """The faces that a coastline, which has the land on its left, cuts from a frame and its margin.

    An extract cuts the coast off, so its loose ends are joined up. ashore: some points on roads,
    which keep such a guess from flooding the land.
    """
    if frame.is_empty:
        return np.empty(0, object)
    frame = frame.envelope.buffer(frame.envelope.length * OPEN_SEA, join_style="mitre")
    joins = _joins(coast, frame)
    lines = shapely.union_all([*coast, *joins, frame.boundary])
    faces = shapely.get_parts(shapely.polygonize([lines]))
    faces = faces[shapely.intersects(frame, shapely.point_on_surface(faces))]
    xy, line = shapely.get_coordinates(coast, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    first = first[:: len(first) // SAMPLE + 1]
    steps = xy[first + 1] - xy[first]
    right = steps[:, ::-1] * (1, -1) * PROBE / np.maximum(np.hypot(*steps.T), 1e-9)[:, None]
    wet, dry = (
        np.bincount(shapes.holders(xy[first] + steps / 2 + side, faces) + 1, None, len(faces) + 1)
        for side in (right, -right)
    )
    roads = np.bincount(shapes.holders(ashore, faces) + 1, None, len(faces) + 1)
    guessed = AFLOAT * len(ashore) if joins else np.inf
    return faces[((wet > ONE_SIDED * (wet + dry)) & (roads <= guessed))[1:]]


def _joins(coast: Objects, frame: shapely.Geometry) -> list[shapely.Geometry]:
    """Lines from each loose end of the coast to the next or to the frame, the shortest first."""
    firsts, lasts = ({*shapely.get_point(coast, k)} for k in (0, -1))
    starts, ends = (
        sorted(filter(frame.contains, loose), key=lambda point: point.coords[0])
        for loose in (firsts - lasts, lasts - firsts)
    )
    edge, joins = frame.boundary, []
    gaps = shapely.distance(np.array(ends, object)[:, None], np.array(starts, object))
    loose = dict.fromkeys([*starts, *ends])
    for k in np.argsort(gaps, axis=None, kind="stable")[: SAMPLE * 10]:
        pair = ends[k // len(starts)], starts[k % len(starts)]
        if all(end in loose for end in pair) and gaps.flat[k] < min(edge.distance(pair)):
            joins.append(shapely.LineString(pair))
            del loose[pair[0]], loose[pair[1]]
    # A little past the frame, so that the two surely cross.
    outward = shapely.shortest_line(np.array([*loose], object), frame.buffer(1).boundary)
    return [*joins, *outward]
