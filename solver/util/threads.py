"""Share a loop among the cores. Results never depend on the number of threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from ..errors import InputError

T = TypeVar("T")


def thread_count() -> int:
    """EVENREACH_THREADS if it is set, else the cores that this process may use."""
    setting = os.environ.get("EVENREACH_THREADS", "")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"EVENREACH_THREADS is {setting!r}; use a whole number from 1 up.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def each(work: Callable[[Any], T], items: Sequence[Any], *, parallel: bool = True) -> list[T]:
    """Call `work` on each item, a thread taking the next as soon as it is free.

    This pays only where `work` releases the GIL, as the kernels do.
    """
    threads = min(thread_count(), len(items)) if parallel else 1
    if threads <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
