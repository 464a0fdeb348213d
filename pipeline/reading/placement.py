"""Make sure of where a user's features lie: their CRS, swapped coordinates, the wrong region."""

import logging
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools

from .names import described

logger = logging.getLogger(__name__)

NEAR = 50_000  # metres from the area, within which a feature is plausible


def parse_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise InputError(f'crs is {text!r}, which is unknown; use one like "EPSG:3035".') from None


def settle_crs(stated: Any, assumed: str | None, name: str) -> CRS:
    """The CRS that a file states, or else the one that the user gave for it."""
    own = CRS.from_user_input(stated) if stated else None
    if (
        own is None
        or not (own.is_projected or own.is_geographic)
        or "undefined" in own.name.lower()
    ):
        if assumed is None:
            raise InputError(
                f"{name} states no coordinate reference system (CRS). Set `crs` beside its name "
                'in the config, as in crs = "EPSG:3035", or save it with a CRS (a .prj file).'
            )
        return parse_crs(assumed)
    if assumed and not own.equals(parse_crs(assumed), ignore_axis_order=True):
        logger.warning("%s states its CRS, %s, so crs = %r is not used.", name, own.name, assumed)
    return own


def reproject(frame: gpd.GeoDataFrame, crs: Any, name: str) -> gpd.GeoDataFrame:
    moved = frame.to_crs(crs)
    lost = ~np.isfinite(moved.bounds.to_numpy()).all(axis=1)
    if lost.any():
        raise InputError(
            f"{name}, {described(frame[lost])}: {_spot(frame[lost])} lies outside the range of "
            f"{moved.crs.name}. Check its coordinates and the CRS."
        )
    return mended(moved)


def check_near(frame: gpd.GeoDataFrame, area: BaseGeometry, crs: Any, name: str) -> None:
    """Refuse features that all lie far from the area, and single ones that are swapped."""
    places, (west, south, east, north) = frame.geometry, area.bounds

    def within(series: gpd.GeoSeries, margin: float) -> Any:
        x0, y0, x1, y1 = series.to_crs(crs).bounds.to_numpy().T
        with np.errstate(invalid="ignore"):
            return np.maximum.reduce([west - x1, x0 - east, south - y1, y0 - north]) <= margin

    if within(places, 0).all():
        return
    close = within(places, NEAR)
    flipped = places.transform(lambda xy: xy[:, ::-1])
    swapped = within(flipped, 0 if close.any() else NEAR) & ~close
    if swapped.any():
        raise _swapped(frame, swapped, close.any(), name, "exchanged, they lie at the area")
    if not close.any():
        raise InputError(
            f"{name} lies outside the area: read as {places.crs.name}, its first feature is at "
            f"{_spot(frame)}. Check that it is the right file, and its CRS (`crs`)."
        )


def check_degrees(frame: gpd.GeoDataFrame, name: str) -> None:
    if not frame.crs.is_geographic:
        return
    reach = np.abs(frame.bounds.to_numpy())
    x, y = reach[:, ::2].max(axis=1), reach[:, 1::2].max(axis=1)
    wrong = (x > 360) | (y > 90.001)
    if not wrong.any():
        return
    if x[wrong].max() <= 90 and y[wrong].max() <= 180:
        raise _swapped(frame, wrong, not wrong.all(), name, "no latitude exceeds 90")
    if not wrong.all():
        raise InputError(
            f"{name}, {described(frame[wrong])}: the coordinates {_spot(frame[wrong])} are not "
            "longitude and latitude, as the others are. Look for a lost decimal mark."
        )
    raise InputError(
        f"{name}: the coordinates {_spot(frame)} are not longitude and latitude, and no other "
        "coordinate reference system (CRS) is stated. Set `crs` beside its name in the config, as "
        'in crs = "EPSG:3035".'
    )


def _swapped(frame: gpd.GeoDataFrame, which: Bools, some: bool, name: str, why: str) -> InputError:
    place, mend = name, "Give x (longitude, easting) first, then y (latitude, northing)."
    if some:
        place, mend = f"{name}, {described(frame[which])}", "Exchange the two values there."
    return InputError(f"{place}: the coordinates {_spot(frame[which])} seem swapped; {why}. {mend}")


def _spot(frame: gpd.GeoDataFrame) -> str:
    x, y = shapely.get_coordinates(frame.geometry.iloc[0])[0]
    return f"({x:.10g}, {y:.10g})"


def mended(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    broken = ~frame.is_valid
    if broken.any():
        frame.loc[broken, "geometry"] = shapely.make_valid(
            frame.geometry[broken].to_numpy(), method="structure"
        )
    return frame
