"""What the page sends: a plan in the making, and what it asks about one."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Base64Bytes,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from ..study.settings import SETTINGS
from .form import Settings, tidied

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Spot = tuple[Coordinate, Coordinate]
Outline = Annotated[tuple[Spot, ...], Field(min_length=3)]


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Draft(Message):
    """Open sites by id, with the conditions of the next solve. Areas to avoid are on the map."""

    sites: Annotated[tuple[str, ...], Field(min_length=1)]
    pinned: tuple[str, ...] = ()
    avoid: tuple[Outline, ...] = ()
    settings: Annotated[Settings, AfterValidator(tidied)] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, given: Any) -> Any:
        """Its one setting stood beside the sites."""
        if isinstance(given, dict) and "percentile" in given and "settings" not in given:
            given = {**given}
            given["settings"] = {"percentile": given.pop("percentile")}
        return given

    def __hash__(self) -> int:
        return hash((self.sites, self.pinned, self.avoid, *self.settings.items()))

    def changed(self, **fields: object) -> "Draft":
        return Draft.model_validate(self.model_dump() | fields)

    def setting(self, name: str) -> Any:
        """Its value, or else its default. A distance is in metres or seconds."""
        declared = SETTINGS[name]
        return declared.checked(name, self.settings.get(name, declared.default))

    @property
    def percentile(self) -> float:
        """The percentage of the people who have a say. A standard's share exempts nobody."""
        return 100 if self.setting("objective") == "cover" else self.setting("percentile") or 100


class Edit(Message):
    """Measure a draft against another, after closing a site, opening one near a spot, or both.

    drawn: also send the other's map, which the page keeps.
    moving: a site is still on its way, so the doubts can wait.
    """

    draft: Draft
    against: Draft
    close: str | None = None
    open: Spot | None = None
    drawn: bool = False
    moving: bool = False


class Question(Message):
    """Without p, the aim or the budget decides it. choices: also find the other aims' plans."""

    draft: Draft
    p: Annotated[int, Field(ge=1)] | None = None
    choices: bool = False


class Listing(Message):
    """The rows of the table of scenarios, with the figures that suit the plan on the map."""

    draft: Draft
    others: tuple[Draft, ...]


class Download(Message):
    draft: Draft
    language: str = "en"


class Upload(Message):
    """Today's sites: one file by its name, or a shapefile's parts. None: those of the build."""

    files: dict[str, Base64Bytes]


class Keeping(Message):
    """Without a draft, the name is forgotten."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
    draft: Draft | None = None
