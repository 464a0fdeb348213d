"""What a build starts from: the area, the map around it, the terrain and the user's sites."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import shapely

from evenreach.solver import InputError

from .cache import Cache
from .config.files import FileSection
from .config.region import Region
from .geography import area as areas
from .geography import assembly, sites
from .geography.area import Area
from .geography.survey import Survey, survey_extract, survey_roads
from .geography.userfiles import UserFile
from .instance import Finding
from .osm.extract import Extract
from .osm.shapes import DEGREES, reproject
from .roads import graphs
from .roads.modes import Traveller
from .roads.segments import Segments
from .terrain.files import TerrainFiles
from .terrain.roadlines import no_roads
from .terrain.stages import Terrain

log = logging.getLogger(__name__)


@dataclass
class Inputs:
    """Each is read when it is first asked for. The arguments are those of `build_instance`."""

    region: Region
    fetch: Callable[[str], Path]
    cache_dir: Path
    graph: Any
    cleanup: ExitStack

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
        if file := self.file(settings, "file"):
            return areas.project_area(file.outline(DEGREES), settings.projection)
        if settings.bbox:
            return areas.project_area(shapely.box(*settings.bbox), settings.projection)
        if self.region.osm.place and settings.relation is None and not settings.name:
            return self._place()
        if extract is None and (cover := self.terrain_files.cover):
            zones = self.file(settings, "zones")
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
        settings = (region.travel.buffer, region.sites.tags, region.terrain.off_road)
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

    def own_sites(self) -> tuple[assembly.OwnSites, list[str], list[Finding]]:
        settings, area, buffer = self.region.sites, self.area, self.region.travel.buffer
        layers, notes, doubts = {}, [], []
        for key in ("existing", "candidates"):
            if file := self.file(settings, key):
                read = sites.sites_of_file(file, area, buffer, existing=key == "existing")
                layers[key] = read[0]
                notes += read[1]
                doubts += read[2]
            elif tag := getattr(settings, f"{key}_tag"):
                found = self.survey.sites[key]
                layers[key] = sites.tagged_sites(found, area, tag, existing=key == "existing")
        file = self.file(settings, "excluded")
        excluded = file.outline(area.crs, near=area.boundary) if file else None
        own = assembly.OwnSites(layers.get("existing"), layers.get("candidates"), excluded)
        return own, notes, doubts

    def _place(self) -> Area:
        from .geography.place import geocode

        path = self.fetch(str(geocode(self.region.osm, self.cache_dir / "places")))
        return areas.project_area(UserFile(path).outline(DEGREES), self.region.area.projection)

    def file(self, section: FileSection, key: str) -> UserFile | None:
        source = getattr(section, key)
        return UserFile(self.fetch(source), *section.reading(key)) if source else None

    def __post_init__(self) -> None:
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
