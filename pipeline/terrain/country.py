"""Open country with its roads, as one network.

The roads stay lines, and are linked to the cells that they cross. So a road that only touches a
river's cell is no bridge, and one-way streets, ferries and motorways work as they do without it.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..instance import RoadNetwork
from ..osm import ragged
from ..roads.network import connect
from ..roads.segments import Segments
from ..roads.snapping import Snaps, snap, split
from ..roads.timing import Timing
from ..roads.trails import Access
from .ground import Ground
from .lattice import Lattice
from .moves import cell_network
from .networks import parts_of, with_edges
from .obstacles import Obstacles

REACH = 1.5  # cells from a road or a site to the centre of a cell that it may be linked to
# A river's bend can enclose the centre of a cell or two whose people are not cut off at all.
POCKET, POCKET_REACH = 4, 2.3  # the most cells of such a part, and of its way to other ground


class Country:
    """The passable cells of some ground. Cell k, at xy[k], is node k of each network here."""

    def __init__(self, ground: Ground, cells: Ints, heights: Floats, barriers: Obstacles) -> None:
        self.ground, self._cells, self.heights, self._barriers = ground, cells, heights, barriers
        self.xy, self._size = ground.lattice.centres(cells), ground.lattice.size
        self.modes = np.unique(ground.modes[cells])

    def network(
        self, roads: Segments, sites: Floats, timing: Timing, moves: int
    ) -> tuple[RoadNetwork, Bools, Floats]:
        """The network, whose last nodes are the sites; the cells that are in no pocket; and the
        metres by which each site had to be moved off a barrier."""
        network = cell_network(self.ground, self._cells, self.heights, self._barriers, moves)
        by_road, site_joints = np.zeros(len(sites), bool), np.empty(0, np.int64)
        if not roads.through.all():
            roads, snaps, cells = self._stops(roads)
            beside = snap(sites, roads, ~roads.through)
            by_road = self._is_beside(sites, roads, beside)
            snaps = snaps.joined(Snaps(*(column[by_road] for column in vars(beside).values())))
            network, joints = _with_roads(network, *split(roads, snaps), timing)
            network = self._linked(network, cells, joints[: len(cells)], cells)
            site_joints = joints[len(cells) :]
        firm = self._firm(network)
        nodes = len(network.xy) + np.arange(len(sites))
        network = replace(network, xy=np.concatenate([network.xy, sites]))
        cells, clear = self._nearest(sites, firm)
        network = self._linked(network, nodes[by_road], site_joints, cells[by_road])
        # With no road beside it, a site stands for its whole cell, as a home does.
        whole = ~by_road & (self.ground.lattice.cells(sites) == self._cells[cells])
        network = self._linked(network, nodes[whole], cells[whole], None)
        walked = ~whole & (clear | ~by_road)
        network = self._linked(network, nodes[walked], cells[walked], cells[walked])
        return network, firm, np.hypot(*(sites - self.xy[cells]).T) * (walked & ~clear)

    def _linked(
        self, network: RoadNetwork, tails: Ints, heads: Ints, cells: Ints | None
    ) -> RoadNetwork:
        """Straight links at the pace of these cells; without any, they take no time."""
        lengths = np.hypot(*(network.xy[tails] - network.xy[heads]).T) * (cells is not None)
        paces = 0 if cells is None else self.ground.paces[self._cells[cells]]
        return with_edges(network, tails, heads, lengths, lengths * paces)

    def _stops(self, roads: Segments) -> tuple[Segments, Snaps, Ints]:
        """The roads, cut at the cells' edges; where each stretch in a cell is joined; and from
        which cell. That is its own, unless a barrier lies between them."""
        lattice = self.ground.lattice
        roads = _cut_by(lattice, roads)
        starts, ends = roads.xy[roads.tails], roads.xy[roads.heads]
        cell = lattice.cells((starts + ends) / 2)
        pieces = np.flatnonzero(~roads.through & (cell >= 0))
        starts, steps, cell = starts[pieces], (ends - starts)[pieces], cell[pieces]
        along = ((lattice.centres(cell) - starts) * steps).sum(axis=1)
        fraction = np.clip(along / np.maximum((steps**2).sum(axis=1), 1e-9), 0, 1)
        places = starts + steps * fraction[:, None]
        # A place on the cell's very edge would be as near to the next cell's centre.
        nearest, clear = self._nearest(places, hint=lattice.centres(cell))
        gaps = np.hypot(*(places - self.xy[nearest]).T)
        stretch = _stretches(roads.select(pieces), cell) * len(self.xy) + nearest
        order = np.lexsort((gaps, stretch))
        order = order[clear[order]]
        best = order[np.diff(stretch[order], prepend=-1) > 0]
        return roads, Snaps(pieces[best], fraction[best], gaps[best]), nearest[best]

    def _is_beside(self, sites: Floats, roads: Segments, snaps: Snaps) -> Bools:
        starts, ends = roads.xy[roads.tails[snaps.segment]], roads.xy[roads.heads[snaps.segment]]
        near = snaps.distance <= REACH * self._size / 2
        places = (starts + (ends - starts) * snaps.fraction[:, None])[near]
        near[near] = self._is_clear(sites[near], places) | ~self._nearest(sites[near])[1]
        return near

    def _nearest(
        self, xy: Floats, among: Bools | None = None, hint: Floats | None = None
    ) -> tuple[Ints, Bools]:
        """The nearest cell in reach with no barrier before it, else the nearest; and which."""
        cells = np.arange(len(self.xy)) if among is None else np.flatnonzero(among)
        asked = xy if hint is None else xy + (hint - xy) * 1e-6
        tree = KDTree(self.xy[cells], balanced_tree=False)
        nearest, clear = cells[tree.query(asked)[1]], np.zeros(len(xy), bool)
        left = np.arange(len(xy))
        for rank in range(1, 7):
            reach = REACH * self._size
            gaps, found = tree.query(asked[left], [rank], distance_upper_bound=reach)
            near = np.isfinite(gaps[:, 0])
            left, found = left[near], cells[found[near, 0]]
            free = self._is_clear(xy[left], self.xy[found])
            nearest[left[free]], clear[left[free]] = found[free], True
            left = left[~free]
        return nearest, clear

    def _is_clear(self, starts: Floats, ends: Floats) -> Bools:
        barred = self._barriers.part(starts, ends) | self._barriers.hold(starts)
        return ~barred & ~self.ground.is_walled(starts, ends)

    def _firm(self, network: RoadNetwork) -> Bools:
        part = parts_of(network)[: len(self.xy)]
        sizes = np.bincount(part)
        firm = sizes[part] >= min(POCKET + 1, sizes.max())
        gaps = KDTree(self.xy[firm], balanced_tree=False).query(self.xy[~firm])[0]
        return ~np.isin(part, part[~firm][gaps <= POCKET_REACH * self._size])


def _cut_by(lattice: Lattice, roads: Segments) -> Segments:
    """Cut the roads that can be joined wherever they pass from one cell to the next."""
    starts, ends = (lattice.places(roads.xy[nodes]).ravel() for nodes in (roads.tails, roads.heads))
    low, high = np.floor(np.minimum(starts, ends)), np.ceil(np.maximum(starts, ends))
    counts = np.maximum(high - low - 1, 0).astype(np.int64) * np.tile(~roads.through, 2)
    owner = ragged.owners(counts)
    fraction = (low[owner] + 1 + ragged.ranks(counts) - starts[owner]) / (ends - starts)[owner]
    return split(roads, Snaps(owner % len(roads), fraction, np.zeros(len(owner))))[0]


def _stretches(pieces: Segments, cell: Ints) -> Ints:
    """Number the sets of pieces that hang together within one cell."""
    keys = np.append(pieces.tails, pieces.heads) + np.tile(cell, 2) * len(pieces.xy)
    nodes, ends = np.unique(keys, return_inverse=True)
    tails, heads = ends.reshape(2, -1)
    apart = replace(pieces, xy=np.zeros((len(nodes), 2)), tails=tails, heads=heads)
    return apart.parts(np.ones(len(apart), bool))[tails].astype(np.int64)


def _with_roads(
    cells: RoadNetwork, roads: Segments, joints: Ints, timing: Timing
) -> tuple[RoadNetwork, Ints]:
    """Both as one network, not yet linked, and the node of each joint in it."""
    count, none = len(joints), np.zeros(len(joints))
    chains = connect(roads.xy[joints], Access(roads, joints, none, none), timing)
    shift = len(cells.xy) - count  # the first nodes and edges of `chains` are those of the joints
    network = RoadNetwork(
        xy=np.concatenate([cells.xy, chains.xy[count:]]),
        tails=np.append(chains.tails[count:] + shift, cells.tails),
        heads=np.append(chains.heads[count:] + shift, cells.heads),
        oneway=np.append(chains.oneway[count:], cells.oneway),
        lengths=np.append(chains.lengths[count:], cells.lengths),
        costs=np.append(chains.costs[count:], cells.costs),
        geometry=chains.geometry[count:],
    )
    return network, chains.heads[:count] + shift
