"""Sweeps of several sources side by side, on just the part of a hierarchy that matters."""

import numpy as np

from ..util import Bools, Floats, Ints, kernel
from ..util.lanes import get, put, smaller, some
from .contraction import Hierarchy

LANES = 8


@kernel
def spread(graph: Hierarchy, sources: Ints, lanes: Ints, offsets: Floats) -> Floats:
    """Per node and lane, the least offset plus distance over the sources of that lane."""
    eliminated, start, neighbour, outward, inward = graph
    nodes = len(start) - 1
    distance, due = np.full((nodes, LANES), np.inf), np.zeros(nodes, np.bool_)
    for k, node in enumerate(sources):
        distance[node, lanes[k]] = min(distance[node, lanes[k]], offsets[k])
        due[node] = True
    # One pass climbs to the core. Passes over the core, to and fro, go on until nothing changes.
    first, last, step = 0, nodes, 1
    while due[min(first, eliminated) :].any():
        for node in range(first, last, step):
            if due[node]:
                due[node] = False
                for arc in range(start[node], start[node + 1]):
                    old, via = get(distance, neighbour[arc]), get(distance, node) + outward[arc]
                    put(distance, neighbour[arc], smaller(via, old))
                    due[neighbour[arc]] |= some(old - via)
        first, last, step = (nodes - 1, eliminated - 1, -1) if step > 0 else (eliminated, nodes, 1)
    for node in range(eliminated - 1, -1, -1):
        best = get(distance, node)
        for arc in range(start[node], start[node + 1]):
            best = smaller(get(distance, neighbour[arc]) + inward[arc], best)
        put(distance, node, best)
    return distance


@kernel
def gathered(distance: Floats, targets: Ints, lanes: int) -> Floats:
    """A row for each of the first lanes, of the targets' distances."""
    out = np.empty((lanes, len(targets)))
    for column, node in enumerate(targets):
        for lane in range(lanes):
            out[lane, column] = distance[node, lane]
    return out


@kernel
def restricted(graph: Hierarchy, ends: Ints, near: Bools) -> tuple[Hierarchy, Ints, Ints]:
    """The hierarchy of the paths among some ends that stay `near`; its nodes, and their ranks."""
    eliminated, start, neighbour, outward, inward = graph
    kept, arcs = np.zeros(len(near), np.bool_), 0
    for core in range(eliminated, len(near)):  # an array's assignment takes seconds to compile
        kept[core] = near[core]
    for end in ends:
        kept[end] = True
    for lower in range(len(near)):
        if kept[lower]:
            for arc in range(start[lower], start[lower + 1]):
                arcs += 1
                kept[neighbour[arc]] |= near[neighbour[arc]]
    nodes, rank, below = np.flatnonzero(kept), np.empty(len(near), np.int64), 0
    for k, node in enumerate(nodes):
        rank[node], below = k, below + int(node < eliminated)
    first, used = np.zeros(len(nodes) + 1, np.uint32), 0
    part = Hierarchy(below, first, np.empty(arcs, np.uint32), np.empty(arcs), np.empty(arcs))
    for k, node in enumerate(nodes):
        for arc in range(start[node], start[node + 1]):
            if kept[neighbour[arc]]:
                part.neighbour[used] = rank[neighbour[arc]]
                part.outward[used], part.inward[used] = outward[arc], inward[arc]
                used += 1
        part.start[k + 1] = used
    return part, nodes, rank
