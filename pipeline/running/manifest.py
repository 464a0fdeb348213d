"""The record of a run: its inputs, settings, versions and outputs."""

import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from ..config.schema import Config
from ..sources.fetcher import Fetcher
from ..sources.lock import as_records, fingerprint
from .checkpoints import solver_version
from .results import write_json

VERSION = 1


def write_manifest(
    path: Path, config: Config, fetcher: Fetcher, outputs: Iterable[Path], **more: Any
) -> Path:
    """It holds no time and no folder, so that equal runs write equal manifests."""
    settings = config.model_dump(mode="json", exclude={"solve"}, exclude_none=True)
    written = {file.relative_to(path.parent).as_posix(): fingerprint(file) for file in outputs}
    content = {
        "version": VERSION,
        "inputs": as_records(fetcher.inputs),
        "settings": _with_addresses(settings, fetcher),
        **more,
        "versions": _versions(),
        "outputs": as_records(written),
    }
    return write_json(content, path)


def _with_addresses(value: Any, fetcher: Fetcher) -> Any:
    if isinstance(value, dict):
        return {key: _with_addresses(part, fetcher) for key, part in value.items()}
    if isinstance(value, list):
        return [_with_addresses(part, fetcher) for part in value]
    return fetcher.address(value) if isinstance(value, str) and value in fetcher else value


def _versions() -> dict[str, str]:
    import pyogrio
    import pyproj
    import shapely

    versions = {
        "evenreach": metadata.version("evenreach"),
        "solver_source": solver_version(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "GDAL": pyogrio.__gdal_version_string__,
        "GEOS": shapely.geos_version_string,
        "PROJ": pyproj.proj_version_str,
    }
    for requirement in metadata.requires("evenreach") or ():
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
    return versions
