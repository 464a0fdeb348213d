"""Put the demand points and the sites on the road network."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..config.region import DemandSection
from ..instance import Finding, RoadNetwork
from ..osm.elements import Objects
from ..roads.islands import usable_roads
from ..roads.modes import FERRY
from ..roads.network import connect
from ..roads.segments import Segments
from ..roads.timing import Timing
from ..roads.trails import reach_roads, with_ways_off_the_map
from .area import Area
from .buildable import is_buildable
from .demand import point_ids
from .findings import FAR, roads_left_out
from .labels import street_names
from .phrases import counted, points_and_people
from .sites import listed, merge_sites
from .survey import Survey
from .zones import Zoning

MOTOR_CLASSES = ("motorway", "motorway_link", "trunk", "trunk_link")


@dataclass(frozen=True, eq=False)
class Routing:
    """A network whose first nodes are the demand points that are kept, and then the sites.

    kept: which demand points are. road_distance: of each demand point, then each site.
    parts, buildable: each kept demand point's separate network, and whether it is a candidate.
    streets: the street of each of these first nodes.
    """

    network: RoadNetwork
    roads: gpd.GeoDataFrame
    kept: Bools
    road_distance: Floats
    parts: Ints
    buildable: Bools
    streets: Objects
    findings: tuple[Finding, ...]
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


def ways_in_use(survey: Survey, area: Area) -> tuple[Segments, Bools, int]:
    """The roads and trails that journeys may take; which of the survey's roads carry them; and
    the number of separate networks."""
    roads = survey.roads
    usable, count = usable_roads(roads, area.boundary, survey.islands)
    stubs = ~usable & roads.through & np.isin(roads.highway, MOTOR_CLASSES)
    ways, cut_off = replace(roads, open=usable).select(~stubs), (roads.open & ~usable)[~stubs]
    return with_ways_off_the_map(ways, cut_off, survey.frame), usable, count


def route(
    survey: Survey,
    area: Area,
    points: Floats,
    sites: Floats,
    demand: DemandSection,
    *,
    timing: Timing | None,
    only_buildable: bool,
) -> Routing:
    roads = survey.roads
    ways, usable, count = ways_in_use(survey, area)
    xy = np.concatenate([points, sites])
    access = reach_roads(xy, ways)
    kept = access.to_road <= (demand.max_road_distance or np.inf)
    kept[len(points) :] = True
    note = (
        f"The roads form {count} separate networks, and each that has people needs a site of its "
        "own. If roads outside the area join them, raise travel.buffer."
    )
    if (~roads.open & (roads.highway == FERRY)).any():
        note += " If passenger ferries do, travel.speeds = {ferry = 15} opens every ferry."
    homes = np.flatnonzero(kept[: len(points)])
    buildable = np.ones(len(homes), bool)
    if only_buildable:
        buildable = is_buildable(points[homes], access.to_road[homes], survey, demand.cell_size)
    trails = access.roads.select(~access.roads.open)
    drawn = pd.concat([roads.select(usable).lines(area.crs), trails.lines(area.crs)])
    return Routing(
        network=connect(xy[kept], access.take(kept), timing),
        roads=drawn[drawn.length > 0].astype({"highway": str}).reset_index(drop=True),
        kept=kept[: len(points)],
        road_distance=access.to_road,
        parts=access.roads.parts(np.ones(len(access.roads), bool))[access.joints[homes]],
        buildable=buildable,
        streets=street_names(xy[kept], survey.streets),
        findings=(roads_left_out(roads, usable, area.boundary),),
        notes=(note,) if count > 1 else (),
    )


def demand_table(
    points: Floats, people: Ints, zoning: Zoning, routing: Routing, cell_size: int
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The demand points that are kept, and a note on the others."""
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
    return demand, notes


def candidate_table(
    own: OwnSites, demand: gpd.GeoDataFrame, routing: Routing
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """All possible sites with their nodes, and notes on them."""
    layers, notes, placed = [], [], 0
    for layer in (own.existing, own.candidates):
        if layer is not None:
            number = placed + np.arange(len(layer))
            placed += len(layer)
            layer = layer.assign(node=len(demand) + number)
            if (far := routing.road_distance[len(routing.kept) + number] > FAR).any():
                notes.append(f"Sites over {FAR:,} m from a road: {listed(layer[far])}.")
        layers.append(layer)
    existing, candidates = layers
    if candidates is None:
        candidates = demand[["id", "node", "geometry"]].assign(name="", existing=False)
        lacking = ~np.isin(routing.parts, routing.parts[routing.buildable])
        candidates = candidates[routing.buildable | lacking]
        if people := demand["population"][lacking].sum():
            notes.append(
                "sites.buildable finds no place to build on the roads that serve "
                f"{counted(people, 'person', 'people')}, so there every demand point stays a "
                "candidate."
            )
    sites = merge_sites(existing, candidates, own.excluded)
    order = ("id", "name", "node", "existing", "capacity", "min_size", "opening_cost", "geometry")
    sites = sites[[column for column in order if column in sites]]
    return sites.assign(street=routing.streets[sites["node"]]), notes
