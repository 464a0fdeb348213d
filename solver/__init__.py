"""Facility location on arrays and sparse graphs. Only the names listed here are public."""

from .api import evaluate, solve
from .distances import Distances, MatrixDistances, NetworkDistances, PlanarDistances
from .formats import read_benchmark
from .model.options import Options
from .model.plan import Plan
from .model.problem import Problem
from .tradeoff.frontier import frontier
from .tradeoff.result import Frontier, FrontierPoint
from .util.errors import InfeasibleError, InputError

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
