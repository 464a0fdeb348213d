"""Solve a scenario, here or on a cluster, from where an earlier run left off."""

import logging
from collections.abc import Callable
from functools import partial

from evenreach import solver
from evenreach.solver import Options, Plan, Problem

from ..study.scenario import Scenario
from ..workers import Workers
from .checkpoints import Checkpoint

log = logging.getLogger(__name__)


def start_solving(
    problem: Problem,
    scenario: Scenario,
    checkpoint: Checkpoint,
    workers: Workers,
    *,
    reuse: bool = True,
) -> Callable[[], Plan]:
    """Hand a scenario to the workers; calling what is returned gives its plan.

    reuse: take the plan of an earlier, finished solve.
    """
    finished = checkpoint.finished() if reuse else None
    if finished:

        def reused() -> Plan:
            log.info("Solved by an earlier run")
            return finished(scenario.pose(problem))

        return reused
    workers.share(problem.distances)
    workers.share(problem)
    options = checkpoint.resuming(scenario.options)
    on_plan = workers.relay(checkpoint.improved)
    result = workers.submit(partial(_solve, problem, scenario, options, on_plan))

    def wait() -> Plan:
        plan = result()
        checkpoint.ended(plan)
        return plan

    return wait


def _solve(
    problem: Problem, scenario: Scenario, options: Options, on_plan: Callable[[list[str]], None]
) -> Plan:
    return solver.solve(scenario.pose(problem), options, on_plan=on_plan)
