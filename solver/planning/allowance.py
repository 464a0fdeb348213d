"""One limit on time and work, shared out among several solves."""

import math
from dataclasses import replace

from ..api import solve_under
from ..errors import NoPlanYet
from ..model import Options, Plan, Problem
from ..util import Control

# The work of setting a solve up, which no method counts.
WORK_PER_SOLVE, WORK_PER_POINT = 0.02, 2e-6


class Allowance(Control):
    """What a solve leaves of its share goes to the later ones."""

    def solve(self, problem: Problem, options: Options, share: float) -> Plan:
        """The best plan for a share of what is left. Ctrl-C ends this solve and all later ones."""
        started = self.elapsed
        try:
            plan = solve_under(problem, options, self.part(share))
        except KeyboardInterrupt:
            if not self.interrupted:
                raise
            raise NoPlanYet("Interrupted.") from None
        finally:
            self.spend(WORK_PER_SOLVE + WORK_PER_POINT * len(problem.weights))
        return replace(plan, seconds=self.elapsed - started)


def halved(options: Options) -> Options:
    """The options of a plan that leaves half of its limits to the questions around it."""
    seconds, work = (limit and limit / 2 for limit in (options.time_limit, options.work_limit))
    return replace(options, time_limit=seconds, work_limit=work)


def after(plan: Plan, options: Options, usual_work: float) -> Allowance:
    """What a plan that was solved with `halved` options leaves; with no limit, the usual work."""
    seconds = (options.time_limit or math.inf) - plan.seconds
    work = halved(options).work_limit or (None if options.time_limit else usual_work)
    allowance = Allowance(seconds, work_limit=work)
    if plan.stopped == "interrupt":
        allowance.interrupt.set()
    return allowance
