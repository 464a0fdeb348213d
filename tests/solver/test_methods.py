from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import InputError, Options, PlanarDistances, Problem, solve
from evenreach.solver.methods import METHODS, readers, relevant
from evenreach.solver.settings.declaration import OPTIONS


def line(count=6, p=2, **more):
    return Problem(PlanarDistances([(x * x, 0) for x in range(count)]), np.ones(count), p, **more)


@pytest.mark.parametrize(("objective", "method"), METHODS)
def test_every_route_leads_to_a_plan_that_keeps_a_required_site(objective, method):
    options = relevant(Options(objective=objective, method=method, within=15, levels=2))
    plan = solve(line(required=[0]), options)
    assert plan.p == 2 and "0" in plan.sites


@pytest.mark.parametrize("name", OPTIONS)
def test_a_setting_names_only_routes_that_exist(name):
    known = {word for route in METHODS for word in (*route, "/".join(route))}
    assert readers(name) and {*OPTIONS[name].routes.split()} <= known


def test_the_declared_objectives_and_methods_are_those_of_the_routes():
    assert {*OPTIONS["objective"].choices} == {objective for objective, _ in METHODS}
    assert {*OPTIONS["method"].choices} == {method for _, method in METHODS}


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (line(), {"objective": "just"}, "use one of lexminimax"),
        (line(), {"objective": "center", "method": "alex"}, "use exact"),
        (line(p=None), {}, "give p"),
        (line(p=None), {"objective": "cost"}, "opening costs or p"),
        (line(), {"objective": "cover"}, "give within"),
        (line(), {"objective": "partial-lexminimax"}, "give levels"),
        (line(), {"epsilon": 5}, "does not use epsilon.*method reagg-v1"),
        (line(), {"within": 5}, "does not use within.*objective median or cover"),
        (line(), {"objective": "least-squares", "power": 3}, "scaled-median"),
        (line(), {"objective": "gini", "start": ["x"]}, "no candidate site 'x'"),
        (line(), {"objective": "gini", "percentile": 99}, "use percentile.*lexminimax, center"),
        (line(), {"method": "alex", "backup": 2}, "use backup.*method exact"),
        (line(p=1), {"backup": 2}, "no second nearest"),
        (line(), {"percentile": 101}, "percentile is 101"),
        (line(), {"budget": 5}, "in place of p"),
        (line(p=None), {"budget": 5}, "needs the candidates' opening costs"),
        (line(), {"objective": "cover", "within": 5, "percentile": 95}, "neither p nor"),
        (line(capacities=[4] * 6), {"backup": 2}, "does not combine.*model uflp"),
        (line(), {"min_size": 5, "site_capacity": 4}, "above the site_capacity"),
        (line(), {"model": "cflp"}, "needs capacities"),
        (line(capacities=[4] * 6), {"method": "alex"}, "cannot honour.*model uflp"),
        (line(capacities=[4] * 6), {"model": "cflp"}, "use sscflp"),
        (
            replace(line(capacities=[4] * 6), weights=[0] + [1] * 5, demands=[1] * 6),
            {},
            "no people",
        ),
        (line(600, capacities=[400] * 600), {"method": "olex"}, "up to 250,000 pairs.*model uflp"),
        (line(2000), {"method": "olex"}, "up to 1,000,000 pairs.*method exact"),
        (line(60_000, 600), {"site_capacity": 200}, "p times the customers.*30,000,000"),
        (line(3000, 1000), {"objective": "gini"}, "tries every plan.*about 1e8"),
    ],
)
def test_refusals_name_the_alternative(problem, options, message):
    with pytest.raises(InputError, match=message):
        solve(problem, Options(**options))


def test_the_model_uflp_sets_capacities_aside():
    assert solve(line(capacities=[1] * 6), Options(model="uflp")).sites == solve(line()).sites


def test_costs_that_an_objective_does_not_count_are_mentioned(caplog):
    solve(line(opening_costs=[1] * 6), Options(objective="center"))
    assert "counts distances only" in caplog.text
