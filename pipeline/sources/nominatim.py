"""Look up a place's outline by its name."""

import json
import math
from dataclasses import dataclass
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from evenreach.solver import InputError

from .service import TRIES_UNREACHED, PassingError, request, retrying

RESULTS = 20
SAME_OUTLINE = 0.95  # the share that two outlines have in common, as a city and its county may


@dataclass(frozen=True, eq=False)
class Match:
    """One of Nominatim's results.

    title: the name with all the areas that hold it. kind: such as "town" or "school".
    settled: it is a boundary or a settlement, not a building or its grounds.
    """

    title: str
    kind: str
    settled: bool
    importance: float
    country: str
    outline: shapely.Geometry

    @property
    def name(self) -> str:
        return self.title.partition(",")[0]

    @property
    def square_km(self) -> float:
        """Near enough to tell a town from its district."""
        latitude = self.outline.centroid.y
        return self.outline.area * 111.2**2 * math.cos(math.radians(latitude))

    @property
    def is_area(self) -> bool:
        return self.settled and self.outline.area > 0

    def __str__(self) -> str:
        return f"{self.title} ({self.kind})" if self.kind else self.title


def search(place: str, server: str, tries_unreached: int = TRIES_UNREACHED) -> list[dict[str, Any]]:
    """Nominatim's results, the best first. Its rules ask that callers keep them."""
    query = {"q": place, "format": "jsonv2", "limit": RESULTS}
    query |= {"polygon_geojson": 1, "addressdetails": 1}

    def ask() -> list[dict[str, Any]]:
        url, language = f"{server.rstrip('/')}/search", {"Accept-Language": "en"}
        with request("GET", url, language, params=query) as response:
            try:
                results = json.loads(response.content)
                list(map(_match, results))
            except (ValueError, TypeError, KeyError, AttributeError, ShapelyError):
                raise PassingError("the answer is no list of places") from None
        return results

    return retrying(ask, server, tries_unreached)


def areas_among(results: list[dict[str, Any]], place: str) -> list[Match]:
    """The distinct areas that the name may mean, the best first; at least one."""
    matches = list(map(_match, results))
    areas: list[Match] = []
    for match in matches:
        if match.is_area and not any(_same(match, area) for area in areas):
            areas.append(match)
    best = next((match for match in matches if match.settled), None)
    if best and not best.is_area:  # an area of that name elsewhere is no stand-in for it
        areas = [area for area in areas if area.outline.intersects(best.outline)]
        if not areas:
            raise InputError(
                f"{best} is mapped as a point, with no outline. Name the municipality or district "
                "that it lies in; if you mean another place, add its region or country."
            )
    if not areas:
        others = f", only {'; '.join(map(str, matches[:3]))}" if matches else ""
        raise InputError(
            f"The map knows no area called {place!r}{others}. Check the spelling, and add the "
            "country."
        )
    return areas


def _match(result: dict[str, Any]) -> Match:
    geometry = result.get("geojson")
    spot = [float(result.get(axis, 0)) for axis in ("lon", "lat")]
    return Match(
        title=result["display_name"],
        kind=(result.get("addresstype") or result.get("type") or "").replace("_", " "),
        settled=result.get("category", result.get("class", "place")) in ("boundary", "place"),
        importance=float(result.get("importance") or 0),
        country=result.get("address", {}).get("country_code", ""),
        outline=shapely.make_valid(shape(geometry) if geometry else shapely.Point(spot)),
    )


def _same(a: Match, b: Match) -> bool:
    larger = max(a.outline.area, b.outline.area)
    return a.outline.intersection(b.outline).area > SAME_OUTLINE * larger
