"""A proof that no plan has everyone within a distance, by Benders cuts from Hall's theorem.

Let N(A) be the candidates within the distance of some customer in a set A. If demands may be
split, some open sites can serve everyone exactly where, for every A,

    the open sites in N(A) hold the demand of A, and
    the open sites outside N(all others) need no more than it for their least sizes.

A master MIP chooses sites under the cuts so far, and a transportation problem finds sets A that its
choice violates. Each cut is rounded to a whole number of sites, which no Lagrangian bound can do.
The rule of the nearest site plays no part, so the bound may be weak where that rule decides.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..assignment.transport import transport
from ..covering.bitsets import mask_of, undominated
from ..distances import Distances
from ..distances.columns import farthest_each
from ..distances.vicinity import nearest_work, table
from ..model import Conditions, Sizes
from ..util import Bools, Control, Floats, Ints, Stopped, highs

GRADES = 8  # a choice: presolve tells apart so many sizes of capacity, and of cost
ANY_PLAN = {"mip_rel_gap": 1.0}
# Measured on Luxembourg: the work per cut and candidate in presolve, and HiGHS's per entry of the
# dense master against that in an assignment model.
ENTRY_WORK, PACE = 1.5e-8, 0.2


class Cut(NamedTuple):
    """The `fewest` open sites that are `near` and the `demand` that they hold; or else the most
    open sites that are not near.
    """

    near: Bools
    fewest: int = 0
    demand: float = 0.0
    most_elsewhere: float = np.inf


class MasterPlan(NamedTuple):
    """The master's sites. Each stands for `counts` of them, with so much capacity together."""

    sites: Ints
    counts: Floats
    room: Floats


class HallCuts:
    """`distances` has a row per customer."""

    def __init__(
        self, conditions: Conditions, sizes: Sizes, distances: Distances, limit: float,
        control: Control,
    ) -> None:  # fmt: skip
        self.conditions, self.sizes, self.distances = conditions, sizes, distances
        self.limit, self.control = limit, control
        self.cuts = [self._capacity_cut(np.arange(distances.shape[0]))]

    def refutes(self) -> bool:
        """True is a proof. False says only that the cuts ran out; Stopped, that the work did."""
        while (choice := self._master()) is not None:
            known = len(self.cuts)
            trips = table(self.distances.transposed, choice.sites, self.control)
            self._cover(trips)
            self._relieve(choice, trips)
            if self.sizes.least.any():
                self._fill(choice, trips)
            if len(self.cuts) == known:
                return False
        return True

    def _master(self) -> MasterPlan | None:
        """Sites that keep all cuts, or None if there are none."""
        problem, budget, cuts = self.conditions.problem, self.conditions.budget, self.cuts
        near = np.array([cut.near for cut in cuts])
        sites, group = self._presolved(near)
        near, room = near[:, sites], np.zeros(len(sites))
        np.maximum.at(room, group, self.sizes.most)
        rows: list[tuple[Bools | Floats, float, float]] = [
            (np.ones(len(sites)), problem.p or 1, problem.p or np.inf),
            (np.isin(sites, problem.existing), problem.min_kept, np.inf),
        ]
        if budget is not None:
            costs = np.full(len(sites), np.inf)
            np.minimum.at(costs, group, budget.costs)
            rows.append((costs / max(budget.most, 1), 0, (budget.most + 0.5) / max(budget.most, 1)))
        for cut, inside in zip(cuts, near, strict=True):
            elsewhere = ~inside, 0, cut.most_elsewhere
            rows.append((inside, cut.fewest, np.inf) if cut.fewest else elsewhere)
            if cut.demand and inside.any() and np.ptp(room[inside]):
                rows.append((inside * np.minimum(room / cut.demand, 1), 1, np.inf))
        matrix, lower, upper = (1.0 * np.array(part) for part in zip(*rows, strict=True))
        found = highs.minimise(
            np.ones(len(sites)), sparse.csc_array(matrix), lower, upper, self.control,
            lower=np.isin(sites, problem.required), upper=np.bincount(group), integer=True,
            options=ANY_PLAN, pace=PACE,
        )  # fmt: skip
        if found.status == "infeasible":
            return None
        if found.values is None:
            raise Stopped
        counts = np.round(found.values)
        return MasterPlan(sites[counts > 0], counts[counts > 0], (counts * room)[counts > 0])

    def _presolved(self, near: Bools) -> tuple[Ints, Ints]:
        """The undominated candidates, and which of them stands for each candidate.

        One may open as often as it has followers, with their best capacity and cost.
        """
        problem, budget, count = self.conditions.problem, self.conditions.budget, near.shape[1]
        merits = [self.sizes.most] + ([] if budget is None else [-budget.costs])
        steps = np.linspace(0, 1, GRADES)
        grades = [merit >= np.unique(np.quantile(merit, steps))[:, None] for merit in merits]
        flags = np.vstack([near, *grades])
        order, leader = np.argsort(-flags.sum(axis=0), kind="stable"), np.arange(count)
        apart = [*problem.required, *(problem.existing if problem.min_kept else ())]
        every = mask_of(np.ones(len(flags), bool))
        undominated(mask_of(flags.T), order[~np.isin(order, apart)], every, leader)
        self.control.spend(2e-3 + ENTRY_WORK * flags.size)
        sites, group = np.unique(leader, return_inverse=True)
        return sites, group

    def _cover(self, trips: Floats) -> None:
        """A cut for each site's farthest customer beyond the limit."""
        nearest = trips.min(axis=0)
        beyond = np.flatnonzero(nearest > self.limit)
        for customer in farthest_each(beyond, nearest, trips.argmin(axis=0)):
            self.cuts.append(Cut(self._near(np.array([customer])), 1))

    def _relieve(self, choice: MasterPlan, trips: Floats) -> None:
        """Cuts for each cluster of full sites whose own customers are too many for it.

        Just enough of those customers make the strongest cut. Three orders pick them: far from the
        other sites, near any site of the cluster, and near all of them.
        """
        reach = trips <= self.limit
        full = self._full(reach, choice.room)
        for cluster in _clusters(full, reach & ~reach[~full].any(axis=0)):
            others, room = trips[~cluster].min(axis=0, initial=np.inf), choice.room[cluster].sum()
            own = np.flatnonzero(others > self.limit)
            if self.sizes.demands[own].sum() > room:
                inner = trips[cluster][:, own]
                for key in (-others[own], inner.min(axis=0), inner.max(axis=0)):
                    ranked = own[np.argsort(key, kind="stable")]
                    last = np.cumsum(self.sizes.demands[ranked]).searchsorted(room, side="right")
                    self.cuts.append(self._capacity_cut(ranked[: last + 1]))

    def _fill(self, choice: MasterPlan, trips: Floats) -> None:
        """Cuts for each cluster of sites that reach too few people for their least sizes."""
        least, demands, reach = self.sizes.least, self.sizes.demands, trips <= self.limit
        needs = choice.counts * least[choice.sites]
        for cluster in _clusters(~self._full(reach, needs), reach):
            ranked = np.argsort(trips[cluster].min(axis=0), kind="stable")
            few = np.cumsum(demands[ranked]).searchsorted(needs[cluster].sum())
            near = self._near(ranked[few:]) | (least == 0)
            people = demands[ranked[:few]].sum()
            most = np.cumsum(np.sort(least[~near])).searchsorted(people, "right")
            if choice.counts[~near[choice.sites]].sum() > most:
                self.cuts.append(Cut(near, most_elsewhere=int(most)))

    def _full(self, reach: Bools, room: Floats) -> Bools:
        """The sites on the customers' side of a minimum cut: more room there would serve more."""
        hashes = np.random.default_rng(0).integers(2**50, size=len(reach)) @ reach
        _, first, kind = np.unique(hashes, return_index=True, return_inverse=True)
        demands = np.bincount(kind, self.sizes.demands).astype(np.float64)
        costs = np.vstack([np.where(reach[:, first], 0, np.inf), demands])
        most = np.r_[room, demands.sum()]
        flow = transport(costs, demands, 0 * most, most, self.control)
        assert flow is not None  # the last row takes whoever is left
        self.control.spend(2e-8 * reach.size)
        return flow.potentials[:-1] > flow.potentials[-1] + 0.5

    def _capacity_cut(self, customers: Ints) -> Cut:
        near, demand = self._near(customers), float(self.sizes.demands[customers].sum())
        room = np.cumsum(-np.sort(-self.sizes.most[near]))
        return Cut(near, int(room.searchsorted(demand)) + 1, demand)

    def _near(self, customers: Ints) -> Bools:
        self.control.spend(nearest_work(self.distances.transposed, len(customers)))
        return self.distances.nearest_point(customers)[0] <= self.limit


def _clusters(among: Bools, reach: Bools) -> list[Bools]:
    """Some of the sites, split into the groups that share no customer."""
    customers = sparse.csr_array(reach & among[:, None])
    labels = connected_components(customers @ customers.T)[1]
    return [labels == label for label in np.unique(labels[among])]
