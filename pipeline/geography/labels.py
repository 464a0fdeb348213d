"""The street and the village by which a resident would name a site."""

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Floats

from ..osm.elements import Objects
from ..osm.shapes import holders
from ..roads.segments import Segments
from ..roads.snapping import snap
from .zones import REST

STREET_REACH = 150  # metres
PLACE_REACH = {"city": 6000, "town": 4000, "village": 2500, "suburb": 2500, "hamlet": 1000}
NEAR = 6000  # metres, within which open country is named after the nearest place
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
    """The place that is nearest for its size, above all in the site's zone; or else that zone."""
    xy, at = (layer.get_coordinates().to_numpy() for layer in (sites, places))
    zone, place_zone = (holders(some, np.asarray(zones.geometry)) for some in (xy, at))
    known = [name if len(zones) > 1 and name != REST else "" for name in zones["name"]]
    names = np.array([*known, ""], object)[zone]
    # A zone with no place of its own is likely a village itself.
    best = np.where((names == "") | np.isin(zone, place_zone), 2.0, 1.0)
    for kind, reach in PLACE_REACH.items():
        some = np.flatnonzero(places["kind"] == kind)
        for apart in (_OTHER_ZONE, 0) if len(some) else ():
            tree = KDTree(np.column_stack([at[some], place_zone[some] * apart]))
            distance, nearest = tree.query(np.c_[xy, zone * apart], distance_upper_bound=reach)
            rank = distance / reach + (apart == 0)
            nearer = rank < best
            names[nearer] = places["name"].to_numpy()[some[nearest[nearer]]]
            best[nearer] = rank[nearer]
    if len(at) and len(lost := np.flatnonzero(names == "")):
        distance, nearest = KDTree(at).query(xy[lost], distance_upper_bound=NEAR)
        found = np.isfinite(distance)
        names[lost[found]] = "near " + places["name"].to_numpy(object)[nearest[found]]
    return names
