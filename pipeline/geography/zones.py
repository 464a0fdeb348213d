"""Zones, and the zone of each demand point."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..osm.shapes import holders, polygons_of
from ..reading.names import names_of
from .area import Area
from .phrases import counted
from .userfiles import UserFile

COVERED = 0.9  # a level covers the area if its zones hold this share of the demand points
SLIVER = 150  # metres; a point this near a zone joins it
REST = "Outside every zone"


@dataclass(frozen=True, eq=False)
class Zoning:
    """Polygons with a name, and each demand point's row among them."""

    zones: gpd.GeoDataFrame
    of_points: Ints
    notes: tuple[str, ...] = ()


def administrative_zones(
    boundaries: gpd.GeoDataFrame, level: int | None, area: Area, xy: Floats, name: str
) -> Zoning:
    """The zones of one level, by default the finest that covers the area; else the whole area."""
    shares: list[str] = []
    for tried in sorted(set(boundaries["level"]), reverse=True):
        zones = boundaries[boundaries["level"] == tried]
        found = holders(xy, np.asarray(zones.geometry))
        share = np.mean(found >= 0)
        if level is None and share >= COVERED:
            zoning = _complete(zones, found, area, xy)
            break
        if tried == level and share > 0:
            return _complete(zones, found, area, xy)
        if share > 0:
            shares.append(f"level {tried} ({share:.0%} of the demand points)")
    else:
        if level is not None:
            others = f"There are zones of {', '.join(shares)}." if shares else "Leave the key out."
            raise InputError(
                f"area.zone_level is {level}, but the area holds no complete boundary of that "
                f"level. {others}"
            )
        whole = gpd.GeoDataFrame({"name": [name]}, geometry=[area.boundary], crs=area.crs)
        zoning = Zoning(whole, np.zeros(len(xy), np.int64))
    if len(zoning.zones) > 1 or not shares:
        return zoning
    note = (
        f"The area is one zone, since finer boundaries cover only part of it: {', '.join(shares)}. "
        "Set area.zone_level to use them all the same."
    )
    return replace(zoning, notes=(note,))


def own_zones(file: UserFile, area: Area, xy: Floats) -> Zoning:
    layer = file.read(area.crs, near=area.boundary)
    shapes = np.array([polygons_of(shape) for shape in layer.geometry], object)
    found = holders(xy, shapes)
    if (found < 0).all():
        raise InputError(
            f"No polygon in {file.path} overlaps the area. Check area.zones and its CRS."
        )
    zones = gpd.GeoDataFrame({"name": names_of(layer)}, geometry=shapes, crs=area.crs)
    return _complete(zones, found, area, xy)


def _complete(zones: gpd.GeoDataFrame, found: Ints, area: Area, xy: Floats) -> Zoning:
    """Clip the zones to the area, and find a zone for the points that none of them holds."""
    whole = np.array([polygons_of(shape) for shape in zones.geometry], object)
    shapes = whole.copy()
    shapely.prepare(area.boundary)
    for k in np.flatnonzero(~shapely.contains_properly(area.boundary, whole)):
        nearby = polygons_of(shapely.clip_by_rect(area.boundary, *_around(whole[k])))
        shapes[k] = polygons_of(whole[k].intersection(nearby))
    holds_points = np.bincount(found[found >= 0], minlength=len(shapes)) > 0
    kept = np.flatnonzero(holds_points | (shapely.area(shapes) > shapely.area(whole) / 2))
    given = zones["name"].tolist()
    kept = np.array(sorted(kept, key=given.__getitem__))
    names = [given[k] or f"Zone {k + 1}" for k in kept]
    row = np.full(len(shapes) + 1, -1)
    row[kept] = np.arange(len(kept))
    found, shapes = row[found], shapes[kept]

    lost = np.flatnonzero(found < 0)
    point, zone = shapely.STRtree(shapes).query_nearest(
        shapely.points(xy[lost]), max_distance=SLIVER, all_matches=False
    )
    notes = []
    if len(point) == len(lost):
        found[lost[point]] = zone
    else:
        found[lost] = len(shapes)
        rest = polygons_of(area.boundary.difference(shapely.union_all(shapes)))
        shapes, names = np.array([*shapes, rest], object), [*names, REST]
        notes.append(
            f"What no zone covers forms the zone {REST!r}: {counted(len(lost), 'demand point')}."
        )
    return Zoning(
        gpd.GeoDataFrame({"name": names}, geometry=shapes, crs=area.crs), found, (*notes,)
    )


def _around(shape: shapely.Geometry) -> Floats:
    return np.nan_to_num(shape.bounds) + np.array([-10.0, -10.0, 10.0, 10.0])
