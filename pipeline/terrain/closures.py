"""Close a part of a finished instance, as a flood or a broken bridge does.

The demand points and their people stay as they are, so that one plan can serve both builds. Those
who live in the closed area leave it by the shortest way, and these ways form trees, which no
other journey can take as a short cut.
"""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Ints

from ..geography.phrases import counted
from ..geography.sites import listed
from ..instance import Finding, Instance, RoadNetwork
from ..osm.elements import Objects
from ..roads.speeds import WALKING
from .country import POCKET, REACH
from .networks import only_edges, parts_of, with_edges
from .obstacles import Obstacles

POINT, LINE = 25.0, 1.0  # metres that a point and a line close on each side
LOOSE_END = 3.0  # metres; a line traced along a bridge must not close the crossroads at its end
DETOUR = 500  # metres that people walk to another road, where the way to their own is closed


def close(instance: Instance, shapes: Objects, name: str) -> Instance:
    """name: of the file that the shapes come from."""
    network, homes = instance.network, instance.demand["node"].to_numpy()
    people, area = instance.people(), _closed_area(shapes)
    closed = Obstacles(area)
    inside = closed.hold(network.xy)
    shut = inside[network.tails] | inside[network.heads] | _crossing(network, closed)
    if not shut.any():
        note = f"{name} (travel.closed) touches no road and no way, so it closes nothing."
        return replace(instance, notes=(*instance.notes, note))

    part = parts_of(only_edges(network, ~shut), strong=False)
    sizes, residents = np.bincount(part), np.bincount(part[homes], people, part.max() + 1)
    whole = np.bincount(part, ~np.isin(np.arange(len(part)), _ends(network, shut))) == sizes
    least = POCKET + 1 if instance.travel.off_road else 2
    dry = (((sizes >= least) & (residents > 0)) | whole)[part] & ~inside
    if not people[dry[homes]].any():
        raise InputError(
            f"{name} closes the homes or the roads of everyone. Give travel.closed only the "
            "ground that nobody can pass."
        )
    sites = instance.candidates["node"].to_numpy()
    walkers, joints = _other_ways(instance, dry, inside, area)
    reached = dry.copy()
    reached[walkers] = True
    # A site that is no home gets no way through the closed area.
    barred = np.isin(np.arange(len(dry)), np.append(walkers, np.setdiff1d(sites, homes))) & ~dry
    kept = (~shut & dry[network.tails]) | _ways_out(network, dry, barred)
    lengths = np.hypot(*(network.xy[walkers] - network.xy[joints]).T)
    costs = lengths * (3.6 / WALKING if instance.unit == "s" else 1)
    network = _turned(with_edges(only_edges(network, kept), walkers, joints, lengths, costs))

    candidates, notes = _open_sites(instance.candidates, reached[sites], homes, name)
    drawn = gpd.GeoDataFrame({"kind": "closed", "name": ""}, range(len(area)), geometry=area)
    return replace(
        instance,
        network=network,
        candidates=candidates,
        notes=(*instance.notes, *notes),
        findings=(*instance.findings, _within(int(people[~reached[homes]].sum()))),
        water=pd.concat([instance.water, drawn.set_crs(instance.demand.crs)], ignore_index=True),
        travel=replace(instance.travel, closed=True),
    )


def _closed_area(shapes: Objects) -> Objects:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    points, lines, areas = (parts[shapely.get_dimensions(parts) == k] for k in range(3))
    ends = shapely.get_parts(shapely.multilinestrings(lines).boundary)
    alone = np.bincount(shapely.STRtree(parts).query(ends, "dwithin", LOOSE_END)[0]) == 1
    tips = shapely.union_all(shapely.buffer(ends[alone], LOOSE_END))
    long = shapely.length(lines) > 4 * LOOSE_END
    lines[long] = shapely.difference(lines[long], tips)
    widened = [shapely.buffer(points, POINT), shapely.buffer(lines, LINE, quad_segs=1)]
    return np.concatenate([areas, *widened])


def _ends(network: RoadNetwork, edges: Bools) -> Ints:
    return np.append(network.tails[edges], network.heads[edges])


def _crossing(network: RoadNetwork, closed: Obstacles) -> Bools:
    drawn = len(network.geometry)
    straight = closed.part(network.xy[network.tails[drawn:]], network.xy[network.heads[drawn:]])
    return np.append(closed.meet(network.geometry), straight)


def _other_ways(instance: Instance, dry: Bools, inside: Bools, area: Objects) -> tuple[Ints, Ints]:
    """The homes and sites that have lost only their link to the network, and can walk to another
    road or cell without crossing water; and where they join it."""
    network, homes = instance.network, instance.demand["node"].to_numpy()
    places = np.union1d(homes, instance.candidates["node"])
    joints = np.unique(network.heads[np.isin(network.tails, places)])
    if instance.travel.off_road:
        places, joints = np.setdiff1d(places, homes), homes
    stray, joints = places[~dry[places] & ~inside[places]], joints[dry[joints]]
    reach = max(DETOUR, REACH * instance.cell_size)
    gaps, found = KDTree(network.xy[joints]).query(network.xy[stray], 16, 0, 2, reach)
    walker, rank = np.nonzero(np.isfinite(gaps))
    walkers, ends = stray[walker], joints[found[walker, rank]]
    obstacles = Obstacles(np.append(area, np.asarray(instance.water.geometry)))
    free = ~obstacles.part(network.xy[walkers], network.xy[ends])
    walkers, first = np.unique(walkers[free], return_index=True)
    return walkers, ends[free][first]


def _ways_out(network: RoadNetwork, dry: Bools, barred: Bools) -> Bools:
    """The edges of the shortest way from each other node to a dry one, passing no barred node."""
    tails, heads, size = network.tails, network.heads, len(dry)
    wet = np.flatnonzero(~(dry[tails] & dry[heads]) & ~barred[tails] & ~barred[heads])
    wet = wet[np.argsort(network.costs[wet], kind="stable")]
    wet = wet[np.unique(np.sort([tails[wet], heads[wet]], axis=0), axis=1, return_index=True)[1]]
    ends = tails[wet].astype(np.int32), heads[wet].astype(np.int32)
    graph = csr_array((network.costs[wet] + 1e-9, ends), shape=(size, size))
    _, onward, _ = dijkstra(graph, False, np.flatnonzero(dry), True, min_only=True)
    return (onward[tails] == heads) | (onward[heads] == tails)


def _turned(network: RoadNetwork) -> RoadNetwork:
    """A one-way street that now leads nowhere, or comes from nowhere, is used both ways."""
    part = parts_of(network)
    return replace(network, oneway=network.oneway & (part[network.tails] == part[network.heads]))


def _open_sites(
    sites: gpd.GeoDataFrame, reached: Bools, homes: Ints, name: str
) -> tuple[gpd.GeoDataFrame, list[str]]:
    """No new site stands in the closed area. One of today stays, but serves nobody."""
    existing, own = sites["existing"].to_numpy(bool), ~np.isin(sites["node"], homes)
    if not reached.any():
        raise InputError(
            f"{name} closes the way to every site. Add candidates that lie outside it."
        )
    fates = (
        (existing, "these sites of today, which so serve nobody"),
        (own & ~existing, "these candidates, which are left out"),
    )
    notes = [
        f"{name} closes the way to {fate}: {listed(sites[which & ~reached])}."
        for which, fate in fates
        if (which & ~reached).any()
    ]
    return sites[reached | existing].reset_index(drop=True), notes


def _within(people: int) -> Finding:
    text = "Nobody lives in the closed area."
    if people:
        text = (
            f"In the closed area, or with no way from home but through it: "
            f"{counted(people, 'person', 'people')}. They are counted as leaving it by the "
            "shortest way, at the usual speed."
        )
    mend = "If they cannot, they need boats or shelters, which no plan here gives."
    return Finding("in-closed-area", text, people, "people", people > 0, "travel.closed", mend)
