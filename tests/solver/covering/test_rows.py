"""Row generation, against the LP of all the rows."""

import numpy as np
import pytest
from scipy.optimize import linprog

from evenreach.solver import PlanarDistances, Problem
from evenreach.solver.covering.discrete import DiscreteProblem
from evenreach.solver.covering.emphasis import Emphasis, Undecided
from evenreach.solver.covering.rows.generation import RowGeneration
from evenreach.solver.model.classes import Classes
from evenreach.solver.util.control import Control


@pytest.mark.parametrize("seed", range(3))
def test_separated_rows_refute_what_the_whole_lp_does_and_no_more(seed):
    distances = PlanarDistances(np.random.default_rng(seed).random((500, 2)))
    near = distances.matrix() <= 0.2
    least = linprog(np.ones(500), -1.0 * near, -np.ones(500)).fun

    def ask(p):
        discrete = DiscreteProblem(Problem(distances, np.ones(500), p), Classes(breaks=(0.2,)))
        rows, none = RowGeneration(discrete, Control(), 0), np.array([0])
        rows.pool.add(np.arange(60), rows.alive, 0)
        return rows.find(rows.requirement(none, none), none, emphasis=Emphasis.LP)

    assert ask(int(0.95 * least)) is None
    with pytest.raises(Undecided):
        ask(int(least) + 1)
