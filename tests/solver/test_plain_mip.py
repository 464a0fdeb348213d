"""At 60 to 300 points, where the reductions act, against textbook models in scipy."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from evenreach.solver import Options, PlanarDistances, Problem, solve

SIZES = [(60, 25, 5, {}), (140, 20, 4, {"required": [3]})]
SIZES += [(300, 14, 4, {"existing": [0, 1, 2], "max_moves": 1})]


def towns(n, m, p, kept):
    rng = np.random.default_rng(n)
    points = rng.integers(0, 900, (6, 2))[rng.integers(0, 6, n)] + rng.integers(0, 300, (n, 2))
    distances = PlanarDistances(points, points[:m], rounding="floor")
    costs = rng.integers(1, 9, m) * 5000
    return Problem(
        distances, rng.integers(1, 40, n), p, opening_costs=costs, resolution=100, **kept
    )


def least(problem, costs, opening=0, limits=()):
    """The assignment model; each limit is a matrix of coefficients and the most of their sum."""
    n, m = costs.shape
    eye, ones, sites = sparse.eye_array, np.ones, np.arange(m)
    rows = [
        (sparse.hstack([sparse.csr_array((n, m)), sparse.kron(eye(n), ones((1, m)))]), 1, 1),
        (sparse.hstack([sparse.kron(ones((n, 1)), -eye(m)), eye(n * m)]), -np.inf, 0),
        (np.pad(ones(m), (0, n * m)), problem.p, problem.p),
        (np.pad(np.isin(sites, problem.existing), (0, n * m)), problem.min_kept, np.inf),
        *((np.pad(matrix.ravel(), (m, 0)), 0, most) for matrix, most in limits),
    ]
    allowed = np.isfinite(costs).ravel()
    return milp(
        np.r_[opening + np.zeros(m), np.where(allowed, costs.ravel(), 0)],
        constraints=[LinearConstraint(*row) for row in rows],
        integrality=np.pad(ones(m), (0, n * m)),
        bounds=Bounds(
            np.pad(np.isin(sites, problem.required), (0, n * m)), np.r_[ones(m), allowed]
        ),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.fixture(params=SIZES, ids=["plain", "kept", "moves"])
def problem(request):
    return towns(*request.param)


def proven(problem, **options):
    plan = solve(problem, Options(**options))
    assert plan.status == "optimal"
    return pytest.approx(plan.lower_bound, rel=1e-9)


def weighted(problem, scale):
    return problem.weights[:, None] * scale(problem.distances.matrix())


def test_median(problem):
    assert proven(problem, objective="median") == least(problem, weighted(problem, np.abs))


def test_least_squares(problem):
    squares = weighted(problem, np.square)
    assert proven(problem, objective="least-squares") == least(problem, squares)


def test_cost(problem):
    cheapest = least(problem, weighted(problem, np.abs), problem.opening_costs)
    assert proven(problem, objective="cost") == cheapest


def test_cover(problem):
    beyond = weighted(problem, lambda trips: trips > 150)
    assert proven(problem, objective="cover", within=150) == least(problem, beyond)


def test_median_under_a_limit(problem):
    limit = solve(problem, Options(objective="center")).max_distance + 20
    near = weighted(problem, lambda trips: np.where(trips <= limit, trips, np.inf))
    assert proven(problem, objective="median", within=limit) == least(problem, near)


def test_kolm_pollak(problem):
    kappa = solve(problem, Options(objective="kolm-pollak")).details["kappa"]
    total = least(problem, weighted(problem, lambda trips: np.exp(kappa * trips)))
    assert proven(problem, objective="kolm-pollak") == np.log(total / problem.weights.sum()) / kappa


def test_the_people_in_each_class(problem):
    classes, people = np.ceil(problem.distances.matrix() / 100), problem.weights[:, None]
    ours, limits = np.ceil(solve(problem).distances / 100), []
    assert least(problem, np.where(classes < ours.max(), 0, np.inf)) is None
    for k in range(int(ours.max()), 1, -1):
        beyond = people * (classes >= k)
        count = least(problem, np.where(classes <= ours.max(), beyond, np.inf), limits=limits)
        assert problem.weights[ours >= k].sum() == pytest.approx(count)
        limits.append((beyond, count + 1e-6))
