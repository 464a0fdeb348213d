"""Relocation search: move one site at a time to a candidate nearby, judged on all customers.

It needs no matrix. A round finds the distances from the nearby candidates to just the customers
who could use them, so it costs about the same for 10 sites as for 1,000.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..distances import Distances
from ..distances.columns import columns_below, insert_sites, nearest_sites
from ..distances.vicinity import nearest_work
from ..model import DiscreteProblem
from ..util import Control, Floats, Ints, Stopped, kernel

# Choices, not tuned: the candidates that a site tries in a round, near it and far from it, and a
# guard against endless small gains.
NEAR, FAR, MAX_ROUNDS = 16, 4, 30
ENTRY_WORK = 8e-9  # per customer and move, measured on Luxembourg

# Takes everyone's trips, the customers whom some moves concern, and a row of their trips for each
# move. The first row is for no move. Gives the row to take. A longer trip is never a gain.
Judge = Callable[[Floats, Ints, Floats], int]


def by_sum(cost: Callable[[Ints, Floats], Floats]) -> Judge:
    """For a sum over the customers. `cost` takes some of them and rows of their trips."""

    def judge(_: Floats, customers: Ints, moves: Floats) -> int:
        costs = cost(customers, moves)
        return int(costs.argmin()) if costs.min() < costs[0] * (1 - 1e-12) else 0

    return judge


def relocate(discrete: DiscreteProblem, sites: Ints, judge: Judge, control: Control) -> Ints:
    """As many sites, at least as good, that keep the kept sites, the moves and the allowance.

    With a backup of 2, trips are to the second nearest site.
    """
    search = _Relocation(discrete, sites, control)
    restless = set(sites.tolist())
    with suppress(Stopped):
        for _ in range(MAX_ROUNDS):
            if restless := restless - set(discrete.problem.required):
                control.check()
                restless = search.round(sorted(restless), judge)
    return np.sort(search.sites)


def nearby(distances: Distances, anchors: Ints, random: np.random.Generator) -> list[Ints]:
    """For each of some customers, candidates that are nearer to it than to the others.

    They are the nearest few and then ever sparser ones, so that a site can take a long step.
    """
    lengths, owners = distances.nearest_point(anchors)
    order = np.lexsort((lengths, owners))
    lists = []
    starts, ends = (np.searchsorted(owners[order], anchors + k) for k in (0, 1))
    for first, last in zip(starts, ends, strict=True):
        ranks = (last - first) ** ((np.arange(NEAR) + random.random(NEAR)) / NEAR)
        ranks = np.maximum(ranks.astype(np.int64), np.arange(NEAR))
        lists.append(order[first + ranks[ranks < last - first]])
    return lists


class _Relocation:
    """Each customer's nearest sites and its distances to them, one more than it needs.

    Within a round the lists can miss a site. So trips may seem too long, but never too short.
    """

    def __init__(self, discrete: DiscreteProblem, sites: Ints, control: Control) -> None:
        self.discrete, self.distances, self.backup = discrete, discrete.distances, discrete.backup
        self.sites, self.control, self.random = sites.copy(), control, np.random.default_rng(0)
        self.own_site = self.distances.nearest(discrete.candidates)[1]

    def round(self, restless: list[int], judge: Judge) -> set[int]:
        """Give each of these sites a try; returns those that moved, and their neighbours."""
        lengths, owners = nearest_sites(self.distances, self.sites, self.backup + 1, self.control)
        lists = self._destinations(restless, lengths[0], owners[0])
        columns = self._columns(np.unique(np.concatenate([restless, *lists])), lengths[-1])
        trips, stirred = lengths[self.backup - 1], set()
        for site, targets in zip(restless, lists, strict=True):
            self.control.check()
            targets = np.r_[site, self.discrete.replacing(self.sites, site, targets)]
            concerned = (owners == site).any(axis=0)
            for target in targets:
                concerned[columns[target][0]] = True
            customers = np.flatnonzero(concerned)
            rest, others = _without(site, lengths, owners, customers)
            offers = np.full((len(targets), len(customers)), np.inf)
            position = np.empty(len(trips), np.int64)
            position[customers] = np.arange(len(customers))
            for offer, target in zip(offers, targets, strict=True):
                offer[position[columns[target][0]]] = columns[target][1]
            moves = np.clip(offers, rest[-3] if self.backup > 1 else 0, rest[-2])
            moves[0] = trips[customers]
            self.control.spend(3e-4 + ENTRY_WORK * (moves.size + len(trips) / 10))
            if row := judge(trips, customers, moves):
                stirred |= {int(targets[row]), *others[0, moves[row] != moves[0]].tolist()}
                lengths[:, customers], owners[:, customers] = rest, others
                insert_sites(targets[[row]], customers, offers[[row]], lengths, owners)
                self.sites[self.sites == site] = targets[row]
        return stirred & set(self.sites.tolist())

    def _destinations(self, sites: list[int], trips: Floats, homes: Ints) -> list[Ints]:
        """Nearby candidates, a few where people travel most, and today's that have closed."""
        closed = np.setdiff1d(self.discrete.candidates, self.sites, assume_unique=True)
        if len(closed) <= NEAR + FAR:
            return [closed] * len(sites)
        order = np.lexsort((trips, homes))
        served, first = np.unique(homes[order], return_index=True)
        near = dict(zip(served, nearby(self.distances, order[first], self.random), strict=True))
        self.control.spend(nearest_work(self.distances, len(served)) + 3e-7 * len(closed))
        burden = np.cumsum(self.discrete.weights * np.where(np.isinf(trips), 0, trips))
        today, lists = closed[~self.discrete.is_new[closed]], []
        for site in sites:
            own = near.get(site, closed[:0])
            drawn = np.searchsorted(burden, self.random.random(NEAR + FAR - len(own)) * burden[-1])
            reopened = self.random.permutation(today)[:FAR]
            lists.append(np.unique(np.r_[own, self.own_site[drawn], reopened]))
        return [targets[targets >= 0] for targets in lists]

    def _columns(self, sites: Ints, limits: Floats) -> dict[int, tuple[Ints, Floats]]:
        """For each site, the customers who are nearer to it than their limit, and how near."""
        columns = columns_below(self.distances, sites, limits, self.control)
        parts = (np.split(part, columns.indptr[1:-1]) for part in (columns.indices, columns.data))
        return dict(zip(sites, zip(*parts, strict=True), strict=True))


@kernel
def _without(site: int, lengths: Floats, owners: Ints, customers: Ints) -> tuple[Floats, Ints]:
    """Some customers' lists with a site struck out."""
    shape = (len(lengths), len(customers))
    rest, others = np.full(shape, np.inf), np.full(shape, -1)
    for k, customer in enumerate(customers):
        kept = 0
        for rank in range(len(lengths)):
            if owners[rank, customer] != site:
                rest[kept, k], others[kept, k] = lengths[rank, customer], owners[rank, customer]
                kept += 1
    return rest, others
