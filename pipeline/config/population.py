"""The [population] section: a grid in any form, or a total to estimate one from."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..study.settings import EVERYONE
from .section import Section, Source

Band = Annotated[int, Field(ge=1)]
GroupName = Annotated[str, Field(pattern=r"^\w([\w .+-]*[\w+])?$", max_length=60)]


class PopulationSection(Section):
    """Where people live."""

    source: Source | tuple[Source, ...] | None = Field(
        None,
        description="Path or URL of the population: GeoTIFF, ASCII grid, NetCDF, VRT, GeoPackage, "
        "shapefile, GeoJSON, Parquet, CSV or xlsx, also zipped or gzipped. A list names several "
        "tiles.",
    )
    total: int | None = Field(
        None,
        gt=0,
        le=10**10,
        description="People in the area. Without a source, they are spread by residential floor "
        "area and labelled an estimate; with one, the grid is scaled to this total.",
    )
    spread: Literal["area", "buildings"] = Field(
        "area",
        description="How a cell's people are spread within it: evenly, or over its homes where "
        "the map has them.",
    )
    groups: dict[GroupName, str | Band] = Field(
        default_factory=dict,
        description='Further columns or bands of the source, by name: {children = "Y_LT15"}. '
        "A list of columns gives each its own name. One that is named as a share or a percentage "
        "is read as one.",
    )
    column: str | None = Field(
        None, description="The column of a table or vector file that holds the people."
    )
    band: Band | str | None = Field(
        None, description="The band of a raster that has several, counted from 1, or its name."
    )
    layer: str | None = Field(
        None, description="The layer, sheet or file in a zip, where the source holds several."
    )
    unit: Literal["people", "per-km2", "per-hectare"] | None = Field(
        None,
        description="Whether the values are counts of people or a density. By default they are "
        "people, unless the column's name or the raster's own unit says otherwise.",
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

    @property
    def group_sections(self) -> dict[str, Self]:
        """The settings that read each group, whether the source has columns or bands."""
        return {
            name: self.model_copy(update={"column": str(part), "band": part})
            for name, part in self.groups.items()
        }

    @field_validator("groups", mode="before")
    @classmethod
    def _listed_groups(cls, value: object) -> object:
        names = [value] if isinstance(value, str) else value
        return {str(name): name for name in names} if isinstance(names, list | tuple) else value

    @field_validator("band", mode="before")
    @classmethod
    def _band_number(cls, value: object) -> object:
        return int(value) if isinstance(value, str) and value.isdecimal() else value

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
        if EVERYONE in self.groups:
            raise ValueError(f"{EVERYONE!r} stands for all the people; name the group otherwise")
        return self
