"""The user's own roads: lines with a class, which meet wherever they cross or nearly touch."""

import logging
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..osm.elements import Objects
from ..reading.names import described, texts_of
from ..roads.segments import Segments
from .obstacles import Obstacles
from .paces import CYCLE, DRIVE, WALK
from .speeds import CLASS, FIRST_ROAD, Speeds

log = logging.getLogger(__name__)

# The class of OpenStreetMap that a road is drawn as tells its mode too.
MODE_OF_HIGHWAY = {"path": WALK, "cycleway": CYCLE, "tertiary": DRIVE, "primary": DRIVE}
MAIN_ROAD = 3.6 / 60  # seconds per metre
GAP = 50  # metres; a road that ends this near to another is taken to join it
GRAIN = 0.1  # metres to which the lines are rounded
STEP = 500  # metres; the longest segment, so that a road through the area has a node in it
_ROW_NUMBERS = ("id", "cat", "fid", "objectid")


def own_roads(layer: gpd.GeoDataFrame, name: str, speeds: Speeds, barriers: Obstacles) -> Segments:
    """A road whose class has the speed 0 is left out."""
    lines, feature = shapely.get_parts(np.asarray(layer.geometry), return_index=True)
    is_line = shapely.get_dimensions(lines) == 1
    if not is_line.any():
        raise InputError(f"{name} holds no lines. Give terrain.roads a layer of lines.")
    rows = _rows(layer, name, speeds)
    used = is_line & np.isfinite(speeds.paces[rows[feature]])
    lines, feature = lines[used], feature[used]
    links, leaving = _gaps(lines, barriers)
    lines, feature = np.append(lines, links), np.append(feature, feature[leaving])

    noded = shapely.segmentize(shapely.get_parts(shapely.union_all(lines, grid_size=GRAIN)), STEP)
    vertices, line = shapely.get_coordinates(noded, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])
    xy, node = np.unique(vertices, axis=0, return_inverse=True)
    middles = shapely.points((vertices[first] + vertices[first + 1]) / 2)
    segment, under = shapely.STRtree(lines).query(middles, "dwithin", 2 * GRAIN)
    order = np.lexsort((speeds.paces[rows[feature[under]]], segment))  # the fastest, of overlaps
    feature = feature[under[order][np.diff(segment[order], prepend=-1) > 0]]
    paces, modes = speeds.paces[rows[feature]], speeds.modes[rows[feature]]
    marks = np.char.lower([texts_of(layer, "bridge"), texts_of(layer, "tunnel")])
    aloft = np.logical_or(*~np.isin(marks, ("", "no", "n", "false", "f", "0")))
    return replace(
        _plain_roads(xy, node[first], node[first + 1], paces, modes), aloft=aloft[feature]
    )


def no_roads() -> Segments:
    none = np.empty(0, np.int64)
    return _plain_roads(np.empty((0, 2)), none, none, np.empty(0), none)


def _plain_roads(xy: Floats, tails: Ints, heads: Ints, paces: Floats, modes: Ints) -> Segments:
    """Two-way roads on the ground, with no names and no waits."""
    lengths, count = np.hypot(*(xy[heads] - xy[tails]).T), len(tails)
    main = (modes == DRIVE) & (paces <= MAIN_ROAD)
    no, no_wait = np.zeros(count, bool), np.zeros(count, np.int64)
    return Segments(
        xy,
        tails,
        heads,
        oneway=no,
        lengths=lengths,
        seconds=lengths * paces,
        back_seconds=lengths * paces,
        highway=np.array([*MODE_OF_HIGHWAY], object)[modes + main],
        name=np.full(count, "", object),
        open=~no,
        through=no,
        aloft=no,
        tail_wait=no_wait,
        head_wait=no_wait,
    )


def _gaps(lines: Objects, barriers: Obstacles) -> tuple[Objects, Ints]:
    """Links from loose ends to the nearest other line, and the line that each leaves."""
    ends = np.append(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    end, other = shapely.STRtree(lines).query(ends, "dwithin", GAP)
    apart = end % max(len(lines), 1) != other
    end, links = end[apart], shapely.shortest_line(ends[end[apart]], lines[other[apart]])
    order = np.lexsort((shapely.length(links), end))
    best = order[np.diff(end[order], prepend=-1) > 0]
    best = best[(shapely.length(links[best]) > 0) & ~barriers.meet(links[best])]
    return links[best], end[best] % max(len(lines), 1)


def _rows(layer: gpd.GeoDataFrame, name: str, speeds: Speeds) -> Ints:
    """Each road's row of the speeds, by the column that fits them."""
    columns = [key for key in layer if key not in ("geometry", *_ROW_NUMBERS)]
    found = {key: _matches(texts_of(layer, key), speeds) for key in columns}
    # Small numbers fit by chance, as in a column of lanes, so they need a name that says class.
    named = [key for key in columns if key in CLASS or any(w in key for w in ("clas", "type"))]
    fitting = [key for key in columns if key in named or found[key][1]]
    best = max(fitting, key=lambda key: (key == "class", np.mean(found[key][0] >= 0)), default=None)
    if best is None:
        raise InputError(
            f"{name} has no column with the class of each road; it has: "
            f"{', '.join(columns[:20]) or 'none'}. Add a column `class` with classes or labels "
            f"of {speeds.name}."
        )
    rows = found[best][0]
    if (lacking := rows < 0).any():
        values = ", ".join(map(repr, sorted(set(texts_of(layer[lacking], best)))[:20]))
        raise InputError(
            f"{speeds.name} has no speed for the roads of {name} whose {best} is {values}, such as "
            f"{described(layer[lacking])}. Add a row with that label or class (as in AccessMod, "
            f"road class 1 is class {FIRST_ROAD + 1} of the table)."
        )
    if speeds.classes.max() < FIRST_ROAD and not found[best][1]:
        log.warning(
            "%s has no classes from %d, so the roads of %s take these of its rows: %s. If those "
            "are land cover, add rows for the roads.",
            *(speeds.name, FIRST_ROAD, name),
            ", ".join(
                f"{speeds.classes[k]:.0f} {speeds.labels[k]}".strip() for k in np.unique(rows)
            ),
        )
    return rows


def _matches(texts: list[str], speeds: Speeds) -> tuple[Ints, bool]:
    """Each text's row or -1, and whether the texts are surely meant as classes or labels."""

    def plain(label: str) -> str:
        return " ".join(label.casefold().replace("_", " ").split())

    labels = {plain(label): row for row, label in enumerate(speeds.labels) if label}
    by_label = np.array([labels.get(plain(text), -1) for text in texts])
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    sure = bool(
        (by_label >= 0).any() or np.isin(numbers[numbers >= FIRST_ROAD], speeds.classes).any()
    )
    if speeds.classes.max() >= FIRST_ROAD:
        numbers = numbers + FIRST_ROAD * (numbers < FIRST_ROAD)
    by_class = pd.Index(speeds.classes).get_indexer(numbers)
    return np.where(by_class >= 0, by_class, by_label), sure
