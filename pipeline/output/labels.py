"""What a resident would call a site or a spot."""

import re
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from evenreach.solver.util.arrays import Ints

from .language import ENGLISH, Language
from .memory import remembered

if TYPE_CHECKING:
    import geopandas as gpd

    from ..instance import Instance

NEAR_A_STREET, NEAR_A_PLACE = 2000, 5000  # metres


def site_labels(instance: "Instance", indices: Ints, words: Language = ENGLISH) -> list[str]:
    """Distinct names for some candidates: their own, their street and village, or their zone."""
    numbers = site_numbers(instance, indices)
    labels = [
        _worded(label, words) or words.say("Site {number}", number=number)
        for label, number in zip(_labels(instance, tuple(indices)), numbers, strict=True)
    ]
    total = Counter(labels)
    return [
        words.say("{name} (site {number})", name=label, number=number)
        if total[label] > 1
        else label
        for label, number in zip(labels, numbers, strict=True)
    ]


def _worded(label: str, words: Language) -> str:
    """The build names open country by the nearest place, in English."""
    label = re.sub("^Near (.+)", lambda near: words.say("Near {place}", place=near[1]), label)
    return re.sub("(?<=, )near (.+)", lambda near: words.say("near {place}", place=near[1]), label)


@remembered
def _labels(instance: "Instance", indices: tuple[int, ...]) -> list[str]:
    labels = np.array([_own_label(instance, index) for index in indices], dtype=object)
    points = instance.candidates.geometry.array[list(indices)][labels == ""]
    if len(instance.zones) > 1:
        labels[labels == ""] = nearest_names(instance.zones, points)
    elif len(points):
        streets = nearest_names(_streets(instance), points, NEAR_A_STREET)
        places = nearest_names(instance.places, points, NEAR_A_PLACE)
        near = [street or place for street, place in zip(streets, places, strict=True)]
        labels[labels == ""] = [name and f"Near {name}" for name in near]
    return list(labels)


@remembered
def _own_label(instance: "Instance", index: int) -> str:
    return instance.site_label(index)


@remembered
def _streets(instance: "Instance") -> "gpd.GeoDataFrame":
    """The candidates that stand on a named street, under its name."""
    named = instance.candidates.assign(name=instance.candidates.get("street", ""))
    return named[named["name"] != ""]


def site_numbers(instance: "Instance", indices: Ints) -> Ints:
    """Count some candidates from north to south, as every map does."""
    from .upright import upright_candidates

    x, y = upright_candidates(instance)[indices].T
    return np.argsort(np.lexsort((x, -y))) + 1


def place_names(instance: "Instance", points: Ints) -> list[str]:
    """For some demand points, the nearest village or town, or else their zone."""
    demand = instance.demand.iloc[points]
    near = nearest_names(instance.places, demand.geometry, NEAR_A_PLACE)
    return [place or zone for place, zone in zip(near, demand["zone"], strict=True)]


@remembered
def neighbourhoods(instance: "Instance") -> tuple[Ints, list[str]]:
    """Each demand point's zone, or where there is one only, its nearest place; and their names."""
    demand = instance.demand
    if len(instance.zones) > 1:
        return demand["zone_index"].to_numpy(), instance.zones["name"].tolist()
    near = nearest_names(instance.places, demand.geometry, NEAR_A_PLACE)
    names, numbers = np.unique(near, return_inverse=True)
    return numbers, names.tolist()


def nearest_names(named: "gpd.GeoDataFrame", points: Any, within: float | None = None) -> list[str]:
    names = np.full(len(points), "", dtype=object)
    if len(named) and len(points):
        at, row = named.sindex.nearest(points, return_all=False, max_distance=within)
        names[at] = named["name"].iloc[row].to_numpy()
    return list(names)
