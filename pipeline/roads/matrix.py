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
from ..osm.shapes import DEGREES
from ..reading.tables import Table, read_table

ORIGINS = ("origin", "from_id", "origin_id", "from", "source", "source_id")
DESTINATIONS = ("destination", "to_id", "destination_id", "to", "target", "target_id")
# The names of the value's column, with the unit that r5py, r5r or OSRM means by each.
TIMES = {
    "travel_time": "minutes", "travel_time_p50": "minutes", "minutes": "minutes",
    "duration": "seconds", "seconds": "seconds",
}  # fmt: skip
VALUES = {"value": None, **TIMES, "time": None, "distance": "metres", "metres": "metres"}
FACTORS = {"seconds": 1, "minutes": 60, "metres": 1, "kilometres": 1000}
MAX_PAIRS = 250_000_000  # demand points times candidates, at 8 bytes each
_POINTS = "`evenreach build --points`, without travel.matrix, writes the ids to route"


def write_route_ends(instance: Instance, folder: Path) -> tuple[Path, Path]:
    """Write the peopled demand points and the candidates as tables of id, lon and lat."""
    peopled = np.any([instance.people(), *instance.groups.values()], axis=0)
    paths = folder / f"{instance.name}-origins.csv", folder / f"{instance.name}-destinations.csv"
    for path, layer in zip(paths, (instance.demand[peopled], instance.candidates), strict=True):
        lonlat = layer.to_crs(DEGREES).get_coordinates().set_axis(["lon", "lat"], axis=1)
        with atomic(path) as draft:
            table = pd.concat([layer["id"], lonlat], axis=1)
            table.to_csv(draft, index=False, float_format="%.6f", lineterminator="\n")
    return paths


def with_matrix(instance: Instance, path: Path, travel: TravelSection) -> Instance:
    """The instance with the table's journeys, and only the candidates that they reach."""
    table = read_table(path, ORIGINS, DESTINATIONS, tuple(VALUES))
    values, unit, notes = _values(table, path, travel)
    demand, candidates = instance.demand, instance.candidates
    origins, destinations = (
        table.text(str(table.find(*names))) for names in (ORIGINS, DESTINATIONS)
    )
    there = _nodes(origins, demand), _nodes(destinations, candidates)
    back = _nodes(origins, candidates), _nodes(destinations, demand)
    known = [(starts >= 0) & (ends >= 0) for starts, ends in (there, back)]
    if not (used := known[0] | known[1]).any():
        raise InputError(
            f"No row of {table.name} leads from a demand point, such as {demand['id'].iloc[0]}, "
            f"to a candidate, such as {candidates['id'].iloc[0]}, or back. {_POINTS}."
        )
    if not used.all():
        row = int(np.argmin(used))
        notes.append(
            f"{(~used).sum():,} of {len(used):,} rows of {path.name} join no demand point and "
            f"candidate, and are not used; the first is {origins[row]!r} to "
            f"{destinations[row]!r}, in {table.row_word} {table.lines[row]}."
        )
    rows = np.concatenate([np.flatnonzero(some) for some in known])
    starts, ends = (np.append(there[k][known[0]], back[k][known[1]]) for k in (0, 1))
    matrix = _matrix(table, rows, starts, ends, values)
    listed = np.union1d(matrix.origins, matrix.destinations)
    # A demand point is a candidate too, so its node counts only on the site's side of a journey.
    outward = known[0].sum() >= known[1].sum()
    homes, sites = (matrix.origins, matrix.destinations)[:: 1 if outward else -1]
    own_node = ~candidates["node"].isin(demand["node"])
    reached = candidates["node"].isin(sites) | (own_node & candidates["node"].isin(listed))
    candidates = candidates[reached | candidates["existing"]].reset_index(drop=True)
    if len(demand) * len(candidates) > MAX_PAIRS:
        raise InputError(
            f"{table.name} would make a table of {len(demand):,} demand points by "
            f"{len(candidates):,} candidates; the limit is {MAX_PAIRS:,} pairs. Raise "
            "demand.cell_size, or route to fewer candidates."
        )
    instance = replace(
        instance,
        unit="s" if unit in ("seconds", "minutes") else "m",
        candidates=candidates,
        matrix=matrix,
        notes=(*instance.notes, *notes),
    )
    return _with_unreached(instance, ~demand["node"].isin(homes).to_numpy(), path, travel)


def _values(table: Table, path: Path, travel: TravelSection) -> tuple[Floats, str, list[str]]:
    """The values in metres or seconds, with inf for no way; the file's unit; and a note on it."""
    asked = "measure" in travel.model_fields_set and travel.measure == "distance"
    lengths = asked or travel.matrix_unit in ("metres", "kilometres")
    column = str(table.find(*["distance"] * lengths, *VALUES))
    timed = column == "time" or travel.measure == "time"
    unit = travel.matrix_unit or VALUES[column] or ("seconds" if timed else "metres")
    note = f"The column {column} of {path.name} is read as {unit}; if not, set travel.matrix_unit."
    values = table.numbers(column, default=np.inf, least=0, infinite=True) * FACTORS[unit]
    return values, unit, [] if travel.matrix_unit or column == unit else [note]


def _nodes(ids: list[str], layer: gpd.GeoDataFrame) -> Ints:
    """The node of each id, or -1."""
    return np.append(layer["node"], -1)[pd.Index(layer["id"]).get_indexer(pd.Index(ids))]


def _matrix(table: Table, rows: Ints, starts: Ints, ends: Ints, values: Floats) -> TravelMatrix:
    """Each pair that has a way, once."""
    pairs = starts * (ends.max() + 1) + ends
    _, first, which = np.unique(pairs, return_index=True, return_inverse=True)
    if (differs := values[rows] != values[rows[first]][which]).any():
        row, earlier = rows[differs][0], rows[first][which][differs][0]
        raise InputError(
            f"{table.where(row)} gives another value for the pair of {table.row_word} "
            f"{table.lines[earlier]}. Keep one row for each pair, such as the median of its times."
        )
    first = first[np.isfinite(values[rows[first]])]
    if not len(first):
        raise InputError(f"{table.name} has no value for any pair. Check the router's settings.")
    return TravelMatrix(starts[first], ends[first], values[rows[first]])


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
