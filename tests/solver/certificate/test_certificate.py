import ast
import copy
import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from evenreach.solver import (
    InfeasibleError,
    InputError,
    NetworkDistances,
    Options,
    PlanarDistances,
    Problem,
    solve,
)
from evenreach.solver.certificate import checker
from evenreach.solver.certificate.checker import Refused, check, check_plan
from evenreach.solver.certificate.writing import ground_of, make_certificate
from tests.solver.small import allowed, best_by_enumeration, random_problem

CENTER = Options(objective="center")


def certified(problem):
    plan = solve(problem, CENTER)
    return plan, json.loads(json.dumps(make_certificate(problem, CENTER, plan)))


def scattered(seed, count=300, p=14, **more):
    xy = np.random.default_rng(seed).integers(0, 1000, (count, 2))
    return Problem(PlanarDistances(xy, rounding="nearest"), np.ones(count), p, **more)


@pytest.fixture(scope="module")
def branched():
    problem = scattered(1, 700, 16)
    plan, certificate = certified(problem)
    assert {"split", "triples"} <= {key for step in certificate["steps"] for key in step}
    return ground_of(problem), plan, certificate


@pytest.mark.parametrize("seed", range(90))
def test_it_proves_the_class_below_the_optimum(seed):
    problem = random_problem(seed)
    if (best := best_by_enumeration(problem)) is None:
        with pytest.raises(InfeasibleError):
            certified(problem)
        return
    claim = check(certified(problem)[1], ground_of(problem))
    assert claim["within"] == (best[0][0] - problem.resolution if best[0][0] else -1)


@pytest.mark.parametrize("seed", [s for s in range(30) if best_by_enumeration(random_problem(s))])
def test_exactly_the_plans_of_the_best_class_pass_with_it(seed):
    problem = random_problem(seed)
    certificate, ground, matrix = (
        certified(problem)[1],
        ground_of(problem),
        problem.distances.matrix(),
    )
    best = best_by_enumeration(problem)[0][0]
    for sites in combinations(range(len(problem.site_ids)), problem.p):
        longest = matrix[problem.customers][:, sites].min(axis=1).max()
        if allowed(problem, sites) and longest <= best:
            assert check_plan(certificate, ground, {*sites}, problem.resolution) == pytest.approx(
                longest
            )
        else:
            with pytest.raises(Refused, match="the plan"):
                check_plan(certificate, ground, {*sites}, problem.resolution)


def test_a_bound_past_the_last_break_is_certified_at_that_break():
    road = NetworkDistances([0, 1, 1, 2], [1, 0, 2, 1], [5] * 4, [0, 1, 2])
    problem, options = Problem(road, [1] * 3, 1), Options(breaks=[1, 3])
    assert make_certificate(problem, options, solve(problem, options))["claim"]["within"] == 3


@pytest.mark.parametrize("seed", range(6))
def test_with_kept_sites_and_moves(seed):
    problem = scattered(seed, required=[0, 1], existing=range(1, 9), max_moves=seed)
    plan, certificate = certified(problem)
    claim = {"within": plan.max_distance - 1, "p": 14, "keep": ["0", "1"], "move": seed}
    assert check(certificate, ground_of(problem)) == claim


@pytest.mark.parametrize("change", [{"within": 1}, {"within": 40}, {"p": 1}])
def test_a_false_claim_is_refused(branched, change):
    ground, _, certificate = branched
    claim = certificate["claim"] | {k: certificate["claim"][k] + more for k, more in change.items()}
    with pytest.raises(Refused):
        check(certificate | {"claim": claim}, ground)


def test_no_tampering_makes_a_false_claim_pass(branched):
    """The claim is false for one site more, so each of these must fail at some step."""
    ground, plan, certificate = branched
    sites, rows = list(range(len(ground.site_ids))), list(range(len(certificate["witnesses"])))
    false = certificate | {"claim": certificate["claim"] | {"within": plan.max_distance}}
    for steps in [
        [],
        [{"empty": 0}],
        [{"dominated": sites, "by": [-1] * len(sites)}, {"empty": 0}],
        [{"dominated": sites, "by": sites}, {"empty": 0}],
        [{"rows": [], "prices": [], "close": sites}, {"empty": 0}],
        [{"rows": rows, "prices": [-1] * len(rows)}],
        [{"rows": rows, "prices": [2**61] * len(rows)}],
        [{"rows": [0] * 99, "prices": [1] * 99}],
        [{"rows": rows, "prices": [1] * len(rows), "triples": [[0, 1, 2]], "rebates": [-(10**6)]}],
        [{"split": rows, "as": 0}, {"empty": 0}],
        [{"split": [0], "as": 0}, {"forget": [0]}, {"empty": 0}, {"empty": 0}],
    ]:
        with pytest.raises(Refused):
            check(false | {"steps": steps}, ground)
    with pytest.raises(Refused):
        check(certificate | {"claim": false["claim"], "tolerance": -1}, ground)


def test_an_altered_proof_is_refused(branched):
    ground, _, certificate = branched
    for k, step in enumerate(certificate["steps"]):
        altered = copy.copy(certificate["steps"])
        if "split" in step or "empty" in step:
            del altered[k]
        elif "prices" in step and "close" not in step:
            altered[k] = step | {"prices": [0, *step["prices"][:-1]]}
        else:
            continue
        with pytest.raises(Refused):
            check(certificate | {"steps": altered}, ground)


def test_a_rebate_above_the_prices_is_refused():
    """Each site serves two of the three points, so one will not do and two will."""
    matrix = np.array([[0, 9, 0], [0, 0, 9], [9, 0, 0]], dtype=float)
    ground = checker.PlainInstance(list("abc"), np.ones(3), list("abc"), [], {"matrix": matrix})
    step = {"rows": [0, 1, 2], "prices": [1, 1, 1], "triples": [[0, 1, 2]], "rebates": [1]}
    claim = {"within": 1, "p": 1, "keep": [], "move": None}
    certificate = {"format": checker.FORMAT, "version": 2, "tolerance": 0, "witnesses": list("abc")}
    assert check(certificate | {"claim": claim, "steps": [step]}, ground) == claim
    for rebate, why in [(1, "do not rule out"), (2, "more than its price"), (9, "more than its")]:
        false = {"claim": claim | {"p": 2}, "steps": [step | {"rebates": [rebate]}]}
        with pytest.raises(Refused, match=why):
            check(certificate | false, ground)


def test_rounding_in_a_sum_proves_nothing():
    road = NetworkDistances([0, 1], [1, 2], [0.1, 0.2], [0], [2])
    claim = {"within": 0.3, "p": 1, "keep": [], "move": None}
    proof = {"claim": claim, "tolerance": 0, "witnesses": ["0"], "steps": [{"empty": 0}]}
    with pytest.raises(Refused, match="a row has a site"):
        check({"format": checker.FORMAT, "version": 2} | proof, ground_of(Problem(road, [1])))


def test_a_witness_without_people_and_other_files_are_refused(branched):
    ground, _, certificate = branched
    with pytest.raises(Refused, match="nobody lives"):
        check(certificate, ground._replace(people=ground.people * 0))
    for other in ([], {}, certificate | {"version": 3}, certificate | {"witnesses": ["?"]}):
        with pytest.raises(Refused):
            check(other, ground)


def test_other_questions_have_none():
    problem = scattered(0, 20, 3)
    with pytest.raises(InputError, match="a percentile"):
        make_certificate(problem, replace(CENTER, percentile=90), solve(problem))


def test_the_checker_imports_nothing_of_the_solver():
    tree = ast.parse(Path(checker.__file__).read_text("utf-8"))
    names = {n.module or "." for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
    names |= {a.name for n in ast.walk(tree) if isinstance(n, ast.Import) for a in n.names}
    assert {name.split(".")[0] for name in names} == {"collections", "typing", "numpy", "scipy"}
