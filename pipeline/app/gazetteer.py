"""Find a village, a zone, a named site or a street of the region by a part of its name."""

import re
import unicodedata
from typing import Any

import geopandas as gpd
import numpy as np

from ..instance import Instance
from ..output.map_data import MapData

MOST_FOUND = 8
LETTERS = str.maketrans("łøđı", "lodi")  # these have no accent that Unicode can take off


class Gazetteer:
    """Streets are known from the candidates that stand on them, village by village."""

    def __init__(self, instance: Instance, maps: MapData) -> None:
        self._maps, sites = maps, instance.candidates
        zones = instance.zones[~instance.zones.is_empty & instance.zones.geometry.notna()]
        places, named = instance.places, sites[sites["name"] != ""]
        self._entries = [
            *zip(places["name"], places["kind"], _spots(places), strict=True),
            *((name, "zone", at) for name, at in zip(zones["name"], _spots(zones), strict=True)),
            *((name, "site", at) for name, at in zip(named["name"], _spots(named), strict=True)),
        ]
        if "street" in sites:
            streets = sites[sites["street"] != ""]
            xy = _spots(streets)
            for (street, place), rows in streets.groupby(["street", "place"]).indices.items():
                middle = np.linalg.norm(xy[rows] - xy[rows].mean(axis=0), axis=1).argmin()
                name = ", ".join(filter(None, [street, place]))
                self._entries.append((name, "street", xy[rows[middle]]))
        self._plain = [_plain(name) for name, _, _ in self._entries]

    def find(self, text: str) -> list[dict[str, Any]]:
        """Names that hold every word, whatever the accents; those that start so come first."""
        wanted = _plain(text)
        words, names = wanted.split(), self._plain
        rows = [k for k, name in enumerate(names) if words and all(w in name for w in words)]
        rows.sort(key=lambda k: (names[k] != wanted, not names[k].startswith(wanted)))
        return [
            {"name": name, "kind": kind.replace("_", " "), "at": self._maps.spot(at)}
            for name, kind, at in (self._entries[k] for k in rows[:MOST_FOUND])
        ]


def _spots(frame: gpd.GeoDataFrame) -> np.ndarray:
    return frame.representative_point().get_coordinates().to_numpy()


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold()).translate(LETTERS)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"\w+", bare))
