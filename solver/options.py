"""How to solve: the objective, the method and their settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral, Real

from .classes import Classes
from .errors import InputError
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
    within: the distance that counts as covered, for the cover objective.
    power: the convex scale g(d) = d ** power of scaled-median and partial-lexminimax.
    exchange: pMBBDual takes the first or the best admissible exchange.
    start: the site ids of a plan to start from.
    percentile: be fair to this share of the people, in percent; the farthest others are exempt.
    backup: 2 judges each point by its second nearest site.
    budget: in place of p, the most that the opening costs of all open sites may add up to.
    site_capacity, min_size: the most and the fewest people of a site that states none.
    assign: where sites have such limits, people are `directed` to a site or go to the `nearest`.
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

    def __post_init__(self) -> None:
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
        sized = problem.capacities is not None or self.site_capacity or self.min_size
        if self.model or not sized:
            return self.model or "uflp"
        return "cflp" if self.objective == "cost" else "sscflp"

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
