"""Download a small area by its name: the outline from Nominatim, the data from Overpass."""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import osmnx
import requests
import shapely

from evenreach.solver import InputError

from ..config.region import OsmSection
from ..files import atomic
from ..osm.pbf import Box
from .area import Area
from .survey import MIN_MARGIN, SETTLED_LAND

log = logging.getLogger(__name__)
T = TypeVar("T")

MAX_SQUARE_KM = 2500  # of the box that is requested, buffer included
MAX_BYTES = 2 * 1024**3
PAUSES = (5.0, 20.0, 60.0)  # seconds before each further try
TIMEOUT = 180
_MEND = "Or download an extract and give its path as osm.source, in place of osm.place."


class _BusyError(Exception):
    """A failure that may pass."""


def geocode(settings: OsmSection, folder: Path) -> Path:
    """A kept GeoJSON file with the place's outline."""
    path = _kept(folder, settings, settings.place, ".geojson")
    if path.exists():
        return path
    log.info("Looking up %r", settings.place)
    url = settings.nominatim_url or osmnx.settings.nominatim_url
    # osmnx would retry a busy server without end; the hook raises before it can.
    options = {**osmnx.settings.requests_kwargs, "hooks": {"response": _check_status}}
    with _osmnx_settings(nominatim_url=url, use_cache=False, requests_kwargs=options):
        try:
            found = _retrying(lambda: osmnx.geocode_to_gdf(str(settings.place)), url)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{url} knows no area called {settings.place!r} ({error}). Check the spelling, "
                f"and add the country. {_MEND}"
            ) from error
    log.info("Found %s", found["display_name"].iloc[0])
    with atomic(path) as draft:
        draft.write_text(shapely.to_geojson(found.geometry.iloc[0]), encoding="utf-8")
    return path


def download(
    settings: OsmSection, area: Area, buffer: float, tag: tuple[str, str] | None, folder: Path
) -> Path:
    """A kept .osm file with all that a build of this area reads."""
    margin = max(buffer, MIN_MARGIN)
    size = area.boundary.envelope.buffer(margin, join_style="mitre").area / 1e6
    if size > MAX_SQUARE_KM:
        raise InputError(
            f"{settings.place!r} and its buffer span {size:,.0f} km²; the limit for a place name "
            f"is {MAX_SQUARE_KM:,} km². Choose a smaller place. {_MEND}"
        )
    query = _query(area.window(margin), area.window(MIN_MARGIN), tag)
    path = _kept(folder, settings, query, ".osm")
    if not path.exists():
        url = (settings.overpass_url or osmnx.settings.overpass_url).rstrip("/") + "/interpreter"
        log.info("Downloading %r from %s", settings.place, url)
        with atomic(path) as draft:
            _retrying(lambda: _post(url, query, draft), url)
    return path


def _query(roads: Box, rest: Box, tag: tuple[str, str] | None) -> str:
    """One query for plain OSM XML. osmnx's own downloads keep no file that could be locked."""
    wide, near = (f"({s:.5f},{w:.5f},{n:.5f},{e:.5f})" for w, s, e, n in (roads, rest))
    layers = ["[building]", f'[landuse~"^({"|".join(SETTLED_LAND)})$"]']
    parts = [f"way[highway]{wide}", f"way[natural=coastline]{wide}"]
    parts += [f"{kind}{layer}{near}" for layer in layers for kind in ("way", "relation")]
    parts.append(f'relation[boundary=administrative][admin_level~"^([6-9]|1[0-2])$"]{near}')
    if tag:  # the key alone, since a value may be one of several
        key = "".join(c if c.isalnum() or c in ":_" else f"\\u{ord(c):04x}" for c in tag[0])
        parts.append(f'nwr["{key}"]{near}')
    return f"[out:xml][timeout:{TIMEOUT}];({';'.join(parts)};);(._;>;);out;"


def _post(url: str, query: str, path: Path) -> None:
    headers = {"User-Agent": "evenreach"}
    options: dict[str, Any] = {"timeout": TIMEOUT + 30, "stream": True, "headers": headers}
    with requests.post(url, {"data": query}, **options) as response, path.open("wb") as file:
        _check_status(response)
        ending = b""
        for chunk in response.iter_content(1 << 20):
            file.write(chunk)
            ending = (ending + chunk)[-2000:]
            if file.tell() > MAX_BYTES:
                raise InputError(f"{url} sent more than {MAX_BYTES:,} bytes, the limit. {_MEND}")
    # Overpass reports a timeout with status 200, in a remark after the data that it has so far.
    if remark := re.search(rb"<remark>(.*?)</remark>", ending, re.DOTALL):
        raise _BusyError(remark[1].decode(errors="replace").strip())
    if not ending.rstrip().endswith(b"</osm>"):
        raise _BusyError("the answer is not a whole OSM file")


def _check_status(response: requests.Response, **_: object) -> None:
    if response.status_code == 429 or response.status_code >= 500:
        raise _BusyError(f"status {response.status_code}")
    if response.status_code >= 400:
        address = response.url.partition("?")[0]
        raise InputError(f"{address} refused the request (status {response.status_code}). {_MEND}")


def _retrying(request: Callable[[], T], url: str) -> T:
    pauses = list(PAUSES)
    while True:
        try:
            return request()
        except (_BusyError, requests.RequestException) as error:
            reason = error if isinstance(error, _BusyError) else "the connection failed"
            if not pauses:
                raise InputError(
                    f"No answer from {url} in {len(PAUSES) + 1} tries: {reason}. Check the "
                    f"network and try later. {_MEND}"
                ) from error
            log.warning("%s: %s; trying again in %g s.", url, reason, pauses[0])
            time.sleep(pauses.pop(0))


@contextmanager
def _osmnx_settings(**values: object) -> Iterator[None]:
    before = {key: getattr(osmnx.settings, key) for key in values}
    vars(osmnx.settings).update(values)
    try:
        yield
    finally:
        vars(osmnx.settings).update(before)


def _kept(folder: Path, settings: OsmSection, request: str | None, suffix: str) -> Path:
    name = re.sub(r"\W+", "-", str(settings.place).lower()).strip("-")[:40]
    return folder / f"{name}-{hashlib.sha256(str(request).encode()).hexdigest()[:10]}{suffix}"
