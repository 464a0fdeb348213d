"""Where work is done: in this process, unless a scheduler is named (see cluster.py)."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from evenreach.solver import InputError

T = TypeVar("T")


class Workers:
    """This process. It does each task when the result is asked for."""

    def share(self, value: object) -> None:
        """Announce a large value that many tasks refer to."""

    def submit(self, task: Callable[[], T]) -> Callable[[], T]:
        """Hand in a task. Calling what is returned waits for its result."""
        return task

    def relay(self, listener: Callable[[Any], None]) -> Callable[[Any], None]:
        """A function through which a task, wherever it runs, sends messages to `listener`."""
        return listener

    def map(self, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        return (self.submit(partial(function, item))() for item in items)


@contextmanager
def open_workers(scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        yield Workers()
        return
    try:
        from .cluster import connect
    except ImportError as error:
        raise InputError(
            f"A scheduler needs dask.distributed ({error}). Install evenreach with its extra "
            "`cluster`, or run `pip install 'dask[distributed]'`."
        ) from None
    with connect(scheduler) as cluster:
        yield cluster
