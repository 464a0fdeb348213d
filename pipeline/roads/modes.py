"""What OpenStreetMap's tags mean for each mode of travel: open or not, which way, how fast."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..config.travel import Mode, TravelSection
from . import speeds
from .speeds import FOOTWAYS, GROUND, GROUND_KEYS, PATHS, STREETS, WALKING, parse_maxspeed

Tags = Mapping[str, str]

FERRY = "ferry"  # the class that a ferry route is given among the roads
TRAIN = "shuttle_train"  # it carries cars, and counts as a ferry
CROSSINGS = (FERRY, TRAIN)  # the values of `route`
STOP = "stop"  # and that of a mere place to join one, of no length
# From the most specific tag to the most general; the first with a known value decides.
ACCESS: dict[Mode, tuple[str, ...]] = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "walk": ("foot", "access"),
    "cycle": ("bicycle", "vehicle", "access"),
}
OPEN = {"yes", "designated", "permissive", "destination", "customers", "dismount"}
CLOSED = {
    *("no", "private", "agricultural", "forestry", "military", "emergency", "use_sidepath"),
    *("psv", "bus", "taxi", "delivery", "permit", "restricted"),
}
_WALLS = {"wall", "fence", "hedge", "retaining_wall"}
_STILES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_POSTS = {
    *("bollard", "block", "chain", "cycle_barrier", "motorcycle_barrier", "bus_trap"),
    *("sump_buster", "jersey_barrier", "planter", "log", "debris", "guard_rail"),
}
# As in OSRM, a barrier of any other kind stops a car too, unless a tag lets it through.
_PASSAGES = {
    *("", "no", "entrance", "arch", "cattle_grid", "toll_booth", "border_control", "checkpoint"),
    *("sally_port", "height_restrictor", "gate", "lift_gate", "swing_gate", "sliding_gate"),
    *("sliding_beam", "bump_gate", "hampshire_gate"),
}
CAR_HEIGHT = 2.0  # metres
BARRIERS: dict[Mode, set[str]] = {
    "drive": _WALLS | _STILES | _POSTS,
    "cycle": _WALLS | _STILES,
    "walk": _WALLS,
}
_ONEWAY: dict[Mode, tuple[str, ...]] = {
    "drive": ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"),
    "walk": ("oneway:foot",),
    "cycle": ("oneway:bicycle", "oneway:vehicle", "oneway"),
}
_DIRECTIONS = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}
_SIDES = ("forward", "backward")
_CYCLE_LANES = ("cycleway", "cycleway:left", "cycleway:right")
_LIMIT_KEYS = ("maxspeed", "maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_ACCESS_KEYS = sorted({key for keys in ACCESS.values() for key in keys})
_SIGNAL_KEYS = ("highway", "traffic_signals", "traffic_signals:direction", "direction")
BARRIER_KEYS = ("barrier", "locked", "kerb", "maxheight", *_SIGNAL_KEYS, *_ACCESS_KEYS)
# The tests of a tag that pick the nodes, the ways and the relations of the roads from a map.
MARK_TESTS: dict[str, Callable[[str], bool]] = {
    "barrier": bool,
    "highway": "traffic_signals".__eq__,
}
ROUTE_TESTS: dict[str, Callable[[str], bool]] = {"route": CROSSINGS.__contains__}
ROAD_TESTS: dict[str, Callable[[str], bool]] = {"highway": bool, **ROUTE_TESTS}
ROAD_KEYS = (
    *(
        "highway",
        "route",
        "ferry",
        "duration",
        "interval",
        "area",
        "service",
        "junction",
        "sac_scale",
    ),
    *("tunnel", "bridge", "motorroad", "expressway", *GROUND_KEYS, *_LIMIT_KEYS, *_CYCLE_LANES),
    *_ACCESS_KEYS,
    *sorted({key for keys in _ONEWAY.values() for key in keys}),
    *(f"{key}:{side}" for key in (*_ACCESS_KEYS, "maxspeed") for side in _SIDES),
)
FAST_LIMIT, TOWN_LIMIT = 80, 60  # km/h; what a limit says of a one-way trunk road


class Rule(NamedTuple):
    """How a traveller uses a way.

    open: it is a road of the mode. trail: if not, it may still be the last stretch to a home.
    direction: 1 along the way only, -1 against it only, 0 both ways. speeds are km/h.
    """

    open: bool
    trail: bool
    direction: int
    speed: float
    back_speed: float


@dataclass(frozen=True)
class Traveller:
    """A mode of travel, with the user's own speeds by highway class."""

    mode: Mode
    own_speeds: Mapping[str, float]
    ferries: bool = True

    @classmethod
    def of(cls, travel: TravelSection) -> "Traveller":
        return cls(travel.mode, travel.speeds, travel.ferries)

    @cached_property
    def speeds(self) -> dict[str, float]:
        return speeds.SPEEDS[self.mode] | dict(self.own_speeds)

    @property
    def connector_speed(self) -> float:
        """km/h on the first metres between a point and its road."""
        return {"drive": 15.0, "walk": WALKING, "cycle": 12.0}[self.mode]

    def rule(self, tags: Tags) -> Rule:
        highway = tags["highway"]
        if self.speeds.get(highway) == 0 or (highway == FERRY and not self.ferries):
            return Rule(False, False, 0, WALKING, WALKING)
        forward, backward = (self._may_use(tags, side) for side in _SIDES)
        oneway = self._oneway(tags)
        forward, backward = forward and oneway >= 0, backward and oneway <= 0
        along, back = (self.speed(highway, tags, side) for side in _SIDES)
        if forward or backward:
            return Rule(True, False, forward - backward, along, back)
        walkable = highway in (*STREETS, *PATHS, *FOOTWAYS, FERRY) and not is_motor_road(tags)
        pace = along if highway == FERRY else min(along, speeds.TRACK_SPEED)
        if highway in FOOTWAYS or (highway in PATHS and highway != "track"):
            pace = min(pace, WALKING)
        return Rule(False, walkable and tags["ferry"] != "tourist", 0, pace, pace)

    def is_sure_of_ferry(self, tags: Tags) -> bool:
        """Many a passenger boat is mapped with no word on cars."""
        for_cars = _access(tags, ACCESS["drive"][:-1]) is True or tags["route"] == TRAIN
        return self.mode != "drive" or for_cars or FERRY in self.own_speeds

    def is_stopped_by(self, node: Tags) -> bool:
        """A gate is open unless it is tagged otherwise, and a bollard shut."""
        if not node["barrier"]:
            return False
        access = _access(node, ACCESS[self.mode])
        if access is None:
            shut = _stops_cars(node) if self.mode == "drive" else False
            return shut or node["barrier"] in BARRIERS[self.mode] or node["locked"] == "yes"
        # access=yes on a bollard means those who fit through
        general = _access(node, ACCESS[self.mode][:-1]) is None
        return not access or (general and node["barrier"] in BARRIERS[self.mode])

    def speed(self, highway: str, tags: Tags, side: str = "forward") -> float:
        """km/h. Drivers average less than the limit; a speed of the user's own is capped by it."""
        speed = self.speeds.get(highway) or self._unlisted_speed(highway)
        if self.mode == "drive" and highway != FERRY and (limit := _limit(tags, side)):
            if highway in self.own_speeds:
                speed = min(speed, limit)
            else:
                top = speed * 1.5 if highway in speeds.SIGNED_CLASSES else speed
                speed = min(top, speeds.SHARE_OF_LIMIT * limit)
        if self.mode != "drive" and highway != FERRY:
            speed = min(speed, self._top_pace(highway, tags))
        return min(speed, *(GROUND[self.mode].get(tags.get(key, ""), speed) for key in GROUND_KEYS))

    def _top_pace(self, highway: str, tags: Tags) -> float:
        """The most km/h on a mountain trail, or where a bicycle is pushed."""
        grade = _grade(highway, tags)
        if grade > 1:
            return speeds.MOUNTAIN_SPEED if grade == 2 else speeds.CLIMBING_SPEED
        if self.mode == "walk" or "bicycle" not in tags:  # a graph's edges have no such tags
            return math.inf
        ridden = _access(tags, ("bicycle",)) is True or highway in self.own_speeds
        if highway == "steps" and highway not in self.own_speeds:
            return speeds.PUSHING / 2
        for_feet = highway in FOOTWAYS or (grade == 1 and highway == "path")
        pushed = tags["bicycle"] == "dismount" or (for_feet and not ridden)
        return speeds.PUSHING if pushed else math.inf

    def _unlisted_speed(self, highway: str) -> float:
        if highway == FERRY:
            return speeds.FERRY_SPEED
        if self.mode == "drive" and highway in PATHS + FOOTWAYS:
            return speeds.TRACK_SPEED if highway == "track" else 10.0
        return speeds.SPEEDS[self.mode]["residential"]

    def _may_use(self, tags: Tags, side: str) -> bool:
        highway, keys = tags["highway"], ACCESS[self.mode]
        keys = tuple(name for key in keys for name in (f"{key}:{side}", key))
        if highway == FERRY and FERRY in self.own_speeds:
            return True
        if _access(tags, keys) is False:
            return False
        invited = _access(tags, keys[:-2]) is True  # by a tag for the mode, not by `access`
        if highway == FERRY and tags["route"] == TRAIN:
            return invited or self.mode == "drive"
        if highway == FERRY:
            for_passengers = tags["foot"] or tags["bicycle"] or tags["ferry"] in FOOTWAYS + PATHS
            unfit = tags["ferry"] == "tourist" or (self.mode == "drive" and for_passengers)
            return invited or not unfit
        if self._oneway_tag(tags) == "reversible":  # its direction changes with the hour
            return False
        if self.mode != "drive":
            if _grade(highway, tags) > (2 if invited or self.mode == "walk" else 1):
                return False
            if (
                self.mode == "cycle"
                and highway in FOOTWAYS
                and _access(tags, ("foot",)) is not False
            ):
                return True
            known = highway in speeds.DRIVING_SPEEDS or highway in FOOTWAYS
            return (invited and known) or (
                highway in self.speeds and (invited or tags["motorroad"] != "yes")
            )
        if tags["area"] == "yes" or tags["smoothness"] == "impassable":
            return False
        if invited:
            return highway in self.speeds or highway in ("track", "pedestrian")
        return highway in self.speeds and tags["service"] != "emergency_access"

    def _oneway_tag(self, tags: Tags) -> str:
        return next(filter(None, (tags[key] for key in _ONEWAY[self.mode])), "")

    def _oneway(self, tags: Tags) -> int:
        oneway = self._oneway_tag(tags)
        contraflow = any(tags[key].startswith("opposite") for key in _CYCLE_LANES)
        if self.mode == "cycle" and contraflow and not tags["oneway:bicycle"]:
            return 0
        if oneway or self.mode == "walk":
            return _DIRECTIONS.get(oneway, 0)
        return int(tags["junction"] in ("roundabout", "circular") or tags["highway"] == "motorway")


def is_motor_road(tags: Tags) -> bool:
    """Whether the tags alone show a motorway or its like, where nobody may stop."""
    highway = tags["highway"]
    if highway.startswith("motorway") or "yes" in (tags["motorroad"], tags["expressway"]):
        return True
    fast = tags["oneway"] in _DIRECTIONS and (_limit(tags) or 0) >= FAST_LIMIT
    return highway == "trunk_link" or (highway == "trunk" and (fast or tags["foot"] == "no"))


def may_be_motor_road(tags: Tags) -> bool:
    """A carriageway of a trunk road is an expressway or a main street; its junctions tell which."""
    slow = (_limit(tags) or FAST_LIMIT) <= TOWN_LIMIT
    return tags["highway"] == "trunk" and tags["oneway"] in _DIRECTIONS and not slow


def is_underground(tags: Tags) -> bool:
    return tags["tunnel"] not in ("", "no", "building_passage")


def is_signal(node: Tags) -> bool:
    """Some lights only blink, or turn red only for a fire engine."""
    idle = node["traffic_signals"] in ("blinker", "blink_mode", "emergency", "continuous_green")
    return node["highway"] == "traffic_signals" and not idle


def signal_side(node: Tags) -> int:
    """1 if it stops only those who go along the way, -1 only those against it, else 0."""
    side = node["traffic_signals:direction"] or node["direction"]
    return {"forward": 1, "backward": -1}.get(side, 0)


def _stops_cars(node: Tags) -> bool:
    if node["barrier"] == "kerb":  # one on a crossing is the pavement's
        return node["kerb"] not in ("lowered", "flush", "rolled", "no") and not node["highway"]
    height = re.fullmatch(r"(\d+(?:\.\d+)?) ?m?", node["maxheight"])
    too_low = height is not None and float(height[1]) < CAR_HEIGHT
    return too_low or not _PASSAGES.issuperset(node["barrier"].split(";"))


def _grade(highway: str, tags: Tags) -> int:
    """How hard a trail is, from 1 to 6; 0 for a street, or where the map does not say."""
    values = re.split(r"[;-]", tags.get("sac_scale", "")) if highway not in STREETS else [""]
    return max(speeds.TRAIL_GRADES.get(value.strip(), 0) for value in values)


def _access(tags: Tags, keys: tuple[str, ...]) -> bool | None:
    for text in filter(None, (tags[key] for key in keys)):
        values = {value.strip() for value in text.split(";")}
        if values & (OPEN | CLOSED):
            return bool(values & OPEN)
    return None


def _limit(tags: Tags, side: str = "forward") -> float | None:
    texts = filter(None, (tags.get(key) for key in (f"maxspeed:{side}", *_LIMIT_KEYS)))
    return next(filter(None, map(parse_maxspeed, texts)), None)
