"""Make up a region of any size: an .osm.pbf file, a population grid and a config.

    python -m benchmarks.generate FOLDER [--scale 10] [--seed 0]

Scale 1 has the proportions of the Žilina region: 6,800 km², 315 municipalities of very unequal
size gathered in valleys, 691,697 people, 7,000 km of road, 228,000 houses and about 70,000 demand
points. The same scale and seed give the same files. None of it is real.
"""

import argparse
import math
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import osmium
import rasterio
import shapely
from pyproj import Transformer
from scipy.ndimage import gaussian_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from evenreach.pipeline.files import atomic
from evenreach.solver.util.arrays import Floats, Ints

SQUARE_KM, TOWNS, PEOPLE, HOUSES, STREET_STEPS = 6800, 315, 691_697, 228_544, 38_000
CRS, CENTRE = "EPSG:3035", (4_990_000, 2_940_000)
STEP = 100  # metres between the lattice vertices that roads follow
REGION = 1  # the relation's id; municipality k, counted from 0, is relation k + 2

Vertex = tuple[int, int]


def generate(folder: Path, scale: float = 1, seed: int = 0) -> Path:
    """Write the region's files into the folder, and return the config's path."""
    random = np.random.default_rng(seed)
    height = max(6, round(math.sqrt(SQUARE_KM * scale / 1.6)))
    width = max(6, round(SQUARE_KM * scale / height))
    towns = _place_towns(width, height, max(4, round(TOWNS * scale)), random)
    sizes = np.minimum(random.lognormal(0, 1.25, len(towns)), 90)
    roads = _Roads(width, height, random)
    for a, b in _main_links(towns, random):
        roads.join(towns[a], towns[b], "secondary")
    shares = sizes**0.6 / (sizes**0.6).sum()
    homes = [
        roads.settle(town, round(share * STREET_STEPS * scale) + 3)
        for town, share in zip(towns, shares, strict=True)
    ]
    counts = random.multinomial(round(HOUSES * scale), shares) + 1
    houses = np.concatenate([_houses(*pair, random) for pair in zip(homes, counts, strict=True)])
    houses = np.clip(houses, 20, (width * 1000 - 20, height * 1000 - 20))
    crowding = np.repeat(sizes / counts, counts)
    people = random.multinomial(round(PEOPLE * scale), crowding / crowding.sum())

    corner = np.array(CENTRE) - np.array([width // 2, height // 2]) * 1000
    name = f"generated-{scale:g}x"
    document = _Document(corner)
    document.add_boundaries(name, towns, shapely.box(0, 0, width * 1000, height * 1000))
    document.add_roads(roads, random)
    document.add_houses(houses)
    document.write(folder / f"{name}.osm.pbf")
    _write_grid(folder / f"{name}.tif", houses, people, corner, (height, width))
    with atomic(folder / f"{name}.toml") as draft:
        draft.write_text(
            f'name = "{name}"\n\n[osm]\nsource = "{name}.osm.pbf"\n\n[area]\nrelation = {REGION}\n'
            f'\n[population]\nsource = "{name}.tif"\n\n[solve]\np = 20\n'
        )
    return folder / f"{name}.toml"


def _place_towns(width: int, height: int, count: int, random: np.random.Generator) -> Floats:
    """Towns are likelier low in a random landscape, and keep some distance apart."""
    spots = np.mgrid[1 : width - 1 : 2, 1 : height - 1 : 2].reshape(2, -1).T
    relief = gaussian_filter(random.normal(size=(width, height)), 5)
    chance = np.exp(-1.2 * relief / relief.std())[*spots.T]
    chosen = np.sort(random.choice(len(spots), count, replace=False, p=chance / chance.sum()))
    return (spots[chosen] + random.uniform(-0.2, 1.2, (count, 2))) * 1000


def _main_links(towns: Floats, random: np.random.Generator) -> list[tuple[int, int]]:
    """A spanning tree, and some further links between neighbours."""
    triangles = Delaunay(towns).simplices
    pairs = np.concatenate([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])
    a, b = np.unique(np.sort(pairs), axis=0).T
    lengths = np.hypot(*(towns[a] - towns[b]).T)
    tree = minimum_spanning_tree(coo_array((lengths, (a, b)), shape=(len(towns),) * 2)).nonzero()
    unobstructed = KDTree(towns).query((towns[a] + towns[b]) / 2)[0] > lengths / 2 - 1
    extra = unobstructed & (random.random(len(a)) < 0.4)
    links = np.concatenate([np.column_stack(tree), np.column_stack([a, b])[extra]])
    return [(a, b) for a, b in np.unique(np.sort(links), axis=0).tolist()]


class _Roads:
    """Paths on a lattice. Those that share a vertex meet there, and no step is laid twice."""

    def __init__(self, width: int, height: int, random: np.random.Generator) -> None:
        self.ways: list[tuple[list[Vertex], str]] = []
        self._steps: set[tuple[Vertex, Vertex]] = set()
        self._vertices: set[Vertex] = set()
        self._last = (width * 1000 // STEP - 1, height * 1000 // STEP - 1)
        self._random = random

    def join(self, start: Floats, end: Floats, highway: str) -> Vertex:
        """Lay a winding road, and return its last vertex."""
        length = math.dist(start, end)
        along = np.linspace(0, 1, int(length / STEP * 1.5) + 2)[:, None]
        waves = np.sin(np.pi * along * np.arange(1, 5)) / np.arange(1, 5)
        line = start + (end - start) * along + waves @ self._random.normal(0, length / 14, (4, 2))
        path = [(x, y) for x, y in np.clip(line // STEP, 0, self._last).astype(int).tolist()]
        path = [vertex for k, vertex in enumerate(path) if k == 0 or vertex != path[k - 1]]
        self._lay(path, f"highway={highway}")
        return path[-1]

    def settle(self, town: Floats, steps: int) -> Floats:
        """Grow so many steps of street in a town and its hamlets, and return their vertices."""
        random = self._random
        x, y = (town // STEP).astype(int).tolist()
        seeds = [(x, y)] * 3
        for _ in range(random.poisson(2.2)):
            seeds.append(self.join(town, town + random.normal(0, 1300, 2), "unclassified"))
        for _ in range(20 * steps):
            path = self._street(seeds[random.integers(len(seeds))])
            loop = len(path) > 1 and path[-1] in self._vertices
            if loop and random.random() < 0.7:
                path.pop()
            oneway = ",oneway=yes" if path[-1] in self._vertices and random.random() < 0.2 else ""
            steps -= self._lay(path, f"highway=residential{oneway}")
            seeds += path[1:]
            if steps <= 0:
                break
        return (np.array(seeds) + 0.5) * STEP

    def _street(self, start: Vertex) -> list[Vertex]:
        """A straight path that stops at the first road it meets."""
        dx, dy = ((1, 0), (0, 1), (-1, 0), (0, -1))[self._random.integers(4)]
        path = [start]
        for _ in range(self._random.integers(2, 9)):
            x, y = path[-1][0] + dx, path[-1][1] + dy
            if not (0 <= x <= self._last[0] and 0 <= y <= self._last[1]):
                break
            path.append((x, y))
            if (x, y) in self._vertices:
                break
        return path

    def _lay(self, path: list[Vertex], tags: str) -> int:
        laid, end = 0, None
        for a, b in pairwise(path):
            if (step := (min(a, b), max(a, b))) not in self._steps:
                self._steps.add(step)
                if end != a:
                    self.ways.append(([a], tags))
                self.ways[-1][0].append(b)
                laid, end = laid + 1, b
        self._vertices.update(path)
        return laid


def _houses(vertices: Floats, count: int, random: np.random.Generator) -> Floats:
    return vertices[random.integers(len(vertices), size=count)] + random.normal(0, 21, (count, 2))


class _Document:
    """The elements of an OSM file, which osmium converts from its text format OPL."""

    def __init__(self, corner: Ints) -> None:
        self._corner = corner
        self._nodes: list[Floats] = []
        self._ways: list[tuple[Iterable[int], str]] = []
        self._relations: list[tuple[int, str]] = []

    def add_boundaries(self, name: str, towns: Floats, box: shapely.Polygon) -> None:
        cells = shapely.voronoi_polygons(shapely.multipoints(towns), extend_to=box, ordered=True)
        areas = [(name, 4, box)]
        areas += [(f"Town%20%{k + 1}", 8, cell & box) for k, cell in enumerate(cells.geoms)]
        for title, level, shape in areas:
            ids = self._add_nodes(shapely.get_coordinates(shape.segmentize(300))[:-1]).tolist()
            self._ways.append(([*ids, ids[0]], ""))
            tags = f"type=boundary,boundary=administrative,admin_level={level},name={title}"
            self._relations.append((len(self._ways), tags))

    def add_roads(self, roads: _Roads, random: np.random.Generator) -> None:
        """Each step becomes three segments, slightly bent."""
        listed = np.array([vertex for path, _ in roads.ways for vertex in path])
        vertices, which = np.unique(listed, axis=0, return_inverse=True)
        xy = (vertices + 0.5) * STEP + random.uniform(-25, 25, vertices.shape)
        corners, at = self._add_nodes(xy)[which], xy[which]
        ahead = np.roll(at, -1, 0) - at
        ahead[np.cumsum([len(path) for path, _ in roads.ways]) - 1] = 0
        thirds = [
            self._add_nodes(at + ahead * share + random.normal(0, 3, at.shape))
            for share in (1 / 3, 2 / 3)
        ]
        nodes, first = np.column_stack([corners, *thirds]).ravel().tolist(), 0
        for path, tags in roads.ways:
            self._ways.append((nodes[first : first + 3 * len(path) - 2], tags))
            first += 3 * len(path)

    def add_houses(self, centres: Floats) -> None:
        corners = centres[:, None] + np.array([(-5, -4), (5, -4), (5, 4), (-5, 4)])
        for k in self._add_nodes(corners.reshape(-1, 2))[::4].tolist():
            self._ways.append(((k, k + 1, k + 2, k + 3, k), "building=house"))

    def write(self, path: Path) -> None:
        lines = self._lines()
        with atomic(path) as draft:
            target = osmium.io.File(str(draft), "pbf,add_metadata=false")
            with osmium.SimpleWriter(target) as writer:
                while text := "".join(islice(lines, 200_000)):
                    with osmium.io.Reader(osmium.io.FileBuffer(text.encode(), "opl")) as reader:
                        osmium.apply(reader, writer)

    def _add_nodes(self, xy: Floats) -> Ints:
        first = 1 + sum(map(len, self._nodes))
        self._nodes.append(xy)
        return first + np.arange(len(xy))

    def _lines(self) -> Iterator[str]:
        xy = np.concatenate(self._nodes) + self._corner
        lon, lat = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform(*xy.T)
        for k, (x, y) in enumerate(zip(lon.tolist(), lat.tolist(), strict=True), 1):
            yield f"n{k} x{x:.7f} y{y:.7f}\n"
        for k, (nodes, tags) in enumerate(self._ways, 1):
            yield f"w{k} T{tags} Nn{',n'.join(map(str, nodes))}\n"
        for k, (way, tags) in enumerate(self._relations, REGION):
            yield f"r{k} T{tags} Mw{way}@outer\n"


def _write_grid(
    path: Path, houses: Floats, people: Ints, corner: Ints, shape: tuple[int, int]
) -> None:
    """A census grid of 1 km cells."""
    grid = np.zeros(shape, np.int32)
    column, row = (houses // 1000).astype(int).T
    np.add.at(grid, (shape[0] - 1 - row, column), people)
    transform = rasterio.Affine(1000, 0, corner[0], 0, -1000, corner[1] + shape[0] * 1000)
    options = {"crs": CRS, "transform": transform, "dtype": "int32", "compress": "deflate"}
    with (
        atomic(path) as draft,
        rasterio.open(draft, "w", "GTiff", *shape[::-1], 1, **options) as file,
    ):
        file.write(grid, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description="Make up a region of any size.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1, help="1 is the size of the Žilina region")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not 0 < options.scale <= 100 or options.seed < 0:
        parser.error("use a scale above 0 and up to 100, and a seed from 0 up")
    print(generate(options.folder, options.scale, options.seed))


if __name__ == "__main__":
    main()
