"""The quickest route of each trip, by A* with landmarks (Goldberg and Harrelson's ALT).

A sweep from each start would visit the whole region, and most trips are short.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evenreach.solver.util.arrays import Floats, Ints
from evenreach.solver.util.kernels import kernel

from ..roads.chains import Chains
from ..roads.network import connector_seconds
from ..roads.timing import terms
from ..roads.trails import Access

LANDMARKS = 8  # a choice: each costs two sweeps, and narrows every search


@dataclass(frozen=True, eq=False)
class TripNetwork:
    """The roads as a build joins them to the trips' ends. Arcs are in the order of their tails.

    terms: each arc's row of `timing.terms`. ends: each trip's two nodes.
    doors: the seconds between its ends and the roads.
    """

    xy: Floats
    tails: Ints
    heads: Ints
    terms: Floats
    lengths: Floats
    ends: Ints
    doors: Floats

    @classmethod
    def of(cls, access: Access, connector_speed: float) -> "TripNetwork":
        """access: of each trip's start and then its end."""
        roads, chains = access.roads, Chains.of(access.roads, access.joints)
        number = np.cumsum(chains.fixed) - 1
        tails, heads = number[chains.tails[chains.first]], number[chains.heads[chains.last]]
        back = ~roads.oneway[chains.order[chains.first]]
        along, against = terms(roads)
        rows = np.concatenate([chains.totals(along, against), chains.totals(against, along)[back]])
        lengths = chains.totals(roads.lengths, roads.lengths)
        tails, heads = np.append(tails, heads[back]), np.append(heads, tails[back])
        order = np.lexsort((heads, tails))
        return cls(
            roads.xy[chains.fixed],
            tails[order],
            heads[order],
            rows[order],
            np.append(lengths, lengths[back])[order],
            number[access.joints].reshape(-1, 2),
            connector_seconds(access.straight, connector_speed).reshape(-1, 2).sum(axis=1),
        )

    def route(self, trips: Ints, weights: Floats, choice: Ints | int = 0) -> tuple[Floats, Floats]:
        """The terms and the metres of these trips' routes; NaN where there is none.

        weights: one row for all, or several, with each trip's `choice` among them.
        """
        costs = np.atleast_2d(weights) @ self.terms.T
        firsts = self.tails.searchsorted(np.arange(len(self.xy) + 1))
        bounds = self._landmarks(self.ends[trips].ravel(), costs.min(axis=0))
        rows = np.column_stack([self.terms, self.lengths])
        asked = np.column_stack([self.ends[trips], np.broadcast_to(choice, len(trips))])
        found = _route(firsts, self.tails, self.heads, costs, bounds, rows, asked)
        found[:, -2] += self.doors[trips]
        return found[:, :-1], found[:, -1]

    def _landmarks(self, nodes: Ints, costs: Floats) -> Floats:
        """A row per node, no column of which rises along an arc by more than the arc's cost."""
        starts = np.flatnonzero(np.diff(self.tails * len(self.xy) + self.heads, prepend=-1))
        ends = self.tails[starts].astype(np.int32), self.heads[starts].astype(np.int32)
        least = np.minimum.reduceat(costs, starts) + 1e-9
        graph = csr_array((least, ends), shape=(len(self.xy),) * 2)
        angles = np.arange(LANDMARKS) * 2 * np.pi / LANDMARKS
        outmost = nodes[(self.xy[nodes] @ [np.cos(angles), np.sin(angles)]).argmax(axis=0)]
        away, toward = (dijkstra(arcs, indices=outmost) for arcs in (graph, graph.T))
        return np.ascontiguousarray(
            np.nan_to_num(np.vstack([away, -toward]).T, posinf=1e9, neginf=-1e9)
        )


@kernel
def _route(
    firsts: Ints, tails: Ints, heads: Ints, costs: Floats, bounds: Floats, rows: Floats, asked: Ints
) -> Floats:
    """For each start, end and row of costs asked, the sum of the rows of the route's arcs."""
    found = np.zeros((len(asked), rows.shape[1]))
    best, by = np.zeros(len(bounds)), np.zeros(len(bounds), np.int64)
    seen, done = np.full(len(bounds), -1), np.full(len(bounds), -1)
    for trip in range(len(asked)):
        start, end, cost = asked[trip, 0], asked[trip, 1], costs[asked[trip, 2]]
        best[start], seen[start] = 0.0, trip
        heap = [(0.0, start)]
        while len(heap) and done[end] != trip:
            node = heapq.heappop(heap)[1]
            if done[node] == trip:
                continue
            done[node] = trip
            for arc in range(firsts[node], firsts[node + 1]):
                head, time = heads[arc], best[node] + cost[arc]
                if done[head] != trip and (seen[head] != trip or time < best[head]):
                    best[head], by[head], seen[head] = time, arc, trip
                    left = 0.0
                    for k in range(bounds.shape[1]):
                        left = max(left, bounds[end, k] - bounds[head, k])
                    heapq.heappush(heap, (time + left, head))
        node = end if done[end] == trip else start
        while node != start:
            for k in range(rows.shape[1]):
                found[trip, k] += rows[by[node], k]
            node = tails[by[node]]
        if done[end] != trip:
            for k in range(rows.shape[1]):
                found[trip, k] = np.nan
    return found
