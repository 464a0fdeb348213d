"""The certificate of a minimax plan, at the edges of its classes and its limits."""

import numpy as np

from evenreach.solver import NetworkDistances, Options, Problem, solve
from evenreach.solver.certificate import writing


def road():
    return Problem(NetworkDistances([0, 1, 1, 2], [1, 0, 2, 1], [5] * 4, range(3)), np.ones(3), 1)


def test_a_radius_past_the_last_break_is_certified_at_that_break():
    options = Options(breaks=(1, 3))
    assert writing.make_certificate(road(), options, solve(road(), options))["claim"]["within"] == 3


def test_the_limit_also_stops_the_check(monkeypatch):
    refute, options = writing._refute, Options(work_limit=5)

    def slow(discrete, level, plan, control):
        found = refute(discrete, level, plan, control)
        control.spend(5)
        return found

    monkeypatch.setattr(writing, "_refute", slow)
    assert writing.make_certificate(road(), options, solve(road())) is None
