"""Which of several areas a name means."""

import logging

from evenreach.solver import InputError

from ..sources.nominatim import Match
from .geofabrik import plain

log = logging.getLogger(__name__)

RIVAL = 0.15  # of Nominatim's importance, from 0 to 1: a match so near the best makes it ambiguous


def choose(matches: list[Match], place: str, choice: int | None) -> Match:
    """The user's choice, else the one country among the best known, else the one best known."""
    listed = "".join(
        f"\n  {k}. {match}, {match.square_km:,.{1 if match.square_km < 10 else 0}f} km²"
        for k, match in enumerate(matches, 1)
    )
    if choice is not None:
        if not 1 <= choice <= len(matches):
            raise InputError(f"--choice is {choice}; use one of these numbers:{listed}")
        return matches[choice - 1]
    rivals = [match for match in matches if match.importance >= matches[0].importance - RIVAL]
    best, *others = [match for match in rivals if match.kind == "country"] or rivals
    if others:
        nested = all(other.outline.intersects(best.outline) for other in others)
        advice = "Pick" if nested else "Add the region or country to the name, or pick"
        raise InputError(
            f"{place!r} may mean several places. {advice} one with --choice N:{listed}"
        )
    if matches[1:]:
        log.info("Taking %s; --choice N picks another of these:%s", best, listed)
    return best


def holder_meant(matches: list[Match], place: str) -> str | None:
    """The address of an area around the best match, if the name fits that and none of the matches.

    "Žilina Region" finds the town, whose address goes on with "Region of Žilina".
    """
    wanted = _words(place.partition(",")[0])
    if any(wanted <= _words(match.name) for match in matches):
        return None
    parts = [part.strip() for part in matches[0].title.split(",")]
    for part in parts[1:-1]:
        if wanted > _words(parts[0]) and wanted <= _words(part):
            return f"{part}, {parts[-1]}"
    return None


def _words(name: str) -> set[str]:
    return set(plain(name).split())
