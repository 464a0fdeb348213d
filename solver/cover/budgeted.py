"""Maximal covering under a budget: the fewest people beyond a distance, by bisection on them."""

from contextlib import suppress

import numpy as np

from ..covering.effort import Effort, Undecided
from ..covering.feasibility import completed, first_plan
from ..covering.rows.generation import RowGeneration
from ..covering.travel import Travel
from ..model.classes import UNREACHABLE
from ..model.options import Options
from ..model.plan import Outcome
from ..util.arrays import Ints
from ..util.control import Control, Stopped

CLOSE = 200  # a rough bisection stops within one part in so many


def most_within(travel: Travel, options: Options, start: Ints, control: Control) -> Outcome:
    """Class 0 is the distance."""
    best = first_plan(travel.problem, control, options)
    value = int(travel.weights[travel.under(best) > 0].sum())

    def offer(sites: Ints, classes: Ints) -> None:
        nonlocal best, value
        people = int(travel.weights[classes > 0].sum())
        if people < value and classes.max() < UNREACHABLE and travel.allows(sites):
            best, value = sites, people
            control.improved(sites)

    start = np.union1d(start, travel.required)
    offer(start, travel.under(start))
    rows = RowGeneration(travel, control, 0)
    bound = int(travel.weights[rows.floors > 0].sum())
    with suppress(Stopped):
        for effort in (Effort.QUICK, Effort.FULL):
            doubt, rough = bound, effort == Effort.QUICK
            while value - doubt > (value // CLOSE if rough else 0):
                people = (doubt + value) // 2 if rough else value - 1
                limits = rows.limits(np.array([0]), np.array([people]))
                try:
                    if not (limits and rows.find(limits, best, effort=effort, on_plan=offer)):
                        bound = doubt = people + 1
                except Undecided:
                    doubt = people + 1
    return Outcome(completed(travel, best), bound == value and travel.exact, bound * travel.person)
