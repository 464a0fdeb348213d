"""What a column holds, told from its name."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

PADDING = " \t\r\n\x00\xa0\u200b\u202f\u3000\ufeff"

LONGITUDE = {"lon", "long", "lng", "longitude", "longitud", "longitudine", "längengrad", "länge"}
LATITUDE = {"lat", "latitude", "latitud", "latitudine", "breitengrad", "breite"}
EASTING = {"x", "easting", "xcoord", "xcoordinate", "rechtswert"}
NORTHING = {"y", "northing", "ycoord", "ycoordinate", "hochwert"}
PLANE_PAIRS = (("east", "north"), ("e_koord", "n_koord"))
SHAPES = ("wkt", "geometry", "geom", "the_geom", "wkb_geometry")
JOINED = {
    "coordinates", "coordinate", "coords", "coordenadas", "coordonnées", "koordinaten", "súradnice",
    "souřadnice", "gps", "gps_coordinates", "gps_location", "geopoint", "geo_point_2d", "location",
    "position", "latlon", "latlng", "latlong",
}  # fmt: skip

NAME_WORDS = {
    "name", "label", "title", "nom", "nombre", "nome", "naam", "nazov", "názov", "název", "nazwa",
}  # fmt: skip
SITE_WORDS = {"facility", "site", "station", "school", "clinic", "hospital"}
AREA_WORDS = {"admin", "adm", "country", "region", "province", "district", "county", "city", "town"}


class Places(NamedTuple):
    """The positions of the columns that say where a row lies: x and y, or one with both."""

    kind: Literal["degrees", "plane", "shape", "lat, lon", "lon, lat"]
    columns: tuple[int, ...]


def column_key(name: str) -> str:
    """A column's name without what people vary: case, padding, and the sign between words."""
    return "_".join(name.strip(PADDING).casefold().replace("-", " ").split())


def words_of(name: str) -> list[str]:
    """The words of `Latitude (WGS84)`, `@lat` or `siteLat`."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def find_places(header: Sequence[str]) -> list[Places]:
    """Each way in which a header gives places, the plainest first."""
    keys, words = list(map(column_key, header)), [words_of(name[:100]) for name in header]
    found = [Places("degrees", pair) for pair in _pairs(words, LONGITUDE, LATITUDE)]
    found += [Places("plane", pair) for pair in _pairs(words, EASTING, NORTHING)]
    found += [
        Places("plane", (keys.index(x), keys.index(y))) for x, y in PLANE_PAIRS if {x, y} <= {*keys}
    ]
    found += [Places("shape", (keys.index(key),)) for key in SHAPES if key in keys]
    for k, own in enumerate(words):
        axes = [word in LATITUDE for word in own if word in LATITUDE or word in LONGITUDE]
        if keys[k] in JOINED or (axes == [True, False] and len(own) <= 4):
            found.append(Places("lat, lon", (k,)))
        elif keys[k] == "lonlat" or (axes == [False, True] and len(own) <= 4):
            found.append(Places("lon, lat", (k,)))
    return found


def _pairs(words: list[list[str]], xs: set[str], ys: set[str]) -> list[tuple[int, int]]:
    """Columns whose names differ only in the axis, or in a compass point beside it."""

    def by_rest(axis: set[str]) -> dict[tuple[str, ...], int]:
        ignored = axis | EASTING | NORTHING | {"n", "e", "s", "w"}
        return {
            tuple(word for word in own if word not in ignored): k
            for k, own in reversed(list(enumerate(words)))
            if not axis.isdisjoint(own)
        }

    x, y = by_rest(xs), by_rest(ys)
    rests = sorted(x.keys() & y.keys(), key=lambda rest: (len(rest), x[rest]))
    return [(x[rest], y[rest]) for rest in rests if x[rest] != y[rest]]


def name_column(columns: Iterable[tuple[str, Iterable[str]]], also: str = "name") -> str | None:
    """Of columns with their cells, `name`, or else the name-like one that best tells rows apart."""
    scores = {}
    for column, cells in columns:
        words, key = set(words_of(column)), column_key(column)
        if words & NAME_WORDS or "name" in key or key == also:
            distinct = len({cell for cell in cells if cell})
            own = (key == "name", distinct, bool(words & SITE_WORDS), not words & AREA_WORDS)
            scores[column] = (distinct > 0, *own)
    return max(scores, key=scores.__getitem__, default=None)
