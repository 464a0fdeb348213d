"""What the page sends: a plan in the making, and what it asks about one."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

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
    percentile: Annotated[float, Field(gt=0, le=100)] = 100

    def changed(self, **fields: object) -> "Draft":
        return self.model_copy(update=fields)


class Edit(Message):
    """Measure a draft against other sites, after closing a site, opening one near a spot, or both.

    drawn: also send the map of the other sites, which the page keeps.
    """

    draft: Draft
    against: Annotated[tuple[str, ...], Field(min_length=1)]
    close: str | None = None
    open: Spot | None = None
    drawn: bool = False


class Question(Message):
    draft: Draft
    p: Annotated[int, Field(ge=1)]


class Keeping(Message):
    """Without a draft, the name is forgotten."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
    draft: Draft | None = None
