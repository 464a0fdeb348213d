"""A clock that stands still while kernels compile, so that a time limit means the same each run."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_pauses, _paused_at, _lost = 0, 0.0, 0.0


def clock() -> float:
    with _lock:
        return (_paused_at if _pauses else time.perf_counter()) - _lost


def is_paused() -> bool:
    return _pauses > 0


@contextmanager
def paused() -> Iterator[None]:
    global _pauses, _paused_at, _lost
    with _lock:
        if not _pauses:
            _paused_at = time.perf_counter()
        _pauses += 1
    try:
        yield
    finally:
        with _lock:
            _pauses -= 1
            if not _pauses:
                _lost += time.perf_counter() - _paused_at
