"""What OpenStreetMap's tags mean for each mode of travel: open or not, which way, how fast."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..config.region import Mode

# km/h on a typical journey, where no limit is tagged
DRIVING_SPEEDS = {
    "motorway": 110.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 65.0,
    "primary_link": 45.0,
    "secondary": 55.0,
    "secondary_link": 40.0,
    "tertiary": 45.0,
    "tertiary_link": 35.0,
    "unclassified": 35.0,
    "residential": 30.0,
    "road": 30.0,
    "service": 15.0,
    "living_street": 10.0,
}
_STREETS = [highway for highway in DRIVING_SPEEDS if not highway.startswith("motorway")]
_PATHS = ["track", "path", "cycleway"]
_FOOTWAYS = ["footway", "pedestrian", "bridleway", "steps"]
SPEEDS: dict[Mode, dict[str, float]] = {
    "drive": DRIVING_SPEEDS,
    "walk": dict.fromkeys(_STREETS + _PATHS + _FOOTWAYS, 5.0) | {"steps": 2.5},
    "cycle": dict.fromkeys(_STREETS + _PATHS, 15.0) | {"track": 12.0, "path": 12.0},
}
# From the most specific tag to the most general; the first that a way has decides.
ACCESS: dict[Mode, tuple[str, ...]] = {
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "walk": ("foot", "access"),
    "cycle": ("bicycle", "vehicle", "access"),
}
CLOSED = {"no", "private", "agricultural", "forestry", "military", "emergency", "use_sidepath"}
ROAD_KEYS = (
    *("highway", "area", "tunnel", "motorroad", "maxspeed", "junction"),
    *("oneway", "oneway:foot", "oneway:bicycle", "cycleway"),
    *("access", "vehicle", "motor_vehicle", "motorcar", "foot", "bicycle"),
)
_NAMED_LIMITS = {
    "walk": 7.0,
    "living_street": 10.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 100.0,
    "motorway": 130.0,
}
_UNITS = {"mph": 1.609344, "knots": 1.852}


@dataclass(frozen=True)
class Traveller:
    """A mode of travel, with the user's own speeds by highway class."""

    mode: Mode
    own_speeds: Mapping[str, float]

    @cached_property
    def speeds(self) -> dict[str, float]:
        return SPEEDS[self.mode] | dict(self.own_speeds)

    @property
    def connector_speed(self) -> float:
        """km/h between a point and its road."""
        return {"drive": 15.0, "walk": 5.0, "cycle": 12.0}[self.mode]

    def may_use(self, tags: Mapping[str, str]) -> bool:
        highway, keys = tags["highway"], ACCESS[self.mode]
        if self.speeds.get(highway) == 0 or (tags["area"] == "yes" and self.mode == "drive"):
            return False
        access = next((tags[key] for key in keys if tags[key]), "yes")
        if {value.strip() for value in access.split(";")} <= CLOSED:
            return False
        if self.mode == "drive":
            return highway in self.speeds
        if tags[keys[0]] in ("yes", "designated", "permissive"):
            return highway in self.speeds or highway in DRIVING_SPEEDS or highway in _FOOTWAYS
        return highway in self.speeds and tags["motorroad"] != "yes"

    def direction(self, tags: Mapping[str, str]) -> int:
        """1 along the way only, -1 against it only, 0 both ways."""
        oneway = tags["oneway:foot" if self.mode == "walk" else "oneway"]
        if self.mode == "cycle":
            contraflow = "no" if tags["cycleway"].startswith("opposite") else ""
            oneway = tags["oneway:bicycle"] or contraflow or oneway
        if oneway or self.mode == "walk":
            return {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}.get(oneway, 0)
        return int(tags["junction"] in ("roundabout", "circular") or tags["highway"] == "motorway")

    def speed(self, highway: str, maxspeed: str) -> float:
        """km/h. Drivers keep to the tagged limit; a speed of the user's own is capped by it."""
        usual = self.speeds.get(highway) or SPEEDS[self.mode]["residential"]
        limit = parse_maxspeed(maxspeed) if self.mode == "drive" else None
        if limit is None:
            return usual
        return min(usual, limit) if highway in self.own_speeds else limit


def parse_maxspeed(text: str) -> float | None:
    """km/h: the mean of the limits in a maxspeed tag, or None if it states none."""
    limits = []
    for part in re.split(r"[;|]", text.lower()):
        if number := re.search(r"(\d+(?:\.\d+)?)\s*(mph|knots)?", part):
            limits.append(float(number[1]) * _UNITS.get(number[2], 1))
        else:
            limits.append(_NAMED_LIMITS.get(part.rpartition(":")[2].strip(), 0))
    limits = [limit for limit in limits if 3 <= limit <= 200]
    return sum(limits) / len(limits) if limits else None
