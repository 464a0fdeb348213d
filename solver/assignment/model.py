"""The assignment MIP: Ogryczak's constraints (2) to (7), with room for more.

HiGHS works within tolerances, which a weight of ten million turns into whole people. So limits on
whole numbers are written digit by digit, every plan is checked again outside HiGHS, and a large
optimum counts as proven only once a second model shows that nothing is less.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..model import Allocation, Bounded, Facility, Sizes
from ..selection.solution import RELATIVE_TOLERANCE
from ..util import Bools, Control, Floats, Ints, highs, whole_numbers
from .directing import direct

TOLERANCE = 1e-7  # a tenth of HiGHS's default for a MIP
SETTINGS: dict[str, Any] = {"mip_feasibility_tolerance": TOLERANCE}
TRUSTED = 2**20  # up to it, the tolerance cannot hide a unit of a whole number
BASE = 2**12  # of the digits of a large limit, well below what is trusted
MAX_DOUBTS = 50  # a guard: plans excluded one by one before a proof is given up

Term = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows counted from 0, variables, coefficients


class Assignment:
    """A variable per site (y_i), then one per allowed trip (x_ij), then any that are added.

    sum_i x_ij = 1,  x_ij <= y_i,  sum_j d_j x_ij <= s_i y_i,  sum_i y_i = p.
    """

    def __init__(self, facility: Facility, *, whole_trips: bool = False) -> None:
        self.facility, sizes = facility, facility.sizes
        allowed = np.isfinite(facility.costs)
        if sizes is not None and sizes.single:
            allowed &= sizes.demands[:, None] <= sizes.most
        self.rows, self.columns = np.nonzero(allowed)
        self.lower, self.upper = np.zeros(0), np.zeros(0)
        self._integer = np.zeros(0, dtype=bool)
        self._entries: tuple[tuple[Ints, Ints, Floats], ...] = ()
        self._row_lower, self._row_upper = np.zeros(0), np.zeros(0)
        self._whole = whole_trips if sizes is None else sizes.single
        self._split = sizes is not None and not sizes.single
        self.sites = self.add_variables(allowed.shape[1], integer=True)
        self.trips = self.add_variables(len(self.rows), integer=self._whole)
        self.add_rows(len(allowed), [(self.rows, self.trips, 1)], lower=1, upper=1)
        each = np.arange(len(self.trips))
        self.add_rows(len(each), [(each, self.trips, 1), (each, self.columns, -1)], upper=0)
        self._add_site_rules()
        if sizes is not None:
            self._add_sizes(sizes)
        if sizes is not None and sizes.nearest:
            self._add_nearest(allowed)

    @property
    def costs(self) -> Floats:
        """The objective of least cost, over the sites and trips."""
        return np.r_[self.facility.opening, self.facility.costs[self.rows, self.columns]]

    @property
    def times(self) -> Floats:
        """The length of each trip."""
        return self.facility.times[self.rows, self.columns]

    def copy(self) -> "Assignment":
        other = copy(self)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        return other

    def add_variables(
        self, count: int, *, integer: bool, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0
    ) -> Ints:
        first = len(self.lower)
        self.lower = np.r_[self.lower, np.broadcast_to(lower, count)]
        self.upper = np.r_[self.upper, np.broadcast_to(upper, count)]
        self._integer = np.r_[self._integer, np.full(count, integer)]
        return np.arange(first, first + count)

    def add_rows(
        self, count: int, terms: list[Term], *, lower: float = -np.inf, upper: float = np.inf
    ) -> None:
        """Scalars in a term are broadcast."""
        rows, variables, values = _entries(terms)
        self._entries += ((rows + len(self._row_lower), variables, values),)
        self._row_lower = np.r_[self._row_lower, np.full(count, lower)]
        self._row_upper = np.r_[self._row_upper, np.full(count, upper)]

    def add_limits(self, count: int, terms: list[Term], most: float) -> None:
        """Rows of whole numbers on 0-1 variables, which hold to the unit however large they are.

        Each digit of the coefficients gets a row, and passes a whole carry on to the next.
        """
        rows, variables, values = _entries(terms)
        each, carried, base, span = np.arange(count), list[Term](), TRUSTED // 4, np.zeros(count)
        while np.abs(values).max(initial=0) > base:
            base, digits = BASE, np.fmod(values, BASE)
            span = np.ceil((np.bincount(rows, np.abs(digits), count) + span) / BASE) + 1
            carry = self.add_variables(count, integer=True, lower=-span, upper=span)
            place: list[Term] = [(rows, variables, digits), *carried, (each, carry, -BASE)]
            self.add_rows(count, place, upper=most % BASE)
            values, most, carried = (values - digits) / BASE, most // BASE, [(each, carry, 1)]
        self.add_rows(count, [(rows, variables, values), *carried], upper=most)

    def fix_sites(self, sites: Ints) -> None:
        self.lower[self.sites] = self.upper[self.sites] = np.isin(self.sites, sites)

    def exclude(self, sites: Ints) -> None:
        """Forbid exactly this set of sites."""
        signs = np.where(np.isin(self.sites, sites), 1, -(self.facility.problem.p is None))
        self.add_rows(1, [(0, self.sites, signs)], upper=len(sites) - 1)

    def search(self, control: Control, settings: Mapping[str, Any], **hints: Any) -> Bounded:
        """A plan as cheap as HiGHS's settings ask. Only that there is none is proven."""
        result = self.run(self.costs, control, settings=settings, **hints)[0]
        return result._replace(proven=result.proven and result.solution is None)

    def minimise(self, objective: Floats, control: Control, **hints: Any) -> Bounded:
        """Variables past the end of `objective` cost nothing; with split demands it is `costs`."""
        result, values = self.run(objective, control, **hints)
        if result.solution is None or not result.proven:
            return result
        if self._split:
            return self._least_of_site_sets(result, control)
        if self._whole and float(objective @ values[: len(objective)]) > 0:
            return self._least_in_whole_numbers(objective, result, values, control)
        return result

    def _least_in_whole_numbers(
        self, objective: Floats, result: Bounded, values: Floats, control: Control
    ) -> Bounded:
        """Ask for a plan that is a unit cheaper, until there is none."""
        variables = np.flatnonzero(objective)
        numbers, unit, exact = whole_numbers(objective[variables])
        while (value := float(numbers @ values[variables])) > TRUSTED and exact:
            other = self.copy()
            other.upper[variables[numbers >= value]] = 0
            other.add_limits(1, [(0, variables, np.minimum(numbers, value))], value - 1)
            better, values = other.run(objective, control)
            if better.solution is None and better.proven:
                break
            if better.solution is None or not better.proven:
                bound = min(result.bound, value * unit * (1 - TOLERANCE))
                return Bounded(better.solution or result.solution, False, bound)
            result = better
        return result

    def _least_of_site_sets(self, result: Bounded, control: Control) -> Bounded:
        """The trips to given sites are exact, so try other sites while the bound leaves a doubt."""
        best = last = result.solution
        assert best is not None and last is not None
        other = self.copy()
        for _ in range(MAX_DOUBTS):
            if result.bound >= best.cost * (1 - RELATIVE_TOLERANCE / 100):
                return Bounded(best, True, best.cost)
            other.exclude(last.sites)
            more = other.run(self.costs, control, cutoff=best.cost)[0]
            last, result = more.solution or last, more._replace(bound=max(more.bound, result.bound))
            best = min(best, last, key=lambda solution: solution.cost)
            if not more.proven:
                break
        return Bounded(best, False, min(result.bound, best.cost))

    def run(
        self, objective: Floats, control: Control, start: Allocation | None = None,
        cutoff: float = np.inf, settings: Mapping[str, Any] | None = None,
    ) -> tuple[Bounded, Floats]:  # fmt: skip
        """HiGHS's verdict with its plan checked, and the variables' values.

        Solutions whose objective is above `cutoff` may be passed over.
        """
        model = self
        for _ in range(MAX_DOUBTS):
            if not control.remaining:
                break
            rows, variables, values = map(np.concatenate, zip(*model._entries, strict=True))
            shape = len(model._row_lower), len(model.lower)
            matrix = sparse.csc_array((values, (rows, variables)), shape=shape)
            matrix.eliminate_zeros()
            answer = highs.minimise(
                np.r_[objective, np.zeros(shape[1] - len(objective))],
                matrix, model._row_lower, model._row_upper, control,
                lower=model.lower, upper=model.upper, integer=model._integer,
                start=None if start is None else self._values(start),
                cutoff=cutoff * (1 + TOLERANCE), options={**SETTINGS, **(settings or {})},
            )  # fmt: skip
            proven, bound = answer.status in ("optimal", "infeasible"), max(answer.bound, 0.0)
            if answer.values is None:
                return Bounded(None, proven, bound), np.zeros(0)
            values = np.where(model._integer, np.round(answer.values), answer.values)
            sites = np.flatnonzero(values[self.sites])
            if self._whole and (matrix @ values > model._row_upper + 0.5).any():
                break
            if solution := self._solution(sites, values[self.trips], control):
                return Bounded(solution, proven, bound), values
            if not self._split:
                break
            model = model.copy()
            model.exclude(sites)  # only the tolerance let them hold the demand
        return Bounded(None, False, 0.0), np.zeros(0)

    def _add_site_rules(self) -> None:
        problem, budget = self.facility.problem, self.facility.conditions.budget
        self.lower[list(problem.required)] = 1
        if problem.p is not None:
            self.add_rows(1, [(0, self.sites, 1)], lower=problem.p, upper=problem.p)
        if problem.min_kept:
            self.add_rows(1, [(0, problem.existing, 1)], lower=problem.min_kept)
        if budget is not None:
            self.add_limits(1, [(0, self.sites, budget.costs)], budget.most)

    def _add_sizes(self, sizes: Sizes) -> None:
        demands, most, least, total = sizes.demands, sizes.most, sizes.least, sizes.total
        large = total > TRUSTED
        if self._split and large:  # eased past the tolerance; the trips are found exactly later
            ease, unit = 10 * TOLERANCE * total, total / TRUSTED
            demands, most, least = demands / unit, (most + ease) / unit, (least - ease) / unit
            total /= unit
        for sign, limits in [(1, most)] + [(-1, least)] * bool(sizes.least.any()):
            load = (self.columns, self.trips, sign * demands[self.rows])
            terms: list[Term] = [load, (self.sites, self.sites, -sign * limits)]
            if self._split:
                self.add_rows(len(limits), terms, upper=0)
            else:
                self.add_limits(len(limits), terms, 0)
        # Implied, but it gives the solver a knapsack to cut on.
        unit = np.ceil(total / TRUSTED) or 1.0
        self.add_rows(1, [(0, self.sites, np.ceil(most / unit))], lower=total / unit)

    def _add_nearest(self, allowed: Bools) -> None:
        """No trip passes an open site. `beyond` sums a customer's trips from one rank outwards."""
        times = self.facility.times
        rows, columns = np.nonzero(times <= times.max(axis=1, where=allowed, initial=-1)[:, None])
        order = np.lexsort((times[rows, columns], rows))
        rows, columns = rows[order], columns[order]
        new = np.r_[True, (np.diff(rows) != 0) | (np.diff(times[rows, columns]) != 0)]
        ranks = np.zeros(times.shape, dtype=np.int64)
        ranks[rows, columns] = rank = np.cumsum(new) - 1
        beyond = self.add_variables(int(new.sum()), integer=False)
        goes_on = np.r_[np.diff(rows[new]) == 0, False]
        inner, trips = np.flatnonzero(goes_on), (ranks[self.rows, self.columns], self.trips, -1)
        sums: list[Term] = [(rank[new], beyond, 1), (inner, beyond[inner + 1], -1), trips]
        self.add_rows(len(beyond), sums, lower=0, upper=0)
        passed = goes_on[rank]
        each = np.arange(passed.sum())
        terms: list[Term] = [(each, beyond[rank[passed] + 1], 1), (each, columns[passed], 1)]
        self.add_rows(len(each), terms, upper=1)

    def _values(self, start: Allocation) -> Floats:
        shares = np.zeros(self.facility.costs.shape)
        shares[start.rows, start.columns] = start.shares
        return np.r_[np.isin(self.sites, start.sites), shares[self.rows, self.columns]]

    def _solution(self, sites: Ints, trips: Floats, control: Control) -> Allocation | None:
        """The plan that HiGHS means, if it keeps every condition exactly."""
        facility, sizes = self.facility, self.facility.sizes
        if not facility.conditions.allow(sites):
            return None
        if self._split:
            return split_trips(facility, sites, control)
        if not self._whole:
            return facility.serve(sites)
        rows, columns = self.rows[trips > 0], self.columns[trips > 0]
        if len(rows) != len(facility.costs) or (sizes and not sizes.hold(sites, columns)):
            return None
        return facility.solution(sites, rows, columns, np.ones(len(rows)))


def split_trips(facility: Facility, sites: Ints, control: Control) -> Allocation | None:
    """The cheapest trips to given sites, where demands may be split."""
    assert facility.sizes is not None
    costs, times = facility.costs[:, sites].T, facility.times[:, sites].T
    if (shares := direct(costs, times, facility.sizes.among(sites), control)) is None:
        return None
    rows, positions = np.nonzero(shares.T)
    return facility.solution(sites, rows, sites[positions], shares[positions, rows])


def to_sites(facility: Facility, sites: Ints, allowed: Bools | None = None) -> Assignment:
    """The model of the trips to given sites, or of the `allowed` ones among them."""
    allowed = np.isin(np.arange(len(facility.opening)), sites) if allowed is None else allowed
    model = Assignment(replace(facility, costs=np.where(allowed, facility.costs, np.inf)))
    model.fix_sites(sites)
    return model


def _entries(terms: list[Term]) -> tuple[Ints, Ints, Floats]:
    parts = [np.broadcast_arrays(*map(np.atleast_1d, term)) for term in terms]
    rows, variables, values = map(np.concatenate, zip(*parts, strict=True))
    return rows, variables, values.astype(np.float64)
