"""Facility location on arrays and sparse graphs. Only the names listed here are public."""

from .api import evaluate, solve
from .distances import Distances, MatrixDistances, PlanarDistances
from .errors import InfeasibleError, InputError
from .formats import read_benchmark
from .models.curve import Frontier, FrontierPoint
from .models.frontier import frontier
from .network import NetworkDistances
from .options import Options
from .plan import Plan
from .problem import Problem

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
