"""How to solve: the objective, the method and their settings."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..settings.declaration import OPTIONS, Declaration
from ..settings.setting import check_settings
from ..util import Floats, Ints, indices
from .classes import TOLERANCE, Classes
from .conditions import Budget, Conditions, Sizes
from .problem import Problem


@dataclass(frozen=True, kw_only=True)
class Options(Declaration):
    __doc__ = "The settings of a solve. A bare distance is in the problem's unit.\n\n" + "\n".join(
        f"{name}: {declared.help}" for name, declared in OPTIONS.items()
    )

    def __post_init__(self) -> None:
        check_settings(self)
        if (self.min_size or 0) > (self.site_capacity or math.inf):
            raise InputError(
                f"min_size is {self.min_size:,.12g}, above the site_capacity of "
                f"{self.site_capacity:,.12g}. Lower the one or raise the other."
            )
        if any(a >= b for a, b in pairwise(self.breaks)):
            raise InputError(f"breaks is {list(self.breaks)}; give rising distances from 0 up.")
        if self.breaks and self.resolution is not None:
            raise InputError("Both breaks and resolution are given; keep one of them.")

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


def trip_limit(options: Options) -> float:
    """The longest trip that counts as within the options' distance."""
    return math.inf if options.within is None else options.within * (1 + TOLERANCE)


def start_of(problem: Problem, options: Options) -> Ints:
    """The sites that the options start from, if any."""
    return np.unique(indices(problem.site_indices(options.start)))


def is_standard(problem: Problem, options: Options) -> bool:
    """Whether the question is for the fewest or cheapest sites with people near enough."""
    return options.objective == "cover" and problem.p is None and options.budget is None
