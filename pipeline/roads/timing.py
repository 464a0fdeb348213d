"""From free-flow times to those of real traffic: waits, factors, and a fixed time per trip."""

from dataclasses import dataclass, replace

import numpy as np

from evenreach.solver.util.arrays import Floats, Ints

from ..config.travel import TravelSection
from ..instance import Instance, RoadNetwork
from .modes import FERRY, Traveller
from .segments import Segments, Wait
from .speeds import FAST_ROADS, MAIN_ROADS

# The keys of [travel] by which a segment's `terms` are multiplied. The last term is left as it is.
SETTINGS = ("fast_factor", "main_factor", "street_factor", "junction_seconds", "signal_seconds")


@dataclass(frozen=True)
class Timing:
    """How long the roads take. connector_speed: km/h between a point and its road."""

    connector_speed: float
    weights: tuple[float, ...]

    @classmethod
    def of(cls, travel: TravelSection) -> "Timing | None":
        """None where journeys are measured in metres."""
        if travel.measure != "time":
            return None
        weights = (travel.setting(key) * travel.hour_factor for key in SETTINGS)
        return cls(Traveller.of(travel).connector_speed, (*weights, 1.0))

    def seconds(self, roads: Segments) -> tuple[Floats, Floats]:
        """Of each segment, along it and against it."""
        *_, junction, signal, _ = self.weights
        factor = np.array(self.weights)[_kinds(roads)]
        waits = [_JUNCTIONS * junction + shares * signal for shares in (_LEAVING, _ARRIVING)]
        along, against = _at_ends(roads, *waits)
        return roads.seconds * factor + along, roads.back_seconds * factor + against


def terms(roads: Segments) -> tuple[Floats, Floats]:
    """For each segment, along it and against it, a row that the weights turn into seconds."""
    kinds = _kinds(roads)
    rows = np.zeros((2, len(roads), len(SETTINGS) + 1))
    rows[:, np.arange(len(roads)), kinds] = roads.seconds, roads.back_seconds
    rows[..., SETTINGS.index("junction_seconds")] = _at_ends(roads, _JUNCTIONS, _JUNCTIONS)
    rows[..., SETTINGS.index("signal_seconds")] = _at_ends(roads, _LEAVING, _ARRIVING)
    return rows[0], rows[1]


def with_travel(instance: Instance, travel: TravelSection, graph: Segments | None) -> Instance:
    """The finished instance with the fixed time of a trip, and with what its times rest on.

    graph: the roads of the user's graph, if there is one.
    """
    hour = None if travel.hour == "all" else travel.hour
    stated = replace(instance.travel, trip_seconds=travel.trip_seconds, hour=hour)
    if graph is not None and stated.times == "typical":
        own = graph.lengths[graph.head_wait == Wait.INCLUDED].sum() > graph.lengths.sum() / 2
        stated = replace(stated, times="own" if own else stated.times)
    instance = replace(instance, travel=stated)
    if not travel.trip_seconds:
        return instance
    if matrix := instance.matrix:
        return replace(instance, matrix=replace(matrix, values=matrix.values + travel.trip_seconds))
    # Each home gets a door that no site shares, so the time counts once, even for a site next door.
    network, nodes = instance.network, instance.demand["node"].to_numpy()
    doors = len(network.xy) + np.arange(len(nodes))
    network = RoadNetwork(
        xy=np.concatenate([network.xy, network.xy[nodes]]),
        tails=np.append(network.tails, doors),
        heads=np.append(network.heads, nodes),
        oneway=np.append(network.oneway, np.zeros(len(nodes), bool)),
        lengths=np.append(network.lengths, np.zeros(len(nodes))),
        costs=np.append(network.costs, np.full(len(nodes), travel.trip_seconds)),
        geometry=network.geometry,
    )
    return replace(instance, network=network, demand=instance.demand.assign(node=doors))


def _shares(shares: dict[Wait, float]) -> Floats:
    return np.array([shares.get(wait, 0.0) for wait in Wait])


# Half of a wait falls on the way in and half on the way out, so most roads stay two-way edges.
_JUNCTIONS = _shares({Wait.JUNCTION: 0.5})
_LEAVING = _shares({Wait.SIGNAL: 0.5})
_ARRIVING = _shares({Wait.SIGNAL: 0.5, Wait.SIGNAL_AHEAD: 1})


def _at_ends(roads: Segments, leaving: Floats, arriving: Floats) -> tuple[Floats, Floats]:
    tail, head = roads.tail_wait, roads.head_wait
    return leaving[tail] + arriving[head], leaving[head] + arriving[tail]


def _kinds(roads: Segments) -> Ints:
    """Which weight applies to each segment's free-flow time. Ferries and trails keep theirs."""
    starts = np.flatnonzero(np.append(True, roads.highway[1:] != roads.highway[:-1]))[: len(roads)]
    known = dict.fromkeys(FAST_ROADS, 0) | dict.fromkeys(MAIN_ROADS, 1) | {FERRY: len(SETTINGS)}
    kinds = np.array([known.get(highway, 2) for highway in roads.highway[starts]], np.int64)
    return np.where(roads.open, np.repeat(kinds, np.diff(starts, append=len(roads))), len(SETTINGS))
