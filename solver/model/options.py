"""How to solve: the objective, the method and their settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral, Real

import numpy as np

from ..util.arrays import Floats
from ..util.errors import InputError
from .classes import Classes
from .conditions import Budget, Conditions, Sizes
from .problem import Problem, listed


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of a solve. Distances are in the problem's units.

    objective, method: a pair from `methods.METHODS`.
    resolution: the width of a distance class; by default the problem's.
    breaks: the upper ends of a user's own classes, in place of a resolution.
    levels: stop once this many occupied classes are proven; for partial-lexminimax, its k.
    time_limit: stop after this many seconds.
    work_limit: stop after this much work, at the same place in every run. A unit takes one core
        about a second.
    epsilon: re-aggregation splits the aggregates this near to a site (ε).
    split: the most parts that an aggregate is split into (λ).
    initial_share: the share of the points kept at first; by default a tenth, 700 at most.
    max_share: re-aggregation stops when the aggregates outgrow this share of the points.
    max_iterations: re-aggregation stops after this many iterations.
    model: uflp sets capacities aside, cflp may split a demand, sscflp may not. Where there are
        capacities the default is cflp for the objective cost, and sscflp for the others.
    within: the distance that counts as covered, for cover; for median, the longest trip.
    power: the convex scale g(d) = d ** power of scaled-median and partial-lexminimax.
    exchange: pMBBDual takes the first or the best admissible exchange.
    start: the site ids of a plan to start from.
    percentile: be fair to this share of the people, in percent; the farthest others are exempt.
    backup: 2 judges each point by its second nearest site.
    budget: in place of p, the most that the opening costs of all open sites may add up to.
    site_capacity, min_size: the most and the fewest people of a site that states none.
    assign: where sites have such limits, people are `directed` to a site or go to the `nearest`.
    aversion: how much inequality weighs in the Kolm-Pollak measure; its paper writes -1 for 1.
    """

    objective: str = "lexminimax"
    method: str = "exact"
    resolution: float | None = None
    breaks: Sequence[float] = ()
    levels: int | None = None
    time_limit: float | None = None
    epsilon: float = 0.0
    split: int = 4
    initial_share: float | None = None
    max_share: float = 1.0
    max_iterations: int | None = None
    model: str | None = None
    within: float | None = None
    power: float = 2.0
    exchange: str = "best"
    start: Sequence[str] = ()
    work_limit: float | None = None
    percentile: float | None = None
    backup: int = 1
    budget: float | None = None
    site_capacity: float | None = None
    min_size: float | None = None
    assign: str = "directed"
    aversion: float = 1.0
    slack: float = 10.0
    minimise: str | None = None

    def __post_init__(self) -> None:
        aliases = {"fair": "lexminimax", "efficient": "median"}
        object.__setattr__(self, "objective", aliases.get(self.objective, self.objective))
        self._number("slack", "a percentage from 0 up, such as 10", least=0)
        if self.minimise not in (None, "sites", "cost"):
            raise InputError(f"minimise is {self.minimise!r}; use sites or cost.")
        for name in ("resolution", "time_limit", "work_limit", "site_capacity"):
            self._number(name, "a number above 0", above=0)
        for name in ("epsilon", "within", "budget", "min_size"):
            self._number(name, "a number from 0 up", least=0)
        for name in ("initial_share", "max_share"):
            self._number(name, "a share above 0, up to 1", above=0, most=1)
        for name in ("levels", "max_iterations"):
            self._number(name, "a whole number from 1 up", least=1, kind=Integral)
        self._number("split", "a whole number from 2 up", least=2, kind=Integral)
        self._number("power", "a number from 1 to 10", least=1, most=10)
        self._number("percentile", "a percentage above 0, up to 100, such as 99", above=0, most=100)
        self._number("aversion", "a number up to 10, such as 1", least=-10, most=10)
        self._number("backup", "1, or 2 for the second nearest", least=1, most=2, kind=Integral)
        if (self.min_size or 0) > (self.site_capacity or math.inf):
            raise InputError(
                f"min_size is {self.min_size:,.12g}, above the site_capacity of "
                f"{self.site_capacity:,.12g}. Lower the one or raise the other."
            )
        if self.assign not in ("directed", "nearest"):
            raise InputError(f"assign is {self.assign!r}; use directed or nearest.")
        if self.model not in (None, "uflp", "cflp", "sscflp"):
            raise InputError(f"model is {self.model!r}; use uflp, cflp or sscflp.")
        if self.exchange not in ("first", "best"):
            raise InputError(f"exchange is {self.exchange!r}; use first or best.")
        try:
            breaks = tuple(map(float, listed(self.breaks)))
        except (TypeError, ValueError):
            raise InputError(f"breaks is {self.breaks!r}; give a list of distances.") from None
        if not all(0 <= b < math.inf for b in breaks) or any(a >= b for a, b in pairwise(breaks)):
            raise InputError(f"breaks is {list(breaks)}; give rising distances from 0 up.")
        if breaks and self.resolution is not None:
            raise InputError("Both breaks and resolution are given; keep one of them.")
        object.__setattr__(self, "breaks", breaks)
        object.__setattr__(self, "start", listed(self.start))

    def classes(self, problem: Problem) -> Classes:
        """The distance classes that these options give a problem."""
        return Classes(self.resolution or problem.resolution, tuple(self.breaks))

    def model_for(self, problem: Problem) -> str:
        """The model that these options give a problem."""
        if self.model or not self.limits_sizes(problem):
            return self.model or "uflp"
        return "cflp" if self.objective == "cost" else "sscflp"

    def limits_sizes(self, problem: Problem) -> bool:
        """Whether capacities or least sizes are given, here or by the problem."""
        least = self.min_size or (problem.min_sizes is not None and problem.min_sizes.any())
        return bool(problem.capacities is not None or self.site_capacity or least)

    def sizes(self, problem: Problem) -> tuple[Floats, Floats]:
        """The most and the least that each candidate may serve: its own, or else the options'."""
        count = problem.distances.shape[1]
        most = np.full(count, np.inf) if problem.capacities is None else problem.capacities
        least = np.zeros(count) if problem.min_sizes is None else problem.min_sizes
        most = np.where(np.isinf(most), self.site_capacity or np.inf, most)
        return most, np.where(least == 0, self.min_size or 0.0, least)

    def conditions(self, problem: Problem) -> Conditions:
        model, sizes, budget = self.model_for(problem), None, None
        if model != "uflp":
            single, nearest = model == "sscflp", self.assign == "nearest"
            sizes = Sizes.of(problem, *self.sizes(problem), single=single, nearest=nearest)
        if self.budget is not None:
            assert problem.opening_costs is not None
            budget = Budget.of(problem.opening_costs, self.budget)
        return Conditions(problem, sizes, budget)

    def _number(
        self,
        name: str,
        wanted: str,
        *,
        above: float = -math.inf,
        least: float = -math.inf,
        most: float = 1e300,
        kind: type = Real,
    ) -> None:
        value = getattr(self, name)
        if value is None and getattr(Options, name) is None:
            return
        right_kind = isinstance(value, kind) and not isinstance(value, bool)
        if not (right_kind and value > above and least <= value <= most):
            raise InputError(f"{name} is {value!r}; use {wanted}.")
