"""Population that is listed feature by feature: a vector layer, or a table of codes or places."""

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
from ..reading.placement import check_near
from ..reading.tables import PLACES, MissingColumnError, Table, column_key, read_table
from ..reading.tables.headers import find_places
from ..reading.vectors import read_features
from . import lattice
from .features import Points, Polygons
from .grids import SQUARE_METRES
from .lattice import Lattice, SparseGrid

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
    """Reads one file for an area, and gathers notes on what it assumes."""

    path: Path
    section: PopulationSection
    boundary: BaseGeometry
    crs: CRS
    notes: list[str] = field(default_factory=list)

    def read(self) -> SparseGrid | Polygons | Points:
        return self._read_vector() if form_of(self.path) == "vector" else self._read_table()

    def _read_vector(self) -> SparseGrid | Polygons | Points:
        box = self.boundary.envelope.buffer(MARGIN, join_style="mitre").segmentize(MARGIN)
        around = gpd.GeoSeries([box], crs=self.crs)
        frame = read_features(self.path, self.section.layer, self.section.crs, around)
        names = [name for name in frame.columns if name != "geometry"]
        numeric = [name for name in names if pd.api.types.is_numeric_dtype(frame[name])]
        column = column_key(self._choose_column(names, numeric))
        return self._place(frame, layers.numbers_of(frame, column, str(self.path)))

    def _read_table(self) -> SparseGrid | Polygons | Points:
        section, table = self.section, self._table()
        firsts = [cells[0].strip() for cells in table.cells]
        codes = next((k for k, text in enumerate(firsts) if lattice.is_cell_code(text)), None)
        if any(map(lattice.is_cell_code, table.columns)):
            raise InputError(f"{table.name} has no header. Add a first line such as GRD_ID,T.")
        if codes is None and not find_places(table.columns):
            codes = _code_column(table)
        others = [name for k, name in enumerate(table.columns) if k != codes]
        values = table.numbers(self._choose_column(table.columns, others), default=np.nan)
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
        only = (*known, section.column or "") if large else None
        try:
            return read_table(self.path, section.column or known, sheet=section.layer, only=only)
        except MissingColumnError:
            if section.column or only:
                raise
        return read_table(self.path, sheet=section.layer)  # codes are known by their look

    def _choose_column(self, names: list[str], numeric: list[str]) -> str:
        keys = {column_key(name): name for name in names}
        if self.section.column:
            found = [keys[key] for key in [column_key(self.section.column)] if key in keys]
        else:
            found = [keys[key] for key in PEOPLE_COLUMNS if key in keys]
            places = {names[k] for way in find_places(names) for k in way.columns}
            rest = [name for name in numeric if name not in places]
            found = found or [name for name in rest if column_key(name) not in NOT_PEOPLE]
        if len(found) != 1:
            fault = f"has no column {self.section.column!r}" if self.section.column else None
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
        if self.section.unit in SQUARE_METRES:
            people = people * shapely.area(shapes) / SQUARE_METRES[self.section.unit]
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
        if self.section.unit in SQUARE_METRES or from_corner:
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
