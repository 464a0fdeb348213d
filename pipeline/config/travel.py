"""The section of a config that says how people travel."""

from typing import Annotated, Literal

from pydantic import Field

from .section import Section, Source

Mode = Literal["drive", "walk", "cycle"]


class TravelSection(Section):
    """How people travel."""

    mode: Mode = Field(default="drive", description="Decides which roads are open, and how fast.")
    measure: Literal["distance", "time"] = Field(
        default="distance", description="Measure journeys in metres or in seconds."
    )
    speeds: dict[str, Annotated[float, Field(ge=0, le=300)]] = Field(
        default_factory=dict,
        description="km/h by highway class, such as {track = 15}. A new class opens; 0 closes one.",
    )
    ferries: bool = Field(default=True, description="Whether journeys may take ferries.")
    buffer: float = Field(
        default=5000,
        ge=0,
        le=200_000,
        description="Roads count up to so many metres outside the area.",
    )
    closed: Source | None = Field(
        default=None,
        description="A vector file of areas and lines where nobody can pass, such as a flood.",
    )
    graph: Source | None = Field(
        default=None,
        description="A GraphML file from osmnx to use in place of the extract's roads.",
    )
    matrix: Source | None = Field(
        default=None,
        description="Your own journeys in place of those by road: a table with the columns "
        "origin, destination and value. A pair that it lacks has no way.",
    )
    matrix_unit: Literal["seconds", "minutes", "metres", "kilometres"] | None = Field(
        default=None,
        description="The unit of its values; default: by the column's name, else by measure.",
    )
    leave_unreached: bool = Field(
        default=False,
        description="Leave out, and report, the people for whom matrix has no journey at all.",
    )

    @property
    def times(self) -> str:
        """What journeys rest on, as `instance.Travel` names it."""
        if self.matrix:
            return "own"
        return "free-flow" if self.measure == "time" else ""
