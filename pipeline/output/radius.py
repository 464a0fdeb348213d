"""Why the longest trip is as long as it is."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evenreach.solver import Plan
from evenreach.solver.model.classes import Classes

from . import wording
from .labels import place_names, site_labels

if TYPE_CHECKING:
    from ..instance import Instance

LISTED = 10
CLASS_WIDTH = {"m": 100.0, "s": 10.0}
FAR_FROM_A_ROAD = 500  # metres


@dataclass(frozen=True)
class FarPoint:
    """A demand point; road_distance is in metres, whatever the instance's unit.

    place: the nearest village or town, or else the zone.
    """

    id: str
    zone: str
    population: int
    distance: float
    road_distance: float
    site: str
    lon: float
    lat: float
    place: str
    site_label: str


@dataclass(frozen=True)
class RadiusExplanation:
    """The points in the farthest distance class, of 100 m or 10 s.

    points: the first ten of `point_count`, farthest first. population: of them all.
    next_distance: the longest trip of everyone else, if there is anyone.
    judged: False under a percentile or a backup, where other trips decide the plan.
    """

    radius: float
    unit: str
    point_count: int
    population: int
    population_is_estimate: bool
    next_distance: float | None
    points: list[FarPoint]
    judged: bool = True

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def summary(self) -> str:
        people = wording.people(self.population) + " (estimate)" * self.population_is_estimate
        whose = "decided by" if self.judged else "that of"
        text = (
            f"The longest trip, {wording.length(self.radius, self.unit)}, is {whose} {people} "
            f"at {wording.count(self.point_count, 'point')}."
        )
        if self.next_distance is not None:
            text += f" Everyone else is within {wording.length(self.next_distance, self.unit)}."
        return text

    @property
    def advice(self) -> str:
        if not self.judged or self.points[0].road_distance < FAR_FROM_A_ROAD:
            return ""
        return (
            f"The farthest point lies {wording.length(self.points[0].road_distance, 'm')} from a "
            "road. If nobody lives there, leave such points out with max_road_distance under "
            "[demand]."
        )

    def __str__(self) -> str:
        lines = [
            f"  {wording.people(point.population)} in {point.place} ({point.lat:.5f}, "
            f"{point.lon:.5f}): {wording.length(point.distance, self.unit)} to "
            f"{point.site_label}, {wording.length(point.road_distance, 'm')} from a road"
            for point in self.points
        ]
        if self.point_count > len(lines):
            lines.append(f"  and {self.point_count - len(lines):,} more")
        return "\n".join(filter(None, [self.summary, *lines, self.advice]))


def explain_radius(instance: "Instance", plan: Plan) -> RadiusExplanation:
    """Which points decide the radius, in which zone, with how many people, how far from a road."""
    people = instance.people(plan.details.get("group"))
    peopled = np.flatnonzero(people > 0)
    order = peopled[np.argsort(-plan.distances[peopled], kind="stable")]
    classes = Classes(CLASS_WIDTH[instance.unit]).of(plan.distances[order])
    deciding, others = order[classes == classes[0]], order[classes < classes[0]]
    listed = instance.demand.iloc[deciding[:LISTED]].to_crs(4326)
    places = place_names(instance, deciding[:LISTED])
    labels = dict(zip(plan.indices, site_labels(instance, plan.indices), strict=True))
    points = [
        FarPoint(
            id=row.id,
            zone=row.zone,
            population=int(people[point]),
            distance=float(plan.distances[point]),
            road_distance=float(row.road_distance),
            site=instance.candidates["id"].iloc[plan.assignment[point]],
            lon=round(row.geometry.x, 6),
            lat=round(row.geometry.y, 6),
            place=place,
            site_label=labels[plan.assignment[point]],
        )
        for point, row, place in zip(deciding, listed.itertuples(), places, strict=False)
    ]
    return RadiusExplanation(
        radius=plan.max_distance,
        unit=instance.unit,
        point_count=len(deciding),
        population=int(people[deciding].sum()),
        population_is_estimate=instance.population_is_estimate,
        next_distance=float(plan.distances[others[0]]) if len(others) else None,
        points=points,
        judged=not (wording.percentile(plan) or wording.has_backup(plan)),
    )
