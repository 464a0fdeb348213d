"""Read a problem from a folder of CSV files: a network, or a matrix of distances."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from evenreach.solver import InputError, MatrixDistances, NetworkDistances, Problem
from evenreach.solver.util.arrays import Floats

from ..reading.amounts import MEND, is_amount, read_amounts, unused_columns
from ..reading.shares import looks_like_shares, whole_of_share
from ..reading.tables import MissingColumnError, Table, column_key, read_table
from ..reading.tables.meanings import PEOPLE, SHARE, Meaning, says, scale_in
from ..reading.units import LENGTH as LENGTHS
from ..reading.units import TIME, UNITS
from .study import Study

log = logging.getLogger(__name__)

# What stands above the ids of a matrix in place of `id`; pandas and R leave the cell empty.
CORNERS = ("", "Unnamed: 0", "index", "from", "origin", "name")
WEIGHT = Meaning("weight", f"weights?|demand|{PEOPLE.words}")
LENGTH = Meaning(
    "length", f"(?:(?:travel )?(?:{LENGTHS}|{TIME}|cost))(?: (?:{'|'.join(UNITS.values())}))?"
)


def read_folder(folder: Path, *, from_facility: bool = False) -> Study:
    """demand.csv with edges.csv or distances.csv, and perhaps candidates.csv."""
    files = {path.name.lower(): path for path in folder.iterdir()}
    if "demand.csv" not in files or ("edges.csv" in files) == ("distances.csv" in files):
        built = next(iter(sorted(folder.glob("*.evenreach"))), None)
        raise InputError(
            f"The folder {folder} must hold demand.csv, and either edges.csv or distances.csv."
            + (f" For the region built there, give {built}." if built else "")
        )
    demand = read_table(files["demand.csv"], "id", WEIGHT)
    listed = read_table(files["candidates.csv"], "id") if "candidates.csv" in files else None
    point_ids, sites = _ids(demand), demand if listed is None else listed
    distances: MatrixDistances | NetworkDistances
    if "edges.csv" in files:
        site_ids = _ids(sites)
        edges = read_table(files["edges.csv"], "u", "v", LENGTH)
        distances = _network(edges, point_ids, site_ids, from_facility)
    else:
        table = _matrix_table(files["distances.csv"])
        site_ids, distances = _matrix(table, point_ids, None if listed is None else _ids(listed))
    zone_names, zones = _zones(demand)
    weight = _column(demand, WEIGHT)
    weights = demand.numbers(weight, least=0) * scale_in(weight)
    groups = [
        name for name in demand.columns if column_key(name).startswith("weight_") and name != weight
    ]
    used = [weight, "zone", *groups]
    columns = _site_columns(sites, site_ids, used if listed is None else [])
    if listed is not None:
        _name_unused(demand, used)
    names = columns.pop("names", ())
    problem = Problem(
        distances,
        weights,
        site_ids=site_ids,
        point_ids=point_ids,
        coordinates=_coordinates(demand),
        zones=zones,
        **columns,
    )
    people = {name[len("weight_") :].strip(): _group(demand, name, weights) for name in groups}
    study = Study(problem, site_names=names, zone_names=zone_names, groups=people)
    return study.reversed() if from_facility and "distances.csv" in files else study


def _column(table: Table, meaning: Meaning) -> str:
    header, *others = meaning.among(table.columns)
    if others and column_key(header) != meaning.name:
        raise InputError(
            f"{table.name} has the columns {header!r} and {others[0]!r}. Rename the one that "
            f"counts to {meaning.name}."
        )
    if column_key(header) != meaning.name:
        scale = (
            f", times {scale_in(header):,.0f}" if meaning is WEIGHT and scale_in(header) > 1 else ""
        )
        log.warning("The column %r of %s is read as %s%s.", header, table.name, meaning.name, scale)
    return header


def _name_unused(table: Table, used: list[str]) -> None:
    if unused := unused_columns(table, used):
        log.warning("Of the columns of %s, not used: %s.", table.name, ", ".join(map(repr, unused)))


def _ids(table: Table) -> list[str]:
    ids = _composed(table.text("id"))
    first: dict[str, int] = {}
    for row, name in enumerate(ids):
        if first.setdefault(name, row) != row:
            raise InputError(
                f"{table.where(row)}: the id {name!r} is on line {table.lines[first[name]]} too. "
                "Make each id unique."
            )
    return ids


def _composed(ids: list[str]) -> list[str]:
    """An id matches across files, whichever way each stores its accents."""
    return [normalize("NFC", name) for name in ids]


def _network(
    edges: Table, point_ids: list[str], site_ids: list[str], from_facility: bool
) -> NetworkDistances:
    starts, ends = _composed(edges.text("u")), _composed(edges.text("v"))
    _check_on_network(edges, {*starts, *ends}, [*dict.fromkeys(point_ids + site_ids)])
    nodes = {name: k for k, name in enumerate(dict.fromkeys(point_ids + site_ids + starts + ends))}
    tails, heads, points, sites = (
        np.array([nodes[name] for name in names], dtype=np.int64)
        for names in (starts, ends, point_ids, site_ids)
    )
    length = _column(edges, LENGTH)
    lengths = edges.numbers(length, least=0)
    _name_unused(edges, ["u", "v", length, "oneway", "one_way"])
    oneway = edges.find("oneway", "one_way")
    back = ~edges.flags(oneway) if oneway else np.ones(len(edges), dtype=bool)
    tails, heads = np.concatenate([tails, heads[back]]), np.concatenate([heads, tails[back]])
    if from_facility:
        tails, heads = heads, tails
    return NetworkDistances(tails, heads, np.concatenate([lengths, lengths[back]]), points, sites)


def _check_on_network(edges: Table, nodes: set[str], ids: list[str]) -> None:
    apart = [name for name in ids if name not in nodes]
    if nodes and len(apart) == len(ids):
        raise InputError(
            f"None of the ids, such as {apart[0]!r}, is a node in {edges.name}, which has nodes "
            f"such as {min(nodes)!r}. Spell them the same in both files."
        )
    if apart:
        log.warning(
            "No edge in %s touches %d of the ids, such as %r; each of them is an island.",
            edges.name,
            len(apart),
            apart[0],
        )


def _matrix_table(path: Path) -> Table:
    try:
        return read_table(path, "id")
    except MissingColumnError:
        table = read_table(path, ("id", *CORNERS))
    return replace(table, columns=["id", *table.columns[1:]])


def _matrix(
    table: Table, point_ids: list[str], site_ids: list[str] | None
) -> tuple[list[str], MatrixDistances]:
    """Rows and columns are matched by id, in whatever order they come."""
    header = _composed([name.strip() for name in table.columns])
    at = [column_key(name) for name in header].index("id")
    start = int(at == 1 and not header[0])  # pandas' row numbers
    positions = {name: k for k, name in enumerate(header) if k != at and k >= start}
    if not positions or "" in positions or len(positions) != len(header) - 1 - start:
        repeated = next((name for name in header if name and header.count(name) > 1), None)
        raise InputError(
            f"The header of {table.name} must be `id` and then each site's own id"
            + (f"; {repeated!r} is there twice." if repeated else ".")
        )
    site_ids = site_ids or list(positions)
    row_of = {name: row for row, name in enumerate(_ids(table))}
    _require_all(point_ids, row_of, f"{table.name} has no row for the demand point")
    _require_all(list(row_of), set(point_ids), "demand.csv has no row for the demand point")
    _require_all(site_ids, positions, f"{table.name} has no column for the candidate")
    values = table.matrix([positions[name] for name in site_ids])
    return site_ids, MatrixDistances(values[[row_of[k] for k in point_ids]])


def _require_all(ids: Sequence[str], present: set[str] | dict[str, int], lack: str) -> None:
    for name in ids:
        if name not in present:
            raise InputError(f"{lack} {name!r}. Add it, or remove that id from the other file.")


def _site_columns(table: Table, site_ids: list[str], used: list[str]) -> dict[str, Any]:
    """What a table says of the candidates, if it lists them all. `used`: its other columns."""
    row_of = {name: row for row, name in enumerate(_composed(table.text("id")))}
    if absent := [name for name in site_ids if name not in row_of]:
        if column := table.find("existing", *filter(is_amount, table.columns)):
            log.warning(
                "%s has no row for the site %r, so its column %s is not used. List the sites in "
                "candidates.csv.",
                table.name,
                absent[0],
                column,
            )
        return {}
    rows = [row_of[name] for name in site_ids]
    columns: dict[str, Any] = {}
    if table.find("name"):
        names = table.text("name", allow_empty=True)
        columns["names"] = [names[row] for row in rows]
    if table.find("existing"):
        columns["existing"] = np.flatnonzero(table.flags("existing")[rows]).tolist()
    amounts = read_amounts(table, [*used, "existing"], least=0)
    for note in [*amounts.notes, *(f"{text} {MEND}" for text, _ in amounts.doubts)]:
        log.warning("%s", note)
    if "capacity" in amounts.values:
        capacities = amounts.values["capacity"][rows]
        columns["capacities"] = np.where(np.isnan(capacities), np.inf, capacities)
        if (empty := np.isnan(capacities)).any():
            log.warning(
                "%s gives no capacity for %d of the sites, which are unlimited.",
                table.name,
                empty.sum(),
            )
    if "min_size" in amounts.values:
        columns["min_sizes"] = np.nan_to_num(amounts.values["min_size"][rows])
    if (costs := amounts.values.get("opening_cost")) is not None:
        if np.isnan(costs).any():
            raise table.error(
                amounts.headers[-1], int(np.isnan(costs).argmax()), "Use a number; 0 means free."
            )
        columns["opening_costs"] = costs[rows]
    return columns


def _group(demand: Table, header: str, weights: Floats) -> Floats:
    """The column weight_NAME holds the people of the group NAME, or their share if it says so."""
    values = demand.numbers(header, least=0, percent=says(header, SHARE))
    if says(header, SHARE):
        whole, note, _ = whole_of_share(header, float(values.max()), demand.name)
        log.warning("%s", note)
        return weights * values / whole
    if looks_like_shares(values, weights):
        log.warning("%r in %s looks like a share, but counts as people.", header, demand.name)
    elif (over := values > weights).any():
        log.warning(
            "%s: %s exceeds the weight, as only a projection can.",
            demand.where(int(over.argmax())),
            header,
        )
    return values


def _coordinates(demand: Table) -> Any:
    if not (demand.find("x") and demand.find("y")):
        return None
    return np.column_stack([demand.numbers("x"), demand.numbers("y")])


def _zones(demand: Table) -> tuple[list[str], Any]:
    if not demand.find("zone"):
        return [], None
    names, numbers = np.unique(demand.text("zone", allow_empty=True), return_inverse=True)
    return names.tolist(), numbers
