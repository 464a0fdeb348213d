"""Distances along a directed network, computed on demand."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..util import Floats, Ints, indices
from ..util.threads import each, thread_count
from .interface import Distances, refuse_masked
from .lanes import LANES, gathered, spread
from .sweeps import ANY_RADIUS, build_hierarchy, downward, sweep_all, sweep_each

NODES_WORTH_A_THREAD = 200_000
# Measured on Luxembourg, Porto and two grids: eight sweeps side by side cost as much as two or
# three alone, and each of them as much as a sweep that stops at a twentieth of the network.
FEW_ROWS, LOCAL_SHARE = 3, 0.05
DWARFING = 1000  # a choice: a lesser arc costs the others at most three of their 16 digits


class NetworkDistances(Distances):
    """Shortest paths from the demand points' nodes to the candidates' nodes.

    Arc k leads one way, from node tails[k] to node heads[k]; nodes are numbered from 0. Give a
    two-way road as two arcs. Exchange tails and heads to measure from the facility instead.
    """

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        lengths: ArrayLike,
        points: ArrayLike,
        candidates: ArrayLike | None = None,
    ) -> None:
        tails, heads, points = (_nodes(values) for values in (tails, heads, points))
        candidates = points if candidates is None else _nodes(candidates)
        refuse_masked(lengths, "lengths", "leave those arcs out")
        lengths = np.asarray(lengths, dtype=np.float64)
        if not tails.shape == heads.shape == lengths.shape:
            raise InputError(
                f"There are {tails.size} tails, {heads.size} heads and {lengths.size} lengths; "
                "give one of each per arc."
            )
        wrong = np.flatnonzero(~(np.isfinite(lengths) & (lengths >= 0)))
        if len(wrong):
            raise InputError(
                f"Arc {wrong[0]} has length {lengths[wrong[0]]}; use a finite number from 0 up."
            )
        nodes = 1 + max(int(a.max(initial=0)) for a in (tails, heads, points, candidates))
        self._integral = bool((lengths == np.floor(lengths)).all())
        ends = np.zeros(nodes, dtype=bool)
        ends[points] = ends[candidates] = True
        self._graph, rank = build_hierarchy(ends, tails, heads, _summable(lengths))
        self._down, self._radius = downward(self._graph), ANY_RADIUS
        self._arcs = tails, heads, lengths
        self._nodes = np.zeros(len(self._graph.start), np.int64)
        self._nodes[rank[ends]] = np.flatnonzero(ends)
        self._sources, self._targets = rank[points], rank[candidates]
        self.shape = (len(points), len(candidates))

    def rows(self, points: ArrayLike) -> Floats:
        sources = self._sources[indices(points)]
        out = np.empty((len(sources), self.shape[1]))
        worthwhile = len(sources) * self._graph.size // NODES_WORTH_A_THREAD
        count = max(1, min(thread_count(), worthwhile, len(sources)))
        parts = zip(np.array_split(sources, count), np.array_split(out, count), strict=True)
        each(lambda part: self._fill(*part), list(parts))
        return out

    def _fill(self, sources: Ints, out: Floats) -> None:
        done = 0
        while self._radius < ANY_RADIUS and done < len(sources):
            out[done] = self._sweep(sources[done : done + 1], sources[:1])[0][self._targets]
            done += 1
            if np.mean(out[done - 1] < np.inf) > LOCAL_SHARE and len(sources) - done >= FEW_ROWS:
                break
        while len(some := sources[done : done + LANES]) >= FEW_ROWS:
            lanes = spread(self._graph, some, np.arange(len(some)), np.zeros(len(some)))
            out[done : done + LANES] = gathered(lanes, self._targets, len(some))
            done += len(some)
        sweep_each(self._graph, sources[done:], self._targets, out[done:])
        if self._radius < ANY_RADIUS:
            out[out > self._radius] = np.inf

    def _sweep(self, sources: Ints, labels: Ints) -> tuple[Floats, Ints]:
        return sweep_all(self._graph, self._down, sources, labels, self._radius)

    def within(self, radius: float) -> Distances:
        other = self._between(self._sources, self._targets)
        other._radius = min(float(radius), self._radius)
        return other

    @property
    def span(self) -> int:
        return self._graph.size + sum(self.shape) // 4

    def given(self) -> dict[str, Any]:
        node, (tails, heads, lengths) = self._nodes, self._arcs
        ends = {"points": node[self._sources], "candidates": node[self._targets]}
        return {"tails": tails, "heads": heads, "lengths": lengths, **ends}

    def onward(self, sites: ArrayLike) -> Floats:
        return self._between(self._targets, self._targets).rows(sites)

    def nearest_point(self, points: ArrayLike) -> tuple[Floats, Ints]:
        points = np.sort(indices(points))
        distance, label = self._sweep(self._sources[points], points)
        return distance[self._targets], label[self._targets]

    def subset(self, points: ArrayLike, sites: ArrayLike) -> Distances:
        return self._between(self._sources[indices(points)], self._targets[indices(sites)])

    @cached_property
    def transposed(self) -> Distances:
        other = self._between(self._targets, self._sources)
        tails, heads, lengths = self._arcs
        other._graph, other._arcs = self._graph.reversed(), (heads, tails, lengths)
        other._down = self._down.reversed()
        return other

    @property
    def integral(self) -> bool:
        return self._integral

    def _between(self, sources: Ints, targets: Ints) -> "NetworkDistances":
        other = copy.copy(self)
        other.__dict__.pop("transposed", None)
        other._sources, other._targets = sources, targets
        other.shape = (len(sources), len(targets))
        return other


def _nodes(values: ArrayLike) -> Ints:
    refuse_masked(values, "nodes", "leave those arcs or points out")
    nodes = np.asarray(values)
    if nodes.ndim != 1 or (nodes.size and (nodes.dtype.kind not in "iu" or nodes.min() < 0)):
        raise InputError(f"Nodes must be a list of whole numbers from 0 up, not {nodes!r}.")
    return nodes.astype(np.int64)


def _summable(lengths: Floats) -> Floats:
    """Drop the lowest bits of each length, so that a path's sum is exact in any order.

    The proofs need a row and a column to agree on every distance to the last bit. Rounding down
    keeps 0.3 + 0.3 + 0.4 within 1. A few arcs that dwarf all the others together, such as 1e9 for
    a closed road, cost those no digits; only a path over one of them may be off by a last bit.
    """
    rising = np.sort(lengths[lengths > 0])
    totals = np.cumsum(np.append(0, rising))
    gaps = np.flatnonzero(rising > DWARFING * totals[:-1])
    ordinary = totals[gaps[2 * gaps >= len(rising)].min(initial=len(rising))]
    grain = np.ldexp(1.0, np.frexp(np.maximum(lengths, ordinary))[1] - 52)
    return np.floor(lengths / grain) * grain
