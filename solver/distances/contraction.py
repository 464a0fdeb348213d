"""Eliminate the core of a network too, as a customizable contraction hierarchy does.

A grid has no nodes of low degree, but it has small separators, so an order of minimum degree adds
few shortcuts. Most of those lie on no shortest path, and are dropped again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..util import Bools, Floats, Ints, kernel

# Choices that keep the preparation within about 2 GB and half a minute. A grid of 100,000 cells
# with 8 neighbours has 5 million shortcuts and 400 million triangles.
MAX_SHORTCUTS, MAX_TRIANGLES = 30_000_000, 8e9
# Of a breadth-first search, in square roots of the nodes: maps have a few, random graphs far more.
WIDEST_LEVEL = 15
ONE = np.uint64(1)  # an unsigned index is not checked for being negative


class Hierarchy(NamedTuple):
    """Nodes by rank. An eliminated node lists its higher neighbours, a core node all of them."""

    eliminated: int
    start: NDArray[np.uint32]
    neighbour: NDArray[np.uint32]
    outward: Floats
    inward: Floats

    def reversed(self) -> "Hierarchy":
        return self._replace(outward=self.inward, inward=self.outward)

    @property
    def size(self) -> int:
        """What a sweep's work goes by: about the nodes on roads, and five times those on a grid."""
        nodes = len(self.start) - 1
        return nodes // 2 + len(self.neighbour) // 5 + 20 * (nodes - self.eliminated)


def without_core(graph: Hierarchy) -> tuple[Hierarchy, Ints]:
    """A hierarchy of the same distances and each node's rank in it; the same one if too large."""
    first, nodes = graph.eliminated, len(graph.start) - 1
    rank = np.arange(nodes)
    if first == nodes or (order := _minimum_degree(graph)) is None:
        return graph, rank
    rank[first:] = first + order
    lower, upper = np.repeat(rank, np.diff(graph.start)), rank[graph.neighbour]
    arcs = np.flatnonzero(lower < upper)
    arcs = arcs[np.argsort(upper[arcs], kind="stable")]
    given = lower[arcs], upper[arcs], graph.outward[arcs], graph.inward[arcs]
    degrees = _degrees(lower[arcs], upper[arcs], nodes)
    if degrees.sum() > MAX_SHORTCUTS or np.square(degrees).sum() / 2 > MAX_TRIANGLES:
        return graph, np.arange(nodes)
    full, below = _filled(*given, np.append(0, np.cumsum(degrees)).astype(np.uint32))
    kept = np.flatnonzero(_needed(full, below))
    start = np.searchsorted(kept, full.start).astype(np.uint32)
    lengths = full.outward[kept], full.inward[kept]
    return Hierarchy(nodes, start, full.neighbour[kept], *lengths), rank


def _minimum_degree(graph: Hierarchy) -> Ints | None:
    """Ranks in the core, unless it is too large or too unlike a map for any order to be good.

    scipy offers SuperLU's order only with a factorisation, so that is told to drop every entry.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components, dijkstra
    from scipy.sparse.linalg import spilu

    start = graph.start[graph.eliminated :].astype(np.int32)
    neighbour, size = graph.neighbour[start[0] :].astype(np.int32), len(start) - 1
    entries = np.ones(len(neighbour)), neighbour - graph.eliminated, start - start[0]
    core = sparse.csc_array(entries, (size, size))
    part = connected_components(core)[1]
    hops = dijkstra(core, indices=np.bincount(part)[part].argmax())
    widest = np.bincount(hops[hops < np.inf].astype(np.int64)).max()
    if widest > WIDEST_LEVEL * np.sqrt(size) or 2 * len(neighbour) > MAX_SHORTCUTS:
        return None
    core += size * sparse.eye_array(size, format="csc")
    factors = spilu(core, 1, 1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    return factors.perm_c.astype(np.int64)


@kernel
def _degrees(lower: Ints, upper: Ints, nodes: int) -> Ints:
    """How many higher neighbours each node will have. The arcs come by rising `upper`.

    An arc gives `upper` to every node on the way up the elimination tree from `lower`.
    """
    parent, last = np.full(nodes, -1), np.full(nodes, -1)
    degrees, total = np.zeros(nodes, np.int64), 0
    for arc in range(len(lower)):
        node, top = lower[arc], upper[arc]
        while node < top and last[node] != top and total <= MAX_SHORTCUTS:
            parent[node] = top if parent[node] < 0 else parent[node]
            degrees[node] += 1
            last[node], node, total = top, parent[node], total + 1
    return degrees


class _Below(NamedTuple):
    """For node k, from start[k]: the arcs that lead up to it, and where their lists end."""

    start: Ints
    arc: NDArray[np.uint32]
    end: NDArray[np.uint32]


@kernel
def _filled(
    lower: Ints, upper: Ints, out: Floats, back: Floats, start: NDArray[np.uint32]
) -> tuple[Hierarchy, _Below]:
    """With all shortcuts, each as long as the shortest way through lower nodes."""
    nodes, size = len(start) - 1, np.int64(start[-1])
    outward, inward = np.full(size, np.inf), np.full(size, np.inf)
    neighbour, first = np.empty(size, np.uint32), np.zeros(nodes + 1, np.int64)
    below = _Below(first, np.empty_like(neighbour), np.empty_like(neighbour))
    free, last, used = start.astype(np.int64), np.full(nodes, -1), 0
    for given in range(len(lower)):
        node, top = lower[given], upper[given]
        while node < top and last[node] != top:
            neighbour[free[node]] = top
            below.arc[used], below.end[used] = free[node], start[node + 1]
            free[node] += 1
            below.start[top + 1] += 1
            last[node], node, used = top, np.int64(neighbour[start[node]]), used + 1
        arc = free[lower[given]] - 1
        outward[arc], inward[arc] = out[given], back[given]
    for node in range(nodes):
        below.start[node + 1] += below.start[node]
    to, fro = np.empty(nodes), np.empty(nodes)
    for node in range(nodes):
        for arc in range(start[node], start[node + 1]):
            to[neighbour[arc]], fro[neighbour[arc]] = outward[arc], inward[arc]
        for k in range(below.start[node], below.start[node + 1]):
            up, down = outward[below.arc[k]], inward[below.arc[k]]
            for side in range(below.arc[k] + ONE, np.uint64(below.end[k])):
                other = neighbour[side]
                to[other] = min(to[other], down + outward[side])
                fro[other] = min(fro[other], inward[side] + up)
        for arc in range(start[node], start[node + 1]):
            outward[arc], inward[arc] = to[neighbour[arc]], fro[neighbour[arc]]
    return Hierarchy(nodes, start, neighbour, outward, inward), below


@kernel(inline="always")
def _detour(best: float, leg: float, rest: float) -> float:
    """A detour must be longer than its leg, or two arcs could each excuse the other."""
    return min(best, leg + rest if leg + rest > leg else np.inf)


@kernel
def _needed(graph: Hierarchy, below: _Below) -> Bools:
    """The arcs that are shorter, in some direction, than every detour by a higher node."""
    nodes, start, neighbour, outward, inward = graph
    around, around_back = np.full(len(neighbour), np.inf), np.full(len(neighbour), np.inf)
    to, fro = np.empty(nodes), np.empty(nodes)
    for node in range(nodes - 1, -1, -1):
        for arc in range(start[node], start[node + 1]):
            to[neighbour[arc]] = min(outward[arc], around[arc])
            fro[neighbour[arc]] = min(inward[arc], around_back[arc])
        for k in range(below.start[node], below.start[node + 1]):
            arc = below.arc[k]
            up, down, best, best_back = outward[arc], inward[arc], around[arc], around_back[arc]
            for side in range(arc + ONE, np.uint64(below.end[k])):
                there, back = to[neighbour[side]], fro[neighbour[side]]
                around[side] = _detour(around[side], up, there)
                around_back[side] = _detour(around_back[side], down, back)
                best = _detour(best, outward[side], back)
                best_back = _detour(best_back, inward[side], there)
            around[arc], around_back[arc] = best, best_back
    return (outward < around) | (inward < around_back)
