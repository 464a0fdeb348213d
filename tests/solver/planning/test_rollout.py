import math
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest

from evenreach.solver import InputError, MatrixDistances, Options, PlanarDistances, Problem, solve
from evenreach.solver.planning import rollout
from evenreach.solver.planning.allowance import halved
from evenreach.solver.planning.rollout import check_rollout, roll_out
from tests.solver.planning.questions import QUESTIONS, every_plan, rank, solved


def rolled(problem, options):
    return roll_out(problem, options, solve(problem, halved(options)))


def scattered(p):
    random = np.random.default_rng(1)
    return Problem(PlanarDistances(random.integers(0, 1000, (150, 2))), np.ones(150), p)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_order_and_each_steps_own_optimum_match_enumeration(question):
    compared = 0
    for problem, options, final in solved(question, range(30)):
        if problem.max_moves is not None:
            continue
        found = roll_out(problem, options, final)
        sets = [{*problem.required}, *({*step.plan.indices.tolist()} for step in found.steps)]
        assert found.steps[-1].plan is final
        assert all(a < b and len(b - a) == 1 for a, b in pairwise(sets[1:]))
        for step, (before, after) in zip(found.steps, pairwise(sets), strict=True):
            assert {*problem.site_indices(step.opens)} == after - before
            assert before <= after

        def score(ranks):
            return -len(ranks), sum(ranks)

        scores = []
        for order in permutations(sets[-1] - sets[0]):
            steps = [[*sets[0], *order[: k + 1]] for k in range(len(order))] or [sets[0]]
            ranks = [rank(problem, options, sites) for sites in steps]
            scores.append(score([value for value in ranks if value < math.inf]))
        assert found.order_proven
        assert score([rank(problem, options, sites) for sites in sets[1:]]) == min(scores)

        for step in found.steps[:-1]:
            small, asked = replace(problem, p=step.plan.p), options
            if options.budget:
                asked = replace(options, budget=problem.opening_costs[step.plan.indices].sum())
            least = min(rank(problem, options, sites) for sites in every_plan(small, asked))
            assert rank(problem, options, step.best.indices) == least
            assert (step.gives_up > 0) == (rank(problem, options, step.plan.indices) > least)
            assert step.plan.status == "feasible"
            compared += 1
    assert compared > 5


def test_the_middle_site_is_what_a_first_step_gives_up():
    line = np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    first, last = rolled(Problem(MatrixDistances(line), np.ones(9), 2), Options()).steps
    assert (first.best.sites, first.gives_up) == (("4",), first.plan.max_distance - 4)
    assert (first.gives_up > 0, last.gives_up) == (True, 0)


def test_an_order_is_not_judged_by_a_step_that_is_never_shown():
    """Site 0 alone leaves one person out and site 1 five, but neither is a step."""
    matrix = MatrixDistances([[1, 5, np.inf], [np.inf, 1, np.inf], [90, np.inf, 1]])
    first, last = rolled(Problem(matrix, [9, 1, 5], 3), Options()).steps
    assert (first.plan.sites, first.gives_up, last.opens) == (("1", "2"), 0, ("0",))


def test_a_balanced_plan_opens_in_steps_that_are_judged_by_the_average():
    found = rolled(scattered(3), Options(objective="balanced"))
    assert found.figure == "mean_distance" and found.steps[-1].plan.objective == "balanced"
    assert found.steps[0].best.sites == solve(scattered(1), Options(objective="median")).sites


def test_the_fewest_sites_for_a_standard_are_judged_by_the_people_left_out():
    found = rolled(scattered(None), Options(objective="cover", within=400))
    shares = [step.plan.details["covered_share"] for step in found.steps]
    assert (found.figure, shares[-1]) == ("uncovered", 1)
    assert shares == sorted({*shares})


def test_too_many_orders_are_not_called_proven(monkeypatch):
    monkeypatch.setattr(rollout, "ORDERING_WORK", 1e-4)
    found = rolled(scattered(5), Options(objective="center", resolution=50))
    assert not found.order_proven
    assert [step.plan.p for step in found.steps] == [1, 2, 3, 4, 5]


def test_a_work_limit_leaves_every_step_and_says_what_is_missing():
    found, again = (rolled(scattered(12), Options(work_limit=0.05)) for _ in range(2))
    assert (len(found.steps), found.stopped) == (12, "work-limit")
    assert found.steps[-2].best is found.steps[-2].gives_up is None
    assert [step.opens for step in found.steps] == [step.opens for step in again.steps]


@pytest.mark.parametrize(
    ("change", "options", "instead"),
    [
        ({}, Options(objective="gini"), "use lexminimax"),
        ({}, Options(site_capacity=100), "model uflp"),
        ({"existing": [0], "max_moves": 1}, Options(), "move first"),
    ],
)
def test_a_refusal_says_what_to_ask_instead(change, options, instead):
    with pytest.raises(InputError, match=instead):
        check_rollout(replace(scattered(3), **change), options)
