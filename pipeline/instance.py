"""A built region: everything that solving and drawing need."""

from dataclasses import dataclass
from typing import Literal

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from evenreach.solver import NetworkDistances, Problem
from evenreach.solver.arrays import Bools, Floats, Ints

Direction = Literal["to-facility", "from-facility"]


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """Roads and connectors. Edge k runs from node tails[k] to heads[k], and back unless one-way.

    lengths are metres; costs are what a journey adds up, in the instance's unit. geometry holds
    each edge's line, drawn from tail to head.
    """

    xy: Floats
    tails: Ints
    heads: Ints
    oneway: Bools
    lengths: Floats
    costs: Floats
    geometry: NDArray[np.object_]

    def arcs(self, direction: Direction = "to-facility") -> tuple[Ints, Ints, Ints]:
        """The tail, head and edge of each arc that a path from a demand point may follow."""
        back = np.flatnonzero(~self.oneway)
        tails = np.concatenate([self.tails, self.heads[back]])
        heads = np.concatenate([self.heads, self.tails[back]])
        edges = np.concatenate([np.arange(len(self.tails)), back])
        return (tails, heads, edges) if direction == "to-facility" else (heads, tails, edges)


@dataclass(frozen=True, eq=False)
class Instance:
    """A region in a metric CRS.

    demand: points with id (text), population, zone (its name), zone_index (its row in `zones`),
        node, and road_distance (metres to the road).
    candidates: points with id (text), name ("" if none), node and existing (a site today), and
        capacity and opening_cost where the user gave them.
    zones: polygons with a name.
    roads: lines with their `highway` class, for context.
    unit: of all distances; metres, or seconds of travel.
    notes: what the build estimated, excluded or could not place.
    credits: the data sources and their attribution.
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

    def problem(self, p: int | None = None, *, direction: Direction = "to-facility") -> Problem:
        """The instance as the solvers see it, with classes of 100 m or 10 s."""
        tails, heads, edges = self.network.arcs(direction)
        demand, candidates = self.demand, self.candidates
        return Problem(
            NetworkDistances(
                tails, heads, self.network.costs[edges], demand["node"], candidates["node"]
            ),
            demand["population"].to_numpy(),
            p,
            site_ids=candidates["id"].tolist(),
            point_ids=demand["id"].tolist(),
            existing=np.flatnonzero(candidates["existing"]).tolist(),
            coordinates=demand.get_coordinates().to_numpy(),
            zones=demand["zone_index"].to_numpy(),
            capacities=candidates.get("capacity"),
            opening_costs=candidates.get("opening_cost"),
            resolution=100.0 if self.unit == "m" else 10.0,
        )
