"""Turn tagged ways into segments, with their ferries, barriers and through roads."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..osm import ragged
from ..osm.elements import Elements, Nodes, Objects
from ..osm.shapes import DEGREES, great_circle, reproject
from . import modes
from .junctions import with_waits
from .modes import CROSSINGS, FERRY, STOP, Rule, Tags, Traveller
from .segments import Segments
from .speeds import FASTEST_FERRY, FASTEST_TRAIN, parse_duration

SHORT_BRIDGE = 50  # metres; such a bridge is part of its street
REST_AREA = 5000  # metres of service road, which only a motorway reaches
QUAY = 500  # metres; a ferry that the map ends this near to a road lands there
LONG_CROSSING = 30_000  # metres; with no duration and no word on access, it is no daily service
WAIT, LONGEST_WAIT = 600, 1800  # seconds for a ferry: as a rule, and at most by its `interval`
_FAST = ("motorway", "motorway_link", "trunk_link")
_LANES = ("residential", "living_street", "unclassified", "service", "tertiary")


class _TagSets:
    """The distinct sets of tags among some elements, so that each is judged once."""

    def __init__(self, tags: dict[str, Objects], count: int) -> None:
        used = [key for key, values in tags.items() if values.any()]
        rows = zip(*(tags[key] for key in used), strict=True) if used else [()] * count
        known: dict[tuple[str, ...], int] = {}
        self._which = np.array([known.setdefault(row, len(known)) for row in rows], np.int64)
        blank = dict.fromkeys(tags, "")
        self._sets = [blank | dict(zip(used, row, strict=True)) for row in known]

    def judge(self, test: Callable[[Tags], Any], dtype: Any = bool) -> Any:
        return np.array([test(tags) for tags in self._sets], dtype)[self._which]


def segments_of_ways(
    ways: Elements, nodes: Nodes, marks: Elements, traveller: Traveller, crs: str
) -> Segments:
    """The ways that a traveller may use, split wherever the file lacks one of their nodes.

    marks: the nodes that are barriers or signals.
    """
    highway = np.where(np.isin(ways.tags["route"], CROSSINGS), FERRY, ways.tags["highway"])
    tags = {key: ways.tags[key] for key in modes.ROAD_KEYS} | {"highway": highway}
    sets = _TagSets(tags, len(ways))
    kinds = list(zip(Rule._fields, (bool, bool, int, float, float), strict=True))
    rules = sets.judge(traveller.rule, kinds)

    tails, heads, way = _steps(ways, nodes, rules["open"] | rules["trail"], rules["direction"] < 0)
    lengths = great_circle(nodes.xy[tails], nodes.xy[heads])
    whole = np.bincount(way, lengths, len(ways))
    timed = sets.judge(lambda tags: parse_duration(tags["duration"]), float)
    timed = np.where((highway == FERRY) & (whole > 0), whole / timed * 3.6, np.nan)
    believed = timed <= np.where(tags["route"] == FERRY, FASTEST_FERRY, FASTEST_TRAIN)
    along, back = (np.where(believed, timed, rules[key]) for key in ("speed", "back_speed"))
    along = np.where(rules["direction"] < 0, back, along)
    vague = (highway == FERRY) & (whole > LONG_CROSSING) & np.isnan(timed)
    vague &= FERRY not in traveller.own_speeds
    vague &= ~sets.judge(lambda tags: any(tags[key] for key in modes.ACCESS[traveller.mode]))
    bridge = ~np.isin(tags["bridge"], ("", "no"))
    long_bridge = bridge & (whole > SHORT_BRIDGE)
    apart = sets.judge(modes.is_underground) | (highway == FERRY)
    used = ragged.distinct(np.concatenate([tails, heads]))
    roads = Segments(
        reproject(nodes.xy[used], DEGREES, crs),
        used.searchsorted(tails),
        used.searchsorted(heads),
        oneway=rules["direction"][way] != 0,
        lengths=lengths,
        seconds=lengths / along[way] * 3.6,
        back_seconds=lengths / back[way] * 3.6,
        highway=highway[way],
        name=ways.tags["name"][way],
        open=(rules["open"] & ~vague)[way],
        through=(long_bridge | apart)[way],
        aloft=(bridge | apart)[way],
        tail_wait=np.zeros(len(way), np.int8),
        head_wait=np.zeros(len(way), np.int8),
    )
    tagged, doubtful = sets.judge(modes.is_motor_road), sets.judge(modes.may_be_motor_road)
    motor = _motor_roads(roads, tagged[way], doubtful[way])
    roads = replace(roads, through=roads.through | motor | _rest_areas(roads, motor))
    bridge_ends = roads.touched(long_bridge[way] & ~motor) & (roads.degrees(roads.open) == 1)
    waits, sure = sets.judge(_wait, float)[way], sets.judge(traveller.is_sure_of_ferry)[way]
    roads = _with_landings(roads, way, waits, sure, traveller.connector_speed)
    roads = _with_stops(roads, np.flatnonzero(bridge_ends), True)
    at = ragged.find(nodes.ids[used], marks.ids)
    marked = _TagSets(marks.take(at >= 0).tags, int((at >= 0).sum()))
    at = at[at >= 0]
    roads = _cut_at(roads, at[marked.judge(traveller.is_stopped_by)])
    if traveller.mode != "drive":
        return roads
    signal, facing = marked.judge(modes.is_signal), marked.judge(modes.signal_side, np.int64)
    motor = np.pad(motor, (0, len(roads) - len(motor)))
    return with_waits(roads, motor, at[signal], facing[signal])


def _steps(ways: Elements, nodes: Nodes, wanted: Bools, turned: Bools) -> tuple[Ints, Ints, Ints]:
    """The tail, head and way of each step between two known nodes of a wanted way."""
    way = ragged.owners(ways.sizes)
    backward = np.repeat(2 * ragged.firsts(ways.sizes) + ways.sizes - 1, ways.sizes)
    forward = np.arange(len(way))
    at = ragged.find(nodes.ids, ways.members[np.where(turned[way], backward - forward, forward)])
    tails, heads = at[:-1], at[1:]
    real = (way[:-1] == way[1:]) & (tails >= 0) & (heads >= 0) & (tails != heads) & wanted[way[1:]]
    return tails[real], heads[real], way[1:][real]


def _motor_roads(roads: Segments, tagged: Bools, doubtful: Bools) -> Bools:
    """Motorways and their like. Below a motorway, the junctions can overrule the tags."""
    unsure = tagged & ~np.isin(roads.highway, _FAST)
    main_street = unsure & (_more_streets(roads, unsure, _LANES[:2]) > 2)  # its two ends aside
    return (tagged & ~main_street) | (doubtful & (_more_streets(roads, doubtful, _LANES) < 0))


def _more_streets(roads: Segments, chosen: Bools, classes: tuple[str, ...]) -> Floats:
    """By how many a chosen road's junctions with such streets outnumber those with slip roads."""
    if not chosen.any():
        return np.zeros(len(roads))
    part = roads.parts(chosen)
    streets, slips = (
        np.bincount(part, roads.touched(roads.open & np.isin(roads.highway, some)))
        for some in (classes, _FAST)
    )
    return np.subtract(streets, slips, dtype=np.float64)[part[roads.tails]]


def _rest_areas(roads: Segments, motor: Bools) -> Bools:
    """Small knots of service roads that hang on a motorway alone."""
    if not motor.any():
        return motor
    others = roads.open & ~motor
    part = roads.parts(others)
    of_segment, count = part[roads.tails], part.max() + 1
    lanes = roads.oneway & np.isin(roads.highway, ("unclassified", "road"))
    lived_in = others & (roads.highway != "service") & ~lanes
    small = np.bincount(of_segment, roads.lengths * others, count) < REST_AREA
    hanging = np.bincount(part, roads.touched(motor), count) > 0
    return others & (small & hanging & (np.bincount(of_segment, lived_in, count) == 0))[of_segment]


def _wait(tags: Tags) -> float:
    interval = parse_duration(tags["interval"])
    return min(interval / 2, LONGEST_WAIT) if interval else WAIT


def _with_landings(
    roads: Segments, way: Ints, waits: Floats, sure: Bools, speed: float
) -> Segments:
    """Add the wait at boarding, and land each ferry that the map ends short of a road.

    sure: the ferries known to carry this mode. Others do only if they run from road to road.
    speed: km/h between a quay and its road.
    """
    ferry = roads.highway == FERRY
    land = np.flatnonzero(roads.touched(roads.open & ~roads.through))
    if not ferry.any() or not len(land):
        return roads
    ashore = roads.touched(~ferry) | (roads.degrees(ferry) == 1)
    ends = np.diff(way, prepend=-1, append=-1) != 0
    way_ends = np.append(roads.tails[ends[:-1]], roads.heads[ends[1:]])
    ashore[way_ends] |= _turns_back(roads.select(ferry))[way_ends]
    loose = ashore & roads.touched(ferry) & ~roads.touched(roads.open & ~ferry)
    unfit = ~sure & ferry & np.isin(way, way[loose[roads.tails] | loose[roads.heads]])
    roads = replace(
        roads,
        open=roads.open & ~unfit,
        seconds=roads.seconds + waits * (ferry & ashore[roads.tails]),
        back_seconds=roads.back_seconds + waits * (ferry & ashore[roads.heads]),
    )
    quays = np.flatnonzero(loose)
    carried = roads.touched(ferry & roads.open)[quays]
    gap, nearest = KDTree(roads.xy[land], balanced_tree=False).query(roads.xy[quays])
    near = gap <= QUAY
    link = {"lengths": gap[near], "seconds": gap[near] / speed * 3.6, "open": carried[near]}
    roads = roads.with_links(quays[near], land[nearest[near]], highway="service", **link)
    return _with_stops(roads, quays[~near], carried[~near])


def _with_stops(roads: Segments, nodes: Ints, is_open: Bools | bool) -> Segments:
    """Let people join a through road at these nodes, where it ends on land with no other road."""
    copies = len(roads.xy) + np.arange(len(nodes))
    roads = replace(roads, xy=np.concatenate([roads.xy, roads.xy[nodes]]))
    stop = {"lengths": 0.0, "seconds": 0.0, "highway": STOP, "through": False}
    return roads.with_links(nodes, copies, open=is_open, **stop)


def _turns_back(ferries: Segments) -> Bools:
    """The nodes where ferries meet at a quay, which shows in their leaving it on one side."""
    steps = ferries.xy[ferries.heads] - ferries.xy[ferries.tails]
    steps /= np.maximum(np.hypot(*steps.T), 1e-9)[:, None]
    pull = np.zeros_like(ferries.xy)
    np.add.at(pull, ferries.tails, steps)
    np.add.at(pull, ferries.heads, -steps)
    return np.hypot(*pull.T) > np.sqrt(2)


def _cut_at(roads: Segments, barriers: Ints) -> Segments:
    """Part the open roads at these nodes, leaving a way past for the last stretch only.

    A barrier drawn on a junction is meant for the side road, so a road that runs on stays whole.
    """
    ends = np.column_stack([roads.tails, roads.heads]).ravel()  # end e is of segment e // 2
    blocked = np.flatnonzero(np.isin(ends, barriers) & np.repeat(roads.open, 2))
    at = ends[blocked]
    runs_on = np.isin(blocked + 1, blocked) & (blocked % 2 == 1)
    runs_on[runs_on] = ends[blocked[runs_on] + 1] == at[runs_on]
    runs_on |= np.roll(runs_on, 1)
    at_junction = np.bincount(at, minlength=1)[at] > 2
    spared = at_junction & runs_on & (np.bincount(at, runs_on, 1)[at] == 2)
    blocked, at = blocked[~spared], at[~spared]
    copies = len(roads.xy) + np.arange(len(at))
    ends[blocked] = copies
    xy = np.concatenate([roads.xy, roads.xy[at]])
    roads = replace(roads, xy=xy, tails=ends[::2], heads=ends[1::2])
    return roads.with_links(copies, at, lengths=0.0, seconds=0.0, highway="path", open=False)
