"""What a resident would call a site or a spot."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from evenreach.solver.util.arrays import Ints

from .memory import remembered

if TYPE_CHECKING:
    import geopandas as gpd

    from ..instance import Instance

NEAR_A_STREET, NEAR_A_PLACE = 2000, 5000  # metres


def site_labels(instance: "Instance", indices: Ints) -> list[str]:
    """Distinct names for some candidates: their own, their street and village, or their zone."""
    numbers = site_numbers(instance, indices)
    labels = [
        _label(instance, int(index)) or f"Site {number}"
        for index, number in zip(indices, numbers, strict=True)
    ]
    total = Counter(labels)
    return [
        f"{label} (site {number})" if total[label] > 1 else label
        for label, number in zip(labels, numbers, strict=True)
    ]


@remembered
def _label(instance: "Instance", index: int) -> str:
    label, point = instance.site_label(index), instance.candidates.geometry.array[[index]]
    if label:
        return label
    if len(instance.zones) > 1:
        return nearest_names(instance.zones, point)[0]
    street = nearest_names(_streets(instance), point, NEAR_A_STREET)[0]
    near = street or nearest_names(instance.places, point, NEAR_A_PLACE)[0]
    return near and f"Near {near}"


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


def nearest_names(named: "gpd.GeoDataFrame", points: Any, within: float | None = None) -> list[str]:
    names = np.full(len(points), "", dtype=object)
    if len(named) and len(points):
        at, row = named.sindex.nearest(points, return_all=False, max_distance=within)
        names[at] = named["name"].to_numpy()[row]
    return list(names)
