"""Several outputs draw each plan, and several plans share an instance: work is done once."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(function: Function) -> Function:
    """Keep each result for as long as the first argument lives. It must not refer to that."""
    results: WeakKeyDictionary[Any, dict[tuple[Any, ...], Any]] = WeakKeyDictionary()

    @wraps(function)
    def recall(owner: Any, *others: Any) -> Any:
        known = results.setdefault(owner, {})
        if others not in known:
            known[others] = function(owner, *others)
        return known[others]

    return cast(Function, recall)
