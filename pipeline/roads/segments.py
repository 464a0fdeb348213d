"""Roads as straight segments between numbered nodes."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from evenreach.solver.arrays import Bools, Floats, Ints

from ..osm import ragged
from ..osm.elements import Elements, Nodes, Objects
from ..osm.shapes import DEGREES, great_circle, reproject
from .modes import Traveller


@dataclass(frozen=True, eq=False)
class Segments:
    """Segment k runs from node tails[k] to heads[k], and back unless it is one-way.

    The segments of one road follow each other. Lengths are metres on the ground.
    """

    xy: Floats
    tails: Ints
    heads: Ints
    oneway: Bools
    lengths: Floats
    seconds: Floats
    highway: Objects
    tunnel: Bools

    def __len__(self) -> int:
        return len(self.tails)

    def take(self, chosen: Bools) -> "Segments":
        """These segments, and only their nodes."""
        used = np.zeros(len(self.xy), bool)
        used[self.tails[chosen]] = used[self.heads[chosen]] = True
        number = np.cumsum(used) - 1
        return Segments(
            self.xy[used],
            number[self.tails[chosen]],
            number[self.heads[chosen]],
            self.oneway[chosen],
            self.lengths[chosen],
            self.seconds[chosen],
            self.highway[chosen],
            self.tunnel[chosen],
        )

    def near(self, boundary: shapely.Geometry, margin: float) -> "Segments":
        """The segments with an end in the boundary or within about a margin of it."""
        reach = boundary.simplify(margin / 100).buffer(margin) if margin else boundary
        shapely.prepare(reach)
        inside = shapely.intersects_xy(reach, self.xy)
        return self.take(inside[self.tails] | inside[self.heads])

    def lines(self, crs: str) -> gpd.GeoDataFrame:
        """The roads for drawing: each run of segments of one class is a line."""
        starts = np.ones(len(self), bool)
        starts[1:] = (self.tails[1:] != self.heads[:-1]) | (self.highway[1:] != self.highway[:-1])
        lines = chain_lines(self.xy, self.tails, self.heads, starts)
        return gpd.GeoDataFrame({"highway": self.highway[starts]}, geometry=lines, crs=crs)


def chain_lines(xy: Floats, tails: Ints, heads: Ints, starts: Bools) -> Objects:
    """A line for each chain of segments; `starts` marks the first segment of each."""
    at = np.flatnonzero(starts)
    chain = np.cumsum(starts) - 1
    nodes = np.insert(heads, at, tails[at])
    return shapely.linestrings(xy[nodes], indices=np.insert(chain, at, chain[at]))


def segments_of_ways(ways: Elements, nodes: Nodes, traveller: Traveller, crs: str) -> Segments:
    """The ways that a traveller may use, split wherever the file lacks one of their nodes."""
    is_open, direction, speed = _apply_rules(ways, traveller)
    way = ragged.owners(ways.sizes)
    backward = np.repeat(2 * ragged.firsts(ways.sizes) + ways.sizes - 1, ways.sizes)
    forward = np.arange(len(way))
    order = np.where(direction[way] < 0, backward - forward, forward)
    at = ragged.find(nodes.ids, ways.members[order])
    tails, heads = at[:-1], at[1:]
    real = (way[:-1] == way[1:]) & (tails >= 0) & (heads >= 0) & (tails != heads)
    real &= is_open[way[1:]]
    tails, heads, way = tails[real], heads[real], way[1:][real]
    lengths = great_circle(nodes.xy[tails], nodes.xy[heads])
    used = ragged.distinct(np.concatenate([tails, heads]))
    return Segments(
        reproject(nodes.xy[used], DEGREES, crs),
        used.searchsorted(tails),
        used.searchsorted(heads),
        direction[way] != 0,
        lengths,
        lengths / speed[way] * 3.6,
        ways.tags["highway"][way],
        (ways.tags["tunnel"] == "yes")[way],
    )


def _apply_rules(ways: Elements, traveller: Traveller) -> tuple[Bools, Ints, Floats]:
    """Whether each way is open, its direction and its speed, judged once per set of tags."""
    known: dict[tuple[str, ...], int] = {}
    which = [known.setdefault(row, len(known)) for row in zip(*ways.tags.values(), strict=True)]
    sets = [dict(zip(ways.tags, row, strict=True)) for row in known]
    return (
        np.array([traveller.may_use(tags) for tags in sets], bool)[which],
        np.array([traveller.direction(tags) for tags in sets], np.int64)[which],
        np.array([traveller.speed(tags["highway"], tags["maxspeed"]) for tags in sets])[which],
    )
