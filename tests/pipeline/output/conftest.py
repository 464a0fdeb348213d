"""The test town under awkward names, with plans of several kinds."""

from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import Options, evaluate, solve
from evenreach.solver.plan import Flows, Outcome, make_plan
from tests.pipeline.output.names import FORMULA, SCRIPT
from tests.pipeline.town import build_town, town_map


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    extra = '[sites]\nexisting_tag = "amenity=hospital"'
    return build_town(tmp_path_factory.mktemp("town"), extra, town=town_map(SCRIPT, FORMULA))


@pytest.fixture(scope="session")
def timed_town(tmp_path_factory):
    """In seconds, and labelled an estimate."""
    instance = build_town(tmp_path_factory.mktemp("timed"), '[travel]\nmeasure = "time"')
    return replace(instance, population_is_estimate=True)


@pytest.fixture(scope="session")
def fair(town):
    return solve(town.problem(3), Options())


@pytest.fixture(scope="session")
def today(town):
    return evaluate(town.problem(), town.candidates["id"][town.candidates["existing"]])


@pytest.fixture(scope="session")
def split(town, today):
    """A capacitated plan: a quarter of every point goes to one site, and the rest to the other."""
    problem = town.problem(2)
    points = problem.customers
    shares = np.repeat([0.25, 0.75], len(points))
    flows = Flows(np.tile(points, 2), np.repeat(today.indices, len(points)), shares)
    outcome = Outcome(today.indices, False, None, flows=flows)
    return make_plan(problem, outcome, objective="median", method="exact", seconds=0)
