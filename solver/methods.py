"""Which function solves which objective by which method, and which requests are refused."""

from collections.abc import Callable
from importlib import import_module

from .control import Control
from .errors import InputError
from .options import Options
from .plan import Outcome
from .problem import Problem

Method = Callable[[Problem, Options, Control], Outcome]

# Modules load on first use, which keeps a small solve quick to start.
METHODS = {
    ("lexminimax", "exact"): "minimax.exact:solve_exact",
    ("lexminimax", "alex"): "minimax.alex:solve_alex",
    ("lexminimax", "olex"): "models.olex:solve_olex",
    ("lexminimax", "reagg-v1"): "minimax.reaggregation:solve_reaggregated",
    ("lexminimax", "reagg-v2"): "minimax.reaggregation:solve_reaggregated",
    ("center", "exact"): "minimax.center:solve_center",
    ("median", "exact"): "median.exact:solve_median",
    ("median", "pmbbdual"): "median.pmbbdual:solve_pmbbdual",
    ("median", "reagg-v1"): "median.reaggregation:solve_reaggregated",
    ("median", "reagg-v2"): "median.reaggregation:solve_reaggregated",
}


def find_method(problem: Problem, options: Options) -> Method:
    """The function for a request, or an InputError that names the alternative."""
    objective, method = options.objective, options.method
    methods = [m for o, m in METHODS if o == objective]
    if not methods:
        known = ", ".join(dict.fromkeys(o for o, _ in METHODS))
        raise InputError(f"There is no objective {objective!r}; use one of {known}.")
    if method not in methods:
        raise InputError(
            f"The objective {objective} has no method {method!r}; use {' or '.join(methods)}."
        )
    if problem.p is None:
        raise InputError(f"The objective {objective} needs the number of sites; give p.")
    module, name = METHODS[objective, method].split(":")
    function: Method = getattr(import_module(f".{module}", __package__), name)
    return function
