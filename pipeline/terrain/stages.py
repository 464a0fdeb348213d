"""The stages that [terrain] adds to a build. Each names the inputs on which its result depends."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..cache import Cache
from ..config.region import Region
from ..geography.area import Area
from ..geography.survey import Survey
from ..instance import Finding, Instance
from ..osm.elements import Objects
from . import settling
from .country import Country
from .files import TerrainFiles
from .ground import read_ground
from .lattice import Lattice
from .obstacles import Obstacles
from .paces import DRIVE, MODES
from .roadlines import MODE_OF_HIGHWAY, own_roads
from .slopes import Sloped, with_slopes

log = logging.getLogger(__name__)

MOST_MOVES = 20_000_000  # between cells; a build of so many takes about 4 GB
MOST_CELLS = 40_000_000  # of the rectangle round the area, passable or not
MUCH_FLAT = 0.02  # of the roads or the cells


@dataclass(frozen=True, eq=False)
class _Crossed:
    """flat: the share of the cells that have no height. modes: those in use, as in MODES."""

    settled: settling.Settled
    flat: float
    modes: tuple[int, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Flags:
    values: Bools


@dataclass
class Terrain:
    """The terrain of one build. survey: reads the map, which has the key `survey_key`."""

    region: Region
    files: TerrainFiles
    cache: Cache
    area: Area
    survey: Callable[[], Survey]
    survey_key: str
    _crossed: _Crossed | None = None

    @cached_property
    def roads_key(self) -> str:
        """What the roads of `travelled` depend on."""
        section, travel = self.region.terrain, self.region.travel
        settings = (section.off_road, section.water, travel.measure, travel.buffer)
        return self.cache.key((self.survey_key, self.files, settings))

    def travelled(self) -> Survey:
        """The map with the roads that journeys take, and the times that slopes give them."""
        return replace(self.survey(), roads=self._sloped.roads) if self._sloped else self.survey()

    def cells(self) -> Floats:
        """The centres of all the area's cells, where people may live."""
        lattice, boundary = self._lattice, self.area.boundary
        cells = self._cells_in(boundary)
        if not len(cells):
            raise InputError(
                f"The area holds no centre of a {lattice.size} m cell. Lower demand.cell_size."
            )
        return lattice.centres(cells)

    def passable(self, cells: Floats) -> Bools:
        def compute() -> _Flags:
            number = self._lattice.cells
            return _Flags(np.isin(number(cells), number(self._country.xy)))

        return self.cache.stage("ground", _Flags, (self.roads_key, cells), compute).values

    def cross(self, cells: Floats, people: Ints, sites: Floats) -> settling.Settled:
        """Join the peopled cells and the sites across open country."""
        region = self.region

        def compute() -> _Crossed:
            survey, country = self.travelled(), self._country
            log.info("Joining %s cells of open country", f"{len(country.xy):,}")
            settled = settling.settle(
                country, survey, self.area, region, cells=cells, people=people, sites=sites
            )
            modes = set() if region.terrain.friction else {*country.modes.tolist()}
            if self.files.roads:
                modes |= {MODE_OF_HIGHWAY[highway] for highway in set(survey.roads.highway)}
            inside = shapely.intersects_xy(self.area.boundary, country.xy)
            flat = float(np.isnan(country.heights[inside]).mean())
            return _Crossed(settled, flat, tuple(sorted(modes)), self._resampling_notes())

        timing = settling.timing_of(region)
        settings = (region.demand, region.terrain.moves, region.sites.buildable, timing)
        inputs = (self.roads_key, cells, people, sites, settings)
        self._crossed = self.cache.stage("country", _Crossed, inputs, compute)
        return self._crossed.settled

    def described(self, instance: Instance, mapped: bool) -> Instance:
        """The instance with what the terrain did to it. mapped: there is an extract or a graph."""
        section, files, crossed = self.region.terrain, self.files, self._crossed
        mapped, friction = mapped and not files.roads, bool(section.friction)
        modes = {*(crossed.modes if crossed else ())}
        modes |= {MODES.index(instance.travel.mode)} if mapped else set()
        felt = bool(files.heights and instance.unit == "s" and modes - {DRIVE})
        travel = replace(instance.travel, slopes=felt, off_road=section.off_road)
        notes, findings = [*(crossed.notes if crossed else ())], []
        if crossed:
            stated = travel.mode if "mode" in self.region.travel.model_fields_set else ""
            travel = replace(travel, mode=MODES[max(modes)] if modes else stated)
            if stated and stated != travel.mode:
                notes.append(
                    f'travel.mode is "{stated}", but it holds only for the roads of an extract. '
                    f'The fastest mode of terrain.speeds in use is "{travel.mode}".'
                )
            if not mapped and instance.unit == "s":
                travel = replace(travel, times="own")
        if felt:
            flat = max(self._sloped.flat if self._sloped else 0, crossed.flat if crossed else 0)
            findings.append(_heights_missing(flat))
        elif files.heights:
            why = "slopes count only in the time of walking and cycling"
            why = "a friction raster has its own slopes" if friction else why
            notes.append(f"terrain.elevation has no effect: {why}.")
        rasters = [files.heights and files.heights.raster, files.cover]
        names = ", ".join(raster.paths[0].name for raster in rasters if raster)
        credit = section.credit or (names and f"Terrain: {names}")
        return replace(
            instance,
            travel=travel,
            notes=(*instance.notes, *notes),
            findings=(*instance.findings, *findings),
            credits=(*instance.credits, *filter(None, [credit])),
            water=self._with_barriers(instance.water),
        )

    @cached_property
    def _sloped(self) -> Sloped | None:
        region, files, heights = self.region, self.files, self.files.heights
        felt = region.travel.measure == "time" and region.travel.mode != "drive"
        if not (region.terrain.off_road or (heights and felt)):
            return None

        def compute() -> Sloped:
            roads, speeds = self.survey().roads, files.speeds()
            if files.roads and speeds:
                layer = files.roads.read(self.area.crs, near=self.area.boundary)
                roads = own_roads(layer, files.roads.path.name, speeds, self._barriers)
                roads = roads.near(self.area.boundary, region.travel.buffer)
            elif region.terrain.off_road:
                roads = settling.walkable(roads)
            if not (heights and len(roads)):
                return Sloped(roads, 0)
            log.info("Reading the slopes of the roads from %s", heights.raster.paths[0].name)
            modes, usual = MODE_OF_HIGHWAY if files.roads else {}, MODES.index(region.travel.mode)
            return with_slopes(roads, lambda xy: heights.at(xy, self.area.crs), modes, usual)

        return self.cache.stage("roads", Sloped, self.roads_key, compute)

    @cached_property
    def _reach(self) -> shapely.Geometry:
        """The land over which journeys may lead."""
        buffer = self.region.travel.buffer
        boundary = self.area.boundary
        return boundary.union(boundary.simplify(buffer / 100).buffer(buffer))

    @cached_property
    def _lattice(self) -> Lattice:
        """Where the raster's cells have the right size and run the right way, they are kept."""
        assert self.files.cover is not None
        bounds, crs, size = self._reach.bounds, self.area.crs, self.region.demand.cell_size
        lattice = Lattice.over(bounds, crs, size)
        self._check_size(lattice.count / MOST_CELLS, lattice.count)
        count = self.area.boundary.area / size**2
        self._check_size(count * self.region.terrain.moves / MOST_MOVES, count)
        return Lattice.over(bounds, crs, size, self.files.cover.corner(lattice) or (0, 0))

    @cached_property
    def _own_barriers(self) -> Objects:
        shapes = self.files.barrier_shapes(self.area)
        shapes = shapes[shapely.get_dimensions(shapes) > 0]
        return shapes[shapely.intersects(self._reach.envelope, shapes)]

    @cached_property
    def _barriers(self) -> Obstacles:
        water = self.survey().water.geometry if self.region.terrain.water else []
        return Obstacles(np.append(self._own_barriers, np.asarray(water, object)))

    @cached_property
    def _country(self) -> Country:
        files, lattice, friction = self.files, self._lattice, self.region.terrain.friction
        assert files.cover is not None
        ground = read_ground(files.cover, None if friction else files.speeds(), lattice)
        cells = self._cells_in(self._reach)
        cells = cells[np.isfinite(ground.paces[cells])]
        cells = cells[~self._barriers.hold(lattice.centres(cells))]
        if not len(cells):
            raise settling.no_ground()
        self._check_size(len(cells) * self.region.terrain.moves / MOST_MOVES, len(cells))
        heights = np.zeros(len(cells))
        if files.heights and (ground.modes[cells] != DRIVE).any():
            heights = files.heights.on(lattice).ravel()[cells].astype(np.float64)
        return Country(ground, cells, heights, self._barriers)

    def _resampling_notes(self) -> tuple[str, ...]:
        cover, lattice, country = self.files.cover, self._lattice, self._country
        if not cover or cover.corner(lattice) or not country.ground.roads.any():
            return ()
        size, crs = cover.cell_size(lattice), cover.tiles[0].crs
        note = (
            f"{cover} holds roads in cells of about {size:,.0f} m, and is resampled to "
            f"{lattice.size} m, which widens them and shortens some trips."
        )
        if crs.is_projected and crs.to_epsg() not in (None, 3857):
            note += (
                f" To keep its cells, set demand.cell_size = {size:.0f} and area.projection = "
                f'"EPSG:{crs.to_epsg()}" in every build.'
            )
        return (note,) if size < 2 * lattice.size else ()

    def _cells_in(self, shape: shapely.Geometry) -> Ints:
        shapely.prepare(shape)
        lattice = self._lattice
        blocks = np.array_split(np.arange(lattice.count), lattice.count // 1_000_000 + 1)
        return np.concatenate([k[shapely.intersects_xy(shape, lattice.centres(k))] for k in blocks])

    def _check_size(self, excess: float, count: float) -> None:
        if excess > 1:
            size, buffer = self.region.demand.cell_size, self.region.travel.buffer
            growth = self._reach.area / self.area.boundary.area
            enough = math.ceil(size * math.sqrt(excess * min(growth, 2)) / 50) * 50
            raise InputError(
                f"Open country in cells of {size} m makes {count:,.0f} cells or more, too many for "
                f"the memory. Raise demand.cell_size to about {enough:,}, lower travel.buffer "
                f"({buffer:g} m), or choose a smaller area."
            )

    def _with_barriers(self, water: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """The user's barriers are drawn as the rivers and lakes that they mostly are."""
        if not len(shapes := self._own_barriers if self.files.barriers else ()):
            return water
        columns = {
            "kind": np.where(shapely.get_dimensions(shapes) == 2, "lake", "river"),
            "name": "",
        }
        own = gpd.GeoDataFrame(columns, geometry=shapes, crs=self.area.crs)
        return pd.concat([water, own], ignore_index=True) if len(water) else own


def _heights_missing(share: float) -> Finding:
    text = f"The heights do not reach {share:.0%} of the roads or the land, which count as flat."
    text = text if share >= 0.005 else "The heights cover the area."
    mend = "Add the missing tiles to terrain.elevation."
    doubtful = share > MUCH_FLAT
    return Finding("heights-missing", text, share, "share", doubtful, "terrain.elevation", mend)
