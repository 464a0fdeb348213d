"""Roads as straight segments between numbered nodes."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..osm.elements import Objects
from .modes import FERRY


class Wait(IntEnum):
    """What holds a driver up at the end of a segment."""

    NONE = 0
    JUNCTION = 1
    SIGNAL = 2
    SIGNAL_AHEAD = 3  # it stops only those who arrive by this segment
    INCLUDED = 4  # the user gave the segment's time, waits and all


@dataclass(frozen=True, eq=False)
class Segments:
    """Segment k runs from node tails[k] to heads[k], and back unless it is one-way.

    The segments of one road follow each other. Lengths are metres on the ground.
    open: a road of the traveller's mode; the others may only be a home's last stretch.
    through: it carries journeys, but nobody joins it or lives along it.
    aloft: a bridge, a tunnel or a ferry, which does not follow the slope of the land.
    seconds, back_seconds: in free flow. tail_wait, head_wait: the `Wait` at each end.
    """

    xy: Floats
    tails: Ints
    heads: Ints
    oneway: Bools
    lengths: Floats
    seconds: Floats
    back_seconds: Floats
    highway: Objects
    name: Objects
    open: Bools
    through: Bools
    aloft: Bools
    tail_wait: Ints
    head_wait: Ints

    def __len__(self) -> int:
        return len(self.tails)

    def select(self, chosen: Bools | Ints) -> "Segments":
        """These segments, with the nodes numbered as they are."""
        return Segments(self.xy, *(getattr(self, key)[chosen] for key in _COLUMNS))

    def take(self, chosen: Bools) -> "Segments":
        """These segments, and only their nodes."""
        some, used = self.select(chosen), self.touched(chosen)
        number = np.cumsum(used) - 1
        return replace(some, xy=self.xy[used], tails=number[some.tails], heads=number[some.heads])

    def touched(self, chosen: Bools) -> Bools:
        """Which nodes are an end of these segments."""
        used = np.zeros(len(self.xy), bool)
        used[self.tails[chosen]] = used[self.heads[chosen]] = True
        return used

    def degrees(self, chosen: Bools) -> Ints:
        """For each node, how many of these segments end there."""
        ends = np.append(self.tails[chosen], self.heads[chosen])
        return np.bincount(ends, minlength=len(self.xy))

    def with_links(self, tails: Ints, heads: Ints, **values: Any) -> "Segments":
        """These segments and more: two-way, nameless and through, unless the values differ."""
        usual = {"oneway": False, "name": "", "through": True, "back_seconds": values["seconds"]}
        usual |= {"aloft": False, "tail_wait": np.int8(0), "head_wait": np.int8(0)}
        new: dict[str, Any] = usual | {"tails": tails, "heads": heads} | values
        columns = [(getattr(self, key), np.broadcast_to(new[key], len(tails))) for key in _COLUMNS]
        return Segments(self.xy, *(np.concatenate(pair, dtype=pair[0].dtype) for pair in columns))

    def parts(self, chosen: Bools, *, strong: bool = False) -> Ints:
        """For each node, its part of the network that these segments form."""
        back = chosen & ~self.oneway & strong
        tails = np.concatenate([self.tails[chosen], self.heads[back]])
        heads = np.concatenate([self.heads[chosen], self.tails[back]])
        graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(self.xy),) * 2)
        return connected_components(graph, connection="strong" if strong else "weak")[1]

    def near(self, boundary: shapely.Geometry, margin: float) -> "Segments":
        """The segments with an end in the boundary or within about a margin of it.

        With a margin, ferries stay too: one between two islands may swing far out to sea.
        """
        reach = boundary.simplify(margin / 100).buffer(margin) if margin else boundary
        shapely.prepare(reach)
        inside = shapely.intersects_xy(reach, self.xy)
        ferries = (self.highway == FERRY) & bool(margin)
        return self.take(inside[self.tails] | inside[self.heads] | ferries)

    def lines(self, crs: str) -> gpd.GeoDataFrame:
        """The roads for drawing: each run of segments of one class is a line."""
        starts = np.ones(len(self), bool)
        starts[1:] = (self.tails[1:] != self.heads[:-1]) | (self.highway[1:] != self.highway[:-1])
        lines = chain_lines(self.xy, self.tails, self.heads, starts)
        return gpd.GeoDataFrame({"highway": self.highway[starts]}, geometry=lines, crs=crs)


_COLUMNS = [field.name for field in fields(Segments)][1:]


def chain_lines(xy: Floats, tails: Ints, heads: Ints, starts: Bools) -> Objects:
    """A line for each chain of segments; `starts` marks the first segment of each."""
    at = np.flatnonzero(starts)
    chain = np.cumsum(starts) - 1
    nodes = np.insert(heads, at, tails[at])
    return shapely.linestrings(xy[nodes], indices=np.insert(chain, at, chain[at]))
