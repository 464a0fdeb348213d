"""The street and the village by which a resident would name a site."""

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from evenreach.solver.arrays import Floats

from ..osm.elements import Objects
from ..osm.shapes import holders
from ..roads.segments import Segments
from ..roads.snapping import snap
from .zones import REST

STREET_REACH = 150  # metres
PLACE_REACH = {"city": 6000, "town": 4000, "village": 2500, "suburb": 2500, "hamlet": 1000}
_OTHER_ZONE = 1e6  # metres, as a third coordinate that keeps each zone's places apart


def street_names(xy: Floats, streets: Segments) -> Objects:
    named = streets.name != ""
    if not named.any():
        return np.full(len(xy), "", object)
    snaps = snap(xy, streets, named)
    return np.where(snaps.distance <= STREET_REACH, streets.name[snaps.segment], "")


def place_names(
    sites: gpd.GeoDataFrame, places: gpd.GeoDataFrame, zones: gpd.GeoDataFrame
) -> Objects:
    """The place in a point's zone that is nearest for its size, or else the zone, if several."""
    xy, shapes = sites.get_coordinates().to_numpy(), np.asarray(zones.geometry)
    zone = holders(xy, shapes)
    known = [name if len(zones) > 1 and name != REST else "" for name in zones["name"]]
    names, best = np.array([*known, ""], object)[zone], np.ones(len(xy))
    for kind, some in places.groupby("kind"):
        at = some.get_coordinates().to_numpy()
        tree = KDTree(np.column_stack([at, holders(at, shapes) * _OTHER_ZONE]))
        distance, nearest = tree.query(np.column_stack([xy, zone * _OTHER_ZONE]))
        nearer = distance / PLACE_REACH[kind] < best
        names[nearer] = some["name"].to_numpy()[nearest[nearer]]
        best[nearer] = distance[nearer] / PLACE_REACH[kind]
    return names
