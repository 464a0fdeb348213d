"""Read what lies in and around the area: roads, buildings, land use, zones, coasts and sites."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver.arrays import Bools, Floats, Ints

from ..osm import ragged, shapes
from ..osm.elements import Elements, Nodes, Objects
from ..osm.extract import Extract, within
from ..osm.pbf import Batch, Box
from ..osm.shapes import DEGREES, reproject
from ..roads.modes import ROAD_KEYS, Traveller
from ..roads.segments import Segments, segments_of_ways
from .area import Area

SETTLED_LAND = ("residential", "industrial", "commercial", "retail")
WELL_COVERED = 0.9
MIN_MARGIN = 1000  # metres around the area that are read whatever the buffer


@dataclass(frozen=True, eq=False)
class Survey:
    """The map around an area, in the area's CRS.

    roads: those open to the traveller. streets: those open to cars, along which people live.
    buildings: the centre of each. footprints: with building and levels, if they were asked for.
    boundaries: administrative areas, with name and level. islands: what the coastline encloses.
    sites: whatever has the tag that was asked for, with id and name.
    """

    roads: Segments
    streets: Segments
    buildings: Floats
    footprints: gpd.GeoDataFrame
    settled_land: Objects
    boundaries: gpd.GeoDataFrame
    islands: Objects
    sites: gpd.GeoDataFrame
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Theme:
    """Which elements belong to a layer, and the tags that it needs."""

    key: str
    test: Callable[[str], bool]
    keys: tuple[str, ...] = ()

    def select(self, batch: Batch, nearby: Bools) -> Elements:
        return batch.select(nearby & batch.has(self.key, self.test), self.keys)


@dataclass(frozen=True, eq=False)
class _Map:
    """Each theme's ways and relations, with all the member ways and nodes that they need."""

    ways: dict[str, Elements]
    relations: dict[str, Elements]
    outlines: Elements
    nodes: Nodes
    crs: str

    def project(self, geometry: Objects) -> Objects:
        return shapely.transform(geometry, lambda xy: reproject(xy, DEGREES, self.crs))

    def polygons(self, theme: str, chosen_ways: Ints | Bools | None = None) -> gpd.GeoDataFrame:
        """The complete areas of a theme, with their tags."""
        ways, relations = self.ways[theme], self.relations[theme]
        ways = ways if chosen_ways is None else ways.take(chosen_ways)
        found = np.append(shapes.way_polygons(ways, self.nodes), self._assembled(theme))
        whole = ~shapely.is_missing(found)
        tags = {key: np.append(ways.tags[key], relations.tags[key])[whole] for key in ways.tags}
        return gpd.GeoDataFrame(tags, geometry=self.project(found[whole]), crs=self.crs)

    def buildings(self) -> Floats:
        centres = shapes.way_centres(self.ways["buildings"], self.nodes)
        others = shapely.get_coordinates(shapely.point_on_surface(self._assembled("buildings")))
        return reproject(np.concatenate([centres, others]), DEGREES, self.crs)

    def footprints(self) -> gpd.GeoDataFrame:
        buildings = self.polygons("buildings")
        levels = pd.to_numeric(buildings.pop("building:levels"), errors="coerce")
        return buildings.assign(levels=levels.astype(float))

    def boundaries(self) -> gpd.GeoDataFrame:
        """A closed way is a zone only if it has a name and is no piece of a relation's outline."""
        ways = self.ways["boundaries"]
        alone = ~np.isin(ways.ids, self.relations["boundaries"].members)
        found = self.polygons("boundaries", alone & (ways.tags["name"] != ""))
        levels = pd.to_numeric(found.pop("admin_level"), errors="coerce")
        known = levels.between(1, 12)
        return found[known].assign(level=levels[known].astype(int)).reset_index(drop=True)

    def islands(self) -> Objects:
        coast = shapes.way_lines(self.ways["coast"], self.nodes)
        return self.project(shapely.get_parts(shapely.polygonize(coast)))

    def sites(self, tagged: Elements, positions: Nodes) -> gpd.GeoDataFrame:
        """These nodes and the tagged ways and relations. An open way counts as its centre."""
        ways = self.ways["sites"]
        grounds = shapes.way_polygons(ways, self.nodes)
        centres = shapely.points(shapes.way_centres(ways, self.nodes))
        grounds = np.where(shapely.is_missing(grounds), centres, grounds)
        found = np.concatenate([shapely.points(positions.xy), grounds, self._assembled("sites")])
        kinds = {"node": tagged, "way": ways, "relation": self.relations["sites"]}
        columns = {
            "id": [f"{kind}/{number}" for kind, some in kinds.items() for number in some.ids],
            "name": np.concatenate([some.tags["name"] for some in kinds.values()]),
        }
        sites = gpd.GeoDataFrame(columns, geometry=self.project(found), crs=self.crs)
        return sites.dropna().reset_index(drop=True)

    def _assembled(self, theme: str) -> Objects:
        return shapes.relation_polygons(self.relations[theme], self.outlines, self.nodes)


def survey_extract(
    extract: Extract,
    area: Area,
    traveller: Traveller,
    *,
    buffer: float,
    site_tag: tuple[str, str] | None = None,
    footprints: bool = False,
) -> Survey:
    window = area.window(max(buffer, MIN_MARGIN))
    themes = _themes(site_tag, footprints)
    ways, relations = _read_themes(extract, window, themes)
    outlines = extract.ways(np.concatenate([found.members for found in relations.values()]))
    nodes = extract.nodes(np.concatenate([w.members for w in (outlines, *ways.values())]))
    found = _Map(ways, relations, outlines, nodes, area.crs)

    def segments(user: Traveller) -> Segments:
        return segments_of_ways(ways["roads"], nodes, user, area.crs).near(area.boundary, buffer)

    def tagged_nodes(batch: Batch) -> Elements:
        return themes["sites"].select(batch, within(batch.lonlat, window))

    tagged = Elements.join(extract.scan("node", tagged_nodes) if site_tag else [], ["name"])
    roads, driver = segments(traveller), Traveller("drive", {})
    return Survey(
        roads=roads,
        streets=roads if traveller == driver else segments(driver),
        buildings=found.buildings(),
        footprints=found.footprints() if footprints else _nothing(area),
        settled_land=np.asarray(found.polygons("land").geometry),
        boundaries=found.boundaries(),
        islands=found.islands(),
        sites=found.sites(tagged, extract.nodes(tagged.ids)),
        notes=_coverage_notes(extract, area),
    )


def survey_roads(roads: Segments, area: Area) -> Survey:
    """A survey that knows only a road network."""
    none, no_shapes = _nothing(area), np.empty(0, object)
    boundaries = none.assign(name="", level=0)
    return Survey(roads, roads, np.empty((0, 2)), none, no_shapes, boundaries, no_shapes, none)


def _themes(site_tag: tuple[str, str] | None, footprints: bool) -> dict[str, _Theme]:
    site_key, site_value = site_tag or ("", "")

    def is_site(value: str) -> bool:
        return site_value == "*" or site_value in map(str.strip, value.split(";"))

    building_keys = ("building", "building:levels") if footprints else ()
    return {
        "roads": _Theme("highway", bool, ROAD_KEYS),
        "coast": _Theme("natural", "coastline".__eq__),
        "buildings": _Theme("building", "no".__ne__, building_keys),
        "land": _Theme("landuse", SETTLED_LAND.__contains__),
        "boundaries": _Theme("boundary", "administrative".__eq__, ("name", "admin_level")),
        "sites": _Theme(site_key, is_site, ("name",)),
    }


def _read_themes(
    extract: Extract, window: Box, themes: dict[str, _Theme]
) -> tuple[dict[str, Elements], dict[str, Elements]]:
    """Each theme's ways with a node in the window, and its relations with such a way."""

    def read(batch: Batch, ids: Ints, names: list[str]) -> tuple[Ints, dict[str, Elements]]:
        members, owners = batch.members
        nearby = np.zeros(len(batch.ids), bool)
        nearby[owners[ragged.find(ids, members) >= 0]] = True
        found = {name: themes[name].select(batch, nearby) for name in names if nearby.any()}
        return batch.ids[nearby], found

    def join(parts: list[tuple[Ints, dict[str, Elements]]], name: str) -> Elements:
        return Elements.join([found[name] for _, found in parts if found], themes[name].keys)

    node_ids = extract.node_ids_within(window)
    ways = extract.scan("way", lambda batch: read(batch, node_ids, list(themes)))
    way_ids = np.sort(np.concatenate([node_ids[:0], *(ids for ids, _ in ways)]))
    areal = ["buildings", "land", "boundaries", "sites"]
    relations = extract.scan("relation", lambda batch: read(batch, way_ids, areal))
    return {name: join(ways, name) for name in themes}, {n: join(relations, n) for n in areal}


def _coverage_notes(extract: Extract, area: Area) -> tuple[str, ...]:
    inverse = shapes.transformer(DEGREES, area.crs).transform
    outline = shapely.transform(
        area.boundary, lambda x, y: inverse(x, y, direction="INVERSE"), interleaved=False
    )
    share = shapely.clip_by_rect(outline, *extract.bounds()).area / outline.area
    note = (
        f"{extract.path.name} spans only {share:.0%} of the area. Anyone who lives in the rest is "
        "counted at the nearest demand point; if people do, use a larger extract."
    )
    return (note,) if share < WELL_COVERED else ()


def _nothing(area: Area) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=[], crs=area.crs)
