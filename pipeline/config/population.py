"""The [population] section: a grid in any form, or a total to estimate one from."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .section import Section, Source


class PopulationSection(Section):
    """Where people live."""

    source: Source | tuple[Source, ...] | None = Field(
        None,
        description="Path or URL of the population: GeoTIFF, ASCII grid, GeoPackage, shapefile, "
        "GeoJSON, CSV, xlsx, or a zip of these. A list names several tiles.",
    )
    total: int | None = Field(
        None,
        gt=0,
        le=10**10,
        description="People in the area. Without a source, they are spread by residential floor "
        "area and labelled an estimate; with one, the grid is scaled to this total.",
    )
    column: str | None = Field(
        None, description="The column of a table or vector file that holds the people."
    )
    band: int | None = Field(
        None, ge=1, description="The band of a raster that has several, counted from 1."
    )
    layer: str | None = Field(
        None, description="The layer, sheet or file in a zip, where the source holds several."
    )
    unit: Literal["people", "per-km2", "per-hectare"] = Field(
        "people", description="Whether the values are counts of people or a density."
    )
    crs: str | None = Field(
        None, description='The CRS of a source that states none, such as "EPSG:3035".'
    )
    cell_size: float | None = Field(
        None,
        ge=0,
        description="For points or coordinates: the side of the cell that each stands for, in the "
        "units of their CRS, or 0 for exact places. By default a regular spacing is recognised.",
    )
    anchor: Literal["centre", "south-west"] | None = Field(
        None, description="Where in its cell such a point lies; by default at the centre."
    )
    credit: str | None = Field(
        None, description="The attribution that maps and reports give for the population."
    )

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.source,) if isinstance(self.source, str) else self.source or ()

    @property
    def is_estimate(self) -> bool:
        return not self.sources

    @field_validator("crs", mode="before")
    @classmethod
    def _epsg_number(cls, value: object) -> object:
        return f"EPSG:{value}" if isinstance(value, int) else value

    @model_validator(mode="after")
    def _has_people(self) -> Self:
        if self.is_estimate and self.total is None:
            raise ValueError(
                "give `source` (a population grid), or `total` to estimate one from buildings"
            )
        return self
