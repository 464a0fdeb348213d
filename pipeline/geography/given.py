"""Sites that a user gives for a built region, as a file of places."""

import logging
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from evenreach.solver import InputError

from ..instance import Instance
from ..reading.amounts import AMOUNTS
from ..reading.forms import form_of
from ..reading.layers import read_layer
from ..reading.names import described, names_of, texts_of
from ..reading.vectors import layer_names
from .sites import SAME_PLACE

log = logging.getLogger(__name__)

SAME_SPOT = 5  # metres within which a place is a candidate, whatever it is called
FARTHEST = 1000  # metres, beyond one cell, from a place to the point that stands in for it


def sites_in_file(path: Path, instance: Instance) -> tuple[Instance, list[str]]:
    """The ids of a file's places, and the instance with those added that were no candidates."""
    sites, places = instance.candidates, _read(path, instance)
    _, nearest = sites.sindex.nearest(places.geometry, return_all=False)
    rows = np.where(_gaps(places, sites, nearest) <= SAME_SPOT, nearest, -1)
    given = texts_of(places, "site" if "site" in places and "id" not in places else "id")
    same_id = pd.Index(sites["id"]).get_indexer(given)
    rows = np.where((same_id >= 0) & (_gaps(places, sites, same_id) <= SAME_PLACE), same_id, rows)
    ids = sites["id"].to_numpy(dtype=object)[rows]
    if (new := rows < 0).any():
        added = _added(places[new], instance, path)
        ids[new] = added["id"].to_numpy()
        sites = pd.concat([sites, added], ignore_index=True)
        texts = dict.fromkeys(sites.select_dtypes(exclude=["number", "bool", "geometry"]), "")
        instance = replace(instance, candidates=sites.fillna(AMOUNTS | texts))
    if (repeated := pd.Index(ids).duplicated()).any():
        log.warning("%s, %s repeats a site, which counts once.", path, described(places[repeated]))
    return instance, list(dict.fromkeys(ids))


def _read(path: Path, instance: Instance) -> gpd.GeoDataFrame:
    """Of a plan's GeoPackage, the facilities. A table in metres is in the region's CRS."""
    crs, form = instance.candidates.crs, form_of(path)
    places = read_layer(
        path,
        crs,
        near=instance.boundary,
        assume_crs=crs.to_string() if form == "table" else None,
        layer="facilities" if form == "vector" and "facilities" in layer_names(path) else None,
    )
    return places.set_geometry(places.representative_point())


def _gaps(places: gpd.GeoDataFrame, points: gpd.GeoDataFrame, rows: np.ndarray) -> np.ndarray:
    return places.distance(points.geometry.iloc[rows], align=False).to_numpy()


def _added(places: gpd.GeoDataFrame, instance: Instance, path: Path) -> gpd.GeoDataFrame:
    """New candidates, whose trips are those of the nearest demand point or candidate."""
    mend = "List the file under sites.existing in the config, and build again."
    if instance.matrix is not None:
        raise InputError(f"{path}, {described(places)} is no site of travel.matrix. {mend}")
    known = pd.concat([instance.candidates, instance.demand], join="inner")
    _, nearest = known.sindex.nearest(places.geometry, return_all=False)
    gaps = _gaps(places, known, nearest)
    if (far := gaps > instance.cell_size + FARTHEST).any():
        raise InputError(
            f"{path}, {described(places[far])} lies {gaps[far][0]:,.0f} m from the nearest point "
            f"of the region. Check its coordinates. If they are right: {mend}"
        )
    log.log(
        logging.WARNING if gaps.max() > instance.cell_size else logging.INFO,
        "%s: trips end at the point of the region nearest to each site, at most %.0f m from it, "
        "for %s. For exact trips, list the file under sites.existing in the config.",
        path.name,
        gaps.max(),
        described(places.iloc[[gaps.argmax()]]),
    )
    prefix = path.stem.replace(",", "")
    while instance.candidates["id"].str.startswith(f"{prefix}-").any():
        prefix += "+"
    columns = {
        "id": [f"{prefix}-{line}" for line in places.index],
        "name": names_of(places),
        "node": known["node"].to_numpy()[nearest],
        "existing": False,
    }
    return gpd.GeoDataFrame(columns, geometry=places.geometry.array)
