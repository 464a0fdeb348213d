"""Download what was found, and write the config that names it."""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

import shapely

from evenreach.solver import InputError

from ..config.template import CHOSEN, EXAMPLES, template
from ..files import atomic
from ..running.workspace import data_folder
from ..sources.fetcher import Fetcher
from . import terrain
from .finding import Found, Request, find, outline_in
from .geofabrik import plain
from .grids import CREDITS

log = logging.getLogger(__name__)

LARGE = 2 * 10**9  # bytes, past which a download needs consent
ENDINGS = (".toml", ".lock", "-area.geojson", "-speeds.csv")
LEAST_INSIDE = 0.25  # of an extract, that the boundary of its name fills; a smaller is a namesake


def write_config(request: Request, p: Sequence[int], folder: Path, *, large: bool = False) -> Path:
    """The config for a request. One written for it earlier is kept, with the user's changes.

    large: consent to a download of any size.
    """
    if not p or min(p) < 1:
        raise InputError("Say how many sites to open, from 1 up, as in -p 10.")
    asked = asdict(request)
    if not request.terrain:  # so that a config from before this key is still known
        del asked["terrain"]
    mark = f"# Written by `evenreach plan` for {json.dumps(asked, ensure_ascii=False)}\n"
    path = _config_path(folder, "-".join(plain(request.place.partition(",")[0]).split()), mark)
    if path.exists():
        log.info("Using %s, which was written for this place before", path)
        return path
    found = find(request)
    log.info("%s", found)
    if found.size > LARGE and not large:
        raise InputError(
            f"That takes a download of {found.size / 1e9:,.1f} GB. Add --yes to go on, name a "
            "smaller place, or give an extract with --osm."
        )
    fetch = Fetcher(folder, folder, data_folder() / "downloads", {})
    extract, *_ = (fetch(file.source) for file in found.inputs)
    area = path.with_name(f"{path.stem}-area.geojson")
    with atomic(area) as draft:
        draft.write_text(shapely.to_geojson(_outline(found, extract)), encoding="utf-8")
    grids = [file.source for file in found.population]
    settings = {
        ".name": path.stem,
        "osm.source": found.osm.source,
        "area.file": area.name,
        "population.source": grids if grids[1:] else grids[0],
        "solve.p": list(p),
    }
    if request.grid:
        settings["population.credit"] = CREDITS[request.grid]
    if request.terrain:
        settings |= _terrain_settings(found, path.with_name(f"{path.stem}-speeds.csv"))
    chosen = {key: EXAMPLES[key] for key in CHOSEN}
    chosen |= {key: json.dumps(value, ensure_ascii=False) for key, value in settings.items()}
    with atomic(path) as draft:
        draft.write_text(mark + template(chosen), encoding="utf-8")
    log.info("Wrote %s. To change a setting, edit it and use `evenreach run`", path)
    return path


def _terrain_settings(found: Found, speeds: Path) -> dict[str, Any]:
    """Also writes the table of speeds. Any map has some islets and banks with no bridge."""
    with atomic(speeds) as draft:
        draft.write_text(terrain.SPEEDS, encoding="utf-8")
    log.warning("The walking speeds in %s are only a start; put in those of the region.", speeds)
    return {
        "demand.cell_size": terrain.cell_size(found.square_km),
        "travel.leave_unreached": True,
        "terrain.elevation": [file.source for file in found.terrain.heights],
        "terrain.land_cover": [file.source for file in found.terrain.cover],
        "terrain.speeds": speeds.name,
        "terrain.credit": terrain.CREDIT,
    }


def _config_path(folder: Path, name: str, mark: str) -> Path:
    """NAME.toml, or NAME-2.toml and so on: the first that bears the mark, or is free."""
    for k in count(1):
        stem = (name[:80] or "region") + (f"-{k}" if k > 1 else "")
        path, *others = (folder / f"{stem}{ending}" for ending in ENDINGS)
        with suppress(OSError, UnicodeError):
            if path.read_text("utf-8-sig").startswith(mark):
                break
        if not any(file.exists() for file in (path, *others)):
            break
    return path


def _outline(found: Found, extract: Path) -> shapely.Geometry:
    """Where only the extract's edge is known, the border is looked for inside it."""
    match = found.match
    if not found.rough:
        return match.outline
    with suppress(InputError):
        border = outline_in(extract, match.name.partition("(")[0].strip())
        if border.area > LEAST_INSIDE * match.outline.area:
            return border
    log.warning(
        "The border of %s is not known, so the area is the whole extract, with a strip of the "
        "neighbours. To mend that, set `relation` under [area] in place of `file`.",
        match.name,
    )
    return match.outline
