"""The general location problem (1) of Gadegaard, Klose and Nielsen, as dense matrices."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .errors import InfeasibleError
from .plan import Flows
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    """Open sites and trips. A trip's row is a position among the problem's customers."""

    sites: Ints
    rows: Ints
    columns: Ints
    shares: Floats
    cost: float
    bottleneck: float


class Result(NamedTuple):
    """The best solution found. None, if proven, means that there is none."""

    solution: Solution | None
    proven: bool
    bound: float


@dataclass(frozen=True, eq=False)
class Facility:
    """A row per customer and a column per candidate.

    costs: of serving a customer in full (c_ij); infinite where the trip is not allowed.
    times: the distances (t_ij). opening: the fixed charges (f_i).
    capacities: None where sites have no limit (s_i). single: no demand may be split.
    """

    problem: Problem
    costs: Floats
    times: Floats
    opening: Floats
    capacities: Floats | None
    single: bool

    @classmethod
    def of(cls, problem: Problem, model: str, *, priced: bool = False) -> "Facility":
        """With `priced`, the problem's own costs apply; else the cost is people times distance."""
        times = problem.distances.rows(problem.customers)
        costs = times * problem.weights[problem.customers, None]
        opening = np.zeros(times.shape[1])
        if priced and problem.service_costs is not None:
            costs = np.where(np.isinf(times), np.inf, problem.service_costs[problem.customers])
        if priced and problem.opening_costs is not None:
            opening = problem.opening_costs
        capacities = None if model == "uflp" else problem.capacities
        return cls(problem, costs, times, opening, capacities, model == "sscflp")

    @property
    def weights(self) -> Floats:
        return self.problem.weights[self.problem.customers]

    @property
    def demands(self) -> Floats:
        demands = self.problem.demands
        return self.weights if demands is None else demands[self.problem.customers]

    def within(self, limit: float) -> "Facility":
        """The same problem with no trip longer than a limit: the paper's Lemma 1."""
        return replace(self, costs=np.where(self.times <= limit, self.costs, np.inf))

    def below(self, limit: float) -> "Facility":
        """The same problem with every trip shorter than a limit."""
        return self.within(float(np.nextafter(limit, -np.inf)))

    def serve(self, sites: Ints) -> Solution:
        """Without capacities: each customer takes its cheapest site, and of those the nearest."""
        sites = np.unique(sites)
        costs = self.costs[:, sites]
        cheapest = costs == costs.min(axis=1, keepdims=True)
        columns = sites[np.where(cheapest, self.times[:, sites], np.inf).argmin(axis=1)]
        return self.solution(sites, np.arange(len(columns)), columns, np.ones(len(columns)))

    def solution(self, sites: Ints, rows: Ints, columns: Ints, shares: Floats) -> Solution:
        """Price some trips. Where p is free, a site that nobody uses stays closed if it may."""
        problem = self.problem
        if problem.p is None:
            needed = np.union1d(columns, problem.required).astype(np.int64)
            missing = problem.min_kept - np.isin(needed, problem.existing).sum()
            idle = np.setdiff1d(np.intersect1d(sites, problem.existing), needed).astype(np.int64)
            idle = idle[np.argsort(self.opening[idle], kind="stable")]
            sites = np.union1d(needed, idle[: max(missing, 0)])
        cost = float(self.opening[sites].sum() + np.sum(self.costs[rows, columns] * shares))
        return Solution(sites, rows, columns, shares, cost, float(self.times[rows, columns].max()))

    def flows(self, solution: Solution) -> Flows:
        return Flows(self.problem.customers[solution.rows], solution.columns, solution.shares)

    def check(self) -> None:
        """Name the causes of infeasibility that need no search."""
        problem, allowed = self.problem, np.isfinite(self.costs)
        if not allowed.any(axis=1).all():
            point = problem.point_ids[problem.customers[allowed.any(axis=1).argmin()]]
            raise InfeasibleError(
                f"No candidate can serve demand point {point!r}. Add one that it can reach."
            )
        if self.capacities is None:
            return
        offered = np.where(allowed, self.capacities, 0.0)
        room = offered.max(axis=1) if self.single else offered.sum(axis=1)
        row = int(np.argmax(self.demands - room))
        if _exceeds(self.demands[row], room[row]):
            raise InfeasibleError(
                f"Demand point {problem.point_ids[problem.customers[row]]!r} needs "
                f"{self.demands[row]:,.12g}, and the sites it reaches offer {room[row]:,.12g} at "
                "most. Raise a capacity" + (", or split the point." if self.single else ".")
            )
        free = np.sort(np.delete(self.capacities, list(problem.required)))[::-1]
        totals = np.cumsum(np.r_[self.capacities[list(problem.required)], free])
        demand, count = self.demands.sum(), problem.p or len(totals)
        if _exceeds(demand, totals[count - 1]):
            least = int(np.searchsorted(totals, demand)) + 1
            raise InfeasibleError(
                f"The demand is {demand:,.12g}, and {count} sites hold {totals[count - 1]:,.12g} "
                "at most. Raise the capacities"
                + (
                    f", or p to at least {least}."
                    if least <= len(totals)
                    else " or add candidates."
                )
            )

    def infeasible(self) -> InfeasibleError:
        """The error for a search that proved that there is no plan."""
        count = "" if self.problem.p is None else f" of {self.problem.p} sites"
        if self.capacities is None:
            return InfeasibleError(
                f"No plan{count} can serve everyone. Raise p, or keep fewer sites."
            )
        mends = ["Raise the capacities"]
        mends += ["raise p"] * (self.problem.p is not None)
        mends += ["let a demand be split (model cflp)"] * self.single
        return InfeasibleError(
            f"No plan{count} serves everyone within the capacities, although their total would "
            f"do. {', or '.join(mends)}."
        )


def cheaper(cost: float, other: float) -> bool:
    """Whether a cost is lower than another by more than the solver's noise."""
    return cost < other - 1e-9 * cost


def _exceeds(demand: float, capacity: float) -> bool:
    return demand > capacity * (1 + 1e-9)
