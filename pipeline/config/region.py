"""The sections of a config that decide what is built."""

import re
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from .files import FileSection
from .population import PopulationSection
from .section import Section, Source
from .terrain import TerrainSection
from .travel import TravelSection

Layer = Literal["buildings", "roads", "landuse", "population"]


def _given(section: Section, *keys: str) -> list[str]:
    return [key for key in keys if getattr(section, key) is not None]


class OsmSection(Section):
    """Where the OpenStreetMap data comes from."""

    source: Source | None = Field(
        default=None,
        description="An extract (.osm.pbf, .osm, .osm.bz2 or .osm.gz), as a path or URL.",
    )
    place: str | None = Field(
        default=None,
        min_length=1,
        description="In place of source: the name of a small area to look up and download.",
    )
    nominatim_url: str | None = Field(
        default=None,
        pattern="^https?://",
        description="The server that looks up place; default: osmnx's.",
    )
    overpass_url: str | None = Field(
        default=None,
        pattern="^https?://",
        description="The server with place's data; default: osmnx's.",
    )

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if len(_given(self, "source", "place")) > 1:
            raise ValueError("give source or place, not both")
        return self


class AreaSection(FileSection):
    """The area to serve and its zones. With no relation, name, file or bbox: what is mapped."""

    relation: int | None = Field(default=None, description="The id of the area's OSM relation.")
    name: str | None = Field(
        default=None,
        min_length=1,
        description="The name of a boundary or an island in the extract.",
    )
    file: Source | None = Field(
        default=None, description="A vector file whose polygons make the area."
    )
    bbox: tuple[float, float, float, float] | None = Field(
        default=None, description="[west, south, east, north] in degrees."
    )
    zone_level: int | None = Field(
        default=None,
        ge=1,
        le=12,
        description="The admin_level of the zones; default: the finest that covers the area.",
    )
    zones: Source | None = Field(
        default=None,
        description="In place of zone_level: a vector file of zones, with a name column.",
    )
    projection: str | None = Field(
        default=None,
        description="The metric CRS to work in; default: EPSG:3035 in Europe, else the UTM zone.",
    )

    @model_validator(mode="after")
    def _one_outline(self) -> Self:
        for keys in (("relation", "name", "file", "bbox"), ("zone_level", "zones")):
            if len(given := _given(self, *keys)) > 1:
                raise ValueError(f"give only one of {' and '.join(given)}")
        if self.bbox:
            west, south, east, north = self.bbox
            if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
                raise ValueError(
                    f"bbox is {list(self.bbox)}; write [west, south, east, north] in degrees, "
                    "with west below east and south below north"
                )
        return self


class DemandSection(Section):
    """Where demand points stand."""

    cell_size: int = Field(
        default=100, ge=10, le=10_000, description="The side of a cell, in metres."
    )
    layers: tuple[Layer, ...] = Field(
        default=("buildings", "roads", "landuse", "population"),
        min_length=1,
        description="A cell becomes a demand point if it holds one of these.",
    )
    max_road_distance: float | None = Field(
        default=None,
        gt=0,
        description="Leave out, and report, points more than so many metres from a road.",
    )


class SitesSection(FileSection):
    """Where facilities stand today, and where they may."""

    existing: Source | None = Field(
        default=None, description="Today's sites: a vector file or a table of coordinates."
    )
    existing_tag: str | None = Field(
        default=None, description='In place of existing: an OSM tag, such as "amenity=hospital".'
    )
    candidates: Source | None = Field(
        default=None,
        description="Possible sites, with optional columns id, name, capacity and opening_cost; "
        "default: every demand point.",
    )
    candidates_tag: str | None = Field(
        default=None, description='In place of candidates: an OSM tag, such as "amenity=school".'
    )
    buildable: bool = Field(
        default=False,
        description="Of the demand points, only those where one could build are candidates: by a "
        "road, at a settlement, and not in water or on protected or military land.",
    )
    excluded: Source | None = Field(
        default=None, description="A vector file of areas where no new site may stand."
    )

    @field_validator("existing_tag", "candidates_tag")
    @classmethod
    def _is_a_tag(cls, tag: str | None) -> str | None:
        if tag is not None and not re.fullmatch(r"\s*[^=\s][^=]*=\s*\S.*", tag):
            raise ValueError(f'{tag!r} is no OSM tag; write key=value, as in "amenity=hospital"')
        return tag

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        for key in ("existing", "candidates"):
            if len(_given(self, key, f"{key}_tag")) > 1:
                raise ValueError(f"give {key} or {key}_tag, not both")
        return self

    @property
    def tags(self) -> dict[str, tuple[str, str]]:
        """The OSM key and value of "existing" and "candidates", where a tag gives them."""
        given = {"existing": self.existing_tag, "candidates": self.candidates_tag}
        parts = {key: tag.partition("=") for key, tag in given.items() if tag}
        return {key: (name.strip(), value.strip()) for key, (name, _, value) in parts.items()}


class Region(Section):
    """Everything that a build needs to know."""

    name: str = Field(
        pattern=r"^\w([\w .,()'-]*[\w)])?$",
        max_length=100,
        description="The region's name, which also names the output files.",
    )
    osm: OsmSection = Field(default_factory=OsmSection)
    area: AreaSection = Field(default_factory=AreaSection)
    population: PopulationSection
    demand: DemandSection = Field(default_factory=DemandSection)
    terrain: TerrainSection = Field(default_factory=TerrainSection)
    travel: TravelSection = Field(default_factory=TravelSection, validate_default=True)
    sites: SitesSection = Field(default_factory=SitesSection)

    @field_validator("travel")
    @classmethod
    def _fits_the_terrain(cls, travel: TravelSection, info: ValidationInfo) -> TravelSection:
        """Slopes and land cover are about time, so with them that is the default measure."""
        terrain = info.data.get("terrain", TerrainSection())
        if travel.matrix and (travel.closed or terrain.off_road or terrain.elevation):
            other = "closed" if travel.closed else "[terrain]"
            raise ValueError(
                f"matrix gives every journey, so {other} would change none; leave one of them out"
            )
        timed = terrain.off_road or (terrain.elevation and travel.mode != "drive")
        if timed and "measure" not in travel.model_fields_set:
            return travel.model_copy(update={"measure": "time"})
        return travel
