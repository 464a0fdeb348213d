"""The general location problem (1) of Gadegaard, Klose and Nielsen, as dense matrices."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..distances.vicinity import table
from ..errors import InfeasibleError
from ..util import Control, Floats, Ints
from .conditions import Conditions, Sizes, with_kept
from .plan import Flows
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Allocation:
    """Open sites and trips. A trip's row is a position among the problem's customers."""

    sites: Ints
    rows: Ints
    columns: Ints
    shares: Floats
    cost: float
    bottleneck: float


class Bounded(NamedTuple):
    """The best solution found. None, if proven, means that there is none."""

    solution: Allocation | None
    proven: bool
    bound: float


@dataclass(frozen=True, eq=False)
class Facility:
    """A row per customer and a column per candidate.

    costs: of serving a customer in full (c_ij); infinite where the trip is not allowed.
    times: the distances (t_ij). opening: the fixed charges (f_i).
    """

    conditions: Conditions
    costs: Floats
    times: Floats
    opening: Floats

    @classmethod
    def of(cls, conditions: Conditions, control: Control, *, priced: bool = False) -> "Facility":
        """With `priced`, the problem's own costs apply; else the cost is people times distance."""
        problem = conditions.problem
        times = table(problem.distances, problem.customers, control)
        costs = times * problem.weights[problem.customers, None]
        opening = np.zeros(times.shape[1])
        if priced and problem.service_costs is not None:
            costs = np.where(np.isinf(times), np.inf, problem.service_costs[problem.customers])
        if priced and problem.opening_costs is not None:
            opening = problem.opening_costs
        return cls(conditions, costs, times, opening)._checked()

    @property
    def problem(self) -> Problem:
        return self.conditions.problem

    @property
    def sizes(self) -> Sizes | None:
        return self.conditions.sizes

    @property
    def weights(self) -> Floats:
        return self.problem.weights[self.problem.customers]

    def within(self, limit: float) -> "Facility":
        """The same problem with no trip longer than a limit: the paper's Lemma 1."""
        return replace(self, costs=np.where(self.times <= limit, self.costs, np.inf))

    def below(self, limit: float) -> "Facility":
        """The same problem with every trip shorter than a limit."""
        return self.within(float(np.nextafter(limit, -np.inf)))

    def serve(self, sites: Ints) -> Allocation:
        """Without capacities: each customer takes its cheapest site, and of those the nearest."""
        sites = np.unique(sites)
        costs = self.costs[:, sites]
        cheapest = costs == costs.min(axis=1, keepdims=True)
        columns = sites[np.where(cheapest, self.times[:, sites], np.inf).argmin(axis=1)]
        return self.solution(sites, np.arange(len(columns)), columns, np.ones(len(columns)))

    def solution(self, sites: Ints, rows: Ints, columns: Ints, shares: Floats) -> Allocation:
        """Price some trips. Where p is free, a site that nobody uses stays closed if it may."""
        problem = self.problem
        if problem.p is None:
            charges = self.conditions.budget.costs if self.conditions.budget else self.opening
            were_open = np.isin(np.arange(len(charges)), sites)
            sites = with_kept(problem, columns, np.where(were_open, charges, np.inf))
        cost = float(self.opening[sites].sum() + np.sum(self.costs[rows, columns] * shares))
        longest = float(self.times[rows, columns].max())
        return Allocation(sites, rows, columns, shares, cost, longest)

    def _checked(self) -> "Facility":
        """Name the causes of infeasibility that need no search."""
        problem, allowed = self.problem, np.isfinite(self.costs)
        if not allowed.any(axis=1).all():
            point = problem.point_ids[problem.customers[allowed.any(axis=1).argmin()]]
            raise InfeasibleError(
                f"No candidate can serve demand point {point!r}. Add one that it can reach."
            )
        if sizes := self.sizes:
            offered = np.where(allowed, sizes.most, 0.0)
            room = offered.max(axis=1) if sizes.single else offered.sum(axis=1)
            row = int(np.argmax(sizes.demands - room))
            if sizes.demands[row] > room[row]:
                raise sizes.too_large(problem, row, room[row])
            sizes.check(problem)
        return self


def flows(problem: Problem, solution: Allocation) -> Flows:
    return Flows(problem.customers[solution.rows], solution.columns, solution.shares)


def cheaper(cost: float, other: float) -> bool:
    """Whether a cost is lower than another by more than the noise of a sum."""
    return cost < other - 1e-13 * cost
