"""A plan as CSV tables, in which no text can run as a formula."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evenreach.solver import Plan

from ..files import atomic

if TYPE_CHECKING:
    from ..instance import Direction, Instance

# A spreadsheet that splits at semicolons would start a new cell, and so a formula, after one.
FORMULA = re.compile(r"(^|[;\t\r\n])(?=\s*[=+\-@＝＋－＠])")
NUMBER = re.compile(r"-?\d+(\.\d+)?")
DECIMALS = {"lon": 6, "lat": 6}


def write_tables(
    instance: "Instance", plan: Plan, stem: Path, *, direction: "Direction" = "to-facility"
) -> list[Path]:
    """Write STEM-sites.csv, -zones.csv and -demand.csv; under capacities, also -trips.csv."""
    from .view import PlanView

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
            places = frame.geometry.to_crs(4326)
            tables[name] |= {"lon": places.x.tolist(), "lat": places.y.tolist()}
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
    with atomic(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*cells, strict=True))


def _cells(values: Iterable[Any], decimals: int) -> list[Any]:
    texts: dict[str, str] = {}

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return round(value, decimals) if value == value else None
        if isinstance(value, str):
            if value not in texts:
                texts[value] = value if NUMBER.fullmatch(value) else FORMULA.sub(r"\1'", value)
            return texts[value]
        return value

    return list(map(cell, values))
