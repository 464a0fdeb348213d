"""The clock, the work done, Ctrl-C and checkpoints of one solve."""

import copy
import logging
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .arrays import Ints
from .clock import clock

log = logging.getLogger(__name__)

GRACE = 1.0  # seconds, or units of work


class Stopped(Exception):
    """A limit is reached, or Ctrl-C was pressed. A method catches it and returns its best plan."""


class Control:
    """Tells a method when to stop, and hears of each better plan."""

    def __init__(
        self,
        time_limit: float | None = None,
        on_plan: Callable[[Ints], None] | None = None,
        *,
        work_limit: float | None = None,
        interrupt: threading.Event | None = None,
    ) -> None:
        self._started = clock()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._work_limit = math.inf if work_limit is None else work_limit
        self._work = [0.0]  # shared with the controls of subproblems
        self._on_plan = on_plan
        self.quiet = False
        self.on_check: Callable[[], None] = lambda: None  # for a line of progress in a long step
        self._last_line = self._started
        self.interrupt = interrupt or threading.Event()

    @property
    def interrupted(self) -> bool:
        return self.interrupt.is_set()

    def for_subproblem(self) -> "Control":
        """The same clock and Ctrl-C, for a solve whose plans and progress are not the user's."""
        inner = copy.copy(self)
        inner._on_plan, inner.quiet = None, True
        return inner

    def part(self, share: float = 1.0, *, work: float = math.inf) -> "Control":
        """For a subproblem that may use a share of what is left, and at most so much work."""
        inner = self.for_subproblem()
        inner._time_limit = self.elapsed + share * max(0.0, self._time_limit - self.elapsed)
        inner._work_limit = self.work + min(work, share * self.work_left)
        return inner

    def stage(self, share: float) -> "Control":
        """For a step of the user's own solve: a share of the limits, with progress and plans."""
        inner = self.part(share)
        inner._on_plan, inner.quiet = self._on_plan, self.quiet
        return inner

    def extended(self) -> "Control":
        """For work without which there is no plan: it gets a moment, even past the limits."""
        inner = self.for_subproblem()
        inner._time_limit = max(self._time_limit, self.elapsed + GRACE)
        inner._work_limit = max(self._work_limit, self.work + GRACE)
        return inner

    def overtime(self) -> "Control":
        """A last moment after a stop, for tidying up. After a work limit it is of work too."""
        if self.reason != "work-limit":
            return Control(GRACE)
        inner = self.for_subproblem()  # so that the work counts, where many solves share a limit
        inner._time_limit, inner._work_limit = self._time_limit + GRACE, self.work + GRACE
        return inner

    @property
    def elapsed(self) -> float:
        return clock() - self._started

    @property
    def work(self) -> float:
        return self._work[0]

    @property
    def work_left(self) -> float:
        return max(0.0, self._work_limit - self.work)

    def spend(self, work: float) -> None:
        """Count work, of which a unit takes one core about a second.

        It is reckoned from steps and sizes, never from a clock, and only in the solve's own
        thread, so that a limit on it stops every run at the same place.
        """
        self._work[0] += work

    @property
    def remaining(self) -> float:
        """The seconds left; 0 once the solve must stop for any reason."""
        if self.interrupted or not self.work_left:
            return 0.0
        return max(0.0, self._time_limit - self.elapsed)

    @property
    def reason(self) -> str | None:
        """Why the solve must stop, if it must."""
        if self.interrupted:
            return "interrupt"
        if not self.work_left:
            return "work-limit"
        return None if self.remaining else "time-limit"

    def check(self) -> None:
        if not self.remaining:
            raise Stopped
        self.on_check()

    def say(self, message: str, *values: object, after: float = 0.0) -> None:
        """Show the user progress, if so many seconds have passed since the last line."""
        if not self.quiet and clock() - self._last_line >= after:
            self._last_line = clock()
            log.info(message, *values)

    def improved(self, sites: Ints) -> None:
        """Offer the best plan so far, as candidate indices, for a checkpoint."""
        if self._on_plan:
            self._on_plan(sites)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C stop the solve in good order; a second one acts as usual."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous is None:
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupt.set()
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
