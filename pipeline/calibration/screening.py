"""Decide which rows of a log are trips to learn from, and keep the reason for each other one."""

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import CRSError

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..osm.extract import within
from ..osm.shapes import DEGREES, reproject
from .logs import Log

# All are choices, wide enough to leave any real journey in.
FEWEST, ENOUGH = 10, 20_000  # trips
SHORTEST, OFF_ROAD = 200, 300  # metres
LONGEST = 12 * 3600  # seconds
FASTEST = 180  # km/h
DETOUR = 1.5  # times the length of the route, beyond what is usual in the log
STRAY = 4  # times as long, or as short, as a first fit says
SPARE = f"a random {ENOUGH:,} of the others are enough"
UNIT_NAMES = {1.0: "seconds", 60.0: "minutes", 3600.0: "hours", 0.001: "milliseconds"}


class Screen:
    """reasons: why each row is left out, or "". notes: what was assumed."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.reasons = np.full(len(log.lines), "", object)
        self.notes: list[str] = []

    @property
    def kept(self) -> Ints:
        return np.flatnonzero(self.reasons == "")

    def drop(self, bad: Bools, reason: str) -> None:
        """bad: for each row of the log."""
        self.reasons[bad & (self.reasons == "")] = reason
        if len(self.kept) < FEWEST:
            counts = pd.Series(self.reasons[self.reasons != ""]).value_counts()
            why = "".join(f" Left out, {text}: {count:,}." for text, count in counts.items())
            raise InputError(
                f"{self.log.name} has {len(self.kept)} usable trips of {len(self.reasons):,}; give "
                f"30 or more, within the region's map.{why} The columns read are "
                f"{', '.join(self.log.columns.values())}."
            )

    def spread(self, rows: Ints, values: Floats) -> Floats:
        """The values of some rows, as a column of the log with NaN in the others."""
        column = np.full((len(self.reasons), *values.shape[1:]), np.nan)
        column[rows] = values
        return column

    def place(self, roads_xy: Floats, crs: str, own_crs: str | None) -> Floats:
        """Each trip's two ends in the region's CRS. Those that make no journey are left out."""
        log, ends = self.log, self.log.ends.reshape(-1, 2)
        blank = (np.isnan(ends).any(axis=1) | (ends == 0).all(axis=1)).reshape(-1, 2)
        self.drop(blank.any(axis=1), "a place is missing, unreadable or zero")
        self.drop(~(log.durations > 0), "the duration is missing, zero or negative")
        if own_crs is None and np.nanmedian(np.abs(ends)) > 360:
            raise InputError(
                f"{log.name}: {log.columns['start']} are not degrees. Give their CRS with --crs."
            )
        try:
            source = CRS.from_user_input(own_crs).to_wkt() if own_crs else DEGREES
        except CRSError:
            raise InputError(f"The CRS {own_crs!r} is unknown; use an EPSG code.") from None
        box = (*(roads_xy.min(axis=0) - OFF_ROAD), *(roads_xy.max(axis=0) + OFF_ROAD))
        xy, turned = (reproject(pairs, source, crs) for pairs in (ends, ends[:, ::-1].copy()))
        swapped = within(turned, box) & ~within(xy, box)
        xy[swapped] = turned[swapped]
        if count := swapped.reshape(-1, 2).any(axis=1).sum():
            self.notes.append(
                f"Rows with longitude and latitude swapped, and put right: {count:,}."
            )
        inside = within(xy, box)
        self.drop(~(inside[::2] & inside[1::2]), "an end is outside the map")
        xy = np.where(inside[:, None], xy, np.nan).reshape(-1, 2, 2)
        near = np.hypot(*(xy[:, 0] - xy[:, 1]).T) < SHORTEST
        self.drop(near, f"the ends are under {SHORTEST} m apart")
        # Without a time, equal rows may well be two trips between the same places.
        repeated = pd.DataFrame(log.ends).assign(a=log.durations, b=log.started).duplicated()
        self.drop(repeated.to_numpy() & (log.started != ""), "it repeats an earlier row")
        spare = np.random.default_rng(0).permutation(self.kept)[ENOUGH:]
        self.reasons[spare] = SPARE
        return xy

    def seconds(self, expected: Floats, metres: Floats) -> Floats:
        """The durations in seconds. Those that no journey by that route has are left out."""
        log = self.log
        self.drop(np.isnan(expected), "no road joins the ends")
        ratio = np.median((log.durations / expected)[self.kept])
        likely = min(UNIT_NAMES, key=lambda unit: abs(np.log(ratio * unit / 1.5)))
        column = log.columns.get("duration") or log.columns["end time"]
        if log.unit is None:
            self.notes.append(f"{column} names no unit, and is read as {UNIT_NAMES[likely]}.")
        elif log.unit != likely:
            raise InputError(
                f"{log.name}: by {column}, in {UNIT_NAMES[log.unit]}, the trips take "
                f"{ratio * log.unit:.3g} times as long as the roads suggest. Check the column's "
                "unit, and travel.mode."
            )
        seconds = log.durations * likely
        self.drop(seconds > LONGEST, f"it took over {LONGEST // 3600} hours")
        self.drop(metres > seconds * FASTEST / 3.6, f"it needs over {FASTEST} km/h")
        detour = np.where(log.driven > 0, log.driven / np.maximum(metres, 1), np.nan)
        if np.isfinite(detour[self.kept]).any():
            far = detour > DETOUR * np.nanmedian(detour[self.kept])
            self.drop(far, "the length driven shows a long detour")
        return seconds

    def drop_strays(self, observed: Floats, fitted: Floats) -> None:
        stray = (observed > STRAY * fitted) | (fitted > STRAY * observed)
        self.drop(stray, f"it took over {STRAY} times, or under 1/{STRAY} of, the usual time")
