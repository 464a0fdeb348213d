"""The settings that the pipeline adds to the solver's. Each is a flag and a key under [solve]."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from evenreach.solver.settings.declaration import OBJECTIVES, OPTIONS
from evenreach.solver.settings.setting import declared_in, setting

if TYPE_CHECKING:
    from ..instance import Direction

DIRECTIONS = ("to-facility", "from-facility")
LANGUAGES = ("en", "sk", "es", "fr")
EVERYONE = "everyone"  # as a group


# fmt: off
@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    """What is asked for."""

    p: int | None = setting(
        int, "The number of sites, with those that are kept.", least=1, common=True,
        label="Number of sites")
    keep: Sequence[str] = setting(
        str, "Sites that must stay open, by id or name; they count toward p.",
        listed=True, common=True, label="Sites that must stay open")
    add: int | None = setting(
        int, "In place of p: keep today's sites and add so many.", least=0, common=True,
        label="Or: number to add to today's sites")
    move: int | None = setting(
        int, "At most so many of today's sites may close; p defaults to their number.",
        least=0, common=True, label="Most of today's sites to close")
    direction: "Direction" = setting(  # noqa: RUF009
        str, "Whether people travel to a site, or an ambulance from it.", DIRECTIONS[0],
        choices=DIRECTIONS,
        label="Who travels", meanings={
            "to-facility": "People travel to the site",
            "from-facility": "A vehicle travels from the site"})
    group: str | None = setting(str, "Plan for one group of the population, such as children.",
        label="Group of the population")
    also: Sequence[str] = setting(
        str, "Another build of the region, such as the wet season: find one plan for all of them.",
        listed=True, paths=True, label="Other builds to serve too")


@dataclass(frozen=True, kw_only=True)
class FollowUpSettings:
    """What comes with the plan."""

    alternatives: int | None = setting(
        int, "Also find so many good plans that differ in where they build.", least=1,
        routes="lexminimax balanced median cover center cost", label="Other good plans to find")
    apart: float | None = setting(
        float, "An alternative builds farther than this from some site; by default the average "
        "trip.", least=0, distance=True, label="Their least distance from this one")
    certificate: bool = setting(
        bool, "Also write the proof of the longest trip, for `verify`.", False,
        routes="lexminimax center", label="Write the proof")
# fmt: on


QUESTION, BESIDES = declared_in(PlanSettings), declared_in(FollowUpSettings)
SETTINGS = QUESTION | OPTIONS | BESIDES
CONDITIONS = tuple(name for name, declared in OPTIONS.items() if declared.condition)


def flag(name: str) -> str:
    return "-p" if name == "p" else f"--{name.replace('_', '-')}"


def as_data() -> dict[str, dict[str, Any]]:
    """All settings as JSON can hold them, for a form. An open end of a range is null."""
    data = {}
    for name, declared in SETTINGS.items():
        data[name] = entry = asdict(declared) | {"flag": flag(name), "help": declared.help}
        entry["kind"] = declared.kind.__name__
        entry["label"] = declared.label or name.replace("_", " ").capitalize()
        entry["objectives"] = [each for each in OBJECTIVES if declared.read_by(each, "exact")]
        entry |= {end: None for end in ("least", "above", "most") if abs(entry[end]) >= 1e300}
    return data
