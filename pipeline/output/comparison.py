"""Two plans side by side: who gains, who loses, and by how much."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from evenreach.solver import InputError, Plan, Problem
from evenreach.solver.util.arrays import Floats, Ints

from . import wording
from .trips import SAME, Trips, trips_of

ZONES_SHOWN = 3


@dataclass(frozen=True)
class Group:
    """People whose trips all shorten, or all lengthen, and the mean and largest change."""

    population: float
    mean: float
    largest: float


@dataclass(frozen=True)
class ZoneChange:
    name: str
    population: float
    gaining: float
    losing: float
    mean_before: float
    mean_after: float
    max_before: float
    max_after: float


@dataclass(frozen=True)
class Comparison:
    """What changes from one plan to another. `zones` runs from the greatest mean gain down."""

    unit: str
    opened: list[str]
    closed: list[str]
    kept: list[str]
    before: dict[str, float]
    after: dict[str, float]
    gain: Group
    loss: Group
    unchanged: float
    zones: list[ZoneChange]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def sentences(self) -> list[str]:
        everyone = self.gain.population + self.loss.population + self.unchanged
        lines = []
        for group, word in ((self.gain, "Shorter"), (self.loss, "Longer")):
            lines.append(
                f"{word} trips for {wording.people(group.population)} "
                f"({wording.percent(group.population / everyone)}): by {self._say(group.mean)} "
                f"on average, and up to {self._say(group.largest)}."
                if group.population
                else f"{word} trips for nobody."
            )
        return lines + [f"No change for {wording.people(self.unchanged)}."] * bool(self.unchanged)

    def __str__(self) -> str:
        lines = [
            f"Sites: {len(self.kept)} kept, {len(self.opened)} opened, {len(self.closed)} closed."
        ]
        for key, word in (("max_distance", "Longest trip"), ("mean_distance", "Average trip")):
            lines.append(f"{word}: {self._say(self.before[key])} -> {self._say(self.after[key])}")
        lines += self.sentences
        gaining = [zone for zone in self.zones if zone.mean_after < zone.mean_before - SAME]
        losing = [zone for zone in self.zones[::-1] if zone.mean_after > zone.mean_before + SAME]
        for zones, word in ((gaining, "gain"), (losing, "lose")):
            lines += [f"Zones that {word} most, by average trip:"] * bool(zones)
            lines += [
                f"  {zone.name}: {self._say(zone.mean_before)} -> {self._say(zone.mean_after)} "
                f"({wording.people(zone.population)})"
                for zone in zones[:ZONES_SHOWN]
            ]
        return "\n".join(lines)

    def _say(self, value: float) -> str:
        return wording.length(value, self.unit)


def compare_plans(
    problem: Problem,
    before: Plan,
    after: Plan,
    *,
    zone_names: Sequence[str] | None = None,
    unit: str = "",
) -> Comparison:
    """Compare two plans of one problem. A point whose people are split counts by its mean trip."""
    if not len(before.distances) == len(after.distances) == len(problem.weights):
        raise InputError("The plans are for different instances. Evaluate both on the same one.")
    old, new = (
        trips_of(plan, problem.weights, lambda: problem.distances) for plan in (before, after)
    )
    return compare_trips((before, after), (old, new), problem.zones, zone_names, unit)


def compare_trips(
    plans: tuple[Plan, Plan],
    trips: tuple[Trips, Trips],
    zones: Ints | None,
    zone_names: Sequence[str] | None,
    unit: str,
) -> Comparison:
    before, after = plans
    (people, _, old), (_, _, new) = (t.by(t.points, len(before.distances)) for t in trips)
    gain = np.nan_to_num(old - new)
    figures = ("p", "max_distance", "mean_distance", "gini")
    return Comparison(
        unit=unit,
        opened=[site for site in after.sites if site not in before.sites],
        closed=[site for site in before.sites if site not in after.sites],
        kept=[site for site in before.sites if site in after.sites],
        before={name: getattr(before, name) for name in figures},
        after={name: getattr(after, name) for name in figures},
        gain=_group(people, gain),
        loss=_group(people, -gain),
        unchanged=_tidy(people[np.abs(gain) <= SAME].sum()),
        zones=[] if zones is None else _by_zone(trips, people, gain, zones, zone_names),
    )


def _group(people: Floats, change: Floats) -> Group:
    people, change = people[change > SAME], change[change > SAME]
    if not len(people):
        return Group(0, 0.0, 0.0)
    return Group(
        _tidy(people.sum()), float(np.average(change, weights=people)), float(change.max())
    )


def _by_zone(
    trips: tuple[Trips, Trips],
    people: Floats,
    gain: Floats,
    zones: Ints,
    names: Sequence[str] | None,
) -> list[ZoneChange]:
    numbers, zone_of = np.unique(zones, return_inverse=True)
    (total, old_max, old), (_, new_max, new) = (
        t.by(zone_of[t.points], len(numbers)) for t in trips
    )
    gaining, losing = (np.bincount(zone_of, people * (sign * gain > SAME)) for sign in (1, -1))
    return [
        ZoneChange(
            str(numbers[k] if names is None else names[numbers[k]]),
            _tidy(total[k]),
            _tidy(gaining[k]),
            _tidy(losing[k]),
            *(float(figure[k]) for figure in (old, new, old_max, new_max)),
        )
        for k in np.argsort(new - old, kind="stable")
        if total[k] > 0
    ]


def _tidy(people: float) -> float:
    rounded = round(float(people), 6)
    return int(rounded) if rounded.is_integer() else rounded
