"""A plan on its region: the tables and shapes that every output draws from."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver import InputError, Plan
from evenreach.solver.arrays import Floats

from ..instance import Direction, Instance
from . import wording
from .routes import worst_routes
from .service_areas import service_areas
from .theme import Bands
from .trips import Trips, trips_of


@dataclass(frozen=True, eq=False)
class PlanView:
    """Where there is nobody, or no way, a figure is NaN."""

    instance: Instance
    plan: Plan
    direction: Direction

    def __post_init__(self) -> None:
        ids, plan = self.instance.candidates["id"], self.plan
        fits = len(plan.distances) == len(self.instance.demand) and plan.indices.max() < len(ids)
        if not fits or tuple(ids.iloc[plan.indices]) != plan.sites:
            raise InputError(
                f"The plan was not made for the instance {self.instance.name!r}. Evaluate its "
                "sites on this instance first."
            )

    @cached_property
    def trips(self) -> Trips:
        weights = self.instance.demand["population"].to_numpy()
        return trips_of(self.plan, weights, lambda: self.instance.problem(direction=self.direction))

    @cached_property
    def bands(self) -> Bands:
        return Bands.up_to(self.plan.max_distance, self.instance.unit)

    @property
    def title(self) -> str:
        plan = self.plan
        return f"{wording.kind(plan)} plan with {wording.count(plan.p, 'site')}"

    @property
    def people_word(self) -> str:
        return "People (estimate)" if self.instance.population_is_estimate else "People"

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """The open sites in the plan's order; `number` counts them from north to south."""
        sites = self.instance.candidates.iloc[self.plan.indices].reset_index(drop=True)
        zones = self.instance.zones
        at, zone = zones.sindex.nearest(sites.geometry, return_all=False)
        zone_names = np.full(len(sites), "", dtype=object)
        zone_names[at] = zones["name"].to_numpy()[zone]
        order = np.lexsort((sites.geometry.x, -sites.geometry.y))
        numbers = np.argsort(order) + 1
        labels = [
            name or (zone if len(zones) > 1 else "") or f"Site {number}"
            for name, zone, number in zip(sites["name"], zone_names, numbers, strict=True)
        ]
        columns = {
            "site": sites["id"],
            "number": numbers,
            "label": _distinct(labels, order.tolist()),
            "name": sites["name"],
            "zone": zone_names,
            "existing": sites["existing"].astype(bool),
            **_figures(*self.trips.by(self.trips.slots, len(sites))),
        }
        for name in sites.columns.intersection(["capacity", "opening_cost"]):
            columns[name] = _finite(sites[name].to_numpy(dtype=np.float64))
        return gpd.GeoDataFrame(columns, geometry=sites.geometry)

    @cached_property
    def demand(self) -> gpd.GeoDataFrame:
        demand, assignment = self.instance.demand, self.plan.assignment
        ids = self.instance.candidates["id"].to_numpy(dtype=object)
        columns = {
            "id": demand["id"],
            "population": demand["population"],
            "site": np.where(assignment >= 0, ids[assignment], np.array(None)),
            "distance": _finite(self.plan.distances),
            "zone": demand["zone"],
            "road_distance": demand["road_distance"],
        }
        return gpd.GeoDataFrame(columns, geometry=demand.geometry).reset_index(drop=True)

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        zones = self.instance.zones.reset_index(drop=True)
        groups = self.instance.demand["zone_index"].to_numpy()[self.trips.points]
        columns = {"name": zones["name"], **_figures(*self.trips.by(groups, len(zones)))}
        return gpd.GeoDataFrame(columns, geometry=zones.geometry)

    @cached_property
    def service_areas(self) -> gpd.GeoDataFrame:
        names = ["site", "number", "label", "population", "max_distance", "mean_distance"]
        figures = self.facilities[names]
        shapes = service_areas(self.instance, self.plan)
        return gpd.GeoDataFrame(figures, geometry=shapes, crs=self.instance.demand.crs)

    @cached_property
    def routes(self) -> gpd.GeoDataFrame:
        """The way of each site's worst-served point, the longest first."""
        trips = self.trips
        chosen, lines = worst_routes(self.instance, self.plan, trips, self.direction)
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
        return gpd.GeoDataFrame(columns, geometry=lines, crs=points.crs)

    @property
    def worst_place(self) -> Floats:
        point = self.trips.points[self.trips.distances.argmax()]
        return shapely.get_coordinates(self.instance.demand.geometry.iloc[point])[0]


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


def _distinct(labels: list[str], order: list[int]) -> list[str]:
    """Tell equal labels apart by a number, given in this order."""
    total, seen, distinct = Counter(labels), Counter[str](), list(labels)
    for k in order:
        seen[labels[k]] += 1
        if total[labels[k]] > 1:
            distinct[k] = f"{labels[k]} ({seen[labels[k]]})"
    return distinct
