"""No route calls a wrong plan optimal, whatever the size of its numbers or their order."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from evenreach.solver import (
    InfeasibleError,
    MatrixDistances,
    Options,
    PlanarDistances,
    Problem,
    frontier,
    solve,
)
from evenreach.solver.methods import METHODS, relevant
from evenreach.solver.model.problem import PER_SITE
from evenreach.solver.util import highs
from evenreach.solver.util.control import Control
from tests.solver.enumeration import outcomes, pareto, site_sets
from tests.solver.oracle import optimum, sized, tiny_problem, value

PLAIN = [
    Options(),
    Options(method="olex"),
    Options(objective="partial-lexminimax", levels=1),
    Options(objective="cover", within=3),
    Options(objective="median", within=5),
    Options(objective="scaled-median", power=7),
    *(
        Options(objective=objective)
        for objective in ("center", "median", "cost", "least-squares", "gini", "mean-difference")
    ),
]
SIZED = [
    Options(),
    Options(objective="center"),
    Options(objective="median"),
    Options(objective="cost", model="sscflp"),
    Options(objective="cover", within=3),
]


def disguised(problem, options, seed):
    """Other units and another order; also where each point and each site has gone."""
    rng, (n, m) = np.random.default_rng(seed), problem.distances.shape
    person = rng.choice([1 / 3, 10.0 ** rng.integers(-12, 0), 10.0 ** rng.integers(0, 25)])
    metre = 10.0 ** rng.integers(-9, 10)
    points, sites = rng.permutation(n), rng.permutation(m)
    units = {name: person * (metre if name == "opening_costs" else 1) for name in PER_SITE}
    given = {name: getattr(problem, name) for name in units if getattr(problem, name) is not None}
    other = replace(
        problem,
        distances=MatrixDistances(problem.distances.matrix()[points][:, sites] * metre),
        weights=problem.weights[points] * person,
        required=np.argsort(sites)[list(problem.required)],
        existing=np.argsort(sites)[list(problem.existing)],
        resolution=metre,
        **{name: values[sites] * units[name] for name, values in given.items()},
    )
    within = options.within and options.within * metre
    budget = options.budget and options.budget * person * metre
    return other, replace(options, within=within, budget=budget), points, sites


def check(problem, options, seed=None):
    """The plan is proven and as good as the oracle's, also in a disguise that a seed chooses."""
    best, (n, m) = optimum(problem, options), problem.distances.shape
    same = problem, options, np.arange(n), np.arange(m)
    posed, asked, points, sites = same if seed is None else disguised(problem, options, seed)
    if best is None:
        with pytest.raises(InfeasibleError) as caught:
            solve(posed, asked)
        assert caught.type is InfeasibleError
        return
    plan = solve(posed, asked)
    opened, homes = sorted(sites[plan.indices]), sites[plan.assignment][np.argsort(points)]
    assert plan.status == "optimal" and opened in list(site_sets(problem))
    assert value(problem, options, opened, homes) == best


def name(options):
    return f"{options.objective}-{options.method}-{options.within}"


@pytest.mark.parametrize("options", PLAIN, ids=name)
@pytest.mark.parametrize("seed", range(3))
def test_units_and_order_leave_the_optimum_alone(seed, options):
    check(tiny_problem(seed), options, seed)


@pytest.mark.parametrize("options", SIZED, ids=name)
@pytest.mark.parametrize("seed", range(4))
def test_sizes_hold_in_any_units_and_order(seed, options):
    problem = sized(tiny_problem(seed), seed, least=seed % 4 >= 2)
    check(problem, replace(options, assign=["directed", "nearest"][seed % 2]), seed)


@pytest.mark.parametrize("options", [*SIZED, Options(method="olex", model="uflp")], ids=name)
@pytest.mark.parametrize("seed", range(6))
def test_one_person_counts_among_tens_of_millions(seed, options):
    check(sized(tiny_problem(seed, base=10**7), seed, least=seed == 5), options)


@pytest.mark.parametrize("options", [*SIZED, Options(objective="median", within=6)], ids=name)
@pytest.mark.parametrize("seed", range(4))
def test_a_budget_stands_in_for_p(seed, options):
    base = 10**7 * (seed == 3)
    problem = replace(tiny_problem(seed, base), p=None)
    if options.objective not in ("median", "cost") or seed % 2:
        problem = sized(problem, seed)
    else:
        options = replace(options, model=None)
    check(problem, replace(options, budget=2 * base + 7), None if base else seed)


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_sites_that_have_room_for_everyone_nearby(seed):
    problem = sized(replace(tiny_problem(seed), p=None), seed)
    check(problem, Options(objective="cover", within=5), seed)


def test_a_split_demand_sends_its_last_person_away():
    problem = Problem(MatrixDistances([[0, 9]]), [20_000_001], 2, capacities=[2e7, 2e7])
    plan = solve(problem, Options(objective="median", model="cflp"))
    assert (plan.status, plan.total_distance, plan.max_distance) == ("optimal", 9, 9)


@pytest.mark.parametrize("method", ["epsilon", "two-phase"])
@pytest.mark.parametrize("seed", range(3))
def test_a_complete_frontier_is_exact_among_tens_of_millions(seed, method):
    problem = sized(tiny_problem(seed, base=10**7), seed)
    if not (points := pareto(outcomes(problem, "sscflp"))):
        with pytest.raises(InfeasibleError):
            frontier(problem, model="sscflp", method=method)
        return
    found = frontier(problem, model="sscflp", method=method)
    assert found.complete and [(at.cost, at.bottleneck) for at in found.points] == points


@pytest.mark.parametrize("unit", [1e-9, 1e24])
def test_highs_is_given_costs_that_it_can_tell_apart(unit):
    costs = np.array([3, 2, 1e15]) * unit
    answer = highs.minimise(costs, sparse.csr_array(np.ones((1, 3))), 1, 1, Control(), integer=True)
    assert answer.values.tolist() == [0, 1, 0] and answer.bound == pytest.approx(2 * unit)


def test_a_model_that_highs_rejects_proves_nothing():
    matrix = sparse.csr_array([[1e30, 1.0]])
    assert highs.minimise(np.ones(2), matrix, 1, 1, Control(), integer=True).status == "failed"


def test_a_failure_of_highs_leaves_a_plan_without_a_proof(monkeypatch):
    monkeypatch.setattr(highs, "run", lambda *_, **__: highs.HighsResult("failed"))
    plan = solve(tiny_problem(1), Options(method="olex"))
    assert (plan.status, plan.stopped) == ("feasible", "precision")


def scattered(count, p, **more):
    rng = np.random.default_rng(count)
    distances = PlanarDistances(rng.integers(0, 1000, (count, 2)), rounding="floor")
    return Problem(distances, rng.integers(1, 50, count), p, resolution=20, **more)


@pytest.mark.parametrize(("objective", "method"), METHODS)
def test_a_work_limit_stops_every_route_at_the_same_place(objective, method):
    problem = scattered(90, 3 if objective in ("gini", "mean-difference") else 12)
    options = Options(objective=objective, method=method, levels=9, work_limit=0.002)
    options = relevant(replace(options, within=130 if objective == "cover" else None))
    first, second = solve(problem, options), solve(problem, options)
    assert (first.sites, first.lower_bound) == (second.sites, second.lower_bound)
    assert first.status == "optimal" or first.stopped == "work-limit"


@pytest.mark.parametrize("settings", [{}, {"points": 3}, {"method": "search"}])
def test_a_work_limit_stops_a_frontier_at_the_same_place(settings):
    first, second = (frontier(scattered(150, 9), work_limit=0.008, **settings) for _ in range(2))
    assert first.points == second.points and first.stopped == "work-limit" and not first.complete


def test_a_frontier_that_is_stopped_on_its_matrix_still_has_a_plan():
    found = frontier(scattered(2100, 3), method="epsilon", work_limit=0.05)
    assert found.stopped == "work-limit" and not any(at.proven for at in found.points)
