"""Put the demand points and the sites on the road network."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver import InputError
from evenreach.solver.arrays import Bools, Floats, Ints

from ..instance import RoadNetwork
from ..osm.elements import Objects
from ..roads.islands import usable_roads
from ..roads.network import connect
from ..roads.segments import Segments
from ..roads.snapping import snap
from .area import Area
from .demand import point_ids
from .phrases import points_and_people
from .sites import listed, merge_sites
from .zones import Zoning

FAR_FROM_ROAD = 1000  # metres, beyond which a note tells of a point or a site


@dataclass(frozen=True, eq=False)
class Routing:
    """A network whose first nodes are the demand points that are kept, and then the sites.

    kept: which demand points are. road_distance: of each demand point, then each site.
    """

    network: RoadNetwork
    roads: gpd.GeoDataFrame
    kept: Bools
    road_distance: Floats
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class OwnSites:
    """What the user says of sites; None for whatever the config leaves out."""

    existing: gpd.GeoDataFrame | None
    candidates: gpd.GeoDataFrame | None
    excluded: shapely.Geometry | None

    @property
    def xy(self) -> Floats:
        layers = [layer for layer in (self.existing, self.candidates) if layer is not None]
        return np.concatenate([np.empty((0, 2)), *(layer.get_coordinates() for layer in layers)])


def route(
    roads: Segments,
    coasts: Objects,
    area: Area,
    points: Floats,
    sites: Floats,
    *,
    max_road_distance: float | None,
    connector_speed: float | None,
) -> Routing:
    usable, parts = usable_roads(roads, area.boundary, coasts)
    xy = np.concatenate([points, sites])
    snaps = snap(xy, usable)
    kept = snaps.distance <= (max_road_distance or np.inf)
    kept[len(points) :] = True
    network = connect(xy[kept], usable, snaps.take(kept), connector_speed=connector_speed)
    note = (
        f"The roads form {parts} separate networks, and each that has people needs a site of its "
        "own. If roads outside the area join them, raise travel.buffer."
    )
    notes = (note,) if parts > 1 else ()
    return Routing(network, usable.lines(area.crs), kept[: len(points)], snaps.distance, notes)


def demand_table(
    points: Floats, people: Ints, zoning: Zoning, routing: Routing, cell_size: int
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The demand points that are kept, and notes on those far from a road."""
    kept, distance = routing.kept, routing.road_distance[: len(points)]
    if not people.any():
        raise InputError("Nobody lives in the area, by the population data. Check [population].")
    if not people[kept].any():
        raise InputError(
            f"demand.max_road_distance leaves out everyone; the nearest people are "
            f"{distance[people > 0].min():,.0f} m from a road. Raise it."
        )
    zone = zoning.of_points[kept]
    columns = {
        "id": point_ids(points[kept], cell_size),
        "population": people[kept],
        "zone": zoning.zones["name"].to_numpy()[zone],
        "zone_index": zone,
        "node": np.arange(len(zone)),
        "road_distance": distance[kept],
    }
    demand = gpd.GeoDataFrame(columns, geometry=shapely.points(points[kept]), crs=zoning.zones.crs)
    notes = []
    if not kept.all():
        notes.append(
            f"Left out by demand.max_road_distance: "
            f"{points_and_people((~kept).sum(), people[~kept].sum())}, "
            f"up to {distance.max():,.0f} m from a road."
        )
    far = demand[(demand["road_distance"] > FAR_FROM_ROAD) & (demand["population"] > 0)]
    if len(far):
        worst = far.loc[far["road_distance"].idxmax()]
        notes.append(
            f"More than {FAR_FROM_ROAD:,} m from a road: "
            f"{points_and_people(len(far), far['population'].sum())}. "
            f"The farthest is {worst['id']} in "
            f"{worst['zone']}, at {worst['road_distance']:,.0f} m. Such points may decide the "
            "radius; demand.max_road_distance leaves them out."
        )
    return demand, notes


def candidate_table(
    own: OwnSites, demand: gpd.GeoDataFrame, routing: Routing
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """All possible sites with their nodes, and notes on those far from a road."""
    layers, notes, placed = [], [], 0
    for layer in (own.existing, own.candidates):
        if layer is not None:
            number = placed + np.arange(len(layer))
            placed += len(layer)
            layer = layer.assign(node=len(demand) + number)
            if (far := routing.road_distance[len(routing.kept) + number] > FAR_FROM_ROAD).any():
                notes.append(f"Sites over {FAR_FROM_ROAD:,} m from a road: {listed(layer[far])}.")
        layers.append(layer)
    existing, candidates = layers
    if candidates is None:
        candidates = demand[["id", "node", "geometry"]].assign(name="", existing=False)
    sites = merge_sites(existing, candidates, own.excluded)
    order = ("id", "name", "node", "existing", "capacity", "opening_cost", "geometry")
    return sites[[column for column in order if column in sites]], notes
