"""Build an instance: run the stages in order, each from the cache where it can be."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver import InputError
from evenreach.solver.util.arrays import Floats, Ints

from . import population
from .cache import Cache
from .config.files import FileSection
from .config.region import Region
from .geography import area as areas
from .geography import assembly, findings, labels, settled, sites, zones
from .geography.area import Area
from .geography.demand import cells_of, demand_points
from .geography.phrases import counted, points_and_people
from .geography.survey import Survey, survey_extract, survey_roads
from .geography.userfiles import UserFile
from .instance import Finding, Instance, Travel
from .osm.extract import Extract
from .osm.shapes import DEGREES, reproject
from .roads import graphs
from .roads.matrix import with_matrix
from .roads.modes import Traveller
from .roads.segments import Segments
from .roads.timing import Timing, with_travel
from .terrain.closures import close
from .terrain.files import TerrainFiles
from .terrain.roadlines import no_roads
from .terrain.severance import with_cut_off
from .terrain.stages import Terrain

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
        instance = _Build(region, fetch, Path(cache_dir), graph, map_tiles, cleanup).instance()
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
        build = _Build(region, fetch, Path(cache_dir), graph, map, cleanup)
        build.check_sources()
        return assembly.ways_in_use(build.terrain.travelled(), build.area)[0], build.area


@dataclass
class _Build:
    """One build. Each stage names the inputs on which its result depends."""

    region: Region
    fetch: Callable[[str], Path]
    cache_dir: Path
    graph: Any
    map_tiles: Callable[..., Any]
    cleanup: ExitStack

    def instance(self) -> Instance:
        region = self.region
        self.check_sources()
        grids = [self.fetch(source) for source in region.population.sources]
        own, site_notes, site_findings = self._own_sites()
        matrix = self.fetch(region.travel.matrix) if region.travel.matrix else None
        closed = UserFile(self.fetch(region.travel.closed)) if region.travel.closed else None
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
                *findings.site_capacities(candidates, [weights.people, *weights.groups.values()]),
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
        if matrix:
            instance = with_matrix(instance, matrix, region.travel)
        return with_travel(instance, region.travel, self.graph_roads)

    @property
    def far(self) -> float:
        """The metres from its demand point beyond which a person counts as moved."""
        return max(findings.FAR, self.region.demand.cell_size)

    @cached_property
    def cache(self) -> Cache:
        return Cache(self.cache_dir)

    @cached_property
    def traveller(self) -> Traveller:
        return Traveller.of(self.region.travel)

    @cached_property
    def terrain_files(self) -> TerrainFiles:
        return TerrainFiles.of(self.region.terrain, self.fetch)

    @cached_property
    def terrain(self) -> Terrain:
        files, key = self.terrain_files, self.survey_key
        return Terrain(self.region, files, self.cache, self.area, lambda: self.survey, key)

    @cached_property
    def extract(self) -> Extract | None:
        osm, source = self.region.osm, self.region.osm.source
        if osm.place:
            from .geography.place import download

            buffer, tags = self.region.travel.buffer, [*self.region.sites.tags.values()]
            source = str(download(osm, self._place(), buffer, tags, self.cache_dir / "places"))
        return self.cleanup.enter_context(Extract(self.fetch(source))) if source else None

    @cached_property
    def graph_roads(self) -> Segments | None:
        """The user's graph, in degrees."""
        if self.graph is not None:
            return graphs.segments_of_graph(self.graph, self.traveller)
        if not self.region.travel.graph:
            return None
        path = self.fetch(self.region.travel.graph)
        return self.cache.stage(
            "graph",
            Segments,
            (path, self.traveller),
            lambda: graphs.segments_of_graph(graphs.read_graphml(path), self.traveller),
        )

    @cached_property
    def area(self) -> Area:
        settings, extract = self.region.area, self.extract
        if file := self._file(settings, "file"):
            return areas.project_area(file.outline(DEGREES), settings.projection)
        if settings.bbox:
            return areas.project_area(shapely.box(*settings.bbox), settings.projection)
        if self.region.osm.place and settings.relation is None and not settings.name:
            return self._place()
        if extract is None and (cover := self.terrain_files.cover):
            zones = self._file(settings, "zones")
            outline = zones.outline(DEGREES) if zones else cover.outline()
            return areas.project_area(outline, settings.projection)
        if extract is None:
            assert self.graph_roads is not None
            return areas.around_roads(self.graph_roads.xy, settings.projection)
        choice = (settings.relation, settings.name, settings.projection)
        return self.cache.stage(
            "area", Area, (extract.path, choice), lambda: areas.find_area(extract, *choice)
        )

    @cached_property
    def survey_key(self) -> str:
        region = self.region
        path = self.extract and self.extract.path
        settings = (region.travel.buffer, region.sites.tags)
        return self.cache.key((path, self.area, self.traveller, self.graph_roads, settings))

    @cached_property
    def survey(self) -> Survey:
        return self.cache.stage("map", Survey, self.survey_key, self._survey)

    def _survey(self) -> Survey:
        region, area, buffer = self.region, self.area, self.region.travel.buffer
        survey = None
        if self.extract:
            log.info("Reading roads, buildings and boundaries from %s", self.extract.path.name)
            survey = survey_extract(
                self.extract, area, self.traveller, buffer=buffer, site_tags=region.sites.tags
            )
        if roads := self.graph_roads:
            roads = replace(roads, xy=reproject(roads.xy, DEGREES, area.crs))
            roads = roads.near(area.boundary, buffer)
            survey = replace(survey, roads=roads) if survey else survey_roads(roads, area)
        if region.terrain.off_road:
            return survey or survey_roads(no_roads(), area)
        assert survey is not None
        if not survey.roads.near(area.boundary, 0).open.any():
            origin = self.extract.path if self.extract and not self.graph_roads else "The graph"
            raise InputError(
                f'{origin} has no roads in the area that are open to mode "{region.travel.mode}". '
                "Check that it is whole and covers the area, and that longitude comes before "
                "latitude; travel.speeds can open further classes of road."
            )
        return survey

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
        file = self._file(self.region.area, "zones")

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
        weights = self._weights(cells, grids)
        lived_in = np.flatnonzero(weights.people + sum(weights.groups.values()))
        settled = self.terrain.cross(cells[lived_in], weights.people[lived_in], site_xy)

        def moved(people: Ints) -> Ints:
            return np.bincount(settled.homes, people[lived_in]).astype(np.int64)

        groups = {name: moved(people) for name, people in weights.groups.items()}
        weights = replace(weights, people=moved(weights.people), groups=groups)
        return settled.points, weights, settled.routing

    def _weights(self, points: Floats, grids: list[Path]) -> population.Weights:
        section, area = self.region.population, self.area
        by_homes = section.is_estimate or section.spread == "buildings"

        def compute() -> population.Weights:
            homes = self._homes() if by_homes else None
            log.info("Sharing the population among the demand points")
            options: dict[str, Any] = {"homes": homes, "far": self.far, "map_tiles": self.map_tiles}
            return population.weigh(points, area.boundary, area.crs, grids, section, **options)

        settings = section.model_dump(mode="json", exclude={"source", "credit"})
        inputs = (points, area, grids, by_homes and self.survey_key, settings, self.far)
        return self.cache.stage("weights", population.Weights, inputs, compute)

    def _homes(self) -> population.Homes:
        buildings, streets = self.survey.buildings, settled.residential_places(self.survey)
        homes, built_up = buildings.floor_area > 0, settled.built_up(streets, self.survey)
        return population.Homes(buildings.xy[homes], buildings.floor_area[homes], streets, built_up)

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
        if self.region.terrain.off_road:
            found.append(routing.left_out)
            if not mapping.buildings:
                return tuple(found)
        elif not self.region.travel.matrix:
            found += [findings.far_from_road(demand), routing.left_out]
        found.append(findings.buildings_mapped(mapping, section, weights.grain))
        if weights.grain:
            found.append(findings.coarse_grid(mapping, section, weights.grain))
        return tuple(found)

    def _own_sites(self) -> tuple[assembly.OwnSites, list[str], list[Finding]]:
        settings, area, buffer = self.region.sites, self.area, self.region.travel.buffer
        layers, notes, doubts = {}, [], []
        for key in ("existing", "candidates"):
            if file := self._file(settings, key):
                read = sites.sites_of_file(file, area, buffer, existing=key == "existing")
                layers[key] = read[0]
                notes += read[1]
                doubts += read[2]
            elif tag := getattr(settings, f"{key}_tag"):
                found = self.survey.sites[key]
                layers[key] = sites.tagged_sites(found, area, tag, existing=key == "existing")
        file = self._file(settings, "excluded")
        excluded = file.outline(area.crs, near=area.boundary) if file else None
        own = assembly.OwnSites(layers.get("existing"), layers.get("candidates"), excluded)
        return own, notes, doubts

    def _place(self) -> Area:
        from .geography.place import geocode

        path = self.fetch(str(geocode(self.region.osm, self.cache_dir / "places")))
        return areas.project_area(UserFile(path).outline(DEGREES), self.region.area.projection)

    def _file(self, section: FileSection, key: str) -> UserFile | None:
        source = getattr(section, key)
        return UserFile(self.fetch(source), *section.reading(key)) if source else None

    def check_sources(self) -> None:
        region = self.region
        if region.osm.source or region.osm.place:
            return
        needs = {
            "A build without a road graph": not (
                self.graph is not None or region.travel.graph or region.terrain.off_road
            ),
            "area.relation": region.area.relation is not None,
            "area.name": region.area.name,
            "sites.existing_tag": region.sites.existing_tag,
            "sites.candidates_tag": region.sites.candidates_tag,
            "Estimating the population": region.population.is_estimate,
        }
        if need := next((what for what, given in needs.items() if given), None):
            raise InputError(
                f"{need} needs OpenStreetMap data. Under [osm], give source (an extract) or "
                "place (the name of a small area to download)."
            )
