"""Read what lies in and around the area: roads, buildings, land, water, zones and sites."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..osm import shapes
from ..osm.elements import Objects
from ..osm.extract import Extract
from ..roads.modes import (
    BARRIER_KEYS,
    FERRY,
    MARK_TESTS,
    ROAD_KEYS,
    ROAD_TESTS,
    ROUTE_TESTS,
    STOP,
    Traveller,
)
from ..roads.relations import with_route_tags
from ..roads.segments import Segments
from ..roads.ways import segments_of_ways
from .area import MAX_SPAN, Area
from .buildings import BUILDING_KEYS, Buildings, read_buildings
from .phrases import suggestion
from .themes import AREAS, Layers, Theme, one_of, read_layers
from .water import read_water

Tag = tuple[str, str]

SETTLED_LAND = ("residential", "industrial", "commercial", "retail")
HOMELESS_LAND = ("industrial", "commercial", "allotments", "cemetery", "garages", "railway")
PLACES = ("city", "town", "village", "suburb", "hamlet")
# Protected landscapes and their like hold whole towns, so only these classes bar building.
STRICT_PROTECTION = ("", "1", "1a", "1b", "2", "3", "4", "97")
ENGLISH = ("name:en", "int_name")
WELL_COVERED = 0.9
MIN_MARGIN = 1000  # metres around the area that are read whatever the buffer


@dataclass(frozen=True, eq=False)
class Survey:
    """The map around an area, in the area's CRS.

    roads: all that the traveller may use. streets: the roads for cars along which people live.
    frame: the part of the area and its buffer that lies within the bounds of the map.
    barred_land: protected or military. islands: what the coastline encloses.
    boundaries: administrative areas, with name and level. water, places: as in an Instance.
    sites: for each key of the config that gives a tag, whatever has it, with id and name.
    """

    roads: Segments
    streets: Segments
    frame: shapely.Geometry
    buildings: Buildings
    settled_land: Objects
    barred_land: Objects
    islands: Objects
    boundaries: gpd.GeoDataFrame
    water: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    sites: dict[str, gpd.GeoDataFrame]
    notes: tuple[str, ...] = ()


def survey_extract(
    extract: Extract, area: Area, traveller: Traveller, *, buffer: float, site_tags: dict[str, Tag]
) -> Survey:
    margin = max(buffer, MIN_MARGIN)
    themes = _THEMES | {key: _site_theme(tag) for key, tag in site_tags.items()}
    layers = read_layers(extract, area.window(margin), themes, area.crs)

    def segments(user: Traveller) -> Segments:
        routes = layers.relations["routes"]
        ways = with_route_tags(layers.ways["roads"], routes, layers.outlines, layers.nodes, user)
        found = segments_of_ways(ways, layers.nodes, layers.tagged["marks"], user, area.crs)
        return found.near(area.boundary, buffer)

    roads, driver = segments(traveller), Traveller("drive", {}, traveller.ferries)
    land, barred = layers.polygons("land"), layers.polygons("barred")
    mapped = _mapped_part(extract, area, margin)
    return Survey(
        roads=roads,
        streets=_streets(roads if traveller == driver else segments(driver)),
        frame=mapped,
        buildings=read_buildings(
            layers,
            _where(land, "landuse", ("residential",)),
            _where(land, "landuse", HOMELESS_LAND),
        ),
        settled_land=_where(land, "landuse", SETTLED_LAND),
        barred_land=_where(barred, "protect_class", STRICT_PROTECTION),
        islands=shapely.get_parts(shapely.polygonize(np.asarray(layers.lines("coast").geometry))),
        boundaries=_boundaries(layers),
        water=read_water(layers, mapped),
        places=_places(layers),
        sites={key: _sites(layers, key) for key in site_tags},
        notes=(*_coverage_notes(extract, area, mapped), *_speed_notes(traveller, layers)),
    )


def survey_roads(roads: Segments, area: Area) -> Survey:
    """A survey that knows only a road network."""
    none, no_shapes = gpd.GeoDataFrame(geometry=[], crs=area.crs), np.empty(0, object)
    named = none.assign(kind="", name="")
    return Survey(
        roads=roads,
        streets=_streets(roads),
        frame=shapely.box(*area.boundary.bounds).buffer(MAX_SPAN),
        buildings=Buildings(np.empty((0, 2)), np.empty(0)),
        settled_land=no_shapes,
        barred_land=no_shapes,
        islands=no_shapes,
        boundaries=none.assign(name="", level=0),
        water=named,
        places=named,
        sites={},
    )


_not_no: Callable[[str], bool] = "no".__ne__
_THEMES = {
    "roads": Theme(("way",), ROAD_TESTS, (*ROAD_KEYS, "name")),
    "routes": Theme(("relation",), ROUTE_TESTS, (*ROAD_KEYS, "name")),
    "marks": Theme(("node",), MARK_TESTS, BARRIER_KEYS),
    "buildings": Theme(AREAS, {"building": _not_no}, BUILDING_KEYS),
    "land": Theme(AREAS, {"landuse": one_of(SETTLED_LAND + HOMELESS_LAND)}, ["landuse"]),
    "barred": Theme(
        AREAS,
        {
            "boundary": one_of(["protected_area", "national_park"]),
            "leisure": one_of(["nature_reserve"]),
            "landuse": one_of(["military"]),
            "military": _not_no,
        },
        ["protect_class"],
    ),
    "boundaries": Theme(
        AREAS, {"boundary": one_of(["administrative"])}, ["name", "admin_level", *ENGLISH]
    ),
    "coast": Theme(("way",), {"natural": one_of(["coastline"])}),
    "lakes": Theme(
        AREAS,
        {
            "natural": one_of(["water"]),
            "waterway": one_of(["riverbank"]),
            "landuse": one_of(["reservoir"]),
        },
        ["name"],
    ),
    "rivers": Theme(("way",), {"waterway": one_of(["river", "canal"])}, ["name", "tunnel"]),
    "places": Theme(
        ("node",), {"place": one_of(PLACES)}, ["place", "name", "population", *ENGLISH]
    ),
}


def _site_theme(tag: Tag) -> Theme:
    key, wanted = tag

    def is_site(value: str) -> bool:
        return wanted == "*" or wanted in map(str.strip, value.split(";"))

    return Theme(("node", *AREAS), {key: is_site}, ["name"])


def _streets(roads: Segments) -> Segments:
    return roads.take(roads.open & ~roads.through & ~np.isin(roads.highway, ("track", STOP)))


def _where(layer: gpd.GeoDataFrame, key: str, values: tuple[str, ...]) -> Objects:
    return np.asarray(layer.geometry[layer[key].isin(values)])


def _boundaries(layers: Layers) -> gpd.GeoDataFrame:
    """A closed way is a zone only if it has a name and is no piece of a relation's outline."""
    ways = layers.ways["boundaries"]
    alone = ~np.isin(ways.ids, layers.relations["boundaries"].members)
    found = _with_english(layers.polygons("boundaries", alone & (ways.tags["name"] != "")))
    levels = pd.to_numeric(found.pop("admin_level"), errors="coerce")
    known = levels.between(1, 12)
    return found[known].assign(level=levels[known].astype(int)).reset_index(drop=True)


def _with_english(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    english, international = (layer[key] for key in ENGLISH)
    return layer.drop(columns=list(ENGLISH)).assign(
        name_en=english.where(english != "", international)
    )


def _places(layers: Layers) -> gpd.GeoDataFrame:
    found = _with_english(layers.points("places")).rename(columns={"place": "kind"})
    people = pd.to_numeric(found["population"], errors="coerce").fillna(0)
    found = found.iloc[np.lexsort((-people, [PLACES.index(kind) for kind in found["kind"]]))]
    return found.loc[found["name"] != "", ["kind", "name", "name_en", "geometry"]].reset_index(
        drop=True
    )


def _sites(layers: Layers, theme: str) -> gpd.GeoDataFrame:
    """The tagged nodes, ways and relations. An open way counts as its centre."""
    ways = layers.ways[theme]
    grounds = shapes.way_polygons(ways, layers.nodes)
    centres = shapely.points(shapes.way_centres(ways, layers.nodes))
    grounds = np.where(shapely.is_missing(grounds), centres, grounds)
    areas = layers.project(np.append(grounds, layers.assembled(theme)))
    kinds = {"node": layers.tagged[theme], "way": ways, "relation": layers.relations[theme]}
    columns = {
        "id": [f"{kind}/{number}" for kind, some in kinds.items() for number in some.ids],
        "name": np.concatenate([some.tags["name"] for some in kinds.values()]),
    }
    found = np.append(np.asarray(layers.points(theme).geometry), areas)
    return gpd.GeoDataFrame(columns, geometry=found, crs=layers.crs).dropna().reset_index(drop=True)


def _mapped_part(extract: Extract, area: Area, margin: float) -> shapely.Geometry:
    """What the extract's bounds enclose of the area's box and a margin."""
    box = shapely.box(*area.window(margin)).intersection(shapely.box(*extract.bounds()))
    degrees = shapes.polygons_of(box).segmentize(0.02)
    return shapely.transform(degrees, lambda xy: shapes.reproject(xy, shapes.DEGREES, area.crs))


def _coverage_notes(extract: Extract, area: Area, mapped: shapely.Geometry) -> list[str]:
    share = area.boundary.intersection(shapely.make_valid(mapped)).area / area.boundary.area
    note = (
        f"{extract.path.name} spans only {share:.0%} of the area. Anyone who lives in the rest is "
        "counted at the nearest demand point; if people do, use a larger extract."
    )
    return [note] if share < WELL_COVERED else []


def _speed_notes(traveller: Traveller, layers: Layers) -> list[str]:
    tags = layers.ways["roads"].tags
    classes = {*tags["highway"], *({FERRY} & {*tags["route"]})} if traveller.own_speeds else set()
    return [
        f"travel.speeds names the class {name!r}, which no road here has. "
        + (suggestion(name, classes) or "It has no effect.")
        for name in traveller.own_speeds
        if name not in classes
    ]
