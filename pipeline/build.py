"""Build an instance: run the stages in order, each from the cache where it can be."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver.util.arrays import Bools, Floats, Ints

from . import population
from .config.region import Region
from .geography import assembly, findings, labels, settled, zones
from .geography.area import Area
from .geography.demand import cells_of, demand_points
from .geography.phrases import counted, points_and_people
from .inputs import Inputs
from .instance import Finding, Instance, Travel
from .roads.matrix import with_matrix
from .roads.segments import Segments
from .roads.timing import Timing, with_travel
from .terrain.closures import close
from .terrain.severance import with_cut_off

log = logging.getLogger(__name__)

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


@dataclass(frozen=True, eq=False)
class _Points:
    """The map's demand points, the paths that may lead to more, and what spares its reading."""

    xy: Floats
    paths: Floats
    mapping: settled.Mapping
    water: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Places:
    xy: Floats


def build_instance(
    region: Region,
    *,
    fetch: Callable[[str], Path],
    cache_dir: Path,
    graph: Any = None,
    map_tiles: Callable[..., Any] = map,
) -> Instance:
    """Turn a region's settings into an instance.

    fetch: turns each path or URL of the settings into a local file.
    cache_dir: where finished stages are kept, and downloads by place name (under `places`).
    graph: an osmnx or networkx graph to use in place of the extract's roads.
    map_tiles: spreads the population's tiles, as `map` would.
    """
    with ExitStack() as cleanup:
        instance = _Build(region, fetch, Path(cache_dir), graph, cleanup, map_tiles).instance()
    doubts = [f"{found.text} {found.mend}" for found in instance.findings if found.doubtful]
    instance = replace(instance, notes=(*instance.notes, *doubts))
    for note in instance.notes:
        log.warning("%s", note)
    size = points_and_people(len(instance.demand), instance.demand["population"].sum())
    log.info("Built %s: %s in %s", region.name, size, counted(len(instance.zones), "zone"))
    return instance


def build_roads(
    region: Region, *, fetch: Callable[[str], Path], cache_dir: Path, graph: Any = None
) -> tuple[Segments, Area]:
    """The roads and trails that a build's journeys take, with nothing closed."""
    with ExitStack() as cleanup:
        inputs = Inputs(region, fetch, Path(cache_dir), graph, cleanup)
        return assembly.ways_in_use(inputs.terrain.travelled(), inputs.area)[0], inputs.area


@dataclass
class _Build(Inputs):
    """One build. Each stage names the inputs on which its result depends."""

    map_tiles: Callable[..., Any]

    def instance(self) -> Instance:
        region = self.region
        grids = [self.fetch(source) for source in region.population.sources]
        own, site_notes, site_findings = self.own_sites()
        matrix = self.fetch(region.travel.matrix) if region.travel.matrix else None
        closed = self.file(region.travel, "closed")
        shut = closed.read(self.area.crs, near=self.area.boundary) if closed else None
        placed = self._points()
        if region.terrain.off_road:
            points, weights, routing = self._across_country(placed.xy, grids, own.xy)
        else:
            points = self._with_settlements(placed, grids)
            routing, weights = self._routing(points, own.xy), self._weights(points, grids)
        zoning = self._zoning(points)
        demand, demand_notes = assembly.demand_table(
            points, weights.people, zoning, routing, region.demand.cell_size
        )
        candidates, far_notes = assembly.candidate_table(own, demand, routing)
        villages = labels.place_names(candidates, placed.places, zoning.zones)
        names = ", ".join(path.name for path in grids)
        people_credit = region.population.credit or (names and f"Population: {names}")
        mapped = bool(self.extract or self.graph_roads)
        instance = Instance(
            name=region.name,
            unit="s" if region.travel.measure == "time" else "m",
            cell_size=float(region.demand.cell_size),
            boundary=self.area.boundary,
            zones=zoning.zones,
            demand=demand,
            candidates=candidates.assign(place=villages),
            network=routing.network,
            roads=routing.roads,
            population_is_estimate=region.population.is_estimate,
            notes=(
                *self.area.notes,
                *placed.notes,
                *weights.notes,
                *zoning.notes,
                *routing.notes,
                *demand_notes,
                *site_notes,
                *far_notes,
            ),
            credits=tuple(filter(None, [OSM_CREDIT * mapped, people_credit])),
            findings=(
                *self._findings(demand, placed.mapping, weights, routing),
                *weights.findings,
                *site_findings,
            ),
            groups={name: people[routing.kept] for name, people in weights.groups.items()},
            water=placed.water,
            places=placed.places,
            travel=Travel(region.travel.mode, region.travel.times),
        )
        instance = self.terrain.described(instance, mapped)
        if closed and shut is not None:
            instance = close(instance, np.asarray(shut.geometry), closed.path.name)
        if instance.travel.closed or instance.travel.off_road:
            instance = with_cut_off(instance, routing.network, region.travel.leave_unreached)
        everyone = [instance.people(), *instance.groups.values()]
        limits = findings.site_capacities(instance.candidates, everyone)
        instance = replace(instance, findings=(*instance.findings, *limits))
        if matrix:
            instance = with_matrix(instance, matrix, region.travel)
        return with_travel(instance, region.travel, self.graph_roads)

    @property
    def far(self) -> float:
        """The metres from its demand point beyond which a person counts as moved."""
        return max(findings.FAR, self.region.demand.cell_size)

    def _points(self) -> _Points:
        settings = self.region.demand
        cells = self.terrain.cells() if self.region.terrain.off_road else None

        def compute() -> _Points:
            survey, boundary = self.survey, self.area.boundary
            log.info("Placing demand points on %d m cells", settings.cell_size)
            xy = demand_points(survey, boundary, settings) if cells is None else cells
            mapping = settled.mapping_of(survey, boundary, xy, settings.cell_size)
            paths = settled.remote_paths(survey, boundary, xy)
            return _Points(xy, paths, mapping, survey.water, survey.places, survey.notes)

        inputs = (self.survey_key, settings.cell_size, settings.layers, cells)
        return self.cache.stage("points", _Points, inputs, compute)

    def _with_settlements(self, placed: _Points, grids: list[Path]) -> Floats:
        section, area, demand = self.region.population, self.area, self.region.demand
        if not (grids and len(placed.paths) and "population" in demand.layers):
            return placed.xy

        def compute() -> _Places:
            found = population.unmapped_settlements(
                placed.xy, placed.paths, area.boundary, area.crs, grids, section
            )
            xy = cells_of(np.concatenate([placed.xy, found]), demand.cell_size)
            return _Places(xy[shapely.intersects_xy(area.boundary, xy)])

        settings = section.model_dump(mode="json", exclude={"source", "credit", "spread", "groups"})
        inputs = (placed.xy, placed.paths, area, grids, settings, demand.cell_size)
        return self.cache.stage("settlements", _Places, inputs, compute).xy

    def _zoning(self, points: Floats) -> zones.Zoning:
        level, name = self.region.area.zone_level, self.region.name
        file = self.file(self.region.area, "zones")

        def compute() -> zones.Zoning:
            log.info("Finding the zone of each of %s demand points", f"{len(points):,}")
            if file:
                return zones.own_zones(file, self.area, points)
            return zones.administrative_zones(
                self.survey.boundaries, level, self.area, points, name
            )

        inputs = (self.survey_key, points, file, level, name)
        return self.cache.stage("zones", zones.Zoning, inputs, compute)

    def _routing(self, points: Floats, site_xy: Floats) -> assembly.Routing:
        demand, buildable = self.region.demand, self.region.sites.buildable
        timing = Timing.of(self.region.travel)

        def compute() -> assembly.Routing:
            survey = self.terrain.travelled()
            log.info("Joining the points to %s road segments", f"{len(survey.roads):,}")
            options: dict[str, Any] = {"timing": timing, "only_buildable": buildable}
            return assembly.route(survey, self.area, points, site_xy, demand, **options)

        inputs = (self.terrain.roads_key, points, site_xy, demand, timing, buildable)
        return self.cache.stage("network", assembly.Routing, inputs, compute)

    def _across_country(
        self, cells: Floats, grids: list[Path], site_xy: Floats
    ) -> tuple[Floats, population.Weights, assembly.Routing]:
        """The peopled cells that can be passed, with everyone's homes moved to them."""
        weights = self._weights(cells, grids, self.terrain.passable(cells))
        lived_in = np.flatnonzero(weights.people + sum(weights.groups.values()))
        settled = self.terrain.cross(cells[lived_in], weights.people[lived_in], site_xy)

        def moved(people: Ints) -> Ints:
            return np.bincount(settled.homes, people[lived_in]).astype(np.int64)

        groups = {name: moved(people) for name, people in weights.groups.items()}
        weights = replace(weights, people=moved(weights.people), groups=groups)
        return settled.points, weights, settled.routing

    def _weights(
        self, points: Floats, grids: list[Path], habitable: Bools | None = None
    ) -> population.Weights:
        section, area = self.region.population, self.area
        by_homes = section.is_estimate or section.spread == "buildings"

        def compute() -> population.Weights:
            homes = self._homes() if by_homes else None
            log.info("Sharing the population among the demand points")
            options: dict[str, Any] = {"homes": homes, "far": self.far, "map_tiles": self.map_tiles}
            options["habitable"] = habitable
            return population.weigh(points, area.boundary, area.crs, grids, section, **options)

        settings = section.model_dump(mode="json", exclude={"source", "credit"})
        inputs = (points, area, grids, by_homes and self.survey_key, settings, self.far, habitable)
        return self.cache.stage("weights", population.Weights, inputs, compute)

    def _homes(self) -> population.Homes:
        buildings, streets = self.survey.buildings, settled.residential_places(self.survey)
        homes, built_up = buildings.floor_area > 0, settled.built_up(streets, self.survey)
        xy, floor_area = buildings.xy[homes], buildings.floor_area[homes]
        return population.Homes(xy, floor_area, streets, built_up, settled.sea(self.survey))

    def _findings(
        self,
        demand: gpd.GeoDataFrame,
        mapping: settled.Mapping,
        weights: population.Weights,
        routing: assembly.Routing,
    ) -> tuple[Finding, ...]:
        section, found = self.region.population, []
        if not section.is_estimate:
            found.append(findings.people_moved(weights.moved, weights.total, self.far))
        off_road = self.region.terrain.off_road
        if not (off_road or self.region.travel.matrix):
            found.append(findings.far_from_road(demand))
        found += () if self.region.travel.matrix else routing.findings
        if off_road and not mapping.buildings:
            return tuple(found)
        found.append(findings.buildings_mapped(mapping, section, weights.grain))
        if weights.grain:
            found.append(findings.coarse_grid(mapping, section, weights.grain))
        return tuple(found)
