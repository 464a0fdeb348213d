"""Population that is listed feature by feature: a vector layer, or a table of codes or places."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats

from ..config.population import PopulationSection
from ..reading import layers
from ..reading.archives import unpacked
from ..reading.forms import form_of
from ..reading.names import described
from ..reading.placement import check_near
from ..reading.shares import looks_like_shares
from ..reading.tables import PLACES, MissingColumnError, Table, column_key, read_table
from ..reading.tables.headers import find_places
from ..reading.tables.meanings import PEOPLE
from ..reading.vectors import read_features
from . import figures, lattice
from .features import Points, Polygons
from .figures import SQUARE_METRES, Doubt
from .lattice import Lattice, SparseGrid

log = logging.getLogger(__name__)

PEOPLE_COLUMNS = (
    "population", "pop", "t", "tot_p", "tot_p_2021", "total_population", "people", "persons",
    "inhabitants", "residents", "einwohner", "obs_value", "total",
)  # fmt: skip
CODE_COLUMNS = (
    "grd_id",
    "grid_id",
    "grd_newid",
    "spatial",
    "cellcode",
    "cell_code",
    "cell",
    "code",
)
NOT_PEOPLE = {"", "id", "fid", "objectid", "index"}
LARGE_TABLE = 20_000_000  # bytes, from which columns of unknown names are not kept
MARGIN = 5000  # metres round the area, within which features are read


@dataclass
class ListedFile:
    """Reads one file for an area, and gathers notes on what it assumes.

    everyone: for a group, the settings that read the people of whom it may be a share.
    """

    path: Path
    section: PopulationSection
    boundary: BaseGeometry
    crs: CRS
    everyone: PopulationSection | None = None
    notes: list[str] = field(default_factory=list)
    unit: str = "people"

    def read(self) -> SparseGrid | Polygons | Points:
        return self._read_vector() if form_of(self.path) == "vector" else self._read_table()

    def _read_vector(self) -> SparseGrid | Polygons | Points:
        box = self.boundary.envelope.buffer(MARGIN, join_style="mitre").segmentize(MARGIN)
        around = gpd.GeoSeries([box], crs=self.crs)
        frame = read_features(self.path, self.section.layer, self.section.crs, around)
        headers = frame.attrs["headers"]
        keys = {headers[key]: key for key in frame.columns if key != "geometry"}
        numeric = [name for name, key in keys.items() if pd.api.types.is_numeric_dtype(frame[key])]

        def numbers(name: str) -> Floats:
            return layers.numbers_of(frame, keys[name], str(self.path))

        return self._place(frame, self._values([*keys], numeric, numbers))

    def _values(
        self, names: list[str], numeric: list[str], numbers: Callable[[str], Floats]
    ) -> Floats:
        """People, or people per `self.unit`, whatever the column itself holds."""
        section, name, notes = self.section, self.path.name, self.notes
        column = self._choose_column(names, numeric, section)
        values = numbers(column)
        if self.everyone:
            whole = replace(self, section=self.everyone, everyone=None, notes=[])
            people = whole._values(names, numeric, numbers)
            if figures.is_share(column):
                self.unit, largest = whole.unit, np.nanmax(values, initial=0)
                shares = values * figures.share_scale(column, largest, name, notes)
                return np.where(values < 0, values, shares * people)
            if looks_like_shares(values, people):
                notes.append(
                    Doubt(f"{column!r} in {name} looks like a share, but counts as people.")
                )
        elif figures.is_share(column) and section.total is None:
            notes.append(Doubt(f"{column!r} in {name} is named as a share, but counts as people."))
        notes += figures.placeholder_notes(values, name)
        self.unit = figures.unit_of(column, section, name, notes)
        return np.where(values < 0, 1, figures.scale_of(column, section, name, notes)) * values

    def _read_table(self) -> SparseGrid | Polygons | Points:
        section, table = self.section, self._table()
        firsts = [cells[0].strip() for cells in table.cells]
        codes = next((k for k, text in enumerate(firsts) if lattice.is_cell_code(text)), None)
        if any(map(lattice.is_cell_code, table.columns)):
            raise InputError(f"{table.name} has no header. Add a first line such as GRD_ID,T.")
        if codes is None and not find_places(table.columns):
            codes = _code_column(table)
        others = [name for k, name in enumerate(table.columns) if k != codes]

        def numbers(name: str) -> Floats:
            return table.numbers(name, default=np.nan, percent=figures.is_share(name))

        values = self._values(table.columns, others, numbers)
        if codes is None:
            if table.find("x_llc", "e_koord") and not table.find("x", "lon") and not section.anchor:
                self.section = section.model_copy(update={"anchor": "south-west"})
            return self._place(layers.table_layer(table, {}, section.crs), values)
        nowhere = np.array([code.lower().endswith("unallocated") for code in table.text(codes)])
        if nowhere.any() and not nowhere.all():
            self._note(
                f"lists {np.nansum(values[nowhere]):,.0f} people in no cell; they are left out."
            )
        rows = np.flatnonzero(~nowhere | nowhere.all())
        cells = lattice.from_codes(table, codes, rows, section.crs)
        return self._grid(cells, self._people(values[rows]))

    def _table(self) -> Table:
        section = self.section
        known = (*CODE_COLUMNS, *PEOPLE_COLUMNS, PLACES)
        large = unpacked(self.path).stat().st_size > LARGE_TABLE
        columns = [own.column or "" for own in (section, self.everyone) if own]
        only = (*known, *columns) if large else None
        try:
            return read_table(
                self.path, section.column or (*known, PEOPLE), sheet=section.layer, only=only
            )
        except MissingColumnError:
            if section.column or only:
                raise
        return read_table(self.path, sheet=section.layer)  # codes are known by their look

    def _choose_column(
        self, names: list[str], numeric: list[str], section: PopulationSection
    ) -> str:
        keys = {column_key(name): name for name in names}
        if section.column:
            found = [keys[key] for key in [column_key(section.column)] if key in keys]
        else:
            usual = [keys[key] for key in PEOPLE_COLUMNS if key in keys]
            places = {names[k] for way in find_places(names) for k in way.columns}
            rest = [n for n in numeric if n not in places and column_key(n) not in NOT_PEOPLE]
            found = usual or PEOPLE.among(names) or rest
            if len(found) == 1:
                unused = ", ".join([repr(name) for name in rest if name not in found][:20])
                text = f"has its people in the column {found[0]!r}" + f", not {unused}" * bool(
                    unused
                )
                if unused and not usual:
                    self._note(f"{text}. If not, set population.column.")
                else:
                    log.info("%s %s", self.path.name, text)
        if len(found) != 1:
            fault = f"has no column {section.column!r}" if section.column else None
            raise InputError(
                f"{self.path} {fault or 'does not show which column holds the people'}. Set "
                f"`column` under [population] to one of: {', '.join(names[:40])}."
            )
        return found[0]

    def _people(self, values: Floats) -> Floats:
        withheld = ~((values >= 0) & (values < 1e15))
        if withheld.any():
            marks = ["empty" if np.isnan(v) else f"{v:g}" for v in np.unique(values[withheld])[:4]]
            self._note(
                f"has {withheld.sum():,} withheld or missing values ({', '.join(marks)}); nobody "
                "is counted for them."
            )
        return np.where(withheld, 0, values)

    def _place(self, frame: gpd.GeoDataFrame, values: Floats) -> SparseGrid | Polygons | Points:
        frame = layers.placed(frame.assign(people=values), self.path, self.notes.append)
        check_near(frame, self.boundary, self.crs, str(self.path))
        places, values = frame.geometry, frame["people"].to_numpy()
        unknown = frame[np.isnan(values)]
        if len(unknown := unknown[unknown.to_crs(self.crs).intersects(self.boundary)]):
            text = f"{self.path.name} has no number of people for {described(unknown, 3)}."
            self.notes.append(Doubt(text))
        people, dimensions = self._people(values), set(shapely.get_dimensions(places.to_numpy()))
        if dimensions == {2}:
            return self._polygons(places, people)
        if dimensions == {0}:
            return self._points(
                gpd.GeoSeries(shapely.centroid(places.array), crs=places.crs), people
            )
        raise InputError(
            f"{self.path} holds {', '.join(sorted(set(places.geom_type)))}. Population must be in "
            "polygons only, or in points only."
        )

    def _polygons(self, places: gpd.GeoSeries, people: Floats) -> SparseGrid | Polygons:
        if cells := lattice.from_features(places, self.crs):
            return self._grid(cells, people)
        shapes = places.to_crs(self.crs).to_numpy()
        usable = np.isfinite(shapely.bounds(shapes)).all(axis=1) & (shapely.area(shapes) > 0)
        shapes, people = shapely.make_valid(shapes[usable]), people[usable]
        if self.unit in SQUARE_METRES:
            people = people * shapely.area(shapes) / SQUARE_METRES[self.unit]
        return Polygons(shapes, people, shapely.box(*shapely.total_bounds(shapes)), self.notes)

    def _points(self, places: gpd.GeoSeries, people: Floats) -> SparseGrid | Polygons | Points:
        size, from_corner = self.section.cell_size, self.section.anchor == "south-west"
        if size:
            if places.crs.is_geographic and size > 1:
                raise InputError(
                    f"cell_size is {size:g}, but {self.path} is in degrees. Give it in degrees, "
                    "or leave it out to have the spacing recognised."
                )
            x, y = (shapely.get_coordinates(places.array) - (0 if from_corner else size / 2)).T
            squares = gpd.GeoSeries(shapely.box(x, y, x + size, y + size), crs=places.crs)
            return self._polygons(squares, people)
        if size is None and (cells := lattice.from_features(places, self.crs)):
            return self._grid(self._anchored(cells), people)
        if self.unit in SQUARE_METRES or from_corner:
            raise InputError(
                f"The points of {self.path} form no regular grid, so `unit` and `anchor` have no "
                "cells to apply to. Set `cell_size` under [population]."
            )
        if size is None:
            self._note("forms no regular grid, so its points are read as exact places.")
        xy = shapely.get_coordinates(places.to_crs(self.crs).array)
        usable = np.isfinite(xy).all(axis=1)
        extent = shapely.box(*xy[usable].min(axis=0), *xy[usable].max(axis=0)).buffer(MARGIN / 10)
        return Points(xy[usable], people[usable], extent, self.notes)

    def _anchored(self, cells: Lattice) -> Lattice:
        (x, y), (dx, dy) = cells.corner, cells.step
        if self.section.anchor == "south-west":
            return replace(cells, corner=(x + dx / 2, y + dy / 2))
        if self.section.anchor is None and x % dx == dx / 2 and y % dy == dy / 2:
            self._note(
                f"has its points on multiples of {dx:g}, as the corners of cells are. They are "
                'read as centres; if they are corners, set anchor = "south-west".'
            )
        return cells

    def _grid(self, cells: Lattice, people: Floats) -> SparseGrid:
        grid = SparseGrid(str(self.path), cells, people, self.notes)
        grid.unit = self.unit
        if grid.repeats:
            self._note(
                f"has {grid.repeats:,} rows that repeat a cell; they are added up. If they are "
                "other years or totals, keep one row per cell."
            )
        return grid

    def _note(self, text: str) -> None:
        self.notes.append(f"{self.path.name} {text}")


def _code_column(table: Table) -> int:
    """The column that is named as codes are, so that its first fault can be shown."""
    keys = [column_key(name) for name in table.columns]
    for name in CODE_COLUMNS:
        if name in keys:
            return keys.index(name)
    raise InputError(
        f"{table.name} has neither Eurostat cell codes nor coordinates (lon and lat, or x and y). "
        f"Its columns are: {', '.join(name[:40] for name in table.columns[:30])}."
    )
