"""The sites that exist today and the candidates for new ones, as points with an id and a name."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver import InputError

from ..instance import Finding
from ..reading.amounts import AMOUNTS, MEND, Amounts, is_amount, read_amounts
from ..reading.names import described, names_of, texts_of
from .area import Area
from .userfiles import UserFile

SAME_PLACE = 100  # metres within which an existing site and a candidate of one id are one site


def sites_of_file(
    file: UserFile, area: Area, buffer: float, *, existing: bool
) -> tuple[gpd.GeoDataFrame, list[str], list[Finding]]:
    """The user's sites in the area or its buffer, notes on the file, and doubts on its figures."""
    notes: list[str] = []
    layer, table = file.read_with_table(area.crs, near=area.boundary, note=notes.append)
    names = names_of(layer.drop(columns=[key for key in layer if is_amount(key)]))
    naming = [key for key in layer if key != "geometry" and texts_of(layer, key) == names]
    amounts = read_amounts(table, naming)
    notes += amounts.notes
    prefix = "existing" if existing else "candidate"
    ids = [given or f"{prefix}-{k}" for k, given in enumerate(texts_of(layer, "id"), 1)]
    sites = gpd.GeoDataFrame(
        {"id": ids, "name": names, "existing": existing, **amounts.values},
        geometry=shapely.point_on_surface(np.asarray(layer.geometry)),
        crs=area.crs,
        index=layer.index,
    )
    _check(sites, file, existing)
    distance = shapely.distance(np.asarray(sites.geometry), area.boundary)
    if (distance > buffer).all():
        raise InputError(
            f"No site in {file.path} lies in the area or within travel.buffer ({buffer:g} m) of "
            "it. Check the coordinates, or raise the buffer."
        )
    fates = (
        (distance > buffer, "beyond travel.buffer and are left out"),
        ((distance > 0) & (distance <= buffer), "just outside the area and are kept"),
    )
    notes += [
        f"Sites in {file.path.name} lie {fate}: {listed(sites[which])}."
        for which, fate in fates
        if which.any()
    ]
    findings = _doubted(amounts, "sites.existing" if existing else "sites.candidates")
    return sites[distance <= buffer].reset_index(drop=True), notes, findings


def _doubted(amounts: Amounts, setting: str) -> list[Finding]:
    if not amounts.doubts:
        return []
    texts, rows = zip(*amounts.doubts, strict=True)
    share = float(np.any(rows, axis=0).mean())
    return [Finding("site-figures", " ".join(texts), share, "share", True, setting, MEND)]


def tagged_sites(
    found: gpd.GeoDataFrame, area: Area, tag: str, *, existing: bool = True
) -> gpd.GeoDataFrame:
    """The sites in the area. A hospital mapped as grounds, a building and a node counts once."""
    shapes = np.asarray(found.geometry)
    points, sizes = shapely.point_on_surface(shapes), shapely.area(shapes)
    names = found["name"].tolist()
    kept = shapely.intersects(area.boundary, points)
    for outer, inner in shapely.STRtree(points).query(shapes, predicate="intersects").T:
        same_name = not names[inner] or names[outer] in ("", names[inner])
        if same_name and (sizes[outer], inner) > (sizes[inner], outer):
            kept[inner] = False
            names[outer] = names[outer] or names[inner]
    if not kept.any():
        key = "sites.existing" if existing else "sites.candidates"
        raise InputError(
            f"Nothing in the area has the tag {tag}. Check {key}_tag, or list the sites in a "
            f"file under {key}."
        )
    columns = {"id": found["id"].tolist(), "name": names, "existing": existing}
    return gpd.GeoDataFrame(columns, geometry=points, crs=area.crs)[kept]


def merge_sites(
    existing: gpd.GeoDataFrame | None,
    candidates: gpd.GeoDataFrame,
    excluded: shapely.Geometry | None,
) -> gpd.GeoDataFrame:
    """All possible sites, today's last. Excluded land bars only new ones."""
    if excluded is not None:
        shapely.prepare(excluded)
        candidates = candidates[~shapely.intersects(excluded, np.asarray(candidates.geometry))]
    if existing is not None:
        twins = candidates.set_index("id").reindex(existing["id"]).set_index(existing.index)
        if (apart := existing.distance(twins) > SAME_PLACE).any():
            raise InputError(
                f"The id {existing['id'][apart].iloc[0]!r} stands for an existing site and for a "
                "candidate at another place. Give each place its own id."
            )
        capacity = {"capacity": twins["capacity"]} if "capacity" in twins else {}
        existing = existing if "capacity" in existing else existing.assign(**capacity)
        candidates = pd.concat([candidates[~candidates["id"].isin(existing["id"])], existing])
    if candidates.empty:
        raise InputError("Every candidate site lies in sites.excluded; leave some land open.")
    return candidates.fillna(AMOUNTS).reset_index(drop=True)


def listed(sites: gpd.GeoDataFrame, most: int = 5) -> str:
    names = [name or id_ for id_, name in zip(sites["id"][:most], sites["name"], strict=False)]
    return ", ".join(names) + (f" and {len(sites) - most:,} more" if len(sites) > most else "")


def _check(sites: gpd.GeoDataFrame, file: UserFile, existing: bool) -> None:
    def refuse(wrong: pd.Series, column: str, mend: str) -> None:
        if wrong.any():
            value = sites[column][wrong].iloc[0]
            shown = (
                repr(value)
                if column == "id"
                else "empty or no number"
                if pd.isna(value)
                else f"{value:g}"
            )
            raise InputError(f"{file.path}, {described(sites[wrong])}: {column} is {shown}. {mend}")

    ids = sites["id"]
    refuse(ids.duplicated(), "id", "That repeats an id; give each site its own.")
    refuse(ids.str.contains(","), "id", "A comma separates ids on the command line; remove it.")
    for column in sites.columns.intersection(list(AMOUNTS)):
        refuse(sites[column] < 0, column, "Use a number from 0 up.")
    if not existing and "opening_cost" in sites:
        refuse(sites["opening_cost"].isna(), "opening_cost", "Fill it in; 0 means free.")
