"""The assignment MIP: Ogryczak's constraints (2) to (7), with room for more."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import highs
from ..arrays import Bools, Floats, Ints
from ..control import Control
from ..facility import Facility, Result, Solution

LEAST_SHARE = 1e-7  # a smaller flow is the solver's noise

# HiGHS's default lets a large weight turn a nearly integral variable into a whole person.
SETTINGS: dict[str, Any] = {"mip_feasibility_tolerance": 1e-7}


class Assignment:
    """A variable per site (y_i), then one per allowed trip (x_ij), then any that are added.

    sum_i x_ij = 1,  x_ij <= y_i,  sum_j d_j x_ij <= s_i y_i,  sum_i y_i = p.
    """

    def __init__(self, facility: Facility, *, whole_trips: bool = False) -> None:
        self.facility = facility
        allowed = np.isfinite(facility.costs)
        if facility.capacities is not None and facility.single:
            allowed &= facility.demands[:, None] <= facility.capacities * (1 + 1e-9)
        self.rows, self.columns = np.nonzero(allowed)
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self._integer = np.zeros(0, dtype=bool)
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._row_lower: list[Floats] = []
        self._row_upper: list[Floats] = []
        self._height = 0
        self._whole = whole_trips or facility.single
        self.sites = self.add_variables(allowed.shape[1], integer=True)
        self.trips = self.add_variables(len(self.rows), integer=self._whole)
        self.add_rows(len(allowed), [(self.rows, self.trips, 1)], lower=1, upper=1)
        each = np.arange(len(self.trips))
        self.add_rows(len(each), [(each, self.trips, 1), (each, self.columns, -1)], upper=0)
        self._add_site_rules()
        if facility.capacities is not None:
            self._add_capacities(facility.capacities)

    @property
    def prices(self) -> Floats:
        """The objective of least cost, over the sites and trips."""
        return np.r_[self.facility.opening, self.facility.costs[self.rows, self.columns]]

    @property
    def times(self) -> Floats:
        """The length of each trip."""
        return self.facility.times[self.rows, self.columns]

    def add_variables(self, count: int, *, integer: bool, upper: float = 1.0) -> Ints:
        first = len(self.lower)
        self.lower = np.r_[self.lower, np.zeros(count)]
        self.upper = np.r_[self.upper, np.full(count, upper)]
        self._integer = np.r_[self._integer, np.full(count, integer)]
        return np.arange(first, first + count)

    def add_rows(
        self,
        count: int,
        terms: list[tuple[ArrayLike, ArrayLike, ArrayLike]],
        *,
        lower: float = -np.inf,
        upper: float = np.inf,
    ) -> None:
        """Each term is (rows counted from 0, variables, coefficients); scalars are broadcast."""
        for term in terms:
            rows, variables, values = np.broadcast_arrays(*map(np.asarray, term))
            self._entries.append((rows + self._height, variables, values.astype(np.float64)))
        self._row_lower.append(np.full(count, lower, dtype=np.float64))
        self._row_upper.append(np.full(count, upper, dtype=np.float64))
        self._height += count

    def cap_cost(self, most: float) -> None:
        prices = self.prices
        self.add_rows(1, [(0, np.arange(len(prices)), prices)], upper=most)

    def fix_sites(self, sites: Ints) -> None:
        self.lower[self.sites] = self.upper[self.sites] = np.isin(self.sites, sites)

    def minimise(
        self,
        objective: Floats,
        control: Control,
        *,
        start: Solution | Ints | None = None,
        cutoff: float = np.inf,
        settings: Mapping[str, Any] | None = None,
    ) -> Result:
        """Variables past the end of `objective` cost nothing. `start` may be sites alone.

        Solutions whose objective is above `cutoff` may be passed over.
        """
        if not control.remaining:
            return Result(None, False, 0.0)
        rows, variables, values = (np.concatenate(p) for p in zip(*self._entries, strict=True))
        width = len(self.lower)
        scale = _scale(objective)
        model = highs.new_model(
            np.r_[objective, np.zeros(width - len(objective))] / scale,
            sparse.coo_array((values, (rows, variables)), shape=(self._height, width)),
            np.concatenate(self._row_lower),
            np.concatenate(self._row_upper),
            lower=self.lower,
            upper=self.upper,
            integer=self._integer,
            options={**SETTINGS, "objective_bound": cutoff / scale, **(settings or {})},
        )
        answer = highs.run(model, control, start=None if start is None else self._values(start))
        solution = None if answer.values is None else self._solution(answer.values)
        return Result(solution, answer.status != "stopped", max(answer.bound * scale, 0.0))

    def _add_site_rules(self) -> None:
        problem = self.facility.problem
        self.lower[list(problem.required)] = 1
        if problem.p is not None:
            self.add_rows(1, [(0, self.sites, 1)], lower=problem.p, upper=problem.p)
        if problem.min_kept:
            self.add_rows(1, [(0, problem.existing, 1)], lower=problem.min_kept)

    def _add_capacities(self, capacities: Floats) -> None:
        demands = self.facility.demands
        capacities = np.minimum(capacities, demands.sum())
        load = (self.columns, self.trips, demands[self.rows])
        self.add_rows(len(capacities), [load, (self.sites, self.sites, -capacities)], upper=0)
        # Implied, but it gives the solver a knapsack to cut on.
        self.add_rows(1, [(0, self.sites, capacities)], lower=demands.sum())

    def _values(self, start: Solution | Ints) -> Floats:
        if not isinstance(start, Solution):
            return np.isin(self.sites, start).astype(np.float64)
        shares = np.zeros(self.facility.costs.shape)
        shares[start.rows, start.columns] = start.shares
        return np.r_[self._values(start.sites), shares[self.rows, self.columns]]

    def _solution(self, values: Floats) -> Solution:
        sites = np.flatnonzero(values[self.sites] > 0.5)
        if self.facility.capacities is None and not self._whole:
            return self.facility.serve(sites)
        shares = values[self.trips] * np.isin(self.columns, sites)
        used = shares > (0.5 if self._whole else LEAST_SHARE)
        rows, shares = self.rows[used], shares[used]
        shares /= np.bincount(rows, shares)[rows]
        return self.facility.solution(sites, rows, self.columns[used], shares)


def to_sites(facility: Facility, sites: Ints, allowed: Bools | None = None) -> Assignment:
    """The model of the trips to given sites, or of the `allowed` ones among them."""
    allowed = np.isin(np.arange(len(facility.opening)), sites) if allowed is None else allowed
    model = Assignment(replace(facility, costs=np.where(allowed, facility.costs, np.inf)))
    model.fix_sites(sites)
    return model


def _scale(objective: Floats) -> float:
    """A power of two that brings the costs into the range that suits HiGHS's tolerances."""
    largest = float(np.abs(objective).max(initial=0))
    if largest == 0 or 1 <= largest <= 2**30:
        return 1.0
    return 2.0 ** (np.ceil(np.log2(largest)) - (10 if largest < 1 else 30))
