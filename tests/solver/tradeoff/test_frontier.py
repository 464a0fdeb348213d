import copy
import json
import signal
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evenreach.solver import (
    InfeasibleError,
    InputError,
    PlanarDistances,
    Problem,
    evaluate,
    frontier,
    limits,
    read_benchmark,
)
from tests.solver.enumeration import nearest_trips, outcomes, pareto, priced_problem
from tests.solver.small import allowed, random_problem


def pairs(curve):
    return [(round(point.cost, 6), point.bottleneck) for point in curve.points]


def towns(count=60, p=4, **kept):
    """A crowded corner and scattered huts, so that the two aims conflict."""
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 1, (count, 2)) ** 2 * 1000
    weights = np.ceil(200 * np.exp(-xy.sum(axis=1) / 150))
    return Problem(PlanarDistances(xy, rounding="floor"), weights, p, **kept)


each_model = pytest.mark.parametrize("model", ["uflp", "cflp", "sscflp"])
each_method = pytest.mark.parametrize("method", ["epsilon", "lexicographic", "two-phase"])
each_seed = pytest.mark.parametrize("seed", [*range(21, 32), 33, 34])


@cache
def enumerated(seed, model):
    return pareto(outcomes(priced_problem(seed), model))


@each_method
@each_model
@each_seed
def test_the_whole_frontier_equals_enumeration(seed, model, method):
    curve = frontier(priced_problem(seed), model=model, method=method)
    assert pairs(curve) == enumerated(seed, model)
    assert curve.complete and all(point.proven for point in curve.points)


@each_model
@each_seed
def test_chosen_points_are_on_the_frontier_and_have_its_ends(seed, model):
    every, chosen = enumerated(seed, model), frontier(priced_problem(seed), model=model, points=3)
    assert {every[0], every[-1]} <= {*pairs(chosen)} <= {*every}


@each_method
@each_model
def test_a_problem_with_no_plan_is_refused(model, method):
    assert not enumerated(20, model)
    with pytest.raises(InfeasibleError):
        frontier(priced_problem(20), model=model, method=method)


@pytest.mark.parametrize("seed", sorted({*range(40)} - {25, 31}))
def test_the_p_median_frontier_and_its_centdians(seed):
    problem = random_problem(seed)
    weights = problem.weights[problem.customers]
    every = [(weights @ trips, trips.max()) for trips in nearest_trips(problem)]
    curve = frontier(problem)
    assert np.array(pairs(curve)) == pytest.approx(np.array(pareto(every)))
    for weight in (0, 0.02, 0.5, 1):
        point, mix = curve.centdian(weight), np.array([weight, 1 - weight])
        assert mix @ [point.cost, point.bottleneck] == pytest.approx(min(np.array(every) @ mix))
    for point in frontier(problem, method="search", points=3).points:
        assert allowed(problem, problem.site_indices(point.sites))
        assert (point.cost, point.bottleneck) in [pytest.approx(pair) for pair in every]


@pytest.mark.parametrize("kept", [{}, {"required": [7]}, {"existing": [1, 2, 3], "max_moves": 2}])
def test_the_search_comes_near_the_proven_frontier(monkeypatch, kept):
    problem = towns(150, **kept)
    exact = frontier(problem)
    monkeypatch.setattr(limits, "FRONTIER_PAIRS", 0)
    curve = frontier(problem, points=4)
    assert (curve.method, curve.complete, curve.stopped) == ("search", False, None)
    assert curve.points[-1].bottleneck == exact.points[-1].bottleneck
    assert len(curve.points) >= 3
    for point in curve.points:
        plan = evaluate(problem, point.sites)
        assert allowed(problem, plan.indices.tolist()) and not point.proven
        assert (plan.total_distance, plan.max_distance) == (point.cost, point.bottleneck)
        least = min(at.cost for at in exact.points if at.bottleneck <= point.bottleneck)
        assert least <= point.cost <= 1.03 * least


@pytest.mark.parametrize("method", ["epsilon", "search"])
def test_points_do_not_depend_on_their_order_or_on_shared_state(method):
    def elsewhere(function, items):
        return [copy.deepcopy(function)(item) for item in reversed(items)][::-1]

    local = frontier(towns(), method=method, points=4)
    assert len(local.points) > 2
    assert frontier(towns(), method=method, points=4, map_points=elsewhere).points == local.points


def test_ctrl_c_returns_the_points_so_far():
    def interrupting(function, items):
        yield function(items[0])
        signal.raise_signal(signal.SIGINT)
        yield from map(function, items[1:])

    curve = frontier(towns(), points=6, map_points=interrupting)
    assert (curve.stopped, curve.complete) == ("interrupt", False)
    proven = {(at.cost, at.bottleneck) for at in curve.points if at.proven}
    assert len(proven) == 2 and proven <= {*pairs(frontier(towns()))}


def test_the_result_prints_and_is_json():
    curve = frontier(towns())
    stored = json.loads(json.dumps(curve.to_dict()))
    assert [point["cost"] for point in stored["points"]] == sorted(at.cost for at in curve.points)
    assert stored["points"][0]["sites"] == list(curve.points[0].sites)
    assert len(str(curve).splitlines()) == len(curve.points) + 2
    with pytest.raises(InputError, match="from 0 to 1"):
        curve.centdian(2)


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (towns(), {"model": "cflp"}, "needs capacities"),
        (towns(p=None), {}, "give p"),
        (towns(), {"method": "nsga"}, "use epsilon"),
        (towns(), {"points": 1}, "from 2"),
        (towns(), {"time_limit": -1}, "time_limit"),
        (towns(), {"method": "two-phase", "points": 3}, "leave points out"),
        (towns(600), {"method": "two-phase"}, "up to 250,000 pairs"),
        (replace(towns(), opening_costs=np.ones(60)), {"method": "search"}, "use epsilon"),
    ],
)
def test_refusals(problem, arguments, message):
    with pytest.raises(InputError, match=message):
        frontier(problem, **arguments)


def test_a_published_frontier(shared_data):
    folder = shared_data / "benchmarks/gadegaard_bocblp/Instances_SSCFLP/Holmberg_BOCO"
    curve = frontier(read_benchmark(folder / "Cost1/p1_0", "bocblp"), model="sscflp")
    assert pairs(curve) == [(8848, 268), (8911, 260), (8938, 256)]
