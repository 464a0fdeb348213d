"""The [terrain] section: heights, and what open country is like."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .files import FileSection
from .section import Source

Sources = Source | tuple[Source, ...] | None


class TerrainSection(FileSection):
    """Slopes, and travel off the roads. Either makes time the default of travel.measure."""

    elevation: Sources = Field(
        default=None,
        description="A raster of heights, or a list of its tiles. It gives slopes to walking and "
        "cycling, on the roads and off them.",
    )
    elevation_unit: Literal["metres", "feet"] | None = Field(
        default=None, description="The unit of the heights; default: the file's, else metres."
    )
    land_cover: Sources = Field(
        default=None,
        description="A raster of classes, or a list of its tiles. With it people also travel off "
        "the roads, every peopled cell is a demand point, and [osm] may be left out.",
    )
    speeds: Source | None = Field(
        default=None,
        description="A table of class, speed (km/h) and mode (walking, bicycling or motorized), "
        "as AccessMod's. A speed of 0 makes a class impassable.",
    )
    friction: Sources = Field(
        default=None,
        description="In place of land_cover and speeds: a raster of minutes per metre.",
    )
    roads: Source | None = Field(
        default=None,
        description="In place of the extract's roads: a vector file of lines, with a column that "
        "holds their class or label in speeds.",
    )
    barriers: Sources = Field(
        default=None,
        description="Vector files of lines and areas that only a road crosses, such as rivers.",
    )
    water: bool = Field(
        default=True, description="Whether the extract's rivers, lakes and sea are barriers too."
    )
    moves: Literal[8, 16] = Field(
        default=8,
        description="The moves from a cell. 16 adds the knight's, which gives truer distances and "
        "takes twice the memory.",
    )
    credit: str | None = Field(
        default=None, description="The attribution that maps and reports give for these files."
    )
    layer: str | dict[str, str | tuple[str, ...]] | None = Field(  # type: ignore[assignment]
        default=None,
        description="The layer, sheet or zipped raster of files here that hold several; or a table "
        "with one for each file's key, and a list for barriers.",
    )

    @property
    def off_road(self) -> bool:
        return bool(self.land_cover or self.friction)

    def sources(self, key: str) -> tuple[str, ...]:
        value = getattr(self, key)
        return (value,) if isinstance(value, str) else value or ()

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.land_cover and self.friction:
            raise ValueError("give land_cover or friction, not both")
        for key in ("speeds", "roads", "barriers"):
            if getattr(self, key) and not self.off_road:
                mend = ". To close roads, use travel.closed" * (key == "barriers")
                raise ValueError(f"{key} needs land_cover, a raster of classes, or friction{mend}")
        for key in ("land_cover", "roads"):
            if getattr(self, key) and not self.speeds:
                raise ValueError(f"{key} needs speeds, a table of class, speed and mode")
        if self.friction and self.speeds and not self.roads:
            raise ValueError("friction holds its own speeds; leave speeds out")
        for key, layer in self.layer.items() if isinstance(self.layer, dict) else ():
            if key != "barriers" and not isinstance(layer, str):
                raise ValueError(f"layer lists several for {key}; name one")
        return self
