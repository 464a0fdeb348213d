"""Pick the elements of each layer of the map out of an extract, and make their shapes."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..osm import ragged, shapes
from ..osm.elements import Elements, Nodes, Objects
from ..osm.extract import Extract, within
from ..osm.pbf import Batch, Box, Kind
from ..osm.shapes import DEGREES, reproject

AREAS: tuple[Kind, ...] = ("way", "relation")


@dataclass(frozen=True)
class Theme:
    """A layer: the elements of some kinds that pass a test of one tag, and the tags it needs."""

    kinds: tuple[Kind, ...]
    tests: dict[str, Callable[[str], bool]]
    keys: Sequence[str] = ()

    def select(self, batch: Batch, nearby: Bools) -> Elements:
        chosen = nearby & np.any([batch.has(key, test) for key, test in self.tests.items()], axis=0)
        return batch.select(chosen, self.keys) if chosen.any() else Elements.join([], self.keys)


def one_of(values: Collection[str]) -> Callable[[str], bool]:
    return values.__contains__


@dataclass(frozen=True, eq=False)
class Layers:
    """Each theme's elements by kind, with all the member ways and nodes that they need."""

    tagged: dict[str, Elements]
    ways: dict[str, Elements]
    relations: dict[str, Elements]
    outlines: Elements
    nodes: Nodes
    crs: str

    def project(self, geometry: Objects) -> Objects:
        return shapely.transform(geometry, self.in_metres)

    def in_metres(self, lonlat: Floats) -> Floats:
        return reproject(lonlat, DEGREES, self.crs)

    def points(self, theme: str) -> gpd.GeoDataFrame:
        """The nodes of a theme, with their tags."""
        found = self.tagged[theme]
        xy = self.in_metres(self.nodes.xy[ragged.find(self.nodes.ids, found.ids)])
        return gpd.GeoDataFrame(found.tags, geometry=shapely.points(xy), crs=self.crs)

    def lines(self, theme: str) -> gpd.GeoDataFrame:
        """The ways of a theme, with their tags, as far as the file has their nodes."""
        ways = self.ways[theme]
        runs, way = shapes.way_runs(ways, self.nodes)
        tags = {key: values[way] for key, values in ways.tags.items()}
        return gpd.GeoDataFrame(tags, geometry=self.project(runs), crs=self.crs)

    def polygons(self, theme: str, chosen_ways: Ints | Bools | None = None) -> gpd.GeoDataFrame:
        """The complete areas of a theme, with their tags."""
        ways, relations = self.ways[theme], self.relations[theme]
        ways = ways if chosen_ways is None else ways.take(chosen_ways)
        found = np.append(shapes.way_polygons(ways, self.nodes), self.assembled(theme))
        whole = ~shapely.is_missing(found)
        tags = {key: np.append(ways.tags[key], relations.tags[key])[whole] for key in ways.tags}
        return gpd.GeoDataFrame(tags, geometry=self.project(found[whole]), crs=self.crs)

    def assembled(self, theme: str) -> Objects:
        """Each relation's area in degrees, or None."""
        return shapes.relation_polygons(self.relations[theme], self.outlines, self.nodes)


def read_layers(extract: Extract, window: Box, themes: dict[str, Theme], crs: str) -> Layers:
    """The nodes in the window, the ways with such a node, and the relations with such a way."""

    def read(kind: Kind, is_near: Callable[[Batch], Bools]) -> tuple[Ints, dict[str, Elements]]:
        wanted = {name: theme for name, theme in themes.items() if kind in theme.kinds}

        def of_batch(batch: Batch) -> tuple[Ints, dict[str, Elements]]:
            near = is_near(batch)
            found = {name: t.select(batch, near) for name, t in wanted.items() if near.any()}
            return batch.ids[near & (kind == "way")], found

        parts = extract.scan(kind, of_batch, window if kind == "node" else None)
        return np.sort(np.concatenate([np.empty(0, np.int64), *(ids for ids, _ in parts)])), {
            name: Elements.join([found[name] for _, found in parts if found], theme.keys)
            for name, theme in wanted.items()
        }

    def holding(ids: Ints) -> Callable[[Batch], Bools]:
        def is_near(batch: Batch) -> Bools:
            members, owners = batch.members
            return np.bincount(owners[ragged.find(ids, members) >= 0], minlength=len(batch.ids)) > 0

        return is_near

    way_ids, ways = read("way", holding(extract.node_ids_within(window)))
    _, relations = read("relation", holding(way_ids))
    _, tagged = read("node", lambda batch: within(batch.lonlat, window))
    outlines = extract.ways(np.concatenate([found.members for found in relations.values()]))
    members = [found.members for found in (outlines, *ways.values(), *tagged.values())]
    return Layers(tagged, ways, relations, outlines, extract.nodes(np.concatenate(members)), crs)
