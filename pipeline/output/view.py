"""A plan on its region: the tables and shapes that every output draws from."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver import InputError, Plan
from evenreach.solver.distances import Distances
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..instance import Direction, Instance
from . import wording
from .annex import NO_ANNEX, Annex
from .comparison import Comparison, compare_trips
from .labels import nearest_names, place_names, site_labels, site_numbers
from .memory import remembered
from .question import state_question
from .routes import route
from .theme import Bands
from .trips import SAME, Trips, trips_of
from .trust import Trust, check_trust

MOST_ROUTES = 100


@dataclass(frozen=True, eq=False)
class PlanView:
    """Where there is nobody, or no way, a figure is NaN. A plan for a group counts that alone."""

    instance: Instance
    plan: Plan
    direction: Direction
    annex: Annex = NO_ANNEX

    def __post_init__(self) -> None:
        ids, plan = self.instance.candidates["id"], self.plan
        fits = len(plan.distances) == len(self.instance.demand) and plan.indices.max() < len(ids)
        if not fits or tuple(ids.iloc[plan.indices]) != plan.sites:
            raise InputError(
                f"The plan was not made for the instance {self.instance.name!r}. Evaluate its "
                "sites on this instance first."
            )

    def of(self, other: Plan) -> "PlanView":
        """The view of another plan for the same question."""
        if other is self.plan:
            return self
        return PlanView(self.instance, other, self.direction, self.annex.common)

    def against(self, before: "PlanView") -> Comparison:
        """What changes if this plan takes the place of another."""
        instance = self.instance
        zones, names = instance.demand["zone_index"].to_numpy(), instance.zones["name"].tolist()
        plans, trips = (before.plan, self.plan), (before.trips, self.trips)
        return compare_trips(plans, trips, zones, names, instance.unit)

    @property
    def group(self) -> str | None:
        return self.plan.details.get("group")

    @property
    def people(self) -> Ints:
        return self.instance.people(self.group)

    @property
    def people_word(self) -> str:
        word = f"People: {self.group}" if self.group else "People"
        return word + " (estimate)" * self.instance.population_is_estimate

    @property
    def question(self) -> str:
        return state_question(self.instance, self.plan, direction=self.direction, annex=self.annex)

    @cached_property
    def trust(self) -> Trust:
        return check_trust(self.instance, self.plan, self.annex)

    @cached_property
    def trips(self) -> Trips:
        return trips_of(self.plan, self.people, lambda: _distances(self.instance, self.direction))

    @cached_property
    def bands(self) -> Bands:
        """They end with the longest trip of those who are not exempt."""
        counted = self.trips.distances[~self.exempt[self.trips.points]]
        return Bands.up_to(counted.max(initial=0), self.instance.unit, self.trips.within_for(95))

    @cached_property
    def backup(self) -> tuple[Floats, Ints] | None:
        """In a plan with backup: each point's second nearest site, how far and which."""
        if not wording.has_backup(self.plan):
            return None
        columns = _distances(self.instance, self.direction).columns(self.plan.indices)
        second = np.argsort(columns, axis=0, kind="stable")[1]
        distances = columns[second, np.arange(len(second))]
        return distances, np.where(np.isfinite(distances), self.plan.indices[second], -1)

    @property
    def judged(self) -> Floats:
        """Each point's trip by which the plan was judged."""
        return self.backup[0] if self.backup else self.plan.distances

    @cached_property
    def exempt(self) -> Bools:
        """The points whose people lie beyond the plan's percentile."""
        limit = self.plan.details.get("percentile_distance", np.inf)
        return (self.judged > limit + SAME) & (self.people > 0)

    @cached_property
    def detours(self) -> Floats:
        """By how much each trip is longer than that to the nearest site, where it is directed."""
        nearest = _distances(self.instance, self.direction).nearest(self.plan.indices)[0]
        detours = self.trips.distances - nearest[self.trips.points]
        return np.where(detours > SAME, detours, 0.0)

    @cached_property
    def directed(self) -> Bools:
        """The points from which somebody is sent past the nearest site."""
        sent = np.zeros(len(self.people), dtype=bool)
        if self.plan.flows is not None:
            sent[self.trips.points[self.detours > 0]] = True
        return sent

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """The open sites in the plan's order; `number` counts them from north to south."""
        instance, indices = self.instance, self.plan.indices
        sites = instance.candidates.iloc[indices].reset_index(drop=True)
        columns = {
            "site": sites["id"],
            "number": site_numbers(instance, indices),
            "label": site_labels(instance, indices),
            "name": sites["name"],
            "zone": nearest_names(instance.zones, sites.geometry),
            "existing": sites["existing"].astype(bool),
            **_figures(*self.trips.by(self.trips.slots, len(sites))),
        }
        columns |= self._sizes(sites, columns["population"])
        if self.annex.alternatives:
            columns["shared"] = sites["id"].isin(self.annex.shared)
        if self.annex.steps:
            closed = sum(~sites["id"].isin(step.sites) for step, _ in self.annex.steps)
            there = columns["existing"] | sites["id"].isin(self.annex.kept)
            columns["step"] = (closed + 1).mask(there & (closed == 0)).astype("Int64")
        return gpd.GeoDataFrame(columns, geometry=sites.geometry)

    @cached_property
    def closing(self) -> Ints:
        """The candidates that are sites today, and not in this plan."""
        return np.setdiff1d(np.flatnonzero(self.instance.candidates["existing"]), self.plan.indices)

    def _sizes(self, sites: pd.DataFrame, people: Floats) -> dict[str, np.ndarray]:
        columns = {}
        for name in sites.columns.intersection(["capacity", "min_size", "opening_cost"]):
            columns[name] = _finite(sites[name].to_numpy(dtype=np.float64))
        for name, setting in (("capacity", "site_capacity"), ("min_size", "min_size")):
            if (usual := self.plan.details.get(setting)) is not None:
                own = columns.get(name, np.full(len(sites), np.nan))
                stated = own >= 0 if name == "capacity" else own > 0
                columns[name] = np.where(stated, own, usual)
        if "capacity" in columns:
            columns["load"] = people / np.where(
                columns["capacity"] > 0, columns["capacity"], np.nan
            )
        if self.plan.flows is not None:
            sent = np.bincount(self.trips.slots, self.trips.people * (self.detours > 0), len(sites))
            columns["directed"] = _whole_if_possible(sent.astype(np.float64))
        return columns

    @cached_property
    def demand(self) -> gpd.GeoDataFrame:
        demand = self.instance.demand
        ids = np.append(self.instance.candidates["id"].to_numpy(dtype=object), np.array(None))
        columns = {
            "id": demand["id"],
            "population": self.people,
            "site": ids[self.plan.assignment],
            "distance": _finite(self.plan.distances),
            "zone": demand["zone"],
            "road_distance": demand["road_distance"],
        }
        if self.backup:
            columns["backup_site"] = ids[self.backup[1]]
            columns["backup_distance"] = _finite(self.backup[0])
        if "percentile_distance" in self.plan.details:
            columns["exempt"] = self.exempt
        if self.plan.flows is not None:
            columns["directed"] = self.directed
        return gpd.GeoDataFrame(columns, geometry=demand.geometry).reset_index(drop=True)

    @cached_property
    def exempt_points(self) -> gpd.GeoDataFrame:
        """The farthest first, each with the name of its place."""
        points = np.flatnonzero(self.exempt)
        points = points[np.argsort(-self.judged[points], kind="stable")]
        chosen = self.demand.iloc[points].drop(columns="exempt").reset_index(drop=True)
        return chosen.assign(place=place_names(self.instance, points))

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        zones = self.instance.zones.reset_index(drop=True)
        groups = self.instance.demand["zone_index"].to_numpy()[self.trips.points]
        columns = {"name": zones["name"], **_figures(*self.trips.by(groups, len(zones)))}
        return gpd.GeoDataFrame(columns, geometry=zones.geometry)

    @cached_property
    def routes(self) -> gpd.GeoDataFrame:
        """The way of each site's worst-served point, the longest first."""
        trips = self.trips
        order = np.argsort(-trips.distances, kind="stable")
        chosen = order[np.sort(np.unique(trips.slots[order], return_index=True)[1])]
        chosen = chosen[(trips.distances[chosen] > 0) | (chosen == order[0])][:MOST_ROUTES]
        points = self.instance.demand.iloc[trips.points[chosen]]
        columns = {
            "rank": np.arange(len(chosen)) + 1,
            "id": points["id"].to_numpy(),
            "site": np.array(self.plan.sites, dtype=object)[trips.slots[chosen]],
            "zone": points["zone"].to_numpy(),
            "population": _whole_if_possible(trips.people[chosen]),
            "distance": trips.distances[chosen],
            "label": [wording.length(d, self.instance.unit) for d in trips.distances[chosen]],
        }
        return gpd.GeoDataFrame(columns, geometry=list(map(self._route, chosen)), crs=points.crs)

    @cached_property
    def longest_route(self) -> shapely.LineString:
        return self._route(int(self.trips.distances.argmax()))

    @property
    def worst_point(self) -> int:
        return int(self.trips.points[self.trips.distances.argmax()])

    def _route(self, trip: int) -> shapely.LineString:
        point, site = self.trips.points[trip], self.plan.indices[self.trips.slots[trip]]
        return route(self.instance, self.direction, point, site, self.trips.distances[trip])


@remembered
def _distances(instance: Instance, direction: Direction) -> Distances:
    return instance.problem(direction=direction).distances


def _figures(people: Floats, longest: Floats, mean: Floats) -> dict[str, np.ndarray]:
    return {
        "population": _whole_if_possible(people),
        "max_distance": longest,
        "mean_distance": mean,
    }


def _whole_if_possible(people: Floats) -> np.ndarray:
    whole = people.round()
    return whole.astype(np.int64) if np.allclose(people, whole, rtol=0, atol=1e-4) else people


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
