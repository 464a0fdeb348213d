"""The moves between the cells of open country, by AccessMod's rules."""

import math
from collections.abc import Iterator

import numpy as np

from evenreach.solver.util.arrays import Bools, Floats, Ints

from ..instance import RoadNetwork
from .ground import Ground
from .obstacles import Obstacles
from .paces import on_slope

Step = tuple[int, int]

# Half of the moves, as rows and columns; each is also made backwards. The cells that are listed
# share a move's length equally with the cell that it leaves, and it enters the last.
NEIGHBOURS: list[list[Step]] = [[(0, 1)], [(1, 0)], [(1, 1)], [(1, -1)]]
KNIGHT: list[list[Step]] = [
    [(0, 1), (1, 1), (1, 2)],
    [(0, -1), (1, -1), (1, -2)],
    [(1, 0), (1, 1), (2, 1)],
    [(1, 0), (1, -1), (2, -1)],
]


def cell_network(
    ground: Ground, cells: Ints, heights: Floats, barriers: Obstacles, moves: int
) -> RoadNetwork:
    """A network in seconds, whose node k is the passable cell cells[k], at heights[k]."""
    xy, paces, modes = ground.lattice.centres(cells), ground.paces[cells], ground.modes[cells]
    on_road, edges = ground.roads[cells], []
    for way, length, squeezed in _ways(ground, cells, NEIGHBOURS + KNIGHT * (moves == 16)):
        starts, ends = xy[way[0]], xy[way[-1]]
        if ground.parts > 1:
            squeezed |= ground.is_walled(starts, ends)
        barred = barriers.part(starts, ends) | (squeezed & ~on_road[way].any(axis=0))
        way = way[:, ~barred]
        tails, heads = way[0], way[-1]
        slopes = np.nan_to_num(heights[heads] - heights[tails]) / length
        there, back = (
            length * np.mean([on_slope(paces[k], modes[k], sign * slopes) for k in way], axis=0)
            for sign in (1, -1)
        )
        uneven = there != back
        edges += [
            (tails, heads, uneven, np.full(len(tails), length), there),
            (
                heads[uneven],
                tails[uneven],
                uneven[uneven],
                np.full(uneven.sum(), length),
                back[uneven],
            ),
        ]
    tails, heads, oneway, lengths, costs = map(np.concatenate, zip(*edges, strict=True))
    return RoadNetwork(xy, tails, heads, oneway, lengths, costs, np.empty(0, object))


def _ways(
    ground: Ground, cells: Ints, moves: list[list[Step]]
) -> Iterator[tuple[Ints, float, Bools]]:
    """For each move: the nodes that it passes (a column for each start), its length, and where it
    squeezes between two impassable cells that meet at a corner."""
    rows, columns = np.divmod(cells, ground.lattice.shape[1])
    node = np.full(np.add(ground.lattice.shape, 4), -1)
    node[rows + 2, columns + 2] = np.arange(len(cells))

    def at(down: int, right: int) -> Ints:
        return node[rows + 2 + down, columns + 2 + right]

    for steps in moves:
        way = np.stack([at(*step) for step in ((0, 0), *steps)])
        (down, right), passable = steps[-1], (way >= 0).all(axis=0)
        squeezed = (at(down, 0) < 0) & (at(0, right) < 0) & (len(steps) == 1)
        yield way[:, passable], ground.lattice.size * math.hypot(down, right), squeezed[passable]
