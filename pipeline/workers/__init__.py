"""Where work is done: in this process, unless a scheduler is named."""

from collections.abc import Iterator
from contextlib import contextmanager

from evenreach.solver import InputError

from .local import Workers

__all__ = ["Workers", "open_workers"]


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
