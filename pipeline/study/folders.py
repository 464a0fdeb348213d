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

from ..reading.tables import MissingColumnError, Table, column_key, read_table
from .study import Study

log = logging.getLogger(__name__)

# What stands above the ids of a matrix in place of `id`; pandas and R leave the cell empty.
CORNERS = ("", "Unnamed: 0", "index", "from", "origin", "name")
SITE_COLUMNS = ("existing", "capacity", "min_size", "opening_cost")


def read_folder(folder: Path, *, from_facility: bool = False) -> Study:
    """demand.csv with edges.csv or distances.csv, and perhaps candidates.csv."""
    files = {path.name.lower(): path for path in folder.iterdir()}
    if "demand.csv" not in files or ("edges.csv" in files) == ("distances.csv" in files):
        built = next(iter(sorted(folder.glob("*.evenreach"))), None)
        raise InputError(
            f"The folder {folder} must hold demand.csv, and either edges.csv or distances.csv."
            + (f" For the region built there, give {built}." if built else "")
        )
    demand = read_table(files["demand.csv"], "id", "weight")
    listed = read_table(files["candidates.csv"], "id") if "candidates.csv" in files else None
    point_ids, sites = _ids(demand), demand if listed is None else listed
    distances: MatrixDistances | NetworkDistances
    if "edges.csv" in files:
        site_ids = _ids(sites)
        edges = read_table(files["edges.csv"], "u", "v", "length")
        distances = _network(edges, point_ids, site_ids, from_facility)
    else:
        table = _matrix_table(files["distances.csv"])
        site_ids, distances = _matrix(table, point_ids, None if listed is None else _ids(listed))
    zone_names, zones = _zones(demand)
    columns = _site_columns(sites, site_ids)
    names = columns.pop("names", ())
    problem = Problem(
        distances,
        demand.numbers("weight", least=0),
        site_ids=site_ids,
        point_ids=point_ids,
        coordinates=_coordinates(demand),
        zones=zones,
        **columns,
    )
    study = Study(problem, site_names=names, zone_names=zone_names, groups=_groups(demand))
    return study.reversed() if from_facility and "distances.csv" in files else study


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
    lengths = edges.numbers("length", least=0)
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


def _site_columns(table: Table, site_ids: list[str]) -> dict[str, Any]:
    """What a table says of the candidates, if it lists them all."""
    row_of = {name: row for row, name in enumerate(_composed(table.text("id")))}
    if absent := [name for name in site_ids if name not in row_of]:
        if column := table.find(*SITE_COLUMNS):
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
    if table.find("capacity"):
        capacities = table.numbers("capacity", default=np.inf, least=0, infinite=True)
        columns["capacities"] = capacities[rows]
    if table.find("min_size"):
        columns["min_sizes"] = table.numbers("min_size", default=0, least=0)[rows]
    if table.find("opening_cost"):
        columns["opening_costs"] = table.numbers("opening_cost", least=0)[rows]
    return columns


def _groups(demand: Table) -> dict[str, Floats]:
    """The column weight_NAME holds the people of the group NAME."""
    columns = [name for name in demand.columns if column_key(name).startswith("weight_")]
    return {name[len("weight_") :].strip(): demand.numbers(name, least=0) for name in columns}


def _coordinates(demand: Table) -> Any:
    if not (demand.find("x") and demand.find("y")):
        return None
    return np.column_stack([demand.numbers("x"), demand.numbers("y")])


def _zones(demand: Table) -> tuple[list[str], Any]:
    if not demand.find("zone"):
        return [], None
    names, numbers = np.unique(demand.text("zone", allow_empty=True), return_inverse=True)
    return names.tolist(), numbers
