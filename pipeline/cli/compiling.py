"""Compile the kernels on all cores, while the command reads, downloads and builds.

A kernel that is missing compiles at its first use in any case. Helper processes only get there
first: each claims the next warm-up, and marks it as done beside the compiled kernels.
"""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from evenreach.solver.util.clock import is_paused
from evenreach.solver.util.threads import thread_count

log = logging.getLogger(__name__)

COMMON = ("fair", "tree", "efficient")  # the warm-ups whose kernels every run needs
STEPS = (*COMMON, "roads", "build", "capacities", "matrices")
MAX_HELPERS = 4  # each holds its own numba, of about 300 MB
SHORT_RUN = 20  # seconds; a command that ends sooner has no use for the rarer kernels
SILENCE = 3  # seconds, after which a line shows that the compiling goes on
ONCE = "Compiling the solvers for this computer. This happens once, and counts for no time limit"


def compile_kernels() -> None:
    """Compile everything now, in this process and in helpers."""
    product = logging.getLogger("evenreach")
    level = product.level
    log.setLevel(log.getEffectiveLevel())
    product.setLevel(logging.ERROR)
    try:
        with ExitStack() as helpers:
            for _ in range(min(thread_count(), MAX_HELPERS) - 1 if _missing(STEPS) else 0):
                helpers.enter_context(_helper())
            _work(wait=False)
            _work(wait=True)
    finally:
        product.setLevel(level)
        log.setLevel(logging.NOTSET)


@contextmanager
def in_background(last_line: Callable[[], float]) -> Iterator[None]:
    """Compile what is missing while the block runs. `last_line`: when the user last saw one."""
    started, ended = time.monotonic(), threading.Event()
    count = min(thread_count(), MAX_HELPERS) if thread_count() > 1 and _missing(STEPS) else 0
    first_run = bool(count and _missing(COMMON))

    def watch() -> None:
        from evenreach.solver.util.kernels import compiled_count

        told, waiting = first_run, count
        with ExitStack() as helpers:
            while not ended.is_set():
                if waiting and (first_run or time.monotonic() > started + SHORT_RUN):
                    for _ in range(waiting):
                        with suppress(OSError):
                            helpers.enter_context(_helper())
                    waiting = 0
                if is_paused() and not told:
                    log.info(ONCE)
                    told = True
                elif time.monotonic() > last_line() + SILENCE:
                    if is_paused() or (first_run and _missing(COMMON)):
                        log.info("Compiling: %d routines are ready", compiled_count())
                    elif first_run and time.monotonic() < started + 3 * SHORT_RUN:
                        log.info("Still working")  # the libraries are slow at their first use too
                ended.wait(0.25)

    if first_run:
        log.info(ONCE)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


@contextmanager
def _helper() -> Iterator[None]:
    """A process of low priority, which ends with the block or with this process."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )
    with process:
        try:
            yield
        finally:
            process.kill()


def _work(*, wait: bool) -> None:
    """Run each warm-up that is not done, but for those that another process is at."""
    from filelock import FileLock, Timeout

    from .warm_ups import WARM_UPS

    for number, step in enumerate(STEPS, 1):
        mark = _mark(step)
        with suppress(Timeout), FileLock(f"{mark}.lock", timeout=-1 if wait else 0):
            if not mark.exists():
                log.info("Compiling part %d of %d", number, len(STEPS))
                WARM_UPS[step]()
                mark.touch()


def _missing(steps: tuple[str, ...]) -> list[str]:
    return [step for step in steps if not _mark(step).exists()]


def _mark(step: str) -> Path:
    import numba

    from evenreach.solver.util.kernels import cache_folder

    from ..versions import solver_version

    versions = f"{solver_version()}-{numba.__version__}-{sys.implementation.cache_tag}"
    return cache_folder() / f"done-{step}-{versions}"


def _end_with_parent() -> None:
    """Not on Windows, where a thread that waits on a pipe can block the loading of libraries."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
        threading.Thread(target=_end_with_parent, daemon=True).start()
    _work(wait=False)
