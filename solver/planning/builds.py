"""What one plan for several builds gives up in each, against that build's own best plan."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InfeasibleError
from ..model import Options, Plan, Problem
from .allowance import after
from .criterion import FIGURES, MINIMAX, Criterion

USUAL_WORK = 120.0  # as for alternatives


@dataclass(frozen=True, eq=False)
class Compromise:
    """plan: the common sites in one build. best: its own plan, unless the limit left no room.

    gives_up: in the `figure` that judges the objective, if it has one that plans share.
    """

    plan: Plan
    best: Plan | None
    figure: str | None
    gives_up: float | None


def compromises(problems: list[Problem], options: Options, common: Plan) -> list[Compromise]:
    """For a plan that was solved with `halved` options. Each problem has its sites, by id."""
    allowance, found = after(common, options, USUAL_WORK), []
    with allowance.catching_interrupt():
        for number, problem in enumerate(problems):
            criterion, best = Criterion(problem, options), None
            sites = np.array(problem.site_indices(common.sites))
            plan = criterion.given(sites)
            if common.cost is not None:
                plan = replace(plan, cost=plan.total_distance + criterion.opening_cost(sites))
            if allowance.remaining:
                asked, share = replace(options, start=common.sites), 1 / (len(problems) - number)
                with suppress(InfeasibleError):
                    best = allowance.solve(problem, asked, share)
            figure = criterion.name if options.objective in (*MINIMAX, *FIGURES) else None
            gives_up = criterion.given_up(plan, best) if best and figure else None
            found.append(Compromise(plan, best, figure, gives_up))
    return found
