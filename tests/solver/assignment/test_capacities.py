import signal
from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import (
    InfeasibleError,
    MatrixDistances,
    Options,
    PlanarDistances,
    Problem,
    read_benchmark,
    solve,
)
from evenreach.solver.assignment.model import Assignment
from evenreach.solver.model.facility import Facility
from evenreach.solver.util.control import Control
from tests.solver.enumeration import (
    outcomes,
    priced_problem,
    site_sets,
    unpriced,
    whole_assignments,
)
from tests.solver.small import profile

TOO_SMALL = [3, 11, 20, 32, 35]  # the seeds whose sites cannot serve everyone


def seeds(count):
    return pytest.mark.parametrize("seed", sorted({*range(count)} - {*TOO_SMALL}))


@pytest.mark.parametrize("model", ["cflp", "sscflp"])
@pytest.mark.parametrize("objective", ["cost", "median", "center"])
@pytest.mark.parametrize("seed", TOO_SMALL[:3])
def test_a_problem_with_no_plan_is_refused(seed, objective, model):
    problem = priced_problem(seed) if objective == "cost" else unpriced(priced_problem(seed))
    assert not outcomes(problem, model)
    with pytest.raises(InfeasibleError):
        solve(problem, Options(objective=objective, model=model))


def solved(problem, **options):
    """The proven plan, checked against the rules."""
    plan = solve(problem, Options(**options))
    assert plan.status == "optimal"
    assert plan.indices.tolist() in list(site_sets(problem))
    if options.get("model") != "uflp":
        points, sites, shares = plan.flows
        demands = problem.weights if problem.demands is None else problem.demands
        load = np.bincount(sites, demands[points] * shares, len(problem.capacities))
        assert (load <= problem.capacities + 1e-6).all()
        assert np.bincount(points, shares)[problem.customers] == pytest.approx(1)
        assert {*sites} <= {*plan.indices}
    return plan


@pytest.mark.parametrize("model", ["uflp", "cflp", "sscflp"])
@seeds(20)
def test_least_cost_equals_enumeration(seed, model):
    problem = priced_problem(seed)
    pairs = outcomes(problem, model)
    plan = solved(problem, objective="cost", model=model)
    assert plan.cost == plan.lower_bound == pytest.approx(min(pairs)[0])


@pytest.mark.parametrize("model", ["cflp", "sscflp"])
@seeds(15)
def test_capacitated_median_equals_enumeration(seed, model):
    problem = unpriced(priced_problem(seed))
    pairs = outcomes(problem, model)
    plan = solved(problem, objective="median", model=model)
    assert plan.total_distance == pytest.approx(min(pairs)[0])


@pytest.mark.parametrize("model", ["cflp", "sscflp"])
@seeds(15)
def test_capacitated_center_equals_enumeration(seed, model):
    problem = unpriced(priced_problem(seed))
    pairs = outcomes(problem, model)
    plan = solved(problem, objective="center", model=model)
    assert plan.max_distance == plan.lower_bound == min(radius for _, radius in pairs)


@seeds(40)
def test_capacitated_lexminimax_equals_enumeration(seed):
    problem = replace(unpriced(priced_problem(seed)), resolution=1 + seed % 2)
    everyone = np.zeros(len(problem.weights))
    profiles = []
    for _, trips in whole_assignments(problem):
        everyone[problem.customers] = trips
        profiles.append(profile(problem, everyone))
    plan = solved(problem)
    assert profile(problem, plan.distances) == min(profiles)
    assert plan.proven_down_to == 0


@pytest.mark.parametrize(
    "objective", [{"objective": "center"}, {"objective": "cover", "within": 9}]
)
def test_of_plans_that_tie_the_one_with_short_trips_is_taken(objective):
    trips = MatrixDistances([[8, 1, 9, 9], [8, 1, 9, 9], [8, 2, 9, 9], [20, 20, 9, 9]])
    plan = solve(Problem(trips, np.ones(4), 2), Options(site_capacity=2, **objective))
    assert (plan.max_distance, plan.total_distance) == (9, 20)


def test_a_free_site_that_nobody_uses_stays_closed():
    problem = Problem(
        MatrixDistances([[1, 5, 9]]), [1], opening_costs=[0, 0, 0], capacities=[9] * 3
    )
    assert solve(problem, Options(objective="cost")).sites == ("0",)


@pytest.mark.parametrize(
    ("weights", "capacities", "message"),
    [
        ([4, 4, 4], [5, 5, 5], "demand is 12, and 2 sites hold 10 .* p to at least 3"),
        ([7, 1, 1], [5, 5, 5], "point '0' needs 7, .* offer 5"),
        ([3, 3, 3], [5, 5, 5], "their total would do.*model cflp"),
    ],
)
def test_too_little_capacity_is_explained(weights, capacities, message):
    problem = Problem(MatrixDistances(np.ones((3, 3))), weights, 2, capacities=capacities)
    with pytest.raises(InfeasibleError, match=message):
        solve(problem, Options(objective="median"))


def test_an_interrupted_solve_keeps_the_capacities_and_claims_no_proof():
    rng = np.random.default_rng(0)
    distances = PlanarDistances(rng.integers(0, 100, (25, 2)), rounding="floor")
    problem = Problem(distances, np.ones(25), 5, capacities=np.full(25, 5))
    once = [signal.SIGINT]
    plan = solve(problem, on_plan=lambda _: once and signal.raise_signal(once.pop()))
    assert (plan.status, plan.stopped) == ("feasible", "interrupt")
    assert np.bincount(plan.assignment).max() <= 5
    assert plan.lower_bound <= plan.max_distance


@pytest.mark.parametrize(
    ("file", "format", "model", "optimum"),
    [
        ("orlib_cap/cap41.txt", "orlib-cap", None, 1040444.375),
        ("orlib_cap/cap131.txt", "orlib-cap", "uflp", 793439.562),
        ("holmberg/p1", "holmberg", "sscflp", 8848),
        ("holmberg/p47", "holmberg", "sscflp", 6228),
        ("diaz_fernandez/p3", "diaz", "sscflp", 6051),
    ],
)
def test_published_costs(shared_data, file, format, model, optimum):
    problem = read_benchmark(shared_data / "benchmarks" / file, format)
    plan = solve(problem, Options(objective="cost", model=model))
    assert plan.cost == pytest.approx(optimum, abs=0.001)


def test_published_capacitated_median(shared_data):
    path = shared_data / "benchmarks/orlib_pmedcap/pmedcap1.txt"
    problem = read_benchmark(path, "orlib-pmedcap", number=2, capacitated=True, unit_weights=True)
    assert solve(problem, Options(objective="median")).total_distance == 740


@pytest.mark.parametrize("model", ["cflp", "sscflp"])
@pytest.mark.parametrize("seed", range(6))
def test_branching_on_sites_agrees_with_the_plain_mip(seed, model):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 20, 18) * [1, 0.37, 1000][seed % 3]
    problem = Problem(
        PlanarDistances(rng.uniform(0, 10, (18, 2)), rng.uniform(0, 10, (10, 2))),
        weights,
        capacities=rng.uniform(0.15, 0.4, 10) * weights.sum(),
        opening_costs=rng.uniform(0.2, 0.8, 10) * weights.sum(),
        required=[0] * (seed % 2),
    )
    plain = Assignment(
        Facility.of(Options(model=model).conditions(problem), Control(), priced=True)
    )
    least = plain.minimise(plain.costs, Control()).solution.cost
    assert solve(problem, Options(objective="cost", model=model)).cost == pytest.approx(least)
