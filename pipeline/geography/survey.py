"""Read what lies in and around the area: roads, buildings, land use, zones, coasts and sites."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from evenreach.solver.arrays import Bools, Floats, Ints

from . import ragged, shapes
from .area import Area
from .elements import Elements, Nodes, Objects
from .extract import Extract, within
from .modes import ROAD_KEYS, Traveller
from .pbf import Batch, Box
from .segments import Segments, segments_of_ways

SETTLED_LAND = ("residential", "industrial", "commercial", "retail")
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


@dataclass(frozen=True)
class _Theme:
    """Which elements belong to a layer, and the tags that it needs."""

    key: str
    test: Callable[[str], bool]
    keys: tuple[str, ...] = ()

    def select(self, batch: Batch, nearby: Bools) -> Elements:
        return batch.select(nearby & batch.has(self.key, self.test), self.keys)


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

    def project(geometry: Objects) -> Objects:
        return shapely.transform(
            geometry, lambda xy: shapes.reproject(xy, shapes.DEGREES, area.crs)
        )

    def polygons(theme: str, *, of_ways: bool = True) -> gpd.GeoDataFrame:
        closed = ways[theme] if of_ways else ways[theme].take(np.empty(0, np.int64))
        found = np.concatenate(
            [
                shapes.way_polygons(closed, nodes),
                shapes.relation_polygons(relations[theme], outlines, nodes),
            ]
        )
        whole = ~shapely.is_missing(found)
        columns = {
            key: np.concatenate([closed.tags[key], relations[theme].tags[key]])[whole]
            for key in closed.tags
        }
        return gpd.GeoDataFrame(columns, geometry=project(found[whole]), crs=area.crs)

    def segments(user: Traveller) -> Segments:
        return segments_of_ways(ways["roads"], nodes, user, area.crs).near(area.boundary, buffer)

    roads, driver = segments(traveller), Traveller("drive", {})
    centres = shapes.way_centres(ways["buildings"], nodes)
    courtyards = polygons("buildings", of_ways=False).representative_point().get_coordinates()
    sites = _site_shapes(extract, window, themes["sites"], ways, relations, outlines, nodes)
    return Survey(
        roads=roads,
        streets=roads if traveller == driver else segments(driver),
        buildings=np.concatenate([shapes.reproject(centres, shapes.DEGREES, area.crs), courtyards]),
        footprints=_with_levels(polygons("buildings")) if footprints else _nothing(area),
        settled_land=np.asarray(polygons("land").geometry),
        boundaries=_with_admin_level(polygons("boundaries")),
        islands=project(_islands(shapes.way_lines(ways["coast"], nodes))),
        sites=sites.to_crs(area.crs),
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


def _site_shapes(
    extract: Extract,
    window: Box,
    theme: _Theme,
    ways: dict[str, Elements],
    relations: dict[str, Elements],
    outlines: Elements,
    nodes: Nodes,
) -> gpd.GeoDataFrame:
    """The tagged nodes, ways and relations. A way that encloses nothing counts as its centre."""
    tagged = Elements.join([], theme.keys)
    if theme.key:
        parts = extract.scan(
            "node", lambda batch: theme.select(batch, within(batch.lonlat, window))
        )
        tagged = Elements.join(parts, theme.keys)
    grounds = shapes.way_polygons(ways["sites"], nodes)
    centres = shapely.points(shapes.way_centres(ways["sites"], nodes))
    geometry = [
        shapely.points(extract.nodes(tagged.ids).xy),
        np.where(shapely.is_missing(grounds), centres, grounds),
        shapes.relation_polygons(relations["sites"], outlines, nodes),
    ]
    kinds = {"node": tagged, "way": ways["sites"], "relation": relations["sites"]}
    columns = {
        "id": [f"{kind}/{number}" for kind, found in kinds.items() for number in found.ids],
        "name": np.concatenate([found.tags["name"] for found in kinds.values()]),
    }
    sites = gpd.GeoDataFrame(columns, geometry=np.concatenate(geometry), crs=shapes.DEGREES)
    return sites.dropna().reset_index(drop=True)


def _with_levels(buildings: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    levels = pd.to_numeric(buildings.pop("building:levels"), errors="coerce")
    return buildings.assign(levels=levels.astype(float))


def _with_admin_level(boundaries: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    levels = pd.to_numeric(boundaries.pop("admin_level"), errors="coerce")
    known = levels.between(1, 12)
    return boundaries[known].assign(level=levels[known].astype(int)).reset_index(drop=True)


def _islands(coast: Objects) -> Objects:
    return shapely.get_parts(shapely.polygonize(coast[~shapely.is_missing(coast)]))


def _nothing(area: Area) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=[], crs=area.crs)
