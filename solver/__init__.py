"""Facility location on arrays and sparse graphs. Only the names listed here are public.

Each is imported on first use, so that the settings can be read without numpy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from .api import evaluate, solve
    from .distances import Distances, MatrixDistances, NetworkDistances, PlanarDistances
    from .formats import read_benchmark
    from .model.options import Options
    from .model.plan import Plan
    from .model.problem import Problem
    from .tradeoff.frontier import frontier
    from .tradeoff.result import Frontier, FrontierPoint

__all__ = [
    "Distances", "Frontier", "FrontierPoint", "InfeasibleError", "InputError", "MatrixDistances",
    "NetworkDistances", "Options", "Plan", "PlanarDistances", "Problem", "evaluate", "frontier",
    "read_benchmark", "solve",
]  # fmt: skip

_MODULES = dict.fromkeys(__all__, "distances") | {
    "Frontier": "tradeoff.result", "FrontierPoint": "tradeoff.result", "Options": "model.options",
    "Plan": "model.plan", "Problem": "model.problem", "evaluate": "api", "solve": "api",
    "frontier": "tradeoff.frontier", "read_benchmark": "formats",
}  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
