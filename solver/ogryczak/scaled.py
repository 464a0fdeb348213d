"""Ogryczak's g-scaled median (22) and partly lexicographic minimax (23), for g(d) = d ** power."""

from dataclasses import replace

import numpy as np

from ..distances.scaled import Scale, ScaledDistances
from ..median.exact import solve_median
from ..model import Options, Outcome, Problem
from ..model.plan import make_plan
from ..util import Control
from .olex import Levels


def solve_scaled_median(problem: Problem, options: Options, control: Control) -> Outcome:
    """The p-median on scaled distances. Least squares is the power 2."""
    power = float(options.power)
    scale = Scale(lambda d: d**power, lambda value: value ** (1 / power), power.is_integer())
    scaled = replace(problem, distances=ScaledDistances(problem.distances, scale))
    outcome = solve_median(scaled, Options(objective="median", start=options.start), control)
    total = make_plan(scaled, outcome).total_distance
    return replace(outcome, details={"power": options.power, "scaled_total": total})


def solve_partial(problem: Problem, options: Options, control: Control) -> Outcome:
    """The lexicographic optimum in the farthest occupied classes, then the least scaled total."""
    levels = Levels(problem, options, control)
    levels.minimise(options.levels)
    model, weights, times = levels.model, levels.facility.weights, levels.facility.times

    proven = False
    if levels.count == options.levels or (levels.count and levels.next_class is None):
        scaled = weights[model.rows] * model.times**options.power
        objective = np.r_[np.zeros(len(model.sites)), scaled]
        result = model.minimise(objective, control, start=levels.best)
        if result.solution is not None and levels.compare(result.solution, levels.settled) <= 0:
            levels.best, proven = result.solution, result.proven
    best = levels.best
    total = float(weights[best.rows] @ times[best.rows, best.columns] ** options.power)
    outcome = levels.outcome(proven=proven)
    details = {**outcome.details, "power": options.power, "scaled_total": total}
    return replace(outcome, details=details)
