"""How fast a way is travelled. The figures follow the profiles of OSRM and GraphHopper."""

import re

from ..config.travel import Mode

# km/h on a typical journey in free flow, where no limit is tagged
DRIVING_SPEEDS = {
    "motorway": 90.0,
    "motorway_link": 45.0,
    "trunk": 80.0,
    "trunk_link": 40.0,
    "primary": 60.0,
    "primary_link": 30.0,
    "secondary": 50.0,
    "secondary_link": 25.0,
    "tertiary": 38.0,
    "tertiary_link": 20.0,
    "unclassified": 25.0,
    "residential": 25.0,
    "road": 25.0,
    "service": 15.0,
    "living_street": 10.0,
}
# A tagged limit tells that such a road may be faster than its class; on others it only slows.
SIGNED_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified")
SHARE_OF_LIMIT = 0.8
WALKING, TRACK_SPEED, FERRY_SPEED = 5.0, 15.0, 15.0
PUSHING = 4.0  # km/h on foot with a bicycle
FASTEST_FERRY, FASTEST_TRAIN = 90.0, 160.0  # a duration that implies more is a slip

FAST_ROADS = ("motorway", "motorway_link", "trunk", "trunk_link")
MAIN_ROADS = ("primary", "primary_link", "secondary", "secondary_link")
STREETS = [highway for highway in DRIVING_SPEEDS if not highway.startswith("motorway")]
PATHS = ["track", "path", "cycleway"]
FOOTWAYS = ["footway", "pedestrian", "bridleway", "steps"]
SPEEDS: dict[Mode, dict[str, float]] = {
    "drive": DRIVING_SPEEDS,
    "walk": dict.fromkeys(STREETS + PATHS + FOOTWAYS, WALKING) | {"steps": 2.5},
    "cycle": dict.fromkeys(STREETS + PATHS, 15.0) | {"track": 12.0, "path": 12.0},
}


def _table(*rows: tuple[float, str]) -> dict[str, float]:
    return {word: speed for speed, words in rows for word in words.split()}


# The most km/h for a value of surface, smoothness or tracktype.
GROUND_KEYS = ("surface", "smoothness", "tracktype")
GROUND: dict[Mode, dict[str, float]] = {
    "drive": _table(
        (60, "compacted fine_gravel paving_stones bricks metal grade1"),
        (40, "sett wood bad grade2"),
        (30, "unpaved gravel pebblestone dirt ground cobblestone clay grass_paver snow grade3"),
        (20, "earth sand grass stone rock rocky ice unhewn_cobblestone very_bad grade4"),
        (15, "laterite grade5"),
        (10, "mud horrible"),
        (5, "very_horrible"),
    ),
    "cycle": _table(
        (10, "unpaved gravel dirt ground earth sett cobblestone very_bad grade3"),
        (6, "grass pebblestone unhewn_cobblestone horrible grade4"),
        (4, "sand mud very_horrible grade5"),
    ),
    "walk": _table((4, "sand mud")),
}
# The grade of a trail by its sac_scale, from T1 to T6, and the km/h on foot from T2 up.
TRAIL_GRADES = {
    "hiking": 1,
    "mountain_hiking": 2,
    "demanding_mountain_hiking": 3,
    "alpine_hiking": 4,
    "demanding_alpine_hiking": 5,
    "difficult_alpine_hiking": 6,
}
MOUNTAIN_SPEED, CLIMBING_SPEED = 4.0, 2.5
# Limits that are named, not signed: the usual ones, then the countries that differ.
_NAMED_LIMITS = _table(
    (7, "walk de:living_street at:living_street"),
    (20, "living_street"),
    (50, "urban"),
    (90, "rural es:trunk"),
    (110, "trunk expressway by:motorway no:motorway ru:motorway ar:rural"),
    (130, "motorway"),
    (30, "bicycle_road be-bru:urban"),
    (40, "ar:urban ph:urban"),
    (48, "nsl_restricted gb:urban"),
    (60, "by:urban ru:urban za:urban"),
    (70, "be-bru:rural be-vlg:rural"),
    (80, "ca-on:rural ch:rural dk:rural fr:rural li:rural nl:rural no:rural ph:rural"),
    (97, "nsl_single"),
    (100, "at:rural de:rural za:rural at:trunk ch:trunk nl:trunk ro:trunk ph:motorway"),
    (113, "nsl_dual gb:motorway uk:motorway"),
    (120, "be:motorway ch:motorway pl:expressway"),
    (140, "bg:motorway pl:motorway"),
)
_UNITS = {"mph": 1.609344, "knots": 1.852}


def parse_maxspeed(text: str) -> float | None:
    """km/h: the mean of the limits in a maxspeed tag, or None if it states none."""
    limits = []
    for part in map(str.strip, re.split(r"[;|]", text.lower())):
        if number := re.fullmatch(r"(?:[\w-]+:|zone)*(\d+(?:\.\d+)?)\s*(mph|knots)?[^\d]*", part):
            limits.append(float(number[1]) * _UNITS.get(number[2], 1))
        else:
            limits.append(_NAMED_LIMITS.get(part) or _NAMED_LIMITS.get(part.rpartition(":")[2], 0))
    limits = [limit for limit in limits if 3 <= limit <= 200]
    return sum(limits) / len(limits) if limits else None


def parse_duration(text: str) -> float | None:
    """Seconds, from minutes (20), a clock (01:55, 01:55:30) or ISO 8601 (PT1H55M)."""
    text = text.strip().upper()
    found = (
        re.fullmatch(r"()()(\d+(?:\.\d+)?)\s*(?:MIN\w*)?()", text)
        or re.fullmatch(r"()(\d+):(\d\d?)(?::(\d\d?))?", text)
        or re.fullmatch(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", text)
    )
    parts = zip(found.groups(), (86_400, 3600, 60, 1), strict=True) if found else ()
    return sum(float(count or 0) * seconds for count, seconds in parts) or None
