"""The sea, lakes and rivers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..osm import shapes
from ..osm.elements import Objects
from .themes import Layers

ONE_SIDED = 0.9  # the share of its coast that must show a face to be sea
OPEN_SEA = 0.03  # of the way round the frame: the further margin that fills a turned picture
INSET = 20  # metres, so that a coast that ends on the map's edge crosses the frame
PROBE = 0.1  # metres from the coast, at which its sides are told


def read_water(layers: Layers, frame: shapely.Geometry) -> gpd.GeoDataFrame:
    """The water in a frame, with kind and name. The frame must lie where the map is whole."""
    sea = _sea(np.asarray(layers.lines("coast").geometry), frame)
    rivers = layers.lines("rivers")
    parts = [
        gpd.GeoDataFrame({"kind": "sea", "name": [""] * len(sea)}, geometry=sea, crs=layers.crs),
        layers.polygons("lakes").assign(kind="lake"),
        rivers[rivers["tunnel"].isin(["", "no"])].assign(kind="river"),
    ]
    water = pd.concat([part[["kind", "name", "geometry"]] for part in parts])
    return water[water.intersects(frame.envelope)].reset_index(drop=True)


def _sea(coast: Objects, frame: shapely.Geometry) -> Objects:
    """The faces that a coastline, which has the land on its left, cuts from the frame."""
    if not len(coast) or frame.is_empty:
        return np.empty(0, object)
    if shapely.multilinestrings(coast).boundary.is_empty:  # islands, with sea all round
        frame = frame.envelope.buffer(frame.envelope.length * OPEN_SEA, join_style="mitre")
    frame = frame.buffer(-INSET)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*coast, frame.boundary])]))
    faces = faces[shapely.intersects(frame, shapely.point_on_surface(faces))]
    xy, line = shapely.get_coordinates(coast, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    first = first[:: len(first) // 2000 + 1]
    steps = xy[first + 1] - xy[first]
    right = steps[:, ::-1] * (1, -1) * PROBE / np.maximum(np.hypot(*steps.T), 1e-9)[:, None]
    wet, dry = (
        np.bincount(shapes.holders(xy[first] + steps / 2 + side, faces) + 1, None, len(faces) + 1)
        for side in (right, -right)
    )
    return faces[(wet > ONE_SIDED * (wet + dry))[1:]]
