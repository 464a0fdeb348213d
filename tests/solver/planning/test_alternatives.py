import math
from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import MatrixDistances, Options, PlanarDistances, Problem, solve
from evenreach.solver.planning.allowance import halved
from evenreach.solver.planning.alternatives import find_alternatives
from tests.solver.planning.questions import QUESTIONS, every_plan, rank, solved, trips


def builds_near(problem, sites, site, apart):
    matrix = problem.distances.matrix()
    row = matrix[matrix[:, site].argmin()]
    return site in sites or (row[site] < math.inf and row[list(sites)].min() <= row[site] + apart)


def differs(problem, sites, earlier, apart):
    return all(
        not all(builds_near(problem, sites, site, apart) for site in plan.indices)
        for plan in earlier
    )


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_is_the_best_that_differs_from_all_before_it(question):
    compared = 0
    for number, (problem, options, best) in enumerate(solved(question, range(15))):
        apart, earlier, plans = number % 2, [best], every_plan(problem, options)
        others = find_alternatives(problem, options, best, 2, apart)
        for other in [*others.found, None][:2]:
            rivals = [sites for sites in plans if differs(problem, sites, earlier, apart)]
            least = min((rank(problem, options, sites) for sites in rivals), default=math.inf)
            if other is None:
                assert others.stopped is None and (least == math.inf or others.found)
                break
            plan = other.plan
            assert tuple(plan.indices) in rivals
            own = rank(problem, options, plan.indices)
            assert other.proven == (own == least) and (other.proven or earlier[1:])
            assert (other.gives_up > 0) == (own > rank(problem, options, best.indices))
            assert plan.sites == tuple(problem.site_ids[site] for site in plan.indices)
            assert {*plan.assignment[problem.customers]} <= {*plan.indices}
            assert plan.max_distance == trips(problem, Options(), plan.indices).max()
            assert plan.status == "feasible"
            earlier.append(plan)
            compared += 1
        everywhere = [
            problem.site_ids[site]
            for site in best.indices
            if all(builds_near(problem, plan.indices, site, apart) for plan in earlier)
        ]
        assert list(others.shared) == everywhere
    assert compared > 5


def test_a_step_along_the_street_is_no_alternative():
    line = MatrixDistances(100 * np.abs(np.subtract.outer(np.arange(21), np.arange(21))))
    problem = Problem(line, np.ones(21), 1)
    best = solve(problem)
    (other,) = find_alternatives(problem, Options(), best, 1).found
    assert abs(other.plan.indices[0] - 10) == 6  # the average trip is 524
    assert (other.without, other.gives_up) == (("10",), 600)


@pytest.mark.parametrize("seed", range(3))
def test_no_alternative_repeats_another(seed):
    points = np.random.default_rng(seed).integers(0, 100, (25, 2))
    problem = Problem(PlanarDistances(points), np.ones(25), 3, resolution=10)
    others = find_alternatives(problem, Options(), solve(problem), 5, 30).found
    assert len({(one.without, one.instead) for one in others}) == len(others) > 2
    for earlier, later in combinations(others, 2):
        assert differs(problem, later.plan.indices, [earlier.plan], 30)
        assert differs(problem, earlier.plan.indices, [later.plan], 30)


def test_the_alternatives_of_a_balanced_plan_keep_its_limit():
    points = np.random.default_rng(0).integers(0, 100, (25, 2))
    problem = Problem(PlanarDistances(points), np.ones(25), 3)
    options = Options(objective="balanced", slack=40)
    best = solve(problem, options)
    others = find_alternatives(problem, options, best, 2, 10).found
    assert [other.plan.objective for other in others] == ["balanced"] * 2
    assert all(other.plan.max_distance <= best.details["within"] for other in others)


def test_capacities_bind_the_alternatives_too():
    points = np.random.default_rng(0).integers(0, 20, (9, 2))
    problem = Problem(PlanarDistances(points), np.ones(9), 3, capacities=np.full(9, 3))
    options = Options(objective="median")
    others = find_alternatives(problem, options, solve(problem, options), 2).found
    assert len(others) == 2
    for other in others:
        assert np.bincount(other.plan.flows.sites)[other.plan.indices].tolist() == [3, 3, 3]


def test_a_work_limit_ends_the_search_at_the_same_place_and_proves_nothing():
    points = np.random.default_rng(0).integers(0, 1000, (150, 2))
    problem, options = Problem(PlanarDistances(points), np.ones(150), 8), Options(work_limit=0.2)
    best = solve(problem, halved(options))
    others, again = (find_alternatives(problem, options, best, 20) for _ in range(2))
    assert (others.stopped, others.found[-1].proven) == ("work-limit", False)
    assert [one.plan.sites for one in others.found] == [one.plan.sites for one in again.found]
