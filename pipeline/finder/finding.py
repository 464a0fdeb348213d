"""Find a place's outline, and the extract and population grid that cover it."""

import hashlib
import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

from evenreach.solver import InputError

from ..config.section import is_url
from ..files import atomic
from ..geography.area import areas_named, project_area
from ..osm.extract import Extract
from ..osm.shapes import polygons_of
from ..running.workspace import data_folder
from ..sources import nominatim
from ..sources.nominatim import Match
from ..sources.service import ServiceError
from . import geofabrik, grids
from .choosing import choose, holder_meant
from .geofabrik import Offer
from .servers import Input, published, server
from .terrain import Tiles, find_tiles

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """choice: which of several matches, from 1. osm: an extract in place of Geofabrik's.

    population: "ghs" or "worldpop", or else files or URLs.
    terrain: also heights and land cover, for travel off the roads.
    """

    place: str
    choice: int | None = None
    osm: str | None = None
    population: Sequence[str] = ()
    terrain: bool = False

    @property
    def grid(self) -> str | None:
        """The world's grid that is asked for, if no file is."""
        words = [word.lower() for word in self.population] or ["ghs"]
        return words[0] if len(words) == 1 and words[0] in grids.CREDITS else None


@dataclass(frozen=True, eq=False)
class Found:
    """rough: the outline is the extract's own, which runs somewhat outside the border."""

    match: Match
    rough: bool
    osm: Input
    population: list[Input]
    terrain: Tiles = field(default_factory=lambda: Tiles([], []))

    @property
    def inputs(self) -> list[Input]:
        return [self.osm, *self.population, *self.terrain.heights, *self.terrain.cover]

    @property
    def size(self) -> int:
        """The bytes to download, as far as they are known."""
        return sum(file.size or 0 for file in self.inputs)

    @cached_property
    def square_km(self) -> float:
        return project_area(self.match.outline).boundary.area / 1e6

    def to_dict(self) -> dict[str, Any]:
        known = all(file.size is not None for file in self.inputs)
        return {
            "place": self.match.title,
            "square_km": round(self.square_km, 1),
            "osm": self.osm.source,
            "population": [file.source for file in self.population],
            "terrain": [file.source for file in (*self.terrain.heights, *self.terrain.cover)],
            "bytes": self.size if known else None,
        }

    def __str__(self) -> str:
        def line(kind: str, file: Input) -> str:
            size = "size unknown" if file.size is None else f"{file.size / 1e6:,.1f} MB"
            return f"  {kind}: {file.source}" + (f" ({size})" if is_url(file.source) else "")

        unknown = any(file.size is None for file in self.inputs)
        return "\n".join(
            [
                f"Found {self.match}, {'about ' * self.rough}{self.square_km:,.0f} km²",
                line("Map", self.osm),
                *(line("People", file) for file in self.population),
                *(line("Heights", file) for file in self.terrain.heights),
                *(line("Land cover", file) for file in self.terrain.cover),
                f"  To download, unless kept from an earlier run: {'at least ' * unknown}"
                f"{self.size / 1e6:,.0f} MB",
            ]
        )


def find(request: Request) -> Found:
    """It asks the servers what they have, and downloads no data."""
    if not geofabrik.plain(request.place):
        raise InputError(f"{request.place!r} is no place. Name a country, a region or a town.")
    offer = None
    try:
        match = choose(_matches(request.place), request.place, request.choice)
    except ServiceError as error:
        match, offer = _without_nominatim(request, f"{server('NOMINATIM')}: {error}")
    rough, whole = offer is not None, match.outline
    if not request.osm:
        offer = offer or geofabrik.smallest(_index(), whole, match.name)
        if whole.difference(offer.outline).area > whole.area / 1000:
            match = replace(match, outline=polygons_of(whole.intersection(offer.outline)))
    match = replace(match, outline=_on_one_side(match.outline))
    if (lost := 1 - match.outline.area / whole.area) > 0.001:
        log.warning(
            "About %.2g%% of %s lies outside its extract or past the 180th meridian, and is left "
            "out. That is usually sea, or land overseas.",
            100 * lost,
            match.name,
        )
    project_area(match.outline)  # an area that is too large is refused before any download
    osm = _own(request.osm) if request.osm else _extract(offer)
    found = Found(match, rough, osm, _population(request, match, offer))
    if request.terrain:
        found = replace(found, terrain=find_tiles(match.outline, match.name))
    return found


def outline_in(extract: Path, name: str, choice: int | None = None) -> shapely.Geometry:
    """The boundary of that name in an extract, in degrees."""
    with Extract(extract) as opened:
        areas = [Match(name, kind, True, 0, "", shape) for kind, shape in areas_named(opened, name)]
    return choose(areas, name, choice).outline


def _matches(place: str) -> list[Match]:
    """The areas that the name may mean, after a second look if it found a town for its region."""
    matches = nominatim.areas_among(_results(place), place)
    if larger := holder_meant(matches, place):
        log.info("%r is not the %s, but %s", place, matches[0].kind or "place", larger)
        return nominatim.areas_among(_results(larger), larger)
    return matches


def _results(place: str) -> list[dict[str, Any]]:
    """Kept, as Nominatim's rules ask, and so that a choice's number stays the same."""
    address = server("NOMINATIM")
    kept = _kept("place", f"{address} {place}")
    with suppress(OSError, ValueError):
        return list(json.loads(kept.read_bytes()))
    log.info("Looking up %r", place)
    if results := nominatim.search(place, address, tries_unreached=1):
        with atomic(kept) as draft:
            draft.write_text(json.dumps(results), encoding="utf-8")
    return results


def _index() -> list[Offer]:
    return geofabrik.read_index(_kept("extracts", server("GEOFABRIK")))


def _kept(kind: str, asked: str) -> Path:
    name = f"{kind}-{hashlib.sha256(asked.encode()).hexdigest()[:12]}.json"
    return data_folder() / "downloads" / name


def _without_nominatim(request: Request, reason: str) -> tuple[Match, Offer | None]:
    """A boundary in the user's own extract, or else a region that has an extract of its name."""
    log.info("No look-up at %s", reason)
    if request.osm and not is_url(request.osm):
        name = request.place.partition(",")[0].strip()
        country = request.place.rpartition(",")[2].strip()
        outline = outline_in(Path(request.osm), name, request.choice)
        return Match(name, "", True, 0, country, outline), None
    index = _index()
    offers = {
        Match(", ".join([o.name, *map(str.title, o.folders)]), "", True, 0, "", o.outline): o
        for o in geofabrik.named(index, request.place)
    }
    if not offers:
        close = " or ".join(map(repr, geofabrik.similar(index, request.place)))
        raise InputError(
            f"Cannot look up {request.place!r} at {reason}. Without that, only the countries and "
            "regions that have an extract of their own are known. Check the network, or give an "
            "extract that holds the place with --osm."
            + (f" Did you mean {close}?" if close else "")
        )
    match = choose(list(offers), request.place, request.choice)
    return match, offers[match]


def _on_one_side(outline: shapely.Geometry) -> shapely.Geometry:
    """Of an area that straddles the 180th meridian, the larger side."""
    if outline.bounds[2] - outline.bounds[0] <= 180:
        return outline
    sides = (outline.intersection(shapely.box(west, -90, west + 180, 90)) for west in (-180, 0))
    return polygons_of(max(sides, key=lambda side: side.area))


def _own(source: str) -> Input:
    if is_url(source):
        return _only(source)
    if not Path(source).expanduser().exists():
        raise InputError(f"There is no file {source}. Check the path.")
    return Input(str(Path(source).expanduser().absolute()), 0)


def _extract(offer: Offer | None) -> Input:
    assert offer is not None
    return Input(offer.url, _only(offer.url).size or offer.size)


def _only(url: str) -> Input:
    for file in published([url]):
        return file
    raise InputError(f"The server has no file {url}. Give one with --osm or --population.")


def _population(request: Request, match: Match, offer: Offer | None) -> list[Input]:
    if request.grid is None:
        return [_own(source) for source in request.population]
    if request.grid == "worldpop":
        regions = [*sorted(offer.names), *offer.folders] if offer else []
        return [_only(grids.worldpop_file([match.country, *regions]))]
    if tiles := published(grids.ghs_tiles(match.outline)):
        return tiles
    raise InputError(
        f"{server('GHS')} has no GHS-POP tile for {match.name}. Try --population worldpop, or give "
        "it a file."
    )
