"""Today's sites from a planner's file, in place of those of the build."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import geopandas as gpd
import pandas as pd
from pydantic import Field

from evenreach.solver import InputError

from ..geography.given import FARTHEST, sites_in_file
from ..instance import Instance
from ..reading.amounts import AMOUNTS
from ..reading.forms import is_places_file
from ..study.opening import open_study
from ..study.study import Study
from .drafts import Coordinate, Message
from .overhearing import overhearing


class AddedSite(Message):
    """A place of a file that was no candidate, in the instance's CRS."""

    name: str
    x: Coordinate
    y: Coordinate


class Today(Message):
    """sites: the ids of the places of `file`; without one, the build's sites are today's.

    added: by id, the new candidates of this file and of earlier ones, which scenarios may use.
    """

    file: str = ""
    sites: tuple[str, ...] = ()
    added: dict[str, AddedSite] = Field(default_factory=dict)

    def applied(self, study: Study) -> Study:
        if self == Today() or study.instance is None:
            return study
        sites = _with_added(study.instance, self.added)
        if self.file:
            if gone := {*self.sites} - {*sites["id"]}:
                raise InputError(
                    f"{self.file} was read for another build, whose site {min(gone)!r} is gone. "
                    "Load the file again."
                )
            sites = sites.assign(existing=sites["id"].isin(self.sites))
        opened = open_study(replace(study.instance, candidates=sites), study.direction)
        return replace(opened.for_group(study.group), path=study.path)

    def read(self, files: Mapping[str, bytes], instance: Instance) -> tuple["Today", list[str]]:
        """With these files' places as today's sites; and the warnings of their reader."""
        if not files:
            return Today(added=self.added), []
        warnings: list[str] = []
        with tempfile.TemporaryDirectory() as folder, overhearing(warnings):
            paths = [_saved(Path(folder), name, content) for name, content in files.items()]
            path, *others = [path for path in paths if is_places_file(path.name)] or paths[:1]
            if others:
                raise InputError(f"Choose one file of sites, not {path.name} and {others[0].name}.")
            try:
                wider, ids = sites_in_file(path, instance)
            except InputError as error:
                raise InputError(str(error).replace(str(path), path.name)) from None
        new = wider.candidates.iloc[len(instance.candidates) :]
        renamed, added = {}, dict(self.added)
        for site, name, spot in zip(new["id"], new["name"], new.geometry, strict=True):
            renamed[site] = f"place/{spot.x:.0f}/{spot.y:.0f}"  # whatever file it comes from
            added[renamed[site]] = AddedSite(name=name, x=spot.x, y=spot.y)
        sites = tuple(sorted({renamed.get(site, site) for site in ids}))
        warnings = [warning.replace(str(path), path.name) for warning in warnings]
        return Today(file=path.name, sites=sites, added=added), warnings


def _saved(folder: Path, name: str, content: bytes) -> Path:
    path = folder / PureWindowsPath(name).name  # which knows both kinds of slash
    try:
        path.write_bytes(content)
    except (OSError, ValueError):
        raise InputError(f"Cannot read a file named {name!r}. Rename it.") from None
    return path


def _with_added(instance: Instance, added: Mapping[str, AddedSite]) -> gpd.GeoDataFrame:
    """Nodes change with each build, so they are looked up anew. A far place drops out."""
    sites = instance.candidates
    if not added or instance.matrix is not None:
        return sites
    new = pd.DataFrame([{"id": site, **place.model_dump()} for site, place in added.items()])
    spots = gpd.points_from_xy(new.pop("x"), new.pop("y"), crs=sites.crs)
    known = pd.concat([sites, instance.demand], join="inner")
    (_, rows), gaps = known.sindex.nearest(spots, return_all=False, return_distance=True)
    nodes, near = known["node"].to_numpy()[rows], gaps <= instance.cell_size + FARTHEST
    blanks = {name: AMOUNTS.get(name, "") for name in sites.columns.drop(["geometry", *new])}
    new = gpd.GeoDataFrame(
        new.assign(**blanks | {"node": nodes, "existing": False}), geometry=spots
    )
    return pd.concat([sites, new[near]], ignore_index=True)
