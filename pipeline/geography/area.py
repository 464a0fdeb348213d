"""The area to serve: its boundary and its metric CRS."""

import logging
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats

from ..osm.elements import Elements
from ..osm.extract import Extract
from ..osm.pbf import Batch, Box
from ..osm.shapes import DEGREES, polygons_of, reproject, transformer
from .mapped import mapped_land, outlines_of
from .phrases import suggestion

log = logging.getLogger(__name__)

EUROPE = (-25.0, 34.5, 35.0, 72.0)
MAX_SPAN = 3_000_000  # metres; beyond it no one map projection serves
NAME_KEYS = ("name", "name:en", "official_name", "int_name", "alt_name", "short_name")
_KEYS = (*NAME_KEYS, "admin_level", "place")
_LISTED = 12


@dataclass(frozen=True, eq=False)
class Area:
    """notes: on an area that the build chose by itself."""

    boundary: shapely.Geometry
    crs: str
    notes: tuple[str, ...] = ()

    def window(self, margin: float) -> Box:
        """Longitudes and latitudes that enclose the area and a margin of so many metres."""
        west, south, east, north = self.boundary.bounds
        box = (west - margin, south - margin, east + margin, north + margin)
        inverse = transformer(DEGREES, self.crs).transform_bounds
        west, south, east, north = inverse(*box, densify_pts=100, direction="INVERSE")
        return (west, south, east, north) if west < east else (-180, south, 180, north)


def project_area(outline: shapely.Geometry, crs: str | None = None) -> Area:
    """An outline in degrees, in the given CRS or a fitting one."""
    west, south, east, north = outline.bounds
    if east - west > 180:
        raise InputError(
            f"The area spans longitudes {west:g} to {east:g}. Choose a smaller one under [area], "
            "on one side of the 180th meridian."
        )
    chosen = _checked(crs) if crs else _fitting_crs((west + east) / 2, (south + north) / 2)
    smooth = shapely.segmentize(shapely.remove_repeated_points(outline), 0.02)
    boundary = shapely.transform(smooth, lambda xy: reproject(xy, DEGREES, chosen))
    west, south, east, north = boundary.bounds
    if not max(east - west, north - south) <= MAX_SPAN:
        raise InputError(
            f"The area is more than {MAX_SPAN // 1000:,} km across in {chosen}, which is the "
            "limit. Build it as several smaller regions, or change area.projection."
        )
    return Area(polygons_of(boundary), chosen)


def find_area(extract: Extract, relation: int | None, name: str | None, crs: str | None) -> Area:
    """The area of a relation or a name in the extract; with neither, the land that it maps."""
    log.info("Finding the area in %s", extract.path.name)
    if relation is not None:
        return project_area(_outline_of_relation(extract, relation), crs)
    if name:
        return project_area(_only_outline(extract, _named(extract, name)), crs)
    outline, words = mapped_land(extract)
    if not words:
        log.info("No area is given, so it is the whole rectangle of %s", extract.path.name)
        return project_area(outline, crs)
    note = (
        f"No area is given, so it is what {extract.path.name} maps: {words}. To serve another, "
        "set relation, name, file or bbox under [area]."
    )
    return replace(project_area(outline, crs), notes=(note,))


def areas_named(extract: Extract, name: str) -> list[tuple[str, shapely.Geometry]]:
    """The kind and the outline, in degrees, of each distinct area of that name."""
    found = _named(extract, name)
    areas: list[tuple[str, shapely.Geometry]] = []
    for k, outline in _whole_outlines(extract, found).items():
        level, place = found.tags["admin_level"][k], found.tags["place"][k]
        kind = "country" if level == "2" else place or (f"level {level}" if level else "boundary")
        if kind == "country" or not any(outline.equals(other) for _, other in areas):
            areas.append((kind, outline))
    return areas


def around_roads(lonlat: Floats, crs: str | None) -> Area:
    """The land that a road graph spans."""
    hull = shapely.convex_hull(shapely.linestrings(lonlat))
    return project_area(hull.buffer(0.001, quad_segs=2), crs)


def _outline_of_relation(extract: Extract, relation: int) -> shapely.Geometry:
    found = extract.select("relation", lambda batch: batch.ids == relation, _KEYS)
    if not len(found):
        raise InputError(f"{extract.path} has no relation {relation}. {_complete_areas(extract)}")
    return _only_outline(extract, found)


def _named(extract: Extract, name: str) -> Elements:
    areas = extract.select("relation", _is_named_area, _KEYS)
    for keys in (("name",), NAME_KEYS):
        hits = [k for k in range(len(areas)) if _plain(name) in _names(areas, k, keys)]
        if hits:
            return areas.take(np.array(hits))
    known = {text for key in NAME_KEYS for text in areas.tags[key]}
    hint = suggestion(name, known)
    raise InputError(
        f"{extract.path} has no area named {name!r}. {hint or _complete_areas(extract)}"
    )


def _only_outline(extract: Extract, found: Elements) -> shapely.Geometry:
    outlines = _whole_outlines(extract, found)
    first, *others = outlines.values()
    if not all(map(first.equals, others)):
        choices = "; ".join(_describe(found, k) for k in outlines)
        raise InputError(
            f"Several areas in {extract.path} have that name: {choices}. "
            "Choose one with area.relation."
        )
    return first


def _whole_outlines(extract: Extract, found: Elements) -> dict[int, shapely.Geometry]:
    """By position in `found`; at least one."""
    outlines = outlines_of(extract, found)
    whole = np.flatnonzero(~shapely.is_missing(outlines))
    if not len(whole):
        raise InputError(
            f"{_describe(found, 0)} is incomplete in {extract.path}: part of its outline lies "
            "outside the extract, or it does not close. Use a larger extract, or another area. "
            + _complete_areas(extract)
        )
    return {k: outlines[k] for k in whole.tolist()}


def _complete_areas(extract: Extract) -> str:
    areas = extract.select("relation", _is_named_area, _KEYS)
    sizes = np.nan_to_num(shapely.area(outlines_of(extract, areas)))
    whole = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    if not len(whole):
        return (
            "It holds no complete boundary (a truncated file has none): "
            "give area.bbox or area.file."
        )
    more = f"; and {len(whole) - _LISTED:,} smaller ones" if len(whole) > _LISTED else ""
    return f"Complete areas: {'; '.join(_describe(areas, k) for k in whole[:_LISTED])}{more}."


def _is_named_area(batch: Batch) -> Bools:
    return (batch.has("boundary", bool) | batch.has("place", bool)) & batch.has("name", bool)


def _describe(areas: Elements, k: int) -> str:
    level = areas.tags["admin_level"][k]
    name = areas.tags["name"][k] or "An unnamed area"
    return f"{name} (relation {areas.ids[k]}{f', level {level}' if level else ''})"


def _names(areas: Elements, k: int, keys: tuple[str, ...]) -> set[str]:
    return {_plain(areas.tags[key][k]) for key in keys}


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _fitting_crs(lon: float, lat: float) -> str:
    if EUROPE[0] <= lon <= EUROPE[2] and EUROPE[1] <= lat <= EUROPE[3]:
        return "EPSG:3035"
    return f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}"


def _checked(name: str) -> str:
    try:
        crs = CRS.from_user_input(name)
    except CRSError:
        raise InputError(f"area.projection is {name!r}; use a code such as EPSG:3035.") from None
    if not crs.is_projected or crs.axis_info[0].unit_name != "metre" or crs.to_epsg() == 3857:
        raise InputError(
            f"area.projection is {name!r}, which is not in true metres. Leave it out, or use "
            "a projected CRS such as EPSG:3035 or a UTM zone."
        )
    return crs.to_string()
