"""Seeded changes to true certificates. Whatever the checker then accepts must be true."""

import json
import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import MatrixDistances, Options, Problem, solve
from evenreach.solver.certificate.checker import Refused, check
from evenreach.solver.certificate.writing import ground_of, make_certificate

SITES = 9
ODD = [None, True, False, -1, -2, 0, 1, 1.0, 0.5, 2**63, 10**400, float("nan"), float("inf")]
ODD += ["0", "", [], [[-1]], [0], [True], {}, {"0": 1}]
FIELDS = ["forget", "empty", "dominated", "by", "split", "as", "site", "rows", "close", "note"]


def true_certificate(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(MatrixDistances(rng.integers(1, 30, (14, SITES))), np.ones(14), 2 + seed % 2)
    kept = [{}, {"required": [0]}, {"existing": [0, 1], "max_moves": 1}][seed % 3]
    problem, options = replace(problem, **kept), Options(objective="center")
    return problem, make_certificate(problem, options, solve(problem, options))


def is_true(claim, problem):
    assert claim.keys() == {"within", "p", "keep", "move"} and type(claim["p"]) is int
    assert type(claim["within"]) in (int, float) and type(claim["move"]) in (int, type(None))
    kept, matrix = {*problem.site_indices(claim["keep"])}, problem.distances.matrix()
    moves = SITES if claim["move"] is None else claim["move"]
    return not any(
        matrix[:, sites].min(axis=1, initial=np.inf).max() <= claim["within"]
        for sites in combinations(range(SITES), min(claim["p"], SITES + 1))
        if kept <= {*sites} and len({*problem.existing} - {*sites}) <= moves
    )


def places(value):
    """Each list or object with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def made_up_step(rng):
    def some(least=0):
        return [rng.randrange(least, SITES) for _ in range(count)]

    count = rng.randrange(4)
    priced = {"rows": some(), "prices": some()}
    rebated = {"triples": [rng.choices(range(4), k=3)], "rebates": [rng.randrange(3)]}
    split = {"split": some(), "as": rng.randrange(20)}
    return rng.choice(
        [
            {"forget": some()},
            {"empty": rng.randrange(20)},
            {"dominated": some(), "by": some(-1)},
            *(split, split | {"site": rng.randrange(SITES)}),
            *(priced, priced | rebated, priced | {"close": some()}),
        ]
    )


def change(certificate, rng):
    holder, key = rng.choice(list(places(certificate)))
    value, kind, steps = holder[key], rng.randrange(6), certificate.get("steps")
    odd = json.loads(json.dumps(rng.choice(ODD)))
    if kind == 0:
        del holder[key]
    elif kind == 1:
        holder[key] = [value]
    elif kind == 2 and type(value) is int:
        holder[key] = rng.choice([value + 1, value - 1, 2 * value, float(value % 99), str(value)])
    elif kind == 3 and isinstance(holder, dict):
        holder[rng.choice(FIELDS)] = odd
    elif kind == 4 and isinstance(steps, list):
        steps.insert(rng.randint(0, len(steps)), made_up_step(rng))
    else:
        holder[key] = odd


@pytest.mark.parametrize("seed", range(12))
def test_no_change_makes_a_false_claim_pass(seed):
    (problem, original), rng = true_certificate(seed), random.Random(seed)
    ground, verdicts = ground_of(problem), set()
    for _ in range(400):
        certificate = json.loads(json.dumps(original))
        claim = certificate["claim"]
        claim |= rng.choice(
            [{}, {"within": claim["within"] + 1}, {"p": claim["p"] + 1}, {"keep": []}, {"move": 2}]
        )
        for _ in range(rng.randrange(3)):
            change(certificate, rng)
        try:
            assert is_true(check(certificate, ground), problem), certificate
            verdicts.add("holds")
        except Refused:
            verdicts.add("refused")
    assert verdicts == {"holds", "refused"}


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"note": "optimal"}, "unknown field 'note'"),
        ({"claim": {"within": 1, "p": 1, "keep": [], "move": False}}, "move cannot hold False"),
        ({"claim": {"within": 1, "p": 1, "keep": "01", "move": None}}, "keep is not a list"),
        ({"claim": {"within": 1, "p": 1, "keep": []}}, "lacks the field move"),
        ({"steps": [{"split": [], "site": [[-1]], "as": 1}]}, "site cannot hold"),
        ({"steps": [{"forget": [], "empty": 0}]}, "unknown field 'empty'"),
        ({"version": True}, "version cannot hold"),
    ],
)
def test_a_field_that_is_unknown_or_of_another_type_is_named(fields, why):
    problem, certificate = true_certificate(0)
    with pytest.raises(Refused, match=why):
        check(certificate | fields, ground_of(problem))
