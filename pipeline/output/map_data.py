"""What the pages' map draws, as compact JSON: whole metres east and south of its corner."""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evenreach.solver.util.arrays import Floats, Ints

from ..instance import Direction, Instance
from . import answers
from .labels import site_labels, site_numbers
from .question import measure, state_question
from .scenery import Lines, scenery_of
from .service_areas import borders
from .theme import CHANGES, COLOURS, DOT_SPREAD, FULL_DOT, Bands
from .upright import upright_candidates
from .view import PlanView

MOST_MINOR_VERTICES = 1_200_000  # past this, only main roads are drawn


class MapData:
    """Only the points with people are drawn. Lines and positions are given as steps."""

    def __init__(self, instance: Instance, direction: Direction) -> None:
        self._instance, self._direction = instance, direction
        self._scenery = scenery = scenery_of(instance)
        (west, south), (east, north) = scenery.extent
        self._corner, self._size = np.array([west, north]), [east - west, north - south]
        self._shown = np.flatnonzero(sum(instance.groups.values(), instance.people()) > 0)

    def region(self) -> dict[str, Any]:
        instance, scenery, shown = self._instance, self._scenery, self._shown
        layers, zones = dict(scenery.layers), instance.zones
        if len(layers["minor_roads"].line) > MOST_MINOR_VERTICES:
            layers["minor_roads"] = scenery.lines([])
        named = zones[~zones.is_empty & zones.geometry.notna()]
        if scenery.places or len(zones) == 1:
            named = named[:0]
        return {
            "size": [round(side) for side in self._size],
            "cell": float(instance.cell_size),
            "turn": scenery.turn.angle,
            "unit": instance.unit,
            "measure": measure(instance, self._direction),
            "travel": state_question(instance, direction=self._direction),
            "dots": {"full": FULL_DOT, "spread": DOT_SPREAD},
            "estimate": bool(instance.population_is_estimate),
            "colours": COLOURS | {"outside": scenery.outside},
            "changes": CHANGES,
            "points": _steps(self._local(scenery.homes[shown])).ravel().tolist(),
            "people": instance.people()[shown].tolist(),
            "groups": [[name, people[shown].tolist()] for name, people in instance.groups.items()],
            "zone": instance.demand["zone_index"].to_numpy()[shown].tolist(),
            "zoneNames": zones["name"].tolist(),
            "zoneLabels": [
                [name, *self.spot(shape.representative_point().coords[0]), round(shape.area**0.5)]
                for name, shape in zip(named["name"], named.geometry, strict=True)
            ],
            "places": [
                [name, *self._local(np.array([x, y])).tolist(), rank]
                for name, x, y, rank in scenery.places
            ],
            "layers": {name: self._lines(lines) for name, lines in layers.items()},
        }

    def plan(self, view: PlanView) -> dict[str, Any]:
        scenery, shown = self._scenery, self._shown
        content = {
            **self._trips(view, view.plan.distances, view.plan.assignment),
            "group": view.group,
            "sites": self._sites(view),
            "closing": self._local(upright_candidates(self._instance)[view.closing]).tolist(),
            "areas": self._lines(scenery.segments(borders(self._instance, view.plan))),
            "route": self._lines(scenery.lines([view.longest_route])),
            "worst": self._local(scenery.homes[view.worst_point]).tolist(),
            "exempt": np.flatnonzero(view.exempt[shown]).tolist(),
            "directed": np.flatnonzero(view.directed[shown]).tolist(),
        }
        if view.backup:
            content["backup"] = self._trips(view, *view.backup)
        if view.annex.room:
            content["room"] = self._lines(scenery.lines(answers.room_to_choose(view).geometry))
        return content

    def spot(self, xy: ArrayLike) -> list[Any]:
        """Positions in the instance's CRS, on the map."""
        return self._local(self._scenery.turn(xy)).tolist()

    def position(self, spots: ArrayLike) -> Floats:
        """Spots on the map, in the instance's CRS."""
        return self._scenery.turn.back(np.asarray(spots) * (1, -1) + self._corner)

    def _sites(self, view: PlanView) -> list[dict[str, Any]]:
        instance, plan, trips = self._instance, view.plan, view.trips
        people, longest, _ = trips.by(trips.slots, plan.p)
        columns = {
            "id": plan.sites,
            "at": self._local(upright_candidates(instance)[plan.indices]).tolist(),
            "number": site_numbers(instance, plan.indices).tolist(),
            "label": site_labels(instance, plan.indices),
            "existing": instance.candidates["existing"].to_numpy(bool)[plan.indices].tolist(),
            "people": [round(count) for count in people],
            "longest": [None if np.isnan(trip) else round(trip) for trip in longest],
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _trips(self, view: PlanView, distances: Floats, sites: Ints) -> dict[str, Any]:
        """Rounding up keeps each point in its band; -1 stands for no way."""
        lengths = np.nan_to_num(np.ceil(distances[self._shown]), posinf=-1)
        slots = np.searchsorted(view.plan.indices, sites[self._shown])
        return {"distance": _packed(lengths), "site": _packed(slots)}

    def _local(self, xy: Floats) -> Ints:
        return np.round((xy - self._corner) * (1, -1)).astype(np.int64)

    def _lines(self, lines: Lines) -> dict[str, list[int]]:
        counts = np.unique(lines.line, return_counts=True)[1]
        steps = _steps(self._local(lines.vertices))
        return {"counts": counts.tolist(), "steps": steps.ravel().tolist()}


def legend(bands: Bands) -> dict[str, Any]:
    return {"edges": bands.edges, "labels": bands.labels, "colours": bands.colours}


def _steps(values: Ints) -> Ints:
    return np.diff(values, axis=0, prepend=0)


def _packed(values: Floats | Ints) -> tuple[int, str]:
    """Whole numbers as so many bytes each, in base 64: far quicker to write and read than JSON."""
    size = next(size for size in (1, 2, 4) if values.max() < 2 ** (8 * size - 1) or size == 4)
    return size, base64.b64encode(values.astype(f"<i{size}").tobytes()).decode()
