"""Where a table's rows lie: from numbers, degrees and minutes, a joined pair, or a geometry."""

import logging
import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from evenreach.solver.util.arrays import Floats

from ..voronoi import Shapes
from .placement import parse_crs
from .tables import Table
from .tables.headers import Places, find_places, words_of
from .tables.numerals import Stored
from .tables.table import MISSING

logger = logging.getLogger(__name__)

NUMBER = r"(\d+(?:[.,]\d+)?)"
ANGLE = re.compile(
    rf"([-+−NSEW]?)\s*{NUMBER}(?:(?:\s*[°º˚d:]\s*|\s+)(?:{NUMBER}(?:(?:\s*['′’´:]\s*|\s+)"
    rf"(?:{NUMBER}\s*(?:[\"″”]|['′’´]{{2}})?)?)?)?)?\s*([NSEW]?)",
    re.IGNORECASE,
)
SIGN_OF_ANGLE = re.compile(r"[°º˚]|\d[:\s]+\d|^\s*[NSEW]\s*\d|[\d'′\"″]\s*[NSEW]\s*$", re.I)
# The ways to part a pair, the surest first. A survey app adds the altitude and the accuracy.
PAIRS = (
    r"(\d.*?[NSEW])[\s,;/]*(\d.*[NSEW])",
    r"([NSEW].*?)[\s,;/]*([NSEW].*)",
    r"([^;/]+)[;/]([^;/]+)",
    r"(.+?),\s+(.+)",
    r"([^\s,]+),([^\s,]+)(?:,0)?",
    r"(\S+)\s+(\S+)(?:\s+[-\d.]+\s+[\d.]+)?",
)


def table_geometry(table: Table, assume_crs: str | None) -> gpd.GeoSeries:
    """The place of each row, or None where it gives none. Without a CRS, they are in degrees."""
    crs = parse_crs(assume_crs or "EPSG:4326")
    kind, columns = _choose(table, crs)
    if kind == "shape" or table.cells[columns[0]][0].lstrip().upper().startswith("POINT"):
        return gpd.GeoSeries(_shapes(table, columns[0]), crs=crs)
    degrees = crs.is_geographic or kind != "plane"
    if len(columns) == 1:
        table, columns = _parted(table, columns[0], x_first=kind == "lon, lat"), (0, 1)
    x, y = (
        _angles(table, column, sides) if degrees else table.numbers(column, default=np.nan)
        for column, sides in zip(columns, ("EW", "NS"), strict=True)
    )
    given = ~np.isnan(x + y)
    if np.abs([x[given], y[given]]).max(initial=0) <= 360 and crs.is_projected:
        crs = CRS("EPSG:4326")  # the user's CRS is meant for another file
    return gpd.GeoSeries(np.where(given, shapely.points(x, y), np.array(None)), crs=crs)


def _choose(table: Table, crs: CRS) -> Places:
    found = find_places(table.columns)
    if crs.is_projected:
        found.sort(key=lambda places: places.kind != "plane")
    first, *others = found
    names = [table.columns[k] for k in first.columns]
    if len(words_of(names[0])) > 1 and any(other.kind == first.kind for other in others):
        logger.warning("%s has several places in a row; %s are read.", table.name, ", ".join(names))
    return first


def _shapes(table: Table, column: int) -> Shapes:
    texts = np.array(table.text(column, allow_empty=True), dtype=object)
    binary = np.array([text[:2] in ("00", "01") for text in texts])
    shapes = shapely.from_wkt(np.where(binary, "", texts), on_invalid="ignore")
    shapes[binary] = shapely.from_wkb(texts[binary], on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        if texts[row].casefold() not in MISSING:
            raise table.error(column, row, "That is not a geometry in WKT.")
    return shapely.force_2d(shapes)


def _parted(table: Table, column: int, *, x_first: bool) -> Table:
    """The table with the two halves of a column before its own columns, x first."""
    xs, ys = [], []
    for row, text in enumerate(table.text(column, allow_empty=True)):
        halves = ["", ""]
        if text.casefold() not in MISSING:
            matches = (re.fullmatch(pair, text.strip("()[] ")) for pair in PAIRS)
            if not ((match := next(filter(None, matches), None)) and re.search(r"\d", match[1])):
                raise table.error(column, row, "Give two coordinates, as in 49.22, 18.74.")
            halves = [match[1].strip(), match[2].strip()]
        x, y = halves if x_first or re.search("[EW]", halves[0]) else halves[::-1]
        xs.append(x)
        ys.append(y)
    names = [f"the {axis} in {table.columns[column]}" for axis in ("longitude", "latitude")]
    return replace(table, columns=[*names, *table.columns], cells=[xs, ys, *table.cells])


def _angles(table: Table, column: int, sides: str) -> Floats:
    """Decimal degrees, also from 49°13′24″N and its kin. `sides`: the positive, then the other."""
    texts = table.text(column, allow_empty=True)
    rows = [row for row, text in enumerate(texts) if SIGN_OF_ANGLE.search(text)]
    cells = [list(own) if k == column else own for k, own in enumerate(table.cells)]
    for row in rows:
        if match := ANGLE.fullmatch(texts[row]):
            sign, *numbers, side = match.groups("")
            parts = [float(number.replace(",", ".")) for number in numbers if number]
            side = side.upper() or sign.upper().strip("-+−")
            if side not in sides:
                raise table.error(column, row, f"Use {' or '.join(sides)}; is the pair swapped?")
            if max(parts[1:], default=0) <= 60:
                value = sum(part / 60**k for k, part in enumerate(parts))
                negative = sign in ("-", "−") or side == sides[1]
                cells[column][row] = Stored(-value if negative else value)
    return replace(table, cells=cells).numbers(column, default=np.nan, small=True)
