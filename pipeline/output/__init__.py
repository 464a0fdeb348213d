"""What a planner looks at. Each name is imported on first use, since most need heavy libraries."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .annex import Annex
    from .brief import write_brief
    from .choice import list_choices
    from .comparison import compare_plans
    from .doubts import list_doubts
    from .frontier import write_frontier
    from .geopackage import write_geopackage
    from .labels import site_labels
    from .picture import write_map
    from .question import state_question
    from .radius import explain_radius
    from .report import write_report
    from .spreadsheets import write_tables
    from .trust import check_trust

__all__ = [
    "Annex",
    "check_trust",
    "compare_plans",
    "explain_radius",
    "list_choices",
    "list_doubts",
    "site_labels",
    "state_question",
    "write_brief",
    "write_frontier",
    "write_geopackage",
    "write_map",
    "write_report",
    "write_tables",
]

_MODULES = {
    "Annex": "annex",
    "check_trust": "trust",
    "compare_plans": "comparison",
    "explain_radius": "radius",
    "list_choices": "choice",
    "list_doubts": "doubts",
    "site_labels": "labels",
    "state_question": "question",
    "write_brief": "brief",
    "write_frontier": "frontier",
    "write_geopackage": "geopackage",
    "write_map": "picture",
    "write_report": "report",
    "write_tables": "spreadsheets",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
