"""Download a small area by its name: the outline from Nominatim, the data from Overpass."""

import hashlib
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import osmnx
import shapely

from evenreach.solver import InputError

from ..config.region import OsmSection
from ..files import atomic
from ..osm.pbf import Box
from ..sources import nominatim
from ..sources.service import TOO_MANY_PAUSE, PassingError, ServiceError, request, retrying
from .area import Area
from .survey import MIN_MARGIN, SETTLED_LAND

log = logging.getLogger(__name__)

MAX_SQUARE_KM = 2500  # of the box that is requested, buffer included
MAX_BYTES = 2 * 1024**3
TIMEOUT = 180
_MEND = "Or download an extract and give its path as osm.source, in place of osm.place."
_LATER = f"Check the network and try later. {_MEND}"

# Ways and relations in and near the area: where people live, water, and land not to build on.
LAND = (
    "[building]",
    f'[landuse~"^({"|".join(SETTLED_LAND)}|reservoir|basin|military)$"]',
    "[natural=water]",
    '[waterway~"^(river|riverbank|canal)$"]',
    "[military]",
    "[leisure=nature_reserve]",
    '[boundary~"^(protected_area|national_park)$"]',
)


def geocode(settings: OsmSection, folder: Path) -> Path:
    """A kept GeoJSON file with the place's outline."""
    place, server = str(settings.place), settings.nominatim_url or osmnx.settings.nominatim_url
    path = _kept(folder, place, (server, place), ".geojson")
    if path.exists():
        return path
    log.info("Looking up %r", place)
    try:
        found = nominatim.areas_among(nominatim.search(place, server), place)[0]
    except ServiceError as error:
        raise InputError(f"Cannot look up {place!r} at {server}: {error}. {_LATER}") from None
    log.info("Found %s", found)
    with atomic(path) as draft:
        draft.write_text(shapely.to_geojson(found.outline), encoding="utf-8")
    return path


def download(
    settings: OsmSection, area: Area, buffer: float, tags: Sequence[tuple[str, str]], folder: Path
) -> Path:
    """A kept .osm file with all that a build of this area reads."""
    margin = max(buffer, MIN_MARGIN)
    size = area.boundary.envelope.buffer(margin, join_style="mitre").area / 1e6
    if size > MAX_SQUARE_KM:
        raise InputError(
            f"{settings.place!r} and its buffer span {size:,.0f} km²; the limit for a place name "
            f"is {MAX_SQUARE_KM:,} km². Choose a smaller place. {_MEND}"
        )
    query = _query(area.window(margin), area.window(MIN_MARGIN), tags)
    url = (settings.overpass_url or osmnx.settings.overpass_url).rstrip("/") + "/interpreter"
    path = _kept(folder, str(settings.place), (url, query), ".osm")
    if not path.exists():
        log.info("Downloading %r from %s", settings.place, url)
        try:
            with atomic(path) as draft:
                retrying(lambda: _post(url, query, draft), url)
        except ServiceError as error:
            raise InputError(f"Cannot download from {url}: {error}. {_LATER}") from None
    return path


def _query(roads: Box, rest: Box, tags: Sequence[tuple[str, str]]) -> str:
    """One query for plain OSM XML. osmnx's own downloads keep no file that could be locked."""
    wide, near = (f"({s:.5f},{w:.5f},{n:.5f},{e:.5f})" for w, s, e, n in (roads, rest))
    parts = [f"way[{kind}]{wide}" for kind in ("highway", "route=ferry", "natural=coastline")]
    parts += [f"{kind}{layer}{near}" for layer in LAND for kind in ("way", "relation")]
    parts.append(f"node[place]{near}")
    parts.append(f'relation[boundary=administrative][admin_level~"^([6-9]|1[0-2])$"]{near}')
    for key, _ in tags:  # the key alone, since a value may be one of several
        text = "".join(c if c.isalnum() or c in ":_" else f"\\u{ord(c):04x}" for c in key)
        parts.append(f'nwr["{text}"]{near}')
    return f"[out:xml][timeout:{TIMEOUT}];({';'.join(parts)};);(._;>;);out;"


def _post(url: str, query: str, path: Path) -> None:
    ending, has_ways = b"", False
    with (
        request("POST", url, data={"data": query}, timeout=(10, TIMEOUT + 30)) as response,
        path.open("wb") as file,
    ):
        for chunk in response.iter_content(1 << 20):
            file.write(chunk)
            has_ways = has_ways or b"<way" in ending + chunk
            ending = (ending + chunk)[-2000:]
            if file.tell() > MAX_BYTES:
                raise InputError(f"{url} sent more than {MAX_BYTES:,} bytes, the limit. {_MEND}")
    # Overpass reports a failure with status 200, in a remark after the data that it has so far.
    if found := re.search(rb"<remark>(.*?)</remark>", ending, re.DOTALL):
        remark = found[1].decode(errors="replace").strip().rstrip(".")
        if "out of memory" in remark:
            raise InputError(f"{url} answered: {remark}. Choose a smaller place. {_MEND}")
        raise PassingError(remark, TOO_MANY_PAUSE)
    if not ending.rstrip().endswith(b"</osm>"):
        raise PassingError("the answer is not a whole OSM file")
    if not has_ways:
        raise InputError(
            f"{url} has no roads or buildings there. It may hold only a part of the world, or be "
            f"loading its data: try later, or set osm.overpass_url to another server. {_MEND}"
        )


def _kept(folder: Path, place: str, asked: tuple[str, str], suffix: str) -> Path:
    """The file for what one server was asked."""
    name = re.sub(r"\W+", "-", place.lower()).strip("-")[:40]
    return folder / f"{name}-{hashlib.sha256(repr(asked).encode()).hexdigest()[:10]}{suffix}"
