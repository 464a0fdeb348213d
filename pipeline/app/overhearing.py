"""The warnings that the command would print, for a planner who sees only the page."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Listener(logging.Handler):
    def __init__(self, heard: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._heard, self._thread = heard, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread and record.getMessage() not in self._heard:
            self._heard.append(record.getMessage())


@contextmanager
def overhearing(heard: list[str]) -> Iterator[None]:
    """Add this thread's warnings to a list."""
    logger, listener = logging.getLogger("evenreach"), _Listener(heard)
    logger.addHandler(listener)
    try:
        yield
    finally:
        logger.removeHandler(listener)
