"""What the sections that name files share: the keys `crs` and `layer`."""

from pydantic import Field, field_validator

from .section import Section

FILE_KEYS = (
    *("file", "zones", "existing", "candidates", "excluded", "closed"),
    *("elevation", "land_cover", "speeds", "friction", "roads", "barriers"),
)


class FileSection(Section):
    """A section that names vector files or tables of coordinates."""

    crs: str | dict[str, str] | None = Field(
        default=None,
        description='The CRS of files here that state none, such as "EPSG:5514"; '
        "or a table with one for each file's key.",
    )
    layer: str | dict[str, str] | None = Field(
        default=None,
        description="The layer or sheet of files here that hold several; "
        "or a table with one for each file's key.",
    )

    @field_validator("crs", "layer")
    @classmethod
    def _keys_exist(cls, value: str | dict[str, str] | None) -> str | dict[str, str] | None:
        files = [key for key in cls.model_fields if key in FILE_KEYS]
        if isinstance(value, dict) and (unknown := set(value) - set(files)):
            raise ValueError(f"{min(unknown)!r} names no file here; use {' or '.join(files)}")
        return value

    def reading(self, key: str) -> tuple[str | None, str | None]:
        """The crs and the layer of the file under this key."""
        crs, layer = (v.get(key) if isinstance(v, dict) else v for v in (self.crs, self.layer))
        return crs, layer
