import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import network
from benchmarks.textbook import textbook_alex
from evenreach.solver import Options, PlanarDistances, Problem, read_benchmark, solve
from evenreach.solver.model.classes import Classes


@pytest.mark.parametrize("entry", range(12))
def test_reference_optima(shared_data, entry):
    known = json.loads((shared_data / "lexminimax-optima.json").read_text("utf-8"))[entry]
    folder, name = known["instance"].rsplit("/", 1)
    if folder == "networks":
        problem = network(name, known["p"])
    else:
        problem = read_benchmark(shared_data / known["instance"], "lorena")
    problem = replace(problem, p=known["p"], resolution=known["resolution"])
    plan = solve(problem)
    edges = Classes(problem.resolution).of(plan.distances) * problem.resolution
    assert (plan.status, edges[problem.customers].max()) == ("optimal", known["radius"])
    for edge, people in known["people_at_or_beyond"]:
        assert problem.weights[edges >= edge].sum() == people


@pytest.mark.parametrize(("p", "radius"), [(5, 5700), (10, 3800), (20, 2600)])
def test_v2_is_within_one_class_on_liechtenstein(shared_data, p, radius):
    plan = solve(network("liechtenstein", p), Options(method="reagg-v2", epsilon=1000))
    assert radius - 100 < plan.lower_bound <= plan.max_distance <= radius + 100


@pytest.mark.parametrize("seed", range(3))
def test_alex_equals_its_textbook_form_where_nothing_ties(seed):
    rng = np.random.default_rng(seed)
    distances = PlanarDistances(rng.integers(0, 40, (18, 2)), rounding="floor")
    weights = rng.integers(1000, 9000, 18) * 1.0
    plan = solve(Problem(distances, weights, 3), Options(method="alex"))
    assert plan.distances.tolist() == textbook_alex(distances.matrix(), weights, 3).tolist()
