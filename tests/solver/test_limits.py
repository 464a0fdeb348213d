"""Whatever the limit, every route has a plan, and none that is worse than a plain greedy one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evenreach.solver import NetworkDistances, Options, Problem, limits, solve
from evenreach.solver.capacity.exchange import Exchange
from evenreach.solver.methods import METHODS, reads, relevant
from evenreach.solver.util.control import Control

SIDE, P, WITHIN, AT_ONCE = 11, 6, 260, 1e-9
CONDITIONS = {
    "plain": {},
    "keep": {},
    "move": {},
    "percentile": {"percentile": 90},
    "backup": {"backup": 2},
    "budget": {"budget": 3 * P},
    "within": {"within": None},
    "capacities": {"site_capacity": None},
    "nearest": {"site_capacity": None, "assign": "nearest"},
}


@cache
def town():
    """A grid of streets with a few crowded corners, and every other crossing a candidate."""
    rng, grid = np.random.default_rng(0), np.arange(SIDE**2).reshape(SIDE, SIDE)
    a = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
    b = np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]
    lengths, nodes = np.tile(rng.integers(50, 150, len(a)), 2), grid.ravel()
    streets = NetworkDistances(np.r_[a, b], np.r_[b, a], lengths, nodes, nodes[::2])
    people, xy = np.ceil(rng.lognormal(2, 1.3, grid.size)), 100 * np.c_[np.divmod(nodes, SIDE)]
    return Problem(streets, people, P, coordinates=xy, resolution=20)


def figure(problem, options, sites):
    """What the objective makes of some sites, when people go to the nearest; less is better."""
    people, objective = problem.weights, options.objective
    columns = np.sort(matrix()[:, sites], axis=1)
    trips = columns[:, min(options.backup, len(sites)) - 1]
    if objective == "cover":
        return people @ (trips > options.within)
    if objective == "center" or "lexminimax" in objective:
        each = np.sort(np.repeat(trips, people.astype(int)))
        return np.ceil(each[-1 - len(each) * (100 - (options.percentile or 100)) // 100] / 20)
    if objective in ("gini", "mean-difference"):
        gaps = people @ np.abs(trips[:, None] - trips) @ people
        return gaps / (people @ trips if objective == "gini" else 1)
    power = 2 if objective in ("scaled-median", "least-squares") else 1
    costs = problem.opening_costs[sites].sum() if objective == "cost" and options.budget else 0
    return people @ trips**power + costs


@cache
def matrix():
    return town().distances.matrix()


def greedy(problem, options):
    """Open the site that helps most, again and again; today's first, while some must stay."""
    sites, everywhere = list(problem.required), range(len(problem.site_ids))
    standard = problem.p is None and options.budget is None
    exempt = problem.weights.sum() * (100 - (options.percentile or 100)) // 100
    while len(sites) != problem.p:
        open_to = problem.existing if len(sites) < problem.min_kept else everywhere
        if options.budget:
            left = options.budget - problem.opening_costs[sites].sum()
            open_to = np.flatnonzero(problem.opening_costs <= left)
        others = [site for site in open_to if site not in sites]
        if not others or (standard and sites and figure(problem, options, sites) <= exempt):
            break
        sites.append(min(others, key=lambda site: figure(problem, options, [*sites, site])))
    return sites


def posed(objective, method, condition):
    problem = replace(town(), p=3 if objective in ("gini", "mean-difference") else P)
    settings = {"objective": objective, "method": method, **CONDITIONS[condition]}
    settings |= {"levels": 2} if objective == "partial-lexminimax" else {}
    settings |= {"within": WITHIN} if objective == "cover" else {}
    if condition == "keep":
        problem = replace(problem, required=[0])
    elif condition == "move":
        problem = replace(problem, existing=[0, 1, 2], max_moves=1)
    elif condition == "budget":
        problem = replace(problem, p=None, opening_costs=2 + np.arange(len(problem.site_ids)) % 3)
    elif objective == "cover" and condition in ("within", "percentile"):
        problem = replace(problem, p=None)
    elif condition == "within":
        settings["within"] = solve(problem, Options(work_limit=AT_ONCE)).max_distance
    options = Options(**settings)
    sites = greedy(problem, options)
    if "site_capacity" in settings:  # so that the greedy plan just fits
        loads = np.bincount(matrix()[:, sites].argmin(axis=1), problem.weights)
        options = replace(options, site_capacity=loads.max())
    return problem, relevant(options), sites


def cases():
    for objective, method in METHODS:
        for condition, settings in CONDITIONS.items():
            if (method, condition) == ("pmbbdual", "move"):  # which it refuses
                continue
            if all(reads(Options(objective=objective, method=method), name) for name in settings):
                yield objective, method, condition, "work_limit"
        yield objective, method, "plain", "time_limit"


@pytest.mark.parametrize(("objective", "method", "condition", "limit"), list(cases()))
def test_a_plan_that_is_stopped_at_once_is_no_worse_than_greedy(
    objective, method, condition, limit
):
    problem, options, sites = posed(objective, method, condition)
    plan = solve(problem, replace(options, **{limit: AT_ONCE}))
    within = plan.details.get("within") if objective in ("median", "balanced") else None
    if within and matrix()[:, sites].min(axis=1).max() > within:  # greedy breaks the limit
        fair = replace(options, objective="lexminimax", work_limit=AT_ONCE)
        assert plan.max_distance <= within
        assert plan.total_distance <= solve(problem, relevant(fair)).total_distance
    elif problem.p is None and options.budget is None:
        assert plan.p <= len(sites)
    elif objective == "kolm-pollak":
        trips = matrix()[:, sites].min(axis=1), plan.distances
        greedy_sum, own = (problem.weights @ np.exp(plan.details["kappa"] * d) for d in trips)
        assert own <= greedy_sum
    else:
        own, greedy_figure = (figure(problem, options, some) for some in (plan.indices, sites))
        assert own <= greedy_figure


@pytest.mark.parametrize(("p", "price"), [(25, 1e4), (25, 1e6), (None, 1e4), (None, 1e6)])
def test_a_search_for_the_least_cost_starts_from_the_greedy_plan(p, price, monkeypatch):
    # As in a large region, there is no proof, and no time is left for an exchange.
    monkeypatch.setattr(limits, "provable", lambda *_: False)
    monkeypatch.setattr(Exchange, "step", lambda _: Control(work_limit=0).check())
    prices = np.random.default_rng(0).uniform(0.2, 2, matrix().shape[1]) * price
    problem, sites = replace(town(), p=p, opening_costs=prices), []

    def cost(some):
        return problem.weights @ matrix()[:, some].min(axis=1) + prices[some].sum()

    while len(sites) != p:
        best = min({*range(len(prices))} - {*sites}, key=lambda site: cost([*sites, site]))
        if p is None and sites and cost([*sites, best]) >= cost(sites):
            break
        sites.append(best)
    plan = solve(problem, Options(objective="cost", work_limit=AT_ONCE))
    assert cost(plan.indices) <= cost(sites)
