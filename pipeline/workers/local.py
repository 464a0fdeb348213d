"""Work done in this process, and the interface that a cluster shares."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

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
