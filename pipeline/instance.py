"""A built region: everything that solving and drawing need."""

import re
from dataclasses import dataclass, field
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError, MatrixDistances, NetworkDistances, Problem
from evenreach.solver.util.arrays import Bools, Floats, Ints

Direction = Literal["to-facility", "from-facility"]


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """Roads and connectors. Edge k runs from node tails[k] to heads[k], and back unless one-way.

    lengths are metres; costs are what a journey adds up, in the instance's unit. geometry holds
    each edge's line, drawn from tail to head; the edges past its end are straight.
    """

    xy: Floats
    tails: Ints
    heads: Ints
    oneway: Bools
    lengths: Floats
    costs: Floats
    geometry: NDArray[np.object_]

    def lines(self, edges: Ints) -> NDArray[np.object_]:
        """These edges, each drawn from its tail to its head."""
        drawn, lines = edges < len(self.geometry), np.empty(len(edges), object)
        ends = np.column_stack([self.tails[edges[~drawn]], self.heads[edges[~drawn]]])
        lines[drawn] = self.geometry[edges[drawn]]
        lines[~drawn] = shapely.linestrings(self.xy[ends])
        return lines

    def arcs(self, direction: Direction = "to-facility") -> tuple[Ints, Ints, Ints]:
        """The tail, head and edge of each arc that a path from a demand point may follow."""
        back = np.flatnonzero(~self.oneway)
        tails = np.concatenate([self.tails, self.heads[back]])
        heads = np.concatenate([self.heads, self.tails[back]])
        edges = np.concatenate([np.arange(len(self.tails)), back])
        return (tails, heads, edges) if direction == "to-facility" else (heads, tails, edges)


@dataclass(frozen=True, eq=False)
class TravelMatrix:
    """The planner's own journeys, between the nodes of demand points and candidates."""

    origins: Ints
    destinations: Ints
    values: Floats

    def table(self, points: Ints, sites: Ints, direction: Direction) -> Floats:
        """A row per point and a column per site, with inf for a pair that is not listed."""
        starts, ends = self.origins, self.destinations
        if direction == "from-facility":
            starts, ends = ends, starts
        rows, columns = pd.Index(points).get_indexer(starts), pd.Index(sites).get_indexer(ends)
        listed = (rows >= 0) & (columns >= 0)
        if not listed.any():
            raise InputError(
                f"travel.matrix lists no journey in the direction {direction}. Add those "
                "journeys, or solve for the other direction."
            )
        table = np.full((len(points), len(sites)), np.inf)
        table[rows[listed], columns[listed]] = self.values[listed]
        return table


@dataclass(frozen=True)
class Finding:
    """One check of how far an instance can be trusted.

    topic: a fixed name, such as "people-moved". text: what was found, in a resident's words.
    value, unit: its main figure, in "people", "km" or as a "share" from 0 to 1.
    doubtful: whether it may change a plan. setting: the config key that mends it; mend: how.
    """

    topic: str
    text: str
    value: float
    unit: Literal["people", "km", "share"]
    doubtful: bool
    setting: str
    mend: str


@dataclass(frozen=True)
class Travel:
    """What an instance's journeys rest on, so that every output can say it.

    mode: drive, walk or cycle; "" for an instance that was stored without it.
    times: "free-flow", "typical", "calibrated", "own" for the planner's table or graph, and
        "" where journeys are lengths by road or it is not known.
    slopes: whether hills count. off_road: whether people also cross open country.
    closed: whether some roads are closed, as in a flood.
    trip_seconds: the fixed time that every trip includes. hour: of the day, if times are for one.
    """

    mode: str = ""
    times: str = ""
    slopes: bool = False
    off_road: bool = False
    closed: bool = False
    trip_seconds: float = 0.0
    hour: int | None = None


def _no_features(*columns: str) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({column: np.empty(0, object) for column in columns}, geometry=[])


@dataclass(frozen=True, eq=False)
class Instance:
    """A region in a metric CRS.

    demand: points with id (text), population, zone (its name), zone_index (its row in `zones`),
        node, and road_distance (metres to the road).
    candidates: points with id (text), name ("" if none), node and existing (a site today), and
        capacity, min_size and opening_cost where the user gave them; street and place ("" if
        none is near), which a file of format version 1 lacks.
    zones: polygons with a name.
    roads: lines with their `highway` class, for context.
    unit: of all distances; metres, or seconds of travel.
    notes: what the build estimated, excluded or could not place.
    credits: the data sources and their attribution.
    findings: the checks of the data.
    groups: for each named group, such as children, its people at each demand point.
    matrix: the planner's own journeys. They replace the network's, which is then only drawn.
    water: the `kind` "sea" or "lake" as polygons, and "river" as lines, each with a `name`.
    places: points with a `name` and a `kind` (city, town, village, ...), the largest first.
    travel: how people travel.
    """

    name: str
    unit: Literal["m", "s"]
    cell_size: float
    boundary: BaseGeometry
    zones: gpd.GeoDataFrame
    demand: gpd.GeoDataFrame
    candidates: gpd.GeoDataFrame
    network: RoadNetwork
    roads: gpd.GeoDataFrame
    population_is_estimate: bool = False
    notes: tuple[str, ...] = ()
    credits: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    groups: dict[str, Ints] = field(default_factory=dict)
    matrix: TravelMatrix | None = None
    water: gpd.GeoDataFrame = field(default_factory=lambda: _no_features("kind", "name"))
    places: gpd.GeoDataFrame = field(default_factory=lambda: _no_features("kind", "name"))
    travel: Travel = field(default_factory=Travel)

    def site_label(self, index: int) -> str:
        """A candidate's name, or else its street and village. It may be "", and may repeat."""
        site = self.candidates.iloc[index]
        where = ", ".join(filter(None, dict.fromkeys([site.get("street"), site.get("place")])))
        return site["name"] or re.sub("^near ", "Near ", where)

    def people(self, group: str | None = None) -> Ints:
        """Everyone at each demand point, or those of one group."""
        if group is None:
            return self.demand["population"].to_numpy()
        if group not in self.groups:
            known = f"Use one of: {', '.join(self.groups)}." if self.groups else ""
            raise InputError(
                f"{self.name} has no group {group!r}. "
                + (known or "Name it in `groups` under [population], and build again.")
            )
        return self.groups[group]

    def problem(
        self,
        p: int | None = None,
        *,
        direction: Direction = "to-facility",
        group: str | None = None,
    ) -> Problem:
        """The instance as the solvers see it, with classes of 100 m or 10 s; 60 s off the roads."""
        demand, candidates = self.demand, self.candidates
        return Problem(
            self._distances(direction),
            self.people(group).astype(np.float64),
            p,
            site_ids=candidates["id"].tolist(),
            point_ids=demand["id"].tolist(),
            existing=np.flatnonzero(candidates["existing"]).tolist(),
            coordinates=demand.get_coordinates().to_numpy(),
            zones=demand["zone_index"].to_numpy(),
            capacities=candidates.get("capacity"),
            min_sizes=candidates.get("min_size"),
            opening_costs=candidates.get("opening_cost"),
            resolution=100.0 if self.unit == "m" else 60.0 if self.travel.off_road else 10.0,
        )

    def _distances(self, direction: Direction) -> MatrixDistances | NetworkDistances:
        points, sites = self.demand["node"].to_numpy(), self.candidates["node"].to_numpy()
        if self.matrix is not None:
            return MatrixDistances(self.matrix.table(points, sites, direction))
        tails, heads, edges = self.network.arcs(direction)
        return NetworkDistances(tails, heads, self.network.costs[edges], points, sites)
