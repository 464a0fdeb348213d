"""Sweeps of several sources side by side, on just the part of a hierarchy that matters."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..util.arrays import Bools, Floats, Ints
from ..util.kernels import kernel
from .contraction import Hierarchy

LANES = 8


def _relaxing(_context: Any, distance: Any, _to: Any, _node: Any, _length: Any) -> Any:
    """distance[to] = min(distance[to], distance[node] + length); whether any lane fell.

    numba does not turn so short a loop into vector instructions, which are several times faster.
    """

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        rows = builder.bitcast(data, vector.as_pointer())
        to, node = (builder.gep(rows, [index]) for index in arguments[1:3])
        length = vector(ir.Undefined)
        for lane in range(LANES):
            length = builder.insert_element(length, arguments[3], ir.IntType(32)(lane))
        old, via = builder.load(to, align=8), builder.fadd(builder.load(node, align=8), length)
        fell = builder.fcmp_ordered("<", via, old)
        builder.store(builder.select(fell, via, old), to, align=8)
        mask = builder.bitcast(fell, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(distance, types.int64, types.int64, types.float64), code


_relax: Any = intrinsic(_relaxing)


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
                    due[neighbour[arc]] |= _relax(distance, neighbour[arc], node, outward[arc])
        first, last, step = (nodes - 1, eliminated - 1, -1) if step > 0 else (eliminated, nodes, 1)
    for node in range(eliminated - 1, -1, -1):
        for arc in range(start[node], start[node + 1]):
            _relax(distance, node, neighbour[arc], inward[arc])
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
    part = Hierarchy(
        below,
        np.zeros(len(nodes) + 1, np.uint32),
        np.empty(arcs, np.uint32),
        np.empty(arcs),
        np.empty(arcs),
    )
    used = 0
    for k, node in enumerate(nodes):
        for arc in range(start[node], start[node + 1]):
            if kept[neighbour[arc]]:
                part.neighbour[used] = rank[neighbour[arc]]
                part.outward[used], part.inward[used] = outward[arc], inward[arc]
                used += 1
        part.start[k + 1] = used
    return part, nodes, rank
