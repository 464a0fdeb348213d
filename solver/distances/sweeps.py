"""Shortest paths to all nodes, in little more than one pass over the nodes.

Nodes of low degree are eliminated once, with shortcuts that keep all distances among the rest.
On roads only a small core survives. A sweep then climbs from its sources in elimination order,
runs Dijkstra on the core, and descends in reverse order without a heap.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..arrays import Floats, Ints

MAX_ELIMINATED_DEGREE = 10


class Hierarchy(NamedTuple):
    """Nodes by rank. An eliminated node lists its higher neighbours, a core node all of them."""

    eliminated: int
    start: NDArray[np.uint32]
    neighbour: NDArray[np.uint32]
    outward: Floats
    inward: Floats

    def reversed(self) -> "Hierarchy":
        return self._replace(outward=self.inward, inward=self.outward)


def build_hierarchy(
    nodes: int, tails: Ints, heads: Ints, lengths: Floats
) -> tuple[Hierarchy, Ints]:
    """The hierarchy of a directed graph, and each node's rank in it."""
    proper = tails != heads
    tails, heads, lengths = tails[proper], heads[proper], lengths[proper]
    pairs, pair_of = np.unique(
        np.minimum(tails, heads) * nodes + np.maximum(tails, heads), return_inverse=True
    )
    # Each pair of neighbours is two half-edges, e and e ^ 1. Of parallel arcs the shorter counts.
    length = np.full(2 * len(pairs), np.inf)
    np.minimum.at(length, 2 * pair_of + (tails > heads), lengths)
    head = np.column_stack([pairs % nodes, pairs // nodes]).ravel()
    rank, eliminated, head, length = _eliminate(nodes, head, length)

    twin = np.arange(len(head)) ^ 1
    upper, lower = rank[head], rank[head[twin]]
    kept = np.flatnonzero((lower < upper) | (upper >= eliminated))
    kept = kept[np.argsort(lower[kept], kind="stable")]
    start = np.searchsorted(lower[kept], np.arange(nodes + 1)).astype(np.uint32)
    neighbour = upper[kept].astype(np.uint32)
    return Hierarchy(eliminated, start, neighbour, length[kept], length[twin[kept]]), rank


@njit(cache=True, nogil=True)
def _eliminate(nodes: int, heads: Ints, lengths: Floats) -> tuple[Ints, int, Ints, Floats]:
    used = len(heads)
    room = 4 * used + 1024
    head, length = np.empty(room, np.int64), np.empty(room)
    following = np.empty(room, np.int64)
    first, degree = np.full(nodes, -1), np.zeros(nodes, np.int64)
    for edge in range(used):
        tail = heads[edge ^ 1]
        head[edge], length[edge] = heads[edge], lengths[edge]
        following[edge], first[tail] = first[tail], edge
        degree[tail] += 1

    rank, touched = np.full(nodes, -1), np.full(nodes, -1)
    around = np.empty(MAX_ELIMINATED_DEGREE, np.int64)
    left, left_count = np.arange(nodes), nodes
    eliminated, limit, turn = 0, 1, 0
    while limit <= MAX_ELIMINATED_DEGREE and left_count:
        # A turn takes no two neighbours, so that the descent seldom waits on its last result.
        turn += 1
        before, kept = eliminated, 0
        for position in range(left_count):
            node = left[position]
            if degree[node] > limit or touched[node] == turn or used + limit * limit > room:
                left[kept] = node
                kept += 1
                continue
            rank[node] = eliminated
            eliminated += 1
            count, edge = 0, first[node]
            while edge >= 0:
                if rank[head[edge]] < 0:
                    around[count] = edge
                    count += 1
                    degree[head[edge]] -= 1
                    touched[head[edge]] = turn
                edge = following[edge]
            for i in range(count):
                for j in range(i):
                    a, b = around[i], around[j]
                    if degree[head[a]] > degree[head[b]]:
                        a, b = b, a
                    u, v = head[a], head[b]
                    edge = first[u]
                    while edge >= 0 and head[edge] != v:
                        edge = following[edge]
                    if edge < 0:
                        edge = used
                        used += 2
                        for half, tail, tip in ((edge, u, v), (edge + 1, v, u)):
                            head[half], length[half] = tip, np.inf
                            following[half], first[tail] = first[tail], half
                            degree[tail] += 1
                    length[edge] = min(length[edge], length[a ^ 1] + length[b])
                    length[edge ^ 1] = min(length[edge ^ 1], length[b ^ 1] + length[a])
        left_count = kept
        if (eliminated - before) * 200 <= left_count:
            limit += 1
    for position in range(left_count):
        rank[left[position]] = eliminated + position
    return rank, eliminated, head[:used], length[:used]


@njit(cache=True, nogil=True)
def _climb(graph: Hierarchy, distance: Floats, label: Ints) -> None:
    """Settle the core. A label travels with each distance; on a tie the lower label wins."""
    start, neighbour, outward = graph.start, graph.neighbour, graph.outward
    heap = [(0.0, 0, 0)]
    heap.pop()
    for node in range(len(distance)):
        if distance[node] == np.inf:
            continue
        if node >= graph.eliminated:
            heapq.heappush(heap, (distance[node], label[node], node))
            continue
        for arc in range(start[node], start[node + 1]):
            to, via = neighbour[arc], distance[node] + outward[arc]
            if via < distance[to] or (via == distance[to] < np.inf and label[node] < label[to]):
                distance[to], label[to] = via, label[node]
    while heap:
        reached, mark, node = heapq.heappop(heap)
        if reached > distance[node] or mark > label[node]:
            continue
        for arc in range(start[node], start[node + 1]):
            to, via = neighbour[arc], reached + outward[arc]
            if via < distance[to] or (via == distance[to] < np.inf and mark < label[to]):
                distance[to], label[to] = via, mark
                heapq.heappush(heap, (via, mark, np.int64(to)))  # type: ignore[misc]


@njit(cache=True, nogil=True)
def sweep_each(graph: Hierarchy, sources: Ints, targets: Ints, out: Floats) -> None:
    """Fill a row of `out` per source with its distances to the targets."""
    start, neighbour, inward = graph.start, graph.neighbour, graph.inward
    distance = np.empty(len(start) - 1)
    label = np.zeros(len(distance), np.int64)
    for row in range(len(sources)):
        distance[:] = np.inf
        distance[sources[row]] = 0.0
        _climb(graph, distance, label)
        for node in range(graph.eliminated - 1, -1, -1):
            best = distance[node]
            for arc in range(start[node], start[node + 1]):
                best = min(best, distance[neighbour[arc]] + inward[arc])
            distance[node] = best
        for column in range(len(targets)):
            out[row, column] = distance[targets[column]]


@njit(cache=True, nogil=True)
def sweep_all(graph: Hierarchy, sources: Ints, labels: Ints) -> tuple[Floats, Ints]:
    """Every node's distance from the nearest source, and that source's label (ascending)."""
    start, neighbour, inward = graph.start, graph.neighbour, graph.inward
    distance, label = np.full(len(start) - 1, np.inf), np.full(len(start) - 1, -1)
    for k in range(len(sources) - 1, -1, -1):
        distance[sources[k]], label[sources[k]] = 0.0, labels[k]
    _climb(graph, distance, label)
    for node in range(graph.eliminated - 1, -1, -1):
        best, mark = distance[node], label[node]
        for arc in range(start[node], start[node + 1]):
            via, other = distance[neighbour[arc]] + inward[arc], label[neighbour[arc]]
            if via < best or (via == best < np.inf and other < mark):
                best, mark = via, other
        distance[node], label[node] = best, mark
    return distance, label
