"""Put the people and the sites on open country, as `assembly.route` puts them on the roads."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..config.region import Region
from ..geography.area import Area
from ..geography.assembly import Routing
from ..geography.buildable import is_buildable
from ..geography.findings import FAR
from ..geography.labels import street_names
from ..geography.phrases import counted
from ..geography.settled import within
from ..geography.survey import Survey
from ..instance import Finding, RoadNetwork
from ..roads.modes import FERRY
from ..roads.segments import Segments
from ..roads.snapping import snap
from ..roads.speeds import WALKING
from ..roads.timing import Timing
from .country import Country
from .networks import parts_of

FAR_MOVED = 3  # cells
MANY_MOVED, MANY_FAR = 0.05, 0.001  # shares of the people that put a plan in doubt


@dataclass(frozen=True, eq=False)
class Settled:
    """points: the peopled cells. homes: for each cell that had people, its point."""

    points: Floats
    homes: Ints
    routing: Routing


def walkable(roads: Segments) -> Segments:
    """The roads, and on foot whatever else can be passed. A barred gate is walked round."""
    trail = ~roads.open
    seconds = np.where(trail, roads.lengths * 3.6 / WALKING, [roads.seconds, roads.back_seconds])
    roads = replace(
        roads, oneway=roads.oneway & ~trail, seconds=seconds[0], back_seconds=seconds[1]
    )
    return roads.take(~trail | ((roads.lengths > 0) & (roads.highway != FERRY)))


def timing_of(region: Region) -> Timing:
    timing = Timing.of(region.travel.model_copy(update={"measure": "time"}))
    assert timing is not None
    return timing


def settle(
    country: Country,
    survey: Survey,
    area: Area,
    region: Region,
    *,
    cells: Floats,
    people: Ints,
    sites: Floats,
) -> Settled:
    """cells: those of the area that have people, passable or not."""
    size, roads = region.demand.cell_size, survey.roads
    network, firm, strayed = country.network(roads, sites, timing_of(region), region.terrain.moves)
    if region.travel.measure == "distance":
        network = replace(network, costs=network.lengths)
    habitable = np.flatnonzero(firm & shapely.intersects_xy(area.boundary, country.xy))
    if not len(habitable):
        raise no_ground()
    moves, nearest = KDTree(country.xy[habitable], balanced_tree=False).query(cells)
    nodes, homes = np.unique(habitable[nearest], return_inverse=True)
    points = country.xy[nodes]

    xy, ordinary = np.concatenate([points, sites]), roads.open & ~roads.through
    to_road = snap(xy, roads, ordinary).distance if ordinary.any() else np.zeros(len(xy))
    kept = to_road[: len(points)] <= (region.demand.max_road_distance or np.inf)
    buildable = np.ones(kept.sum(), bool)
    if region.sites.buildable:
        buildable = is_buildable(points[kept], to_road[: len(points)][kept], survey, size)
    to_road[len(points) :] = 0  # a site needs no road here
    last = np.arange(len(network.xy) - len(sites), len(network.xy))
    network = _with_first(network, np.append(nodes[kept], last))
    drawn = roads.lines(area.crs)
    notes = []
    if region.demand.max_road_distance and not ordinary.any():
        notes.append("demand.max_road_distance has no effect, since there are no lines of roads.")
    if far := int((strayed > FAR_MOVED * size).sum()):
        notes.append(
            f"On impassable ground or beyond the raster's edge: {counted(far, 'site')}, up to "
            f"{strayed.max():,.0f} m from the nearest passable cell. They are reached straight "
            "from there."
        )
    routing = Routing(
        network=network,
        roads=drawn[drawn.length > 0].astype({"highway": str}).reset_index(drop=True),
        kept=kept,
        road_distance=to_road,
        parts=parts_of(network)[: kept.sum()],
        buildable=buildable,
        streets=street_names(network.xy[: kept.sum() + len(sites)], survey.streets),
        findings=(
            _on_barriers(people, moves, moves > size / 2, size),
            *_unseen(points[kept], np.bincount(homes, people)[kept], survey, size),
        ),
        notes=tuple(notes),
    )
    return Settled(points, homes, routing)


def no_ground() -> InputError:
    return InputError(
        "No cell of the area can be crossed. Check that the land cover or friction covers it, that "
        "its speeds are above 0, and that terrain.barriers does not hold the land itself; or lower "
        "demand.cell_size."
    )


def _with_first(network: RoadNetwork, first: Ints) -> RoadNetwork:
    """The same network, numbered so that these nodes come first."""
    others = np.ones(len(network.xy), bool)
    others[first] = False
    order = np.append(first, np.flatnonzero(others))
    number = np.argsort(order)
    tails, heads = number[network.tails], number[network.heads]
    return replace(network, xy=network.xy[order], tails=tails, heads=heads)


def _some(count: int, everyone: float) -> str:
    share = count / everyone
    return counted(count, "person", "people") + f" ({share:.1%})" * bool(share >= 0.001)


def _on_barriers(people: Ints, moves: Floats, moved: Bools, size: int) -> Finding:
    count, far = int(people[moved].sum()), int(people[moves > FAR_MOVED * size].sum())
    text = "Nobody lives in water or on other impassable ground."
    if count:
        text = (
            f"The population data puts {_some(count, people.sum())} "
            f"in water, on other impassable ground or where the "
            f"terrain has no data. They are counted in the nearest passable cell, up to "
            f"{moves.max():,.0f} m away."
        )
    mend = (
        "If they do live there, give that ground a speed, add the missing tiles, or lower "
        "demand.cell_size."
    )
    doubtful = far > MANY_FAR * people.sum() or count > MANY_MOVED * people.sum()
    return Finding("on-barrier", text, count, "people", bool(doubtful), "terrain.speeds", mend)


def _unseen(points: Floats, people: np.ndarray, survey: Survey, size: int) -> list[Finding]:
    """Many a population grid puts a few people in every cell, up to the top of a volcano."""
    if not len(survey.buildings.xy) or not people.any():
        return []
    reach = max(FAR, size)
    seen = within(points, np.concatenate([survey.buildings.xy, survey.streets.xy]), reach)
    count, where = (
        round(people[~seen].sum()),
        f"over {reach:,} m from any mapped building or street",
    )
    text = f"Nobody lives {where}."
    if count:
        text = (
            f"The population data puts {_some(count, people.sum())} "
            f"{where}. They draw the sites of a fair plan to them."
        )
    mend = (
        "If nobody lives there, give population.source a grid that keeps to built-up land, or "
        "leave them out with demand.max_road_distance."
    )
    doubtful = bool(count > MANY_FAR * people.sum())
    return [Finding("far-from-homes", text, count, "people", doubtful, "population.source", mend)]
