"""A calibration from end to end: screen the trips, route them, fit, and test on unseen trips."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from ..build import build_roads
from ..config.loading import ConfigFile
from ..config.travel import TravelSection
from ..roads.segments import Segments
from ..roads.timing import SETTINGS, Timing
from ..roads.trails import reach_roads
from ..running.workspace import Workspace, data_folder
from ..sources.fetcher import Fetcher
from ..sources.lock import read_lock
from . import fitting
from .logs import Log, read_log
from .result import Calibration
from .routing import TripNetwork
from .screening import OFF_ROAD, Screen

log = logging.getLogger(__name__)

FOLDS, MANY = 5, 1500  # the parts of a log that are held out in turn; two, from so many trips
TRUSTED, WIDEST_MARGIN = 100, 0.1  # choices: trips, and the share by which all times may be off
FEW = 10  # trips that bear on a setting


def calibrate_config(
    source: ConfigFile, trips: Path, *, out: str | Path | None = None, crs: str | None = None
) -> Calibration:
    """Calibrate a config's region, and write the result beside its other outputs.

    crs: of the log's coordinates, if they are not degrees.
    """
    region = source.config
    if region.travel.matrix or region.terrain.off_road:
        what = "travel.matrix" if region.travel.matrix else "travel off the roads"
        raise InputError(
            f"{source.path} has {what}, and only times by road can be calibrated. Use a copy of "
            "the config without it."
        )
    logged = read_log(trips)
    space = Workspace(source, Path(out or data_folder() / region.name).expanduser().absolute())
    with space.held():
        locked, downloads = read_lock(source.path.with_suffix(".lock")), data_folder() / "downloads"
        fetch = Fetcher(
            source.path.parent, space.cache, downloads, locked, stand_ins=source.stand_ins
        )
        roads, area = build_roads(region, fetch=fetch, cache_dir=space.cache)
        result = calibrate_roads(roads, area.crs, region.travel, logged, trips_crs=crs)
        return result.written(space.path("calibration"))


def calibrate_roads(
    roads: Segments, crs: str, travel: TravelSection, trips: Log, *, trips_crs: str | None = None
) -> Calibration:
    """Fit the times of a build's roads, which are in `crs`, to the trips."""
    screen, waits = Screen(trips), travel.mode == "drive"
    timing = Timing.of(travel.model_copy(update={"measure": "time"}))
    assert timing is not None
    xy = screen.place(roads.xy, crs, trips_crs)
    placed = screen.kept
    log.info("Routing %s trips", f"{len(placed):,}")
    access = reach_roads(xy[placed].reshape(-1, 2), roads)
    off_road = screen.spread(placed, access.straight.reshape(-1, 2).max(axis=1)) > OFF_ROAD
    screen.drop(off_road, f"an end is over {OFF_ROAD} m from the roads")
    network = TripNetwork.of(access, timing.connector_speed)

    def route(rows: Ints, weights: Floats, choice: Ints | int = 0) -> tuple[Floats, Floats]:
        return network.route(placed.searchsorted(rows), weights, choice)

    today = fitting.Fit(np.array(timing.weights), travel.trip_seconds)
    terms, metres = (screen.spread(screen.kept, v) for v in route(screen.kept, today.weights))
    before = today.seconds(terms)
    observed = screen.seconds(before, metres)
    first = fitting.fit(terms[screen.kept], observed[screen.kept], waits=waits)
    screen.drop_strays(observed, first.seconds(terms))

    log.info("Fitting %s trips", f"{len(screen.kept):,}")
    rows = np.random.default_rng(0).permutation(screen.kept)
    seconds, hours = observed[rows], trips.hours[rows]
    terms, all_day, by_hour = _hold_out(
        lambda some, *how: route(rows[some], *how)[0], terms[rows], seconds, hours, waits=waits
    )
    final = fitting.fit(terms, seconds, waits=waits)
    factors = fitting.hour_factors(final, terms, seconds, hours)

    settings: dict[str, Any] = {} if travel.measure == "time" else {"measure": "time"}
    settings |= {"traffic": "calibrated", **final.settings(waits=waits)}
    hourly = bool((factors != 1).any())
    unseen = by_hour if hourly else all_day
    after = final.seconds(route(rows, final.weights)[0])
    margin = fitting.margin(unseen, seconds)
    return Calibration(
        name=trips.name,
        columns=trips.columns,
        lines=np.array(trips.lines),
        reasons=screen.reasons,
        observed=observed,
        before=before,
        unseen=screen.spread(rows, unseen),
        after=screen.spread(rows, after),
        error_all_day=fitting.error(all_day, seconds),
        settings=settings | ({"hour_factors": factors.tolist()} if hourly else {}),
        margin=margin,
        trusted=len(rows) >= TRUSTED and margin <= WIDEST_MARGIN,
        notes=(*screen.notes, *_guesses(terms, hours if hourly else None, settings)),
    )


def _hold_out(
    route: Callable[[Ints, Floats, Ints], Floats],
    terms: Floats,
    seconds: Floats,
    hours: Floats,
    *,
    waits: bool,
) -> tuple[Floats, Floats, Floats]:
    """The terms of fitted routes, and each trip's time by a fit to others: all day, at its hour.

    Fitted settings make other routes the quickest, so each fit is made again on its own routes.
    """
    count = FOLDS if len(terms) < MANY else 2
    fold = np.arange(len(terms)) % count
    seen = [np.flatnonzero(fold != k) for k in range(count)]
    first = np.array([fitting.fit(terms[s], seconds[s], waits=waits).weights for s in seen])
    of_fit = np.repeat(np.arange(count), [len(s) for s in seen])
    routed = route(np.concatenate(seen), first, of_fit)
    fits = [fitting.fit(routed[of_fit == k], seconds[s], waits=waits) for k, s in enumerate(seen)]
    unseen = route(np.arange(len(terms)), np.array([fit.weights for fit in fits]), fold)
    all_day, by_hour = np.empty((2, len(terms)))
    for k, (fit, some) in enumerate(zip(fits, seen, strict=True)):
        factors = fitting.hour_factors(fit, routed[of_fit == k], seconds[some], hours[some])
        own = fold == k
        of_trip = np.append(factors, 1)[np.nan_to_num(hours[own], nan=24).astype(int)]
        all_day[own], by_hour[own] = fit.seconds(unseen[own]), fit.seconds(unseen[own], of_trip)
    return unseen, all_day, by_hour


def _guesses(terms: Floats, hours: Floats | None, settings: dict[str, Any]) -> list[str]:
    """Notes on the settings that hardly any trip bears on."""
    counts = np.count_nonzero(terms, axis=0)
    notes = []
    if keys := [key for k, key in enumerate(SETTINGS) if counts[k] < FEW and key in settings]:
        notes.append(f"Under {FEW} trips bear on {', '.join(keys)}; these follow the others.")
    if hours is not None and (idle := [str(h) for h in range(24) if (hours == h).sum() < FEW]):
        notes.append(
            f"These hours have under {FEW} trips, and follow the others: {', '.join(idle)}."
        )
    return notes
