"""From a config to plans, maps and reports. Only the names listed here are public.

Each is imported on first use, since the geographic libraries are slow to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import (
        build_region,
        calibrate,
        compare,
        evaluate,
        export_network,
        frontier,
        plan_region,
        rollout,
        run_region,
        solve,
        verify,
    )
    from .instance import Instance
    from .roads.graphs import to_networkx
    from .running.results import Result
    from .running.run import Run
    from .storage import load_instance

__all__ = [
    "Instance",
    "Result",
    "Run",
    "build_region",
    "calibrate",
    "compare",
    "evaluate",
    "export_network",
    "frontier",
    "load_instance",
    "plan_region",
    "rollout",
    "run_region",
    "solve",
    "to_networkx",
    "verify",
]

_MODULES = dict.fromkeys(__all__, "api") | {
    "Instance": "instance",
    "Result": "running.results",
    "Run": "running.run",
    "load_instance": "storage",
    "to_networkx": "roads.graphs",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
