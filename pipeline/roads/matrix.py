"""The planner's own journeys: the points to route, and the table that a router gives back."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..config.travel import TravelSection
from ..files import atomic
from ..instance import Finding, Instance, TravelMatrix
from ..osm.shapes import DEGREES, reproject
from ..reading.journeys import Journeys, read_journeys
from ..reading.units import FACTORS, TIMES
from .plausibility import SLACK, Trips, impossible, settle_unit

MAX_PAIRS = 250_000_000  # demand points times candidates, at 8 bytes each
_POINTS = "`evenreach build --points`, without travel.matrix, writes the ids to route"


def write_route_ends(instance: Instance, folder: Path) -> tuple[Path, Path]:
    """Write the peopled demand points and the candidates as tables of id, lon and lat."""
    paths = folder / f"{instance.name}-origins.csv", folder / f"{instance.name}-destinations.csv"
    for path, layer in zip(
        paths, (instance.demand[_peopled(instance)], instance.candidates), strict=True
    ):
        lonlat = layer.to_crs(DEGREES).get_coordinates().set_axis(["lon", "lat"], axis=1)
        with atomic(path) as draft:
            table = pd.concat([layer["id"], lonlat], axis=1)
            table.to_csv(draft, index=False, float_format="%.6f", lineterminator="\n")
    return paths


def with_matrix(instance: Instance, path: Path, travel: TravelSection) -> Instance:
    """The instance with the table's journeys, and only the candidates that they reach."""
    demand, candidates, name = instance.demand, instance.candidates, path.name
    asked = "measure" in travel.model_fields_set and travel.measure == "distance"
    lengths = travel.matrix_unit not in TIMES if travel.matrix_unit else asked
    journeys = read_journeys(path, {*demand["id"], *candidates["id"]}, lengths=lengths)
    journeys, notes = _with_ids(journeys, instance, path)
    rows, homes, sites, outward = _ends(journeys, instance, path, notes)
    straight = np.hypot(*(_xy(demand)[homes] - _xy(candidates)[sites]).T)
    trips = Trips(
        name,
        journeys.values[rows],
        homes,
        sites,
        straight,
        demand["road_distance"].to_numpy()[homes],
    )
    nodes = demand["node"].to_numpy()[homes], candidates["node"].to_numpy()[sites]
    starts, ends = np.where(outward, nodes, nodes[::-1])
    kept = _each_pair_once(journeys, path, rows, starts * (ends.max() + 1) + ends)

    unit = (
        travel.matrix_unit or journeys.unit or ("seconds" if travel.measure == "time" else "metres")
    )
    unit, findings = settle_unit(trips, unit, stated=bool(travel.matrix_unit) or journeys.stated)
    notes += _how_read(journeys, name, unit, travel)
    if (wrong := impossible(trips, unit) & kept).any():
        findings.append(_left_out(journeys, trips, rows, wrong, kept, unit))
    if not (kept := kept & ~wrong).any():
        raise InputError(
            f"{path} has no value for any pair, or no possible one. Check the router's settings."
        )
    matrix = TravelMatrix(starts[kept], ends[kept], trips.values[kept] * FACTORS[unit])

    # A demand point is a candidate too, so it counts only on the site's side of a journey.
    main = kept & (outward if (kept & outward).sum() >= (kept & ~outward).sum() else ~outward)
    own_node = ~candidates["node"].isin(demand["node"]).to_numpy()
    reached = np.isin(np.arange(len(candidates)), sites[main | (kept & own_node[sites])])
    candidates = candidates[reached | candidates["existing"]].reset_index(drop=True)
    if len(demand) * len(candidates) > MAX_PAIRS:
        raise InputError(
            f"{path} would make a table of {len(demand):,} demand points by "
            f"{len(candidates):,} candidates; the limit is {MAX_PAIRS:,} pairs. Raise "
            "demand.cell_size, or route to fewer candidates."
        )
    findings += _sites_unreached(instance.candidates[own_node], reached[own_node], name)
    findings += _pairs_missing(trips, main, wrong, unit)
    instance = replace(
        instance,
        unit="s" if unit in TIMES else "m",
        candidates=candidates,
        matrix=matrix,
        notes=(*instance.notes, *notes),
        findings=(*instance.findings, *findings),
    )
    return _with_unreached(instance, ~np.isin(np.arange(len(demand)), homes[main]), path, travel)


def _peopled(instance: Instance) -> Bools:
    return np.asarray(np.any([instance.people(), *instance.groups.values()], axis=0))


def _xy(layer: gpd.GeoDataFrame) -> Floats:
    return layer.get_coordinates().to_numpy()


def _with_ids(journeys: Journeys, instance: Instance, path: Path) -> tuple[Journeys, list[str]]:
    """Ends that are numbers are positions in the lists that `write_route_ends` gives."""
    homes, sites = instance.demand[_peopled(instance)], instance.candidates
    ends = journeys.origins, journeys.destinations
    if not journeys.numbered and any(end.isin(instance.demand["id"]).any() for end in ends):
        return journeys, []
    try:
        numbers = [end.astype(np.int64).to_numpy() for end in ends]
    except (ValueError, OverflowError):
        return journeys, []
    first = min(int(some.min()) for some in numbers)
    counts = tuple(int(some.max()) + 1 - first for some in numbers)
    both = pd.concat([homes, sites])
    ways = [(homes, sites), (sites, homes), (both, both)]
    ways = [way for way in ways if first in (0, 1) and tuple(map(len, way)) == counts]
    if not ways:
        raise InputError(
            f"{path} numbers {counts[0]:,} origins and {counts[1]:,} destinations, but the region "
            f"has {len(homes):,} and {len(sites):,}. {_POINTS}; route all of them, in their order."
        )
    notes = [f"The ends in {path.name} are numbers, read in the order of the lists of --points."]
    if journeys.places:
        placed = reproject(np.concatenate(journeys.places), DEGREES, sites.crs.to_string())
        options = [(np.hypot(*(placed - _xy(pd.concat(way))).T), way) for way in ways]
        gaps, way = min(options, key=lambda option: np.nansum(option[0]))
        ways, listed, notes = [way], pd.concat(way), []
        far = gaps > SLACK + listed["road_distance"].fillna(0).to_numpy()
        if far.any():
            text = (
                f"The router of {path.name} puts {far.sum():,} of {len(far):,} ends far from their "
                f"places, as {listed['id'].iloc[far.argmax()]} by {gaps[far][0]:,.0f} m."
            )
            if far.mean() > 0.5:
                raise InputError(f"{text} {_POINTS}; keep their order, and longitude first.")
            notes.append(f"{text} Their journeys may be too short.")
    origins, destinations = (
        pd.Index(layer["id"])[some - first] for layer, some in zip(ways[0], numbers, strict=True)
    )
    return replace(journeys, origins=origins, destinations=destinations), notes


def _ends(
    journeys: Journeys, instance: Instance, path: Path, notes: list[str]
) -> tuple[Ints, Ints, Ints, Bools]:
    """The journeys between a demand point and a candidate: their rows in the file, those two,
    and whether they lead to the candidate."""
    demand, candidates = pd.Index(instance.demand["id"]), pd.Index(instance.candidates["id"])
    origins, destinations = journeys.origins, journeys.destinations
    homes = np.append(demand.get_indexer(origins), demand.get_indexer(destinations))
    sites = np.append(candidates.get_indexer(destinations), candidates.get_indexer(origins))
    known = (homes >= 0) & (sites >= 0)
    if not (used := known[: len(origins)] | known[len(origins) :]).any():
        raise InputError(
            f"No row of {path} leads from a demand point, such as {demand[0]}, "
            f"to a candidate, such as {candidates[0]}, or back. {_POINTS}."
        )
    if not used.all():
        row = int(np.argmin(used))
        notes.append(
            f"{(~used).sum():,} of {len(used):,} rows of {path.name} join no demand point and "
            f"candidate, and are not used; the first is {origins[row]!r} to "
            f"{destinations[row]!r}, in {journeys.where(row)}."
        )
    back, rows = np.divmod(np.flatnonzero(known), len(used))
    return rows, homes[known], sites[known], back == 0


def _each_pair_once(journeys: Journeys, path: Path, rows: Ints, pairs: Ints) -> Bools:
    """The first journey of each pair that has a way."""
    values = journeys.values[rows]
    _, first, which = np.unique(pairs, return_index=True, return_inverse=True)
    if (differs := values != values[first][which]).any():
        row, earlier = rows[differs][0], rows[first][which][differs][0]
        raise InputError(
            f"{path}, {journeys.where(row)} gives another value for the pair of "
            f"{journeys.where(earlier)}. Keep one row for each pair, such as their median."
        )
    return (first[which] == np.arange(len(rows))) & np.isfinite(values)


def _how_read(journeys: Journeys, name: str, unit: str, travel: TravelSection) -> list[str]:
    what = f"The column {journeys.label} of {name}" if journeys.label else name
    text = f"{what} is read as {unit}; if not, set travel.matrix_unit."
    if journeys.stated and unit != journeys.unit:
        text = f"{what} is read as {unit}, by travel.matrix_unit, though it says {journeys.unit}."
    elif "measure" in travel.model_fields_set and (unit in TIMES) != (travel.measure == "time"):
        text = f"{what} is read as {unit}, though travel.measure is {travel.measure}."
    elif (travel.matrix_unit or journeys.label == unit) and not journeys.unused:
        return []
    return [text + f" Not used: {', '.join(journeys.unused[:12])}." * bool(journeys.unused)]


def _left_out(
    journeys: Journeys, trips: Trips, rows: Ints, wrong: Bools, kept: Bools, unit: str
) -> Finding:
    k = int(np.where(wrong, trips.straight, -1).argmax())
    text = (
        f"{wrong.sum():,} of {kept.sum():,} journeys in {trips.name} are impossible, and count as "
        f"no way. One takes {trips.values[k]:,.12g} {unit} from {journeys.origins[rows[k]]} to "
        f"{journeys.destinations[rows[k]]}, which are {trips.straight[k] / 1000:,.1f} km apart."
    )
    mend = (
        "A router that fails gives 0 or a huge number. Move the place to a road, and route again."
    )
    share = float(wrong.sum() / kept.sum())
    return Finding("journeys-impossible", text, share, "share", True, "travel.matrix", mend)


def _sites_unreached(sites: gpd.GeoDataFrame, reached: Bools, name: str) -> list[Finding]:
    """sites: the planner's own."""
    if reached.all():
        return []
    lost = sites["id"][~reached]
    text = (
        f"No journey in {name} reaches {len(lost):,} of your {len(sites):,} sites, so they serve "
        f"nobody: {', '.join(lost[:5])}{' and more' * (len(lost) > 5)}."
    )
    share, mend = len(lost) / len(sites), "Check their ids, and that the router can place them."
    return [Finding("sites-unreached", text, share, "share", True, "travel.matrix", mend)]


def _pairs_missing(trips: Trips, listed: Bools, wrong: Bools, unit: str) -> list[Finding]:
    """Among the ends that have a journey. The impossible ones have a finding of their own."""
    among = np.isin(trips.homes, trips.homes[listed]) & np.isin(trips.sites, trips.sites[listed])
    pairs = len(np.unique(trips.homes[listed])) * len(np.unique(trips.sites[listed]))
    if (missing := pairs - int((listed | (wrong & among)).sum())) <= 0:
        return []
    text = (
        f"travel.matrix lacks {missing:,} of {pairs:,} pairs of a home and a site, which count as "
        f"no way. None in {trips.name} is over {trips.values[listed].max():,.12g} {unit}, perhaps "
        "because of the router's time limit."
    )
    mend = "If there is a way, raise that limit and route again."
    return [
        Finding("journeys-missing", text, missing / pairs, "share", True, "travel.matrix", mend)
    ]


def _with_unreached(
    instance: Instance, unreached: Bools, path: Path, travel: TravelSection
) -> Instance:
    people = int(instance.people()[unreached].sum())
    text = f"Everyone has a journey in {path.name}."
    mend = "Add their journeys, or leave them out with travel.leave_unreached = true."
    if people:
        example = instance.demand["id"][unreached & (instance.people() > 0)].iloc[0]
        text = f"{path.name} has no journey for {people:,} of the people, as at {example}. "
        text += "They are left out." if travel.leave_unreached else "No plan can serve them."
    if travel.leave_unreached:
        mend = "To count them, add their journeys to travel.matrix."
        instance = replace(
            instance,
            demand=instance.demand.assign(population=instance.people() * ~unreached),
            groups={name: group * ~unreached for name, group in instance.groups.items()},
        )
    finding = Finding("no-journey", text, people, "people", people > 0, "travel.matrix", mend)
    return replace(instance, findings=(*instance.findings, finding))
