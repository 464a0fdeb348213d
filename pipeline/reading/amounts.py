"""The capacities, least sizes and opening costs in a table of sites, and the doubts about them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from evenreach.solver.util.arrays import Bools, Floats

from .tables import Table, column_key
from .tables.headers import find_places, name_column
from .tables.meanings import Meaning, says, scale_in

CAPACITY = Meaning(
    "capacity",
    r"(?:max\w* )?(?:capacit\w+|capacidade?|kapa[czs]it\w+|pojemnosc|вместимость)(?: max\w*)?"
    r"|max(?:imum)? (?:size|people|pupils|students)",
)
MIN_SIZE = Meaning(
    "min_size",
    r"(?:min|minimum|least) (?:size|people|pupils|students|enroll?ment)|mindestgrosse"
    r"|taille min\w*|tamano min\w*",
)
OPENING_COST = Meaning(
    "opening_cost",
    r"(?:(?:opening|fixed|build|building|construction|capital|setup) )?costs?|opening co"
    r"|(?:bau|eroffnungs|fix)?kosten|couts?(?: d ouverture)?|costes?|costos?|custos?"
    r"|naklady|koszty?",
)
# Each column's value where none is given, and the words for that.
MEANINGS = {
    CAPACITY: (np.inf, "unlimited"),
    MIN_SIZE: (0.0, "no least size"),
    OPENING_COST: (0.0, "free"),
}
AMOUNTS = {meaning.name: default for meaning, (default, _) in MEANINGS.items()}
# An unused column with such a word was perhaps meant as one of them.
AKIN = "|".join([*(m.words for m in MEANINGS), "cap|beds|seats|places|pupils|size|price|budget"])
MEND = "Check the figures. The columns that count are named capacity, min_size and opening_cost."
# Columns that are not worth naming as unused; GDAL gives every KML file the last ones.
UNNAMED = ("", "id", "fid", "tessellate", "extrude", "visibility")
OUTLIER = 100  # times the median; a choice, as a slip of units is a thousandfold


@dataclass
class Amounts:
    """values: by the column's usual name, with NaN where a row gives none.

    headers: the columns that they came from. notes: which column was used for what.
    doubts: what may be wrong, each with the rows that it concerns.
    """

    values: dict[str, Floats] = field(default_factory=dict)
    headers: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[tuple[str, Bools]] = field(default_factory=list)


def read_amounts(table: Table, known: Collection[str], *, least: float | None = None) -> Amounts:
    """known: the other columns that the caller uses, besides ids, names and places.

    least: a smaller value is an error.
    """
    found, used = Amounts(), []
    for meaning, (_, absent) in MEANINGS.items():
        headers = meaning.among(table.columns)
        if len(set(map(column_key, headers))) != 1:
            continue
        header, is_cost = headers[0], meaning is OPENING_COST
        scale = 1 if is_cost else scale_in(header)  # a budget is in the column's own unit
        unbounded = meaning is CAPACITY
        values = scale * table.numbers(header, default=np.nan, least=least, infinite=unbounded)
        found.headers.append(header)
        found.doubts += _doubts(table, header, values, absent, zero=meaning is CAPACITY)
        if not np.isnan(values).all():
            found.values[meaning.name] = values
        else:
            used.append(f"{header!r} holds no number")
        if column_key(header) != meaning.name:
            how = f", times {scale:,.0f}" if scale > 1 else ", in its own unit" * is_cost
            used.append(f"{header!r} is read as {meaning.name}{how}")
    if np.any(over := found.values.get("min_size", -np.inf) > found.values.get("capacity", np.inf)):
        mend = "That is more than the site's capacity; correct one of them."
        raise table.error(found.headers[1], int(np.argmax(over)), mend)
    unused = unused_columns(table, [*known, *found.headers])
    for header, cells in zip(table.columns, table.cells, strict=True):
        if header in unused and says(header, AKIN) and re.search(r"\d", "".join(cells)):
            text = f"The column {header!r} of {table.short_name} is not used, and limits nothing."
            found.doubts.append((text, np.ones(len(table), bool)))
    used += [f"not used: {', '.join(map(repr, unused[:20]))}"] * bool(unused)
    found.notes += [f"Of the columns of {table.short_name}, {'; '.join(used)}."] * bool(used)
    return found


def is_amount(header: str) -> bool:
    return any(meaning.fits(header) for meaning in MEANINGS)


def unused_columns(table: Table, used: Collection[str]) -> list[str]:
    """The headers that are not `used`, nor those of ids, names and places."""
    names = name_column(zip(table.columns, table.cells, strict=True)) or ""
    keys = {*UNNAMED, *map(column_key, [names, *used])}
    places = {k for found in find_places(table.columns) for k in found.columns}
    return [
        header
        for k, header in enumerate(table.columns)
        if k not in places and column_key(header) not in keys and any(table.cells[k])
    ]


def _doubts(
    table: Table, header: str, values: Floats, absent: str, *, zero: bool
) -> list[tuple[str, Bools]]:
    """zero: whether 0 is unlikely."""
    given = values[np.isfinite(values) & (values > 0)]
    usual = np.median(given) if len(given) > 2 else np.nan
    apart = np.isin(values, given[(given > usual * OUTLIER) | (given < usual / OUTLIER)])
    cells = table.text(header, allow_empty=True)
    kinds = {
        f"is no number, and is read as {absent}": np.isnan(values) & (np.array(cells) != ""),
        "lets the site serve nobody": (values == 0) & zero,
        f"is far from the usual {usual:,.12g}": apart,
    }
    doubts = []
    for fault, rows in kinds.items():
        if rows.any():
            row, more = int(rows.argmax()), f" So do {rows.sum() - 1:,} more."
            place = table.where(row).replace(table.name, table.short_name)
            doubts.append(
                (
                    f"{place} has the {header} {cells[row]!r}, which {fault}."
                    + more * int(rows.sum() > 1),
                    rows,
                )
            )
    return doubts
