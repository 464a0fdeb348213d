"""What a plan must keep to besides p: the sizes of its sites, and a budget."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InfeasibleError
from ..util import Floats, Ints, whole_numbers
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Sizes:
    """Demands per customer, and the most (s_i) and the least that each candidate may serve.

    All are whole numbers of `unit`, so that their sums are exact.
    single: no demand may be split. nearest: everyone goes to a nearest open site.
    """

    demands: Floats
    most: Floats
    least: Floats
    unit: float
    single: bool
    nearest: bool

    @classmethod
    def of(
        cls, problem: Problem, most: Floats, least: Floats, *, single: bool, nearest: bool
    ) -> "Sizes":
        demands = problem.weights if problem.demands is None else problem.demands
        demands = demands[problem.customers]
        total = float(demands.sum())
        # Any capacity from the total up is alike, and any least size above it.
        limits = np.r_[np.where(most < total, most, 0), np.where(least <= total, least, 0)]
        numbers, unit, exact = whole_numbers(np.r_[demands, limits])
        if single and not (exact and numbers.max() < 1e5):  # whole loads need no finer unit
            numbers, unit, exact = whole_numbers(demands)
        demands = numbers[: len(demands)].astype(np.float64)
        total = float(demands.sum())
        most, least = np.minimum(most / unit, total), np.minimum(least / unit, 2 * total + 1)
        most = np.minimum(np.floor(most + _slack(most, exact, len(demands))), total)
        least = np.clip(np.ceil(least - _slack(least, exact, len(demands))), 0, total + 1)
        return cls(demands, most, least, unit, single, nearest)

    @property
    def total(self) -> float:
        return float(self.demands.sum())

    def among(self, sites: Ints) -> "Sizes":
        return replace(self, most=self.most[sites], least=self.least[sites])

    def hold(self, sites: Ints, columns: Ints, leeway: float = 0.0) -> bool:
        """Whether the open sites keep their sizes, if each customer goes whole to one of them."""
        loads = np.bincount(columns, self.demands, len(self.most))[sites]
        least, most = self.least[sites] * (1 - leeway), self.most[sites] * (1 + leeway)
        return bool(((least <= loads) & (loads <= most)).all())

    def check(self, problem: Problem) -> None:
        """Name the causes of infeasibility that need no distances."""
        required, unfit = list(problem.required), self.least > self.most
        if unfit[required].any() or unfit.sum() > len(unfit) - (problem.p or 1):
            site = next(site for site in [*required, *np.flatnonzero(unfit)] if unfit[site])
            raise InfeasibleError(
                f"Site {problem.site_ids[site]!r} can serve {self.shown(self.most[site])} at most, "
                "which is below its least size. Lower that, or raise the capacity."
            )
        row = int(self.demands.argmax())
        if self.single and self.demands[row] > self.most.max():
            raise self.too_large(problem, row, self.most.max())
        room = np.r_[self.most[required], -np.sort(-np.delete(self.most * ~unfit, required))]
        totals, count = np.cumsum(room), problem.p or len(room)
        if self.total > totals[count - 1]:
            least = int(np.searchsorted(totals, self.total)) + 1
            raise InfeasibleError(
                f"The demand is {self.shown(self.total)}, and {count} sites hold "
                f"{self.shown(totals[count - 1])} at most. Raise the capacities"
                + (f", or p to at least {least}." if least <= len(room) else " or add candidates.")
            )
        needs = np.cumsum(np.r_[self.least[required], np.sort(np.delete(self.least, required))])
        count = problem.p or max(len(required), 1)
        if needs[count - 1] > self.total:
            most = int(np.searchsorted(needs, self.total, side="right"))
            raise InfeasibleError(
                f"The demand is {self.shown(self.total)}, and {count} sites need at least "
                f"{self.shown(needs[count - 1])}. Lower the least size"
                + (f", or p to at most {most}." if most >= max(len(required), 1) else ".")
            )

    def too_large(self, problem: Problem, row: int, room: float) -> InfeasibleError:
        return InfeasibleError(
            f"Demand point {problem.point_ids[problem.customers[row]]!r} needs "
            f"{self.shown(self.demands[row])}, and the sites it reaches offer {self.shown(room)} "
            "at most. Raise a capacity" + (", or split the point." if self.single else ".")
        )

    def shown(self, amount: float) -> str:
        return f"{amount * self.unit:,.12g}"


class Budget(NamedTuple):
    """Opening costs and the most that they may add up to, as whole numbers of one unit."""

    costs: Floats
    most: float

    @classmethod
    def of(cls, costs: Floats, most: float) -> "Budget":
        beyond = costs > most * (1 + 1e-12)
        numbers, unit, exact = whole_numbers(np.where(beyond, 0, costs))
        most = min(most / unit, float(numbers.sum()))
        most = math.floor(most + _slack(np.array(most), exact, len(costs)))
        return cls(np.where(beyond, most + 1, numbers).astype(np.float64), float(most))


@dataclass(frozen=True, eq=False)
class Conditions:
    """The problem holds p and the sites that must stay."""

    problem: Problem
    sizes: Sizes | None = None
    budget: Budget | None = None

    def allow(self, sites: Ints) -> bool:
        """Whether these distinct sites may be the open ones, whoever goes to them."""
        problem = self.problem
        return bool(
            len(sites) == (problem.p or max(len(sites), 1))
            and np.isin(problem.required, sites).all()
            and np.isin(sites, problem.existing).sum() >= problem.min_kept
            and (self.budget is None or self.budget.costs[sites].sum() <= self.budget.most)
        )

    def infeasible(self, within: float = math.inf) -> InfeasibleError:
        """The error for a search that proved that there is no plan."""
        problem, sizes = self.problem, self.sizes
        plan = "No plan" + f" of {problem.p} sites" * (problem.p is not None)
        plan += " within the budget" * (self.budget is not None)
        near = f" within {within:,.12g}" * math.isfinite(within)
        mends = ["raise within"] * bool(near) + ["raise the budget"] * (self.budget is not None)
        if sizes is None:
            mends += ["raise p"] * (problem.p is not None) + ["keep fewer sites"]
            fault = f"{plan} can serve everyone{near}."
        else:
            bounded, floored = bool((sizes.most < sizes.total).any()), bool(sizes.least.any())
            mends += ["raise the capacities"] * bounded + ["lower the least size"] * floored
            mends += ["raise p"] * (problem.p is not None and not floored)
            mends += ["let people be directed to a site"] * sizes.nearest
            mends += ["let a demand be split (model cflp)"] * (sizes.single and not sizes.nearest)
            limits = "sites' sizes" if floored else "capacities"
            enough = ", although their total would do" * (self.budget is None)
            fault = f"{plan} serves everyone{near} and keeps to the {limits}{enough}."
        mend = ", or ".join(mends or ["add candidates"])
        return InfeasibleError(f"{fault} {mend[0].upper()}{mend[1:]}.")


def with_kept(problem: Problem, sites: ArrayLike, costs: Floats | Ints) -> Ints:
    """Some sites with the required ones, and with the cheapest of today's while more must stay."""
    sites = np.union1d(sites, problem.required).astype(np.int64)
    others = np.setdiff1d(problem.existing, sites).astype(np.int64)
    missing = max(0, problem.min_kept - len(problem.existing) + len(others))
    return np.union1d(sites, others[np.argsort(costs[others], kind="stable")[:missing]])


def _slack(limits: Floats, exact: bool, count: int) -> Floats:
    """What keeps rounding from turning a sum that just meets its limit into one that does not."""
    return np.minimum(1e-12 * limits, 0.05) if exact else np.where(limits > 0, count, 0.0)
