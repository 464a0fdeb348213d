"""Facility location on arrays and sparse graphs. Only the names listed here are public."""

from . import kernel_cache  # noqa: F401 - before any kernel is defined
from .api import evaluate, solve
from .distances import Distances, MatrixDistances, NetworkDistances, PlanarDistances
from .errors import InfeasibleError, InputError
from .formats import read_benchmark
from .options import Options
from .plan import Plan
from .problem import Problem
from .tradeoff.frontier import frontier
from .tradeoff.result import Frontier, FrontierPoint

__all__ = [
    "Distances",
    "Frontier",
    "FrontierPoint",
    "InfeasibleError",
    "InputError",
    "MatrixDistances",
    "NetworkDistances",
    "Options",
    "Plan",
    "PlanarDistances",
    "Problem",
    "evaluate",
    "frontier",
    "read_benchmark",
    "solve",
]
