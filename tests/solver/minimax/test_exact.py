import os
import signal
from dataclasses import replace
from itertools import combinations, count

import numpy as np
import pytest

from evenreach.solver import (
    InfeasibleError,
    MatrixDistances,
    Options,
    PlanarDistances,
    Problem,
    evaluate,
    solve,
)
from evenreach.solver.covering import tuning
from evenreach.solver.covering.heuristics.weighting import WeightingSearch
from evenreach.solver.model.classes import Classes
from tests.solver.small import allowed, best_by_enumeration, profile, random_problem


def scattered(n, p, seed=0):
    rng = np.random.default_rng(seed)
    distances = PlanarDistances(rng.integers(0, 1000, (n, 2)), rounding="floor")
    return Problem(distances, rng.integers(1, 9, n), p)


def counts(problem, plan):
    return Classes(problem.resolution).people_at_or_beyond(plan.distances, problem.weights)


def drawn(seed, *, feasible=True, **size):
    """The first random problem from this seed on that has a plan, or has none."""
    problems = (random_problem(seed + 999 * k, **size) for k in count())
    return next(one for one in problems if (best_by_enumeration(one) is not None) == feasible)


def check_against_enumeration(problem):
    (best, radius), plan = best_by_enumeration(problem), solve(problem)
    assert profile(problem, plan.distances) == best
    assert allowed(problem, plan.indices.tolist())
    assert (plan.status, plan.proven_down_to, plan.stopped) == ("optimal", 0, None)
    assert radius - problem.resolution <= plan.lower_bound <= radius


@pytest.mark.parametrize("objective", ["lexminimax", "center"])
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 7, 9, 10])
def test_a_problem_without_a_plan_is_refused(seed, objective):
    with pytest.raises(InfeasibleError):
        solve(drawn(seed, feasible=False), Options(objective=objective))


@pytest.mark.parametrize("seed", range(150))
def test_agrees_with_enumeration(seed):
    check_against_enumeration(drawn(seed))


@pytest.mark.parametrize("seed", range(150, 270))
def test_the_proof_needs_no_help_from_local_search(seed, monkeypatch):
    monkeypatch.setattr("evenreach.solver.minimax.proof.Proof.polish", lambda *_: None)
    monkeypatch.setattr(WeightingSearch, "run", lambda _, allowed: (None, allowed))
    check_against_enumeration(drawn(seed, most=13))


@pytest.mark.parametrize("seed", range(400, 460))
def test_the_stages_of_a_large_instance_lead_to_the_optimum(seed, monkeypatch):
    for name in ("LARGE_PAIRS", "MANY_SITES", "LEAST_TURN"):
        monkeypatch.setattr(tuning, name, 1e-4)
    monkeypatch.setattr(tuning, "IDLE_ROUNDS", 1)
    check_against_enumeration(replace(drawn(seed), resolution=0.25))


@pytest.mark.parametrize("seed", range(12))
def test_a_lattice_of_equal_weights_is_all_ties(seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice(36, 22, replace=False)
    distances = PlanarDistances(np.column_stack(divmod(cells, 6)))
    check_against_enumeration(Problem(distances, np.ones(22), 3 + seed % 2, resolution=0.5))


def test_ogryczaks_example_1():
    line = [(x, 0) for x in (0, 4, 5, 6, 8, 17, 18, 19, 20, 28)]
    names = [f"U{k}" for k in range(1, 11)]
    problem = Problem(PlanarDistances(line), np.ones(10), 2, site_ids=names)
    for method in ("exact", "alex"):
        assert solve(problem, Options(method=method)).sites == ("U2", "U9")


def test_a_tie_misleads_alex_but_not_the_exact_method(monkeypatch):
    # Only {0, 1} and {2, 3} serve the first four. Each leaves one person at 3, so P_k ties,
    # and once A-LEX has fixed the fifth customer there, the better plan is out of its reach.
    rows = [[0, 9, 0, 9], [9, 0, 9, 0], [0, 9, 9, 0], [9, 0, 0, 9], [3, 3, 1, 1], [2, 2, 3, 3]]
    problem = Problem(MatrixDistances(rows), np.ones(6), 2)
    monkeypatch.setattr("evenreach.solver.minimax.proof.first_plan", lambda *_: np.array([0, 1]))
    alex = solve(problem, Options(method="alex"))
    assert (alex.sites, alex.status, alex.proven_down_to) == (("0", "1"), "feasible", 3)
    assert solve(problem).sites == ("2", "3")


@pytest.mark.parametrize("seed", range(4))
def test_alex_is_optimal_where_no_sets_of_customers_tie(seed):
    problem = scattered(60, 6, seed)
    problem = replace(problem, weights=np.random.default_rng(seed).integers(10**5, 10**7, 60))
    assert counts(problem, solve(problem, Options(method="alex"))) == counts(
        problem, solve(problem)
    )


def test_one_person_counts_beside_millions():
    rows = [[5, 1, 5], [1, 5, 5], [5, 5, 1]]
    problem = Problem(MatrixDistances(rows), [10**9 + 1, 10**9, 10**9], 1)
    assert solve(problem, Options(start=["0"])).sites == ("1",)


def test_own_breaks_decide_the_classes():
    problem, breaks = scattered(14, 3), (100, 250, 300)
    matrix = problem.distances.matrix()

    def beyond(distances):
        return [problem.weights[distances > b].sum() for b in reversed(breaks)]

    best = min(beyond(matrix[:, sites].min(axis=1)) for sites in combinations(range(14), 3))
    assert beyond(solve(problem, Options(breaks=breaks)).distances) == best


def test_levels_stop_after_so_many_occupied_classes():
    problem = scattered(80, 6)
    plan, optimum = solve(problem, Options(levels=3)), counts(problem, solve(problem))
    assert (plan.status, plan.stopped) == ("feasible", "levels")
    assert plan.proven_down_to == optimum[2][0]
    assert counts(problem, plan)[:3] == optimum[:3]


def test_a_spent_clock_still_gives_p_sites_and_claims_nothing():
    problem = scattered(200, 9)
    plan = solve(problem, Options(time_limit=1e-9))
    assert (plan.p, plan.status, plan.stopped) == (9, "feasible", "time-limit")
    assert plan.proven_down_to is None
    assert plan.lower_bound <= solve(problem, Options(objective="center")).max_distance


@pytest.mark.skipif(os.name != "posix", reason="sends itself SIGINT")
def test_ctrl_c_returns_the_best_plan_so_far():
    heard = []

    def press_once(sites):
        if not heard:
            signal.raise_signal(signal.SIGINT)
        heard.append(sites)

    plan = solve(scattered(200, 9), on_plan=press_once)
    assert (plan.p, plan.status, plan.stopped) == (9, "feasible", "interrupt")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_every_site_is_useful_even_where_classes_cannot_tell():
    problem = replace(scattered(40, 12), resolution=5000)
    plan = solve(problem)
    assert len(set(plan.assignment)) == plan.p == 12


def test_the_same_plan_whatever_the_threads(monkeypatch):
    plans = []
    for threads in "12":
        monkeypatch.setenv("EVENREACH_THREADS", threads)
        plans.append(solve(replace(scattered(150, 8), resolution=20)).sites)
    assert plans[0] == plans[1]


@pytest.mark.parametrize("seed", range(300, 340))
def test_center_has_the_least_radius_class(seed):
    problem = drawn(seed)
    plan = solve(problem, Options(objective="center"))
    assert profile(problem, plan.distances)[0] == best_by_enumeration(problem)[0][0]
    assert (plan.status, plan.p) == ("optimal", problem.p)


@pytest.mark.parametrize("seed", range(300, 320))
def test_given_sites_get_the_bound_of_any_as_many(seed):
    problem = replace(drawn(seed), required=(), max_moves=None)
    radius, plan = best_by_enumeration(problem)[1], evaluate(problem, solve(problem).sites)
    assert radius - problem.resolution <= plan.lower_bound <= radius


def test_center_puts_a_site_that_is_free_to_move_where_the_people_are():
    # The far pair decides the radius, and any site of the village keeps it.
    line = [(x, 0) for x in (0, 1, 2, 3, 4, 100, 120)]
    problem = Problem(PlanarDistances(line), [1, 1, 1, 50, 1, 1, 1], 2)
    assert "3" in solve(problem, Options(objective="center", start=["0", "5"])).sites


@pytest.mark.parametrize("seed", range(4))
def test_covers_mended_among_a_sample_of_many_candidates_lead_to_the_optimum(seed):
    problem = scattered(400, 2, seed)
    matrix = problem.distances.matrix()
    radius = min(np.minimum(column, matrix.T).max(axis=1).min() for column in matrix.T)
    plan = solve(problem, Options(objective="center"))
    assert (plan.status, plan.max_distance) == ("optimal", radius)


def test_the_example_of_the_manual():
    line = PlanarDistances([(x, 0) for x in (0, 2, 4, 8, 10)])
    plan = solve(Problem(line, [10, 40, 10, 30, 5], 2, site_ids=list("ABCDE")))
    assert (plan.sites, plan.status) == (("B", "D"), "optimal")


def test_too_few_sites_for_the_islands_names_the_least_p():
    values = np.where(np.eye(5), 0, np.inf)
    problem = Problem(MatrixDistances(values), [9, 9, 2, 9, 0], 2, point_ids=list("abcde"))
    with pytest.raises(InfeasibleError, match=r"'c' \(2 people\).*at least 4"):
        solve(problem)


def test_a_point_that_reaches_no_candidate_is_named():
    problem = Problem(MatrixDistances([[0], [np.inf]]), [1, 1], 1, point_ids=["town", "hut"])
    with pytest.raises(InfeasibleError, match="'hut'"):
        solve(problem)


@pytest.mark.parametrize("seed", range(200, 300))
def test_tied_customers_may_trade_places_across_classes(seed, monkeypatch):
    monkeypatch.setattr("evenreach.solver.minimax.proof.Proof.polish", lambda *_: None)
    monkeypatch.setattr(tuning, "MAX_TIES", 0)
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 7), rng.integers(6, 30)
    distances = MatrixDistances(rng.integers(0, 6, (n, m)))
    check_against_enumeration(Problem(distances, np.ones(n), 1 + seed % 2))


def test_a_work_limit_stops_every_run_at_the_same_plan(monkeypatch):
    problem, plans = scattered(900, 30), []
    for threads in "12":
        monkeypatch.setenv("EVENREACH_THREADS", threads)
        plans.append(solve(problem, Options(work_limit=0.3)))
    assert {(plan.status, plan.stopped, plan.p) for plan in plans} == {
        ("feasible", "work-limit", 30)
    }
    assert len({(plan.sites, plan.lower_bound) for plan in plans}) == 1


def test_a_limit_also_stops_the_search_for_a_first_plan(monkeypatch):
    monkeypatch.setattr("evenreach.solver.util.control.GRACE", 0.01)
    matrix = scattered(1000, 1).distances.matrix()
    problem = Problem(MatrixDistances(np.where(matrix > 100, np.inf, matrix)), np.ones(1000), 37)
    with pytest.raises(InfeasibleError, match="work limit"):
        solve(problem, Options(work_limit=0.01))


def test_thirds_of_people_tie_exactly():
    rows = [[3, 0], [3, 0], [3, 0], [0, 3], [0, 2]]
    problem = Problem(MatrixDistances(rows), [1 / 3, 1 / 3, 1 / 3, 1, 1], 1)
    assert solve(problem, Options(start=["1"])).sites == ("0",)


def test_weights_too_far_apart_to_be_compared_prove_nothing():
    problem = Problem(MatrixDistances([[0, 0], [5, 0], [0, 5]]), [1e9, 1e-9 * np.pi, 1e-9], 1)
    plan = solve(problem)
    assert (plan.status, plan.stopped) == ("feasible", "precision")
    assert solve(problem, Options(objective="center")).status == "optimal"
