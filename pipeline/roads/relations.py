"""Hand the tags of a ferry's or a shuttle train's relation down to its ways."""

import numpy as np

from evenreach.solver.util.arrays import Floats

from ..osm import ragged
from ..osm.elements import Elements, Nodes
from ..osm.shapes import great_circle
from .modes import CROSSINGS, FERRY, Traveller
from .speeds import parse_duration


def with_route_tags(
    ways: Elements, routes: Elements, members: Elements, nodes: Nodes, traveller: Traveller
) -> Elements:
    """The ways, with the routes' members among them. A way's own tags come first.

    members: ways without their tags, among which are those of the routes. A way on several routes
    follows one that carries the traveller. A route's duration is shared among its ways by length,
    if the file has them all.
    """
    if not len(routes):
        return ways
    members = members.take(np.isin(members.ids, routes.members))
    blank = {key: np.full(len(members), "", object) for key in ways.tags}
    lengths = _lengths(members, nodes)
    untagged = Elements(members.ids, blank, members.sizes, members.members)
    ways = Elements.join([ways, untagged], list(ways.tags))
    afloat = np.isin(ways.tags["route"], CROSSINGS) | (ways.tags["highway"] == "")

    tag_sets = [{key: routes.tags[key][k] for key in routes.tags} for k in range(len(routes))]
    carried = [traveller.rule(tags | {"highway": FERRY}).open for tags in tag_sets]
    lists = np.split(routes.members, np.cumsum(routes.sizes)[:-1])
    taken = np.zeros(len(ways), bool)
    for k in np.lexsort((routes.tags["duration"] == "", np.logical_not(carried))):
        at = ragged.find(ways.ids, np.unique(lists[k]))
        whole, at = (at >= 0).all(), at[at >= 0]
        at = at[afloat[at]]
        metres, seconds = lengths[ragged.find(members.ids, ways.ids[at])], None
        if whole and metres.sum() > 0:
            seconds = parse_duration(tag_sets[k]["duration"])
        minutes = [f"{seconds / 60 * m / metres.sum():.6f}" if seconds else "" for m in metres]
        given: dict[str, object] = tag_sets[k] | {"duration": minutes, "highway": ""}
        for key, value in given.items():
            own = ways.tags[key][at]
            ways.tags[key][at] = np.where((own == "") & ~taken[at], np.array(value, object), own)
        taken[at] = True
    return ways


def _lengths(ways: Elements, nodes: Nodes) -> Floats:
    """Metres; NaN for a way of which the file lacks a node."""
    at, way = ragged.find(nodes.ids, ways.members), ragged.owners(ways.sizes)
    xy = np.full((len(at), 2), np.nan)
    xy[at >= 0] = nodes.xy[at[at >= 0]]
    steps = np.where(way[1:] == way[:-1], great_circle(xy[:-1], xy[1:]), 0)
    return np.bincount(way[1:], steps, len(ways)).astype(np.float64)
