"""Shortest paths to all nodes, in little more than one pass over the arcs.

Nodes are eliminated once, with shortcuts that keep all distances among the rest: first those of
low degree, then the core (contraction.py). A sweep climbs from its sources in that order, and
descends in reverse without a heap. Only a core too large to eliminate is searched as by Dijkstra.
"""

from typing import Any

import numpy as np

from ..util import Bools, Floats, Ints, kernel
from .contraction import ONE, Hierarchy, without_core

MAX_ELIMINATED_DEGREE = 14  # a choice: up to it, a node's few neighbours are cheap to join
BY_THE_WAY_DEGREE = 4  # up to it, the nodes that no journey begins or ends at go first
ANY_RADIUS = float(np.finfo(np.float64).max)


def build_hierarchy(
    ends: Bools, tails: Ints, heads: Ints, lengths: Floats
) -> tuple[Hierarchy, Ints]:
    """The hierarchy of a directed graph, and the rank in it of each node that journeys end at.

    A node that no sweep between those passes through is left out.
    """
    nodes, proper = len(ends), tails != heads
    tails, heads, lengths = tails[proper], heads[proper], lengths[proper]
    keys = np.minimum(tails, heads) * nodes + np.maximum(tails, heads)
    pairs, pair_of = np.unique(keys, return_inverse=True)
    # Each pair of neighbours is two half-edges, e and e ^ 1. Of parallel arcs the shorter counts.
    length = np.full(2 * len(pairs), np.inf)
    np.minimum.at(length, 2 * pair_of + (tails > heads), lengths)
    head = np.column_stack([pairs % nodes, pairs // nodes]).ravel()
    rank, eliminated, head, length = _eliminate(ends, head, length)

    twin = np.arange(len(head)) ^ 1
    upper, lower = rank[head], rank[head[twin]]
    kept = np.flatnonzero((lower < upper) | (upper >= eliminated))
    kept = kept[np.argsort(lower[kept], kind="stable")]
    needed = np.arange(nodes) >= eliminated
    needed[rank[ends]] = True
    _add_those_above(needed, lower[kept], upper[kept])
    kept, place = kept[needed[lower[kept]]], np.cumsum(needed) - 1
    start = np.searchsorted(place[lower[kept]], np.arange(needed.sum() + 1)).astype(np.uint32)
    neighbour, eliminated = place[upper[kept]].astype(np.uint32), int(needed[:eliminated].sum())
    graph = Hierarchy(eliminated, start, neighbour, length[kept], length[twin[kept]])
    graph, final = without_core(graph)
    return graph, final[place[rank] * ends]


@kernel
def _add_those_above(needed: Bools, lower: Ints, upper: Ints) -> None:
    for arc in range(len(lower)):
        needed[upper[arc]] |= needed[lower[arc]]


@kernel
def _eliminate(ends: Bools, heads: Ints, lengths: Floats) -> tuple[Ints, int, Ints, Floats]:
    nodes, used = len(ends), len(heads)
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
    eliminated, limit, turn, sparing = 0, 1, 0, True
    while limit <= MAX_ELIMINATED_DEGREE and left_count:
        # A turn takes no two neighbours, so that the descent seldom waits on its last result.
        turn += 1
        before, kept = eliminated, 0
        for position in range(left_count):
            node = left[position]
            waits = degree[node] > limit or touched[node] == turn or (sparing and ends[node])
            if waits or used + limit * limit > room:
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
            if sparing and limit > BY_THE_WAY_DEGREE:
                limit, sparing = 1, False
    for position in range(left_count):
        rank[left[position]] = eliminated + position
    return rank, eliminated, head[:used], length[:used]


@kernel
def _climb(graph: Hierarchy, distance: Floats, label: Ints, radius: float) -> None:
    """Settle the core. A label travels with each distance; on a tie the lower label wins."""
    start, neighbour, outward = graph.start, graph.neighbour, graph.outward
    first, core = graph.eliminated, len(distance) - graph.eliminated
    heap, place, size = np.empty(core, np.uint32), np.full(core, -1, np.int32), 0
    keys = np.empty(core)
    node = scanned = 0
    while scanned < len(distance) or size:
        if scanned < len(distance):  # the climb, which leaves the core's nodes in the heap
            node, scanned = scanned, scanned + 1
            if distance[node] > radius:
                continue
            if node >= first:
                size = _rise(heap, keys, place, size, node - first, distance[node])
                continue
        else:
            node = first + np.int64(heap[0])  # type: ignore[assignment]
            size = _pop(heap, keys, place, size)
        reached, mark = distance[node], label[node]
        for arc in range(start[node], start[node + 1]):
            to, via = neighbour[arc], reached + outward[arc]
            if via <= min(distance[to], radius) and (via < distance[to] or mark < label[to]):
                distance[to], label[to] = via, mark
                if node >= first:
                    size = _rise(heap, keys, place, size, np.int64(to) - first, via)


@kernel(inline="always")
def _rise(heap: Any, keys: Floats, place: Any, size: int, item: Any, key: float) -> int:
    """Put an item in a heap with four branches, or lower its key. Returns the heap's size."""
    at = np.int64(place[item])
    if at < 0:
        at, size = np.int64(size), size + 1
    while at > 0 and keys[(at - 1) >> 2] > key:
        above = (at - 1) >> 2
        heap[at], keys[at], place[heap[above]] = heap[above], keys[above], at
        at = above
    heap[at], keys[at], place[item] = item, key, at
    return size


@kernel(inline="always")
def _pop(heap: Any, keys: Floats, place: Any, size: int) -> int:
    place[heap[0]], size = -1, size - 1
    item, key, at = heap[size], keys[size], 0
    while 4 * at + 1 < size:
        least = 4 * at + 1
        for below in range(least + 1, min(least + 4, size)):
            least = below if keys[below] < keys[least] else least
        if keys[least] >= key:
            break
        heap[at], keys[at], place[heap[least]] = heap[least], keys[least], at
        at = least
    if size:
        heap[at], keys[at], place[item] = item, key, at
    return size


@kernel
def sweep_each(graph: Hierarchy, sources: Ints, targets: Ints, out: Floats) -> None:
    """Fill a row of `out` per source with its distances to the targets."""
    start, neighbour, inward = graph.start, graph.neighbour, graph.inward
    distance = np.empty(len(start) - 1)
    label = np.zeros(len(distance), np.int64)
    for row in range(len(sources)):
        distance[:] = np.inf
        distance[sources[row]] = 0.0
        _climb(graph, distance, label, ANY_RADIUS)
        for back in range(graph.eliminated):
            node = np.uint64(graph.eliminated - 1 - back)
            best = distance[node]
            for arc in range(start[node], start[node + ONE]):
                best = min(best, distance[neighbour[arc]] + inward[arc])
            distance[node] = best
        for column in range(len(targets)):
            out[row, column] = distance[targets[column]]


def downward(graph: Hierarchy) -> Hierarchy:
    """The same arcs, listed at their higher ends, without those inside the core."""
    eliminated, start, neighbour, outward, inward = graph
    lower = np.repeat(np.arange(eliminated, dtype=np.uint32), np.diff(start[: eliminated + 1]))
    arcs = np.argsort(neighbour[: len(lower)], kind="stable")
    first = np.searchsorted(neighbour[arcs], np.arange(len(start))).astype(np.uint32)
    return Hierarchy(eliminated, first, lower[arcs], inward[arcs], outward[arcs])


@kernel
def sweep_all(
    graph: Hierarchy, down: Hierarchy, sources: Ints, labels: Ints, radius: float
) -> tuple[Floats, Ints]:
    """Every node's distance from the nearest source, and that source's label (ascending).

    Nothing is reached beyond the radius, and the work is that of the nodes within it.
    """
    _, start, neighbour, outward, _ = down
    distance, label = np.full(len(start) - 1, np.inf), np.full(len(start) - 1, -1)
    for k in range(len(sources) - 1, -1, -1):
        distance[sources[k]], label[sources[k]] = 0.0, labels[k]
    _climb(graph, distance, label, radius)
    for back in range(len(distance)):
        node = np.uint64(len(distance) - 1 - back)
        reached, mark = distance[node], label[node]
        if reached <= radius:
            for arc in range(start[node], start[node + ONE]):
                to, via = neighbour[arc], reached + outward[arc]
                if via <= min(distance[to], radius) and (via < distance[to] or mark < label[to]):
                    distance[to], label[to] = via, mark
    return distance, label
