"""With no area given: the land that an extract really maps.

A country's extract is cut along its border, but declares the rectangle round it, and a grid has
the neighbours' people in that rectangle too.
"""

import math

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..osm import ragged
from ..osm.elements import Elements, Objects
from ..osm.extract import Extract
from ..osm.pbf import Box
from ..osm.shapes import polygons_of, relation_polygons

FEW_ROADS = 10  # so few say nothing of where the map ends
INSIDE, WITH_FRINGE = 0.7, 0.97  # shares of the roads in a boundary, and within FRINGE of it
FRINGE = 1500  # metres
MARGIN, GAP = 500, 10_000  # metres kept round the roads; the widest gap between them that is kept
TAIL = 1000  # metres; a choice, as a shorter one adds little to the margin
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
NEARLY_ALL = 0.9  # of the rectangle
_METRES_PER_DEGREE = 111_195


def mapped_land(extract: Extract) -> tuple[shapely.Geometry, str]:
    """The outline in degrees, and words for it; no words where it is the file's rectangle."""
    bounds = extract.bounds()
    box = shapely.box(*bounds)
    ways = extract.select("way", lambda batch: batch.has("highway", bool), ["highway"])
    nodes = extract.nodes(ways.members)
    if bounds[2] - bounds[0] > 180 or not len(nodes.ids):
        return box, ""
    if found := _boundary_around(extract, nodes.xy[:: len(nodes.xy) // 20_000 + 1], box):
        return found
    if min(len(ways), len(nodes.ids)) < FEW_ROADS:
        return box, ""
    at, way = ragged.find(nodes.ids, ways.members), ragged.owners(ways.sizes)
    known = np.flatnonzero(at >= 0)
    at, way = at[known], way[known]
    starts, ends = nodes.xy[at[:-1]], nodes.xy[at[1:]]
    steps = (way[:-1] == way[1:]) & (np.diff(known) == 1)
    lengths = np.hypot(*((ends - starts) * _metres(bounds)).T) * steps
    tails, settled = _tails(extract, ways.tags["highway"], at, way, lengths, nodes.xy)
    words, steps = "", steps & ~tails
    if tails.any() and steps.any():
        rest = np.concatenate([starts[steps], ends[steps], settled])
        core = box.intersection(shapely.box(*rest.min(axis=0), *rest.max(axis=0)))
        if 0 < core.area < NEARLY_ALL * box.area:
            km = lengths[tails].sum() / 1000
            box, words = core, f", without {km:,.0f} km of bare roads that run past its cut"
    land = _land_along(starts[steps], ends[steps], box.bounds) if steps.any() else box
    if 0 < (share := land.area / box.area) < NEARLY_ALL:
        return land, f"the land round the extract's roads, {share:.0%} of its rectangle{words}"
    return box, words and f"its rectangle{words}"


def _tails(
    extract: Extract, classes: Objects, at: Ints, way: Ints, lengths: Floats, xy: Floats
) -> tuple[Bools, Floats]:
    """The steps that lie beyond the cut of an extract that keeps its ways whole, and the places
    of its buildings and settlements.

    at, way: each vertex's node and way. lengths: metres from each vertex to the next.
    A tail leads a long way to a dead end, past no junction, building or settlement. A track may
    really do so, but a main road does not, so there are tails only if one is a main road.
    """
    uses = np.bincount(at)[at]
    first = np.append(True, way[:-1] != way[1:])
    last = np.append(first[1:], True)

    def beyond(anchored: Bools) -> Bools:
        piece = np.cumsum(anchored | first)[:-1]
        loose = np.zeros(piece[-1] + 1, bool)
        loose[piece[((first & ~anchored)[:-1] | (last & ~anchored)[1:]) & (lengths > 0)]] = True
        tails = (loose & (np.bincount(piece, lengths) > TAIL))[piece] & (lengths > 0)
        return tails & np.isin(classes, MAIN_ROADS)[way[:-1][tails]].any()

    if not beyond(uses > 1).any():
        return np.zeros(len(lengths), bool), xy[:0]
    buildings = extract.select("way", lambda batch: batch.has("building", bool))
    places = extract.select("node", lambda batch: batch.has("place", bool))
    settled = extract.nodes(np.append(buildings.members, places.members)).xy
    metres = _metres(extract.bounds())
    near = KDTree(settled * metres).query(xy[at] * metres, distance_upper_bound=MARGIN)[0]
    return beyond((uses > 1) | np.isfinite(near)), settled


def _metres(bounds: Box) -> Floats:
    """In a degree of longitude and of latitude."""
    return _METRES_PER_DEGREE * np.array([math.cos(math.radians((bounds[1] + bounds[3]) / 2)), 1])


def outlines_of(extract: Extract, relations: Elements) -> Objects:
    ways = extract.ways(relations.members)
    return relation_polygons(relations, ways, extract.nodes(ways.members))


def _boundary_around(
    extract: Extract, roads: Floats, box: shapely.Geometry
) -> tuple[shapely.Geometry, str] | None:
    """The highest administrative area that lies in the box and holds all but a fringe of roads."""
    areas = extract.select(
        "relation",
        lambda batch: batch.has("boundary", "administrative".__eq__),
        ["name", "admin_level"],
    )
    levels = pd.to_numeric(areas.tags["admin_level"], errors="coerce")
    fringe = FRINGE / _METRES_PER_DEGREE
    for level in np.unique(levels[~np.isnan(levels)]):
        some = areas.take(levels == level)
        for k, outline in enumerate(outlines_of(extract, some)):
            if outline is None or shapely.contains_xy(outline.envelope, roads).mean() < INSIDE:
                continue
            around = outline.simplify(fringe / 10).buffer(fringe)
            shapely.prepare([outline, around])
            if (
                shapely.contains_xy(outline, roads).mean() >= INSIDE
                and shapely.contains_xy(around, roads).mean() >= WITH_FRINGE
                and outline.intersection(box.buffer(fringe)).area >= NEARLY_ALL * outline.area
            ):
                return outline, f"{some.tags['name'][k] or 'a boundary'} (relation {some.ids[k]})"
    return None


def _land_along(starts: Floats, ends: Floats, bounds: Box) -> shapely.Geometry:
    """The land within a margin of some lines, and between them."""
    from affine import Affine
    from rasterio.features import shapes

    low, high = np.reshape(bounds, (2, 2))
    metres = _metres(bounds)
    cell = max(MARGIN / 4, float(((high - low) * metres).max()) / 1000)
    step, rim = cell / metres, math.ceil(GAP / 2 / cell) + 1
    corner = low - rim * step
    starts, ends = (starts - corner) / step, (ends - corner) / step
    counts = np.minimum(np.abs(ends - starts).max(axis=1), 2000).astype(np.int64) + 2
    line = ragged.owners(counts)
    along = (ragged.ranks(counts) / (counts[line] - 1))[:, None]
    cells = (starts[line] + (ends - starts)[line] * along).astype(np.int64)
    empty = np.ones(np.ceil((high - low) / step).astype(np.int64) + 2 * rim, bool)
    empty[tuple(cells[((cells >= 0) & (cells < empty.shape)).all(axis=1)].T)] = False
    grown = ndimage.binary_fill_holes(ndimage.distance_transform_edt(empty) <= GAP / 2 / cell)
    land = ndimage.distance_transform_edt(grown) >= (GAP / 2 - max(MARGIN, 2 * cell)) / cell
    transform = Affine(step[0], 0, corner[0], 0, step[1], corner[1])
    pieces = shapes(land.T.astype(np.uint8), land.T, transform=transform)
    whole = shapely.MultiPolygon([shapely.geometry.shape(piece) for piece, _ in pieces])
    return polygons_of(polygons_of(whole.simplify(step[1])).intersection(shapely.box(*bounds)))
