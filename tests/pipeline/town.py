"""A small made-up town, built in code: an .osm file, a population grid and a config.

`write_town(folder)` writes all three and returns the config's path; `build_town(folder)` returns
the Instance. `Map` draws any other .osm file. Positions are metres east and north of ORIGIN, a
corner of the census lattice in EPSG:3035.

The town is 2 km by 1 km, with the zones West and East, 3,000 people, a grid of streets of which
one is one-way, 60 houses, a hut 350 m from a road, and two hospitals (amenity=hospital).
"""

import tomllib
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import rasterio
from pyproj import Transformer

CRS = "EPSG:3035"
ORIGIN = (4_321_000, 3_210_000)  # where the projection has no distortion
PEOPLE = 3000
RELATION = 1
_TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)


def lonlat(x, y):
    return _TO_DEGREES.transform(ORIGIN[0] + x, ORIGIN[1] + y)


def rectangle(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


class Map:
    """An OSM file in the making. Ways that pass the same (x, y) share a node there."""

    def __init__(self):
        self.nodes, self.ways, self.relations, self._at = {}, {}, {}, {}

    def node(self, x, y, **tags):
        """Add a node of its own, even where one stands already."""
        number = max(self.nodes, default=0) + 1
        self.nodes[number] = (x, y, tags)
        return number

    def way(self, points, **tags):
        """Add a way through positions or node ids."""
        for point in points:
            if isinstance(point, tuple) and point not in self._at:
                self._at[point] = self.node(*point)
        self.ways[len(self.ways) + 1] = ([self._at.get(point, point) for point in points], tags)
        return len(self.ways)

    def road(self, *points, highway="residential", **tags):
        return self.way(points, highway=highway, **tags)

    def house(self, x, y, **tags):
        return self.way(rectangle(x - 5, y - 5, x + 5, y + 5), **{"building": "house", **tags})

    def relation(self, ways, **tags):
        self.relations[len(self.relations) + 1] = (ways, tags)
        return len(self.relations)

    def boundary(self, name, level, *boxes):
        ways = [self.way(rectangle(*box)) for box in boxes]
        return self.relation(
            ways, type="boundary", boundary="administrative", admin_level=level, name=name
        )

    def write(self, path, *, sign=1, ways_first=False):
        """Write XML. With sign=-1 all ids are negative, as in a file drawn in an editor."""

        def element(kind, number, inside, tags, position=""):
            inside += [f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in tags.items()]
            return f'<{kind} id="{sign * number}" version="1"{position}>{"".join(inside)}</{kind}>'

        nodes = [
            element("node", number, [], tags, ' lon="{:.7f}" lat="{:.7f}"'.format(*lonlat(x, y)))
            for number, (x, y, tags) in self.nodes.items()
        ]
        ways = [
            element("way", number, [f'<nd ref="{sign * node}"/>' for node in refs], tags)
            for number, (refs, tags) in self.ways.items()
        ]
        member = '<member type="way" ref="{}" role="outer"/>'
        relations = [
            element("relation", number, [member.format(sign * way) for way in members], tags)
            for number, (members, tags) in self.relations.items()
        ]
        body = "\n".join((ways + nodes if ways_first else nodes + ways) + relations)
        text = f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'
        Path(path).write_text(text, encoding="utf-8")
        return Path(path)


def write_grid(path, people, *, pixel=1000):
    """Write a GeoTIFF whose south-west corner is ORIGIN. The first row is the northernmost."""
    people = np.asarray(people, dtype="float32")
    height, width = people.shape
    transform = rasterio.Affine(pixel, 0, ORIGIN[0], 0, -pixel, ORIGIN[1] + height * pixel)
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, crs=CRS, transform=transform, dtype="float32"
    ) as raster:
        raster.write(people, 1)
    return Path(path)


def town_map(west="West", east="East"):
    town = Map()
    town.boundary("Town", 6, (0, 0, 2000, 1000))
    town.boundary(west, 8, (0, 0, 1000, 1000))
    town.boundary(east, 8, (1000, 0, 2000, 1000))
    columns, rows = range(130, 2000, 340), (130, 360, 600)
    for y in rows:
        town.road(*((x, y) for x in columns), highway="secondary" if y == 360 else "residential")
    for x in columns:
        town.road(*((x, y) for y in rows), **({"oneway": "yes"} if x == 470 else {}))
    for x in range(160, 1800, 85):
        for y in rows:
            town.house(x, y - 45)
    town.house(1850, 950, building="hut")
    town.way(rectangle(200, 200, 400, 300), landuse="residential")
    town.node(300, 380, amenity="hospital", name="West Hospital")
    town.house(1500, 330, building="hospital", amenity="hospital", name="East Clinic")
    return town


def write_town(folder, extra="", *, town=None):
    """Write town.osm, town.tif and town.toml, which ends with the TOML text `extra`."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (town or town_map()).write(folder / "town.osm")
    write_grid(folder / "town.tif", [[500, 300, 150, 50], [900, 500, 400, 200]], pixel=500)
    config = folder / "town.toml"
    config.write_text(
        f'name = "town"\n\n[osm]\nsource = "town.osm"\n\n[population]\nsource = "town.tif"\n\n'
        f"[area]\nrelation = {RELATION}\n\n{extra}\n",
        encoding="utf-8",
    )
    return config


def build(folder, settings, **options):
    """Build from the tables of a config, whose paths start at `folder`."""
    from evenreach.pipeline.build import build_instance
    from evenreach.pipeline.config.region import Region

    region = Region.model_validate(settings, context={"folder": Path(folder)})
    return build_instance(region, **{"fetch": Path, "cache_dir": Path(folder) / "cache", **options})


def build_town(folder, extra="", *, town=None, **options):
    config = write_town(folder, extra, town=town)
    return build(folder, tomllib.loads(config.read_text(encoding="utf-8")), **options)
