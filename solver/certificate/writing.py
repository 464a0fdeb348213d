"""Prove a plan's bound on the radius once more, noting every step for checker.py."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..covering.emphasis import Emphasis
from ..covering.model import Step
from ..covering.rows.generation import RowGeneration
from ..covering.schedule import exhaust
from ..errors import InputError
from ..model import TOLERANCE, DiscreteProblem, Options, Plan, Problem
from ..util import Control, Ints, Length, Stopped
from .checker import FORMAT, VERSION, PlainInstance, check

log = logging.getLogger(__name__)

DUAL_UNIT = 2**24


def require_certifiable(problem: Problem, options: Options) -> None:
    """Refuse, before any work, a question that has no certificate."""
    if options.objective not in ("lexminimax", "center"):
        raise InputError(
            f"A certificate proves a radius, which {options.objective} does not minimise. Use the "
            "objective lexminimax or center, or leave out the certificate."
        )
    for name, given in {
        "a percentile": options.percentile is not None,
        "a backup": options.backup > 1,
        "a budget": options.budget is not None,
        "capacities": options.model_for(problem) != "uflp",
    }.items():
        if given:
            raise InputError(
                f"There is no certificate for a plan with {name}, only for p with kept sites "
                "and moves. Leave out one of the two."
            )


def make_certificate(problem: Problem, options: Options, plan: Plan) -> dict[str, Any] | None:
    """The checked proof that no plan has its radius in a class below that of the plan's bound.

    It gets the options' limits anew, and is None if they do not suffice.
    """
    require_certifiable(problem, options)
    classes, bound = options.classes(problem), plan.lower_bound or 0.0
    discrete = DiscreteProblem(problem, options)
    level = int(classes.of(bound))
    level -= discrete.least_distance_in(level + 1) > bound
    if classes.breaks:  # every plan is within the open class past the last
        level = min(level, len(classes.breaks) - 1)
    within = classes.edge(level) if level >= 0 else -1.0
    log.info("Writing down why no plan is within %s", Length(max(within, 0)))
    control = Control(options.time_limit, work_limit=options.work_limit)
    certificate = {
        "format": FORMAT,
        "version": VERSION,
        "claim": {
            "within": within,
            "p": problem.p,
            "keep": [problem.site_ids[site] for site in problem.required],
            "move": int(problem.max_moves or 0) if problem.min_kept else None,
        },
        "tolerance": TOLERANCE * (max(within, 0) if classes.breaks else classes.resolution),
    }
    try:
        witnesses, steps = _refute(discrete, level, plan.indices, control)
        names = [problem.point_ids[point] for point in problem.customers[witnesses]]
        certificate |= {"witnesses": names, "steps": steps}
        check(certificate, ground_of(problem), control.check)
    except Stopped:
        log.warning("The limit was reached before the certificate was complete; raise it.")
        return None
    return certificate


def ground_of(problem: Problem) -> PlainInstance:
    """What the checker needs of a problem, as it was given."""
    ids = list(problem.point_ids), list(problem.site_ids)
    geometry = problem.distances.given()
    return PlainInstance(ids[0], problem.weights, ids[1], list(problem.existing), geometry)


def _refute(
    discrete: DiscreteProblem, level: int, plan: Ints, control: Control
) -> tuple[Ints, list[Step]]:
    rows = RowGeneration(discrete, control, level)
    limits = rows.all_within(level)
    if limits is None:
        return np.array([rows.floors.argmax()]), [{"empty": 0}]
    found, model = rows.find(limits, plan, Emphasis.OPTIMALITY), rows.model(limits)
    model.steps, model.columns = [], np.flatnonzero(rows.alive)
    if found is not None or exhaust(model, control) is not None:
        raise InputError("The plan's bound does not hold for this problem; solve it again.")
    return rows.witnesses(limits), list(_in_order(model.steps))


def _in_order(steps: list[Step]) -> Iterator[Step]:
    """The tree depth first, in lists and whole numbers."""
    waiting = [steps]
    while waiting:
        for step in waiting.pop():
            if "split" in step:
                waiting += [step.pop("none"), step.pop("some")]
            if "prices" in step:
                for duals in ("prices", "rebates"):
                    step[duals] = (step[duals] * DUAL_UNIT).astype(np.int64)
                if not len(step["triples"]):
                    del step["triples"], step["rebates"]
            yield {name: np.asarray(value).tolist() for name, value in step.items()}
            if "empty" in step:
                break
