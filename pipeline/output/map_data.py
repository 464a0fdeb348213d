"""What the report's map draws, as compact JSON: whole metres east and south of its corner."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from evenreach.solver.arrays import Floats, Ints

from ..instance import Instance
from .shapes import lines_of
from .theme import CHANGES, COLOURS, MAIN_ROADS
from .view import PlanView

FINEST_DETAIL = 1 / 8000  # of the area's extent
MOST_MINOR_VERTICES = 1_200_000  # past this, only main roads are drawn


class MapData:
    """Only the points with people are drawn. Lines and positions are given as steps."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        west, south, east, north = instance.boundary.bounds
        self._corner, self._size = np.array([west, north]), [east - west, north - south]
        self._tolerance = max(self._size) * FINEST_DETAIL
        self._shown = np.flatnonzero(instance.demand["population"].to_numpy() > 0)

    def build(self, views: Sequence[PlanView]) -> dict[str, Any]:
        instance = self._instance
        demand, roads, zones = instance.demand.iloc[self._shown], instance.roads, instance.zones
        main = roads["highway"].isin(MAIN_ROADS)
        minor = roads.geometry[~main].to_numpy()
        if shapely.get_num_coordinates(minor).sum() > MOST_MINOR_VERTICES:
            minor = minor[:0]
        drawn = zones[~zones.is_empty & zones.geometry.notna()]
        return {
            "size": [round(side) for side in self._size],
            "cell": float(instance.cell_size),
            "unit": instance.unit,
            "estimate": bool(instance.population_is_estimate),
            "colours": COLOURS,
            "changes": CHANGES,
            "points": _steps(self._local(demand.get_coordinates().to_numpy())).ravel().tolist(),
            "people": demand["population"].tolist(),
            "zone": demand["zone_index"].tolist(),
            "zoneNames": zones["name"].tolist(),
            "zoneLabels": [
                [name, *self._spot(shape.representative_point()), round(shape.area**0.5)]
                for name, shape in zip(drawn["name"], drawn.geometry, strict=True)
            ],
            "boundary": self._lines([instance.boundary]),
            "zones": self._lines(drawn.geometry),
            "mainRoads": self._lines(roads.geometry[main]),
            "minorRoads": self._lines(minor),
            "plans": [self._plan(view) for view in views],
        }

    def _plan(self, view: PlanView) -> dict[str, Any]:
        plan, shown = view.plan, self._shown
        sites = [
            {
                "at": self._spot(site.geometry),
                "number": site.number,
                "label": site.label,
                "existing": site.existing,
                "people": round(site.population),
                "longest": None if np.isnan(site.max_distance) else round(site.max_distance),
            }
            for site in view.facilities.itertuples()
        ]
        return {
            # Rounding up keeps each point in its band.
            "distance": _steps(np.ceil(plan.distances[shown]).astype(np.int64)).tolist(),
            "site": _steps(np.searchsorted(plan.indices, plan.assignment[shown])).tolist(),
            "sites": sites,
            "areas": self._lines(view.service_areas.geometry),
            "route": self._lines(view.routes.geometry[:1]),
            "worst": self._local(view.worst_place).tolist(),
        }

    def _local(self, xy: Floats) -> Ints:
        return np.round((xy - self._corner) * (1, -1)).astype(np.int64)

    def _spot(self, point: shapely.Point) -> list[int]:
        return [int(value) for value in self._local(np.array([point.x, point.y]))]

    def _lines(self, shapes: Any) -> dict[str, list[int]]:
        vertices, line = lines_of(shapes, self._tolerance)
        counts = np.unique(line, return_counts=True)[1]
        return {"counts": counts.tolist(), "steps": _steps(self._local(vertices)).ravel().tolist()}


def _steps(values: Ints) -> Ints:
    return np.diff(values, axis=0, prepend=0)
