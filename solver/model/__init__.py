"""The question and its answer: the problem, options, conditions, distance classes and the plan."""

from .classes import TOLERANCE, UNREACHABLE, Classes
from .conditions import Budget, Conditions, Sizes, with_kept
from .discrete import DiscreteProblem
from .facility import Allocation, Bounded, Facility, flows
from .options import Options, is_standard, start_of, trip_limit
from .plan import Outcome, Plan
from .problem import Problem, kept_among

__all__ = [
    "TOLERANCE", "UNREACHABLE", "Allocation", "Bounded", "Budget", "Classes", "Conditions",
    "DiscreteProblem", "Facility", "Options", "Outcome", "Plan", "Problem", "Sizes", "flows",
    "is_standard", "kept_among", "start_of", "trip_limit", "with_kept",
]  # fmt: skip
