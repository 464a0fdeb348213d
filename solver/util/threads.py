"""Share a loop among the cores. Results never depend on the number of threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

from .errors import InputError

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


def in_slices(work: Callable[[slice], T], count: int, *, least: int = 1) -> list[T]:
    """Call `work` on slices of range(count), each of at least `least` items, in parallel.

    This pays only where `work` releases the GIL, as numba kernels with nogil=True do.
    """
    threads = max(1, min(thread_count(), count // max(least, 1)))
    if threads == 1:
        return [work(slice(0, count))]
    cuts = [count * k // threads for k in range(threads + 1)]
    first, *others = (slice(start, stop) for start, stop in pairwise(cuts))
    with ThreadPoolExecutor(threads - 1) as pool:
        futures = [pool.submit(work, part) for part in others]
        return [work(first), *(future.result() for future in futures)]


def each(work: Callable[[Any], T], items: Sequence[Any], *, parallel: bool = True) -> list[T]:
    """Call `work` on each item, a thread taking the next as soon as it is free."""
    threads = min(thread_count(), len(items)) if parallel else 1
    if threads <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
