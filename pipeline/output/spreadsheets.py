"""A plan as CSV tables, in which no text can run as a formula."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evenreach.solver import Plan

from ..files import atomic

if TYPE_CHECKING:
    from ..instance import Direction, Instance

# A spreadsheet that splits at semicolons would start a new cell, and so a formula, after one.
SIGN = re.compile(r"[=+\-@＝＋－＠]")
FORMULA = re.compile(rf"(^|[;\t\r\n])(?=\s*{SIGN.pattern})")
NUMBER = re.compile(r"-?\d+(\.\d+)?")
DECIMALS = {"lon": 6, "lat": 6, "load": 4}


def write_tables(
    instance: "Instance", plan: Plan, stem: Path, *, direction: "Direction" = "to-facility"
) -> list[Path]:
    """Write STEM-sites.csv, -zones.csv and -demand.csv; under capacities, also -trips.csv."""
    from pyproj import Transformer

    from .view import PlanView

    degrees = Transformer.from_crs(instance.demand.crs, 4326, always_xy=True)
    view = PlanView(instance, plan, direction)
    frames = {
        "sites": view.facilities.sort_values("number"),
        "zones": view.zones,
        "demand": view.demand,
    }
    tables: dict[str, dict[str, Any]] = {}
    for name, frame in frames.items():
        tables[name] = {key: frame[key].tolist() for key in frame.columns if key != "geometry"}
        if name != "zones":
            lon, lat = degrees.transform(*frame.get_coordinates().to_numpy().T)
            tables[name] |= {"lon": lon.tolist(), "lat": lat.tolist()}
    if plan.flows is not None:
        tables["trips"] = {
            "id": instance.demand["id"].iloc[view.trips.points].tolist(),
            "site": [plan.sites[slot] for slot in view.trips.slots],
            "population": view.trips.people.tolist(),
            "distance": view.trips.distances.tolist(),
        }
    paths = []
    for name, columns in tables.items():
        columns["unit"] = [instance.unit] * len(columns["population"])
        if instance.population_is_estimate:
            columns["population_is_estimate"] = [True] * len(columns["population"])
        paths.append(Path(f"{stem}-{name}.csv"))
        write_csv(columns, paths[-1])
    return paths


def write_csv(columns: Mapping[str, Sequence[Any]], path: Path, decimals: int = 2) -> None:
    """UTF-8 with the mark by which Excel knows it. A missing figure is an empty cell."""
    cells = [_cells(values, DECIMALS.get(name, decimals)) for name, values in columns.items()]
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*cells, strict=True)])
    with atomic(path) as draft:
        draft.write_text(text.getvalue(), encoding="utf-8-sig", newline="")


def _cells(values: Sequence[Any], decimals: int) -> Sequence[Any]:
    kinds = set(map(type, values))
    if kinds <= {int, bool}:
        return values
    if kinds == {float}:
        figures = np.round(values, decimals)
        return np.where(np.isnan(figures), np.array(None), figures).tolist()
    if kinds == {str} and not SIGN.search("".join(values)):
        return values
    return [_cell(value, decimals) for value in values]


def _cell(value: Any, decimals: int) -> Any:
    if isinstance(value, float):
        return round(value, decimals) if value == value else None
    if isinstance(value, str) and not NUMBER.fullmatch(value):
        return FORMULA.sub(r"\1'", value)
    return value
