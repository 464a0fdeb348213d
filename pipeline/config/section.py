"""What every section of a config shares."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the config file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def _from_config_folder(source: str, info: ValidationInfo) -> str:
    if is_url(source):
        return source
    folder = (info.context or {}).get("folder", Path.cwd())
    return str(folder / Path(source).expanduser())


# A URL, or a path that starts at the config file's folder.
Source = Annotated[str, AfterValidator(_from_config_folder)]
