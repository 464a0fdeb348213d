"""Take an osmnx or networkx graph as the road network, and hand a network back as one."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from ..instance import Instance
from ..osm import ragged
from ..osm.shapes import DEGREES, great_circle, reproject
from .junctions import with_waits
from .modes import Traveller
from .segments import Segments, Wait
from .ways import SHORT_BRIDGE

if TYPE_CHECKING:
    import networkx as nx


class _Road(NamedTuple):
    """An edge, with NaN for what the graph does not state."""

    tail: int
    head: int
    bends: tuple[tuple[float, float], ...]
    length: float
    seconds: float
    speed: float
    highway: str
    name: str
    through: bool
    aloft: bool
    oneway: bool


def to_networkx(instance: Instance) -> "nx.MultiDiGraph":
    """The network in osmnx's form, in the instance's CRS.

    Nodes have x and y, and where they are one, `demand` (the point's id), `population` and `site`
    (the candidate's id). Edges have `length`, `geometry`, `oneway`, `connector` (whether the edge
    joins a point to its road) and, in an instance that measures time, `travel_time`.
    """
    import networkx as nx

    network, demand, sites = instance.network, instance.demand, instance.candidates
    graph = nx.MultiDiGraph(crs=demand.crs.to_string(), name=instance.name)
    graph.add_nodes_from((k, {"x": x, "y": y}) for k, (x, y) in enumerate(network.xy.tolist()))
    for node, point, people in zip(demand["node"], demand["id"], demand["population"], strict=True):
        graph.nodes[node].update(demand=point, population=people)
    for node, site in zip(sites["node"], sites["id"], strict=True):
        graph.nodes[node]["site"] = site
    points = {*demand["node"], *sites["node"]}
    tails, heads, edges = (array.tolist() for array in network.arcs())
    lines = network.lines(np.arange(len(network.tails)))
    for arc, (tail, head, edge) in enumerate(zip(tails, heads, edges, strict=True)):
        line = lines[edge]
        graph.add_edge(
            tail,
            head,
            osmid=edge,
            length=float(network.lengths[edge]),
            geometry=line if arc == edge else line.reverse(),
            oneway=bool(network.oneway[edge]),
            connector=tail in points or head in points,
            **({"travel_time": float(network.costs[edge])} if instance.unit == "s" else {}),
        )
    return graph


def read_graphml(path: Path) -> "nx.Graph":
    import networkx as nx

    try:
        return nx.read_graphml(path, force_multigraph=True)
    except (OSError, EOFError, ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(
            f"Cannot read {path} as GraphML: {error}. Write it with osmnx.save_graphml."
        ) from error


def segments_of_graph(graph: Any, traveller: Traveller) -> Segments:
    """The graph's edges, in degrees. All are open, in their own direction."""
    if not hasattr(graph, "is_directed") or not graph.number_of_edges():
        raise InputError("The road graph must be a networkx graph with at least one edge.")
    xy = np.array([_position(node, data) for node, data in graph.nodes(data=True)])
    roads = _pair_directions(_roads(graph, xy, traveller))
    if not roads:
        raise InputError("The road graph has only connectors; give one with roads.")
    bends = np.array([bend for road in roads for bend in road.bends]).reshape(-1, 2)
    lonlat = _in_degrees(np.concatenate([xy, bends]), graph.graph.get("crs", DEGREES))

    def column(name: str, dtype: type) -> Any:
        return np.array([getattr(road, name) for road in roads], dtype)

    sizes = np.array([len(road.bends) + 1 for road in roads])
    road, first = ragged.owners(sizes), ragged.firsts(sizes)
    heads = len(xy) + np.arange(len(road)) - road
    tails = heads - 1
    tails[first], heads[first + sizes - 1] = column("tail", int), column("head", int)
    drawn = great_circle(lonlat[tails], lonlat[heads]) + 1e-9
    share = drawn / np.bincount(road, drawn)[road]
    lengths = column("length", float)[road] * share
    lengths = np.where(np.isnan(lengths), drawn, lengths)
    seconds = column("seconds", float)[road] * share
    stated = ~np.isnan(seconds)
    seconds = np.where(stated, seconds, lengths / column("speed", float)[road] * 3.6)
    segments = Segments(
        lonlat,
        tails,
        heads,
        oneway=column("oneway", bool)[road],
        lengths=lengths,
        seconds=seconds,
        back_seconds=seconds,
        highway=column("highway", object)[road],
        name=column("name", object)[road],
        open=np.ones(len(road), bool),
        through=column("through", bool)[road],
        aloft=column("aloft", bool)[road],
        tail_wait=np.zeros(len(road), np.int8),
        head_wait=np.zeros(len(road), np.int8),
    )
    if traveller.mode == "drive":
        marks = (data.get("highway") for _, data in graph.nodes(data=True))
        signals = np.flatnonzero([mark == "traffic_signals" for mark in marks])
        motor = np.isin(segments.highway, ("motorway", "motorway_link", "trunk_link"))
        motor |= segments.oneway & (segments.highway == "trunk")
        segments = with_waits(segments, motor, signals, np.zeros_like(signals))
    tail_wait, head_wait = (
        np.where(stated, np.int8(Wait.INCLUDED), waits)
        for waits in (segments.tail_wait, segments.head_wait)
    )
    return replace(segments, tail_wait=tail_wait, head_wait=head_wait)


def _roads(graph: Any, xy: Floats, traveller: Traveller) -> Iterator[_Road]:
    number = {node: k for k, node in enumerate(graph)}
    for u, v, data in graph.edges(data=True):
        if str(data.get("connector")) == "True":
            continue
        highway = _values(data.get("highway", "road"))[0]
        speed = traveller.speed(highway, {"maxspeed": ";".join(_values(data.get("maxspeed", "")))})
        length = _amount(data, "length", (u, v))
        bridge, tunnel = data.get("bridge", "no") != "no", data.get("tunnel") == "yes"
        stated = _amount(data, "speed_kph", (u, v))
        yield _Road(
            number[u],
            number[v],
            _bends(data.get("geometry"), xy[number[u]], (u, v)),
            length,
            _amount(data, "travel_time", (u, v)),
            stated if stated > 0 else speed,
            highway,
            _values(data.get("name", ""))[0],
            tunnel or (bridge and length > SHORT_BRIDGE) or highway.startswith("motorway"),
            tunnel or bridge,
            graph.is_directed(),
        )


def _pair_directions(arcs: Iterator[_Road]) -> list[_Road]:
    """Two opposite arcs along one line are one two-way road, so a point on it can go both ways."""
    roads: list[_Road] = []
    single: dict[Hashable, int] = {}
    for arc in arcs:
        k = single.pop((arc.head, arc.tail, arc.bends[::-1]), None) if arc.oneway else None
        if k is None:
            single[arc.tail, arc.head, arc.bends] = len(roads)
            roads.append(arc)
        else:
            roads[k] = roads[k]._replace(
                oneway=False,
                length=(roads[k].length + arc.length) / 2,
                seconds=(roads[k].seconds + arc.seconds) / 2,
                speed=2 / (1 / roads[k].speed + 1 / arc.speed),
            )
    return roads


def _position(node: Hashable, data: dict[str, Any]) -> tuple[float, float]:
    try:
        return float(data["x"]), float(data["y"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"Node {node!r} of the road graph needs the numbers x and y.") from None


def _amount(data: dict[str, Any], key: str, edge: object) -> float:
    """A number from 0 up; the mean where there are several, and NaN where there is none."""
    try:
        values = [float(text) for text in _values(data.get(key, math.nan))]
        if not any(value < 0 or math.isinf(value) for value in values):
            return sum(values) / len(values)
    except ValueError:
        pass
    raise InputError(f"Edge {edge} of the road graph has {key} {data[key]!r}; use 0 or more.")


def _bends(geometry: Any, start: Floats, edge: object) -> tuple[tuple[float, float], ...]:
    if geometry is None:
        return ()
    try:
        line = shapely.from_wkt(geometry) if isinstance(geometry, str) else geometry
        points = shapely.get_coordinates(line).tolist()
        backward = math.dist(points[0], start) > math.dist(points[-1], start)
    except (ShapelyError, TypeError, IndexError):
        raise InputError(f"The geometry of edge {edge} of the road graph is no line.") from None
    return tuple((x, y) for x, y in (points[-2:0:-1] if backward else points[1:-1]))


def _values(value: Any) -> list[str]:
    """osmnx lists the values of merged ways, in no fixed order, and GraphML holds that as text."""
    parts = value if isinstance(value, list) else str(value).strip("[]").split(",")
    return sorted(str(part).strip(" '\"") for part in parts) or [""]


def _in_degrees(xy: Floats, crs: Any) -> Floats:
    try:
        lonlat = reproject(xy, CRS.from_user_input(crs).to_wkt(), DEGREES)
    except CRSError:
        raise InputError(f"The road graph's crs, {crs!r}, is unknown; use an EPSG code.") from None
    if not (np.abs(lonlat) <= (180, 90)).all():
        raise InputError(
            f"The road graph's x and y are not valid in {crs}. Set graph.graph['crs'] to their CRS."
        )
    return lonlat
