"""Geometry from ways and relations."""

from functools import lru_cache

import numpy as np
import shapely
from pyproj import Transformer

from evenreach.solver.util.arrays import Floats, Ints

from . import ragged
from .elements import Elements, Nodes, Objects

DEGREES = "EPSG:4326"
EARTH_RADIUS = 6_371_009  # metres; the sphere on which osmnx measures


@lru_cache(maxsize=16)
def transformer(source: str, target: str) -> Transformer:
    """Kept, since PROJ searches its database for a tenth of a second to make one."""
    return Transformer.from_crs(source, target, always_xy=True)


def reproject(xy: Floats, source: str, target: str) -> Floats:
    return np.column_stack(transformer(source, target).transform(xy[:, 0], xy[:, 1]))


def great_circle(a: Floats, b: Floats) -> Floats:
    """Metres between pairs of (longitude, latitude)."""
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T, np.radians(b).T
    across = np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.sin((lat_b - lat_a) / 2) ** 2 + across))


def polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    """The valid area in a shape, without its stray lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    parts = parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def holders(xy: Floats, polygons: Objects) -> Ints:
    """For each point, the smallest polygon that holds it, or -1. No point becomes a geometry."""
    found = np.full(len(xy), -1)
    if not len(polygons):
        return found
    order = np.argsort(xy[:, 1], kind="stable")
    x, y = xy[order, 0], xy[order, 1]
    west, south, east, north = shapely.bounds(polygons).T
    firsts, lasts = y.searchsorted(south), y.searchsorted(north, "right")
    shapely.prepare(polygons)
    for k in np.argsort(-shapely.area(polygons), kind="stable"):
        band = x[firsts[k] : lasts[k]]
        if len(near := firsts[k] + np.flatnonzero((band >= west[k]) & (band <= east[k]))):
            found[order[near[shapely.intersects_xy(polygons[k], x[near], y[near])]]] = k
    return found


def way_lines(ways: Elements, nodes: Nodes) -> Objects:
    """Each way as a line; None where the file lacks one of its nodes."""
    at = ragged.find(nodes.ids, ways.members)
    whole = (ragged.count(at < 0, ways.sizes) == 0) & (ways.sizes >= 2)
    lines = np.full(len(ways), None, object)
    if whole.any():
        xy = nodes.xy[at[np.repeat(whole, ways.sizes)]]
        lines[whole] = shapely.linestrings(xy, indices=ragged.owners(ways.sizes[whole]))
    return lines


def way_runs(ways: Elements, nodes: Nodes) -> tuple[Objects, Ints]:
    """A line for each stretch of a way whose nodes the file has, and the way of each."""
    at, way = ragged.find(nodes.ids, ways.members), ragged.owners(ways.sizes)
    run = np.cumsum((at < 0) | (np.diff(way, prepend=-1) != 0))
    known = (at >= 0) & (np.bincount(run, at >= 0, 1)[run] >= 2)
    if not known.any():
        return np.empty(0, object), way[:0]
    _, first, line = np.unique(run[known], return_index=True, return_inverse=True)
    return shapely.linestrings(nodes.xy[at[known]], indices=line), way[known][first]


def way_polygons(ways: Elements, nodes: Nodes) -> Objects:
    """Each way as a valid polygon; None where it is open, incomplete or encloses nothing."""
    at = ragged.find(nodes.ids, ways.members)
    whole = (ragged.count(at < 0, ways.sizes) == 0) & (ways.sizes >= 4)
    first = ragged.firsts(ways.sizes)[whole]
    whole[whole] = at[first] == at[first + ways.sizes[whole] - 1]
    polygons = np.full(len(ways), None, object)
    if whole.any():
        xy = nodes.xy[at[np.repeat(whole, ways.sizes)]]
        rings = shapely.linearrings(xy, indices=ragged.owners(ways.sizes[whole]))
        polygons[whole] = shapely.polygons(rings)
    for k in np.flatnonzero(whole & ~shapely.is_valid(polygons)):
        polygons[k] = polygons_of(polygons[k]) or None
    return polygons


def way_centres(ways: Elements, nodes: Nodes) -> Floats:
    """The mean position of each way's corners; NaN where the file holds none of them."""
    at = ragged.find(nodes.ids, ways.members)
    owner = ragged.owners(ways.sizes)
    first = ragged.firsts(ways.sizes)[owner]
    used = (at >= 0) & ((at != at[first]) | (first == np.arange(len(at))))
    owner, at = owner[used], at[used]
    sums = [np.bincount(owner, nodes.xy[at, axis], len(ways)) for axis in (0, 1)]
    with np.errstate(invalid="ignore"):
        return np.column_stack(sums) / np.bincount(owner, minlength=len(ways))[:, None]


def way_areas(ways: Elements, nodes: Nodes) -> Floats:
    """The square metres that each small way encloses; 0 where it is open or incomplete."""
    at = ragged.find(nodes.ids, ways.members)
    if not len(at):
        return np.zeros(len(ways))
    owner = ragged.owners(ways.sizes)
    first = at[ragged.firsts(ways.sizes)[owner]]
    x, y = np.radians(nodes.xy[at] - nodes.xy[first]).T * EARTH_RADIUS
    x *= np.cos(np.radians(nodes.xy[first, 1]))
    cross = (x[:-1] * y[1:] - x[1:] * y[:-1]) * (owner[:-1] == owner[1:])
    closed = (ragged.count(at < 0, ways.sizes) == 0) & (ragged.count(at == first, ways.sizes) > 1)
    return np.abs(np.bincount(owner[1:], cross, len(ways))) / 2 * closed


def relation_polygons(relations: Elements, ways: Elements, nodes: Nodes) -> Objects:
    """Each relation's area; None where a member is missing or the outline does not close."""
    lines = np.append(way_lines(ways, nodes), np.array([None]))
    at = ragged.find(ways.ids, relations.members)
    polygons = np.full(len(relations), None, object)
    for k, (first, size) in enumerate(
        zip(ragged.firsts(relations.sizes), relations.sizes, strict=True)
    ):
        outline = lines[np.unique(at[first : first + size])]
        if size and not shapely.is_missing(outline).any():
            polygons[k] = _enclosed(shapely.multilinestrings(outline))
    return polygons


def _enclosed(outline: shapely.Geometry) -> shapely.Geometry | None:
    if not shapely.boundary(outline).is_empty:  # a loose end
        return None
    noded = outline if outline.is_simple else shapely.union_all(outline)
    return polygons_of(shapely.build_area(noded)) or None
