from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import NetworkDistances, Options, Problem, solve
from evenreach.solver.model.discrete import DiscreteProblem
from evenreach.solver.model.measures import percentile_distance
from evenreach.solver.selection.minimax import shortened
from evenreach.solver.selection.relocation import by_sum, relocate
from evenreach.solver.util.control import Control

SEEDS = range(4)


def town(seed, side=14, p=9):
    """A grid of streets that are longer one way than the other, and some sites at random."""
    rng = np.random.default_rng(seed)
    nodes = np.arange(side * side).reshape(side, side)
    ends = np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]
    starts = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()]
    lengths = rng.integers(1, 9, 2 * len(ends))
    streets = NetworkDistances(np.r_[starts, ends], np.r_[ends, starts], lengths, nodes.ravel())
    problem = Problem(streets, rng.integers(1, 9, nodes.size) ** 2, p)
    return problem, np.sort(rng.choice(nodes.size, p, replace=False))


def trips(problem, sites, backup=1):
    return np.sort(problem.distances.columns(sites), axis=0)[backup - 1]


def before_and_after(problem, sites, **settings):
    options = Options(**settings)
    discrete = DiscreteProblem(problem, options)
    discrete.allowance = discrete.costs[sites].sum()
    moved = shortened(discrete, sites, Control())
    before, after = (trips(problem, plan, options.backup) for plan in (sites, moved))
    assert len(set(moved)) == len(sites)
    assert problem.weights @ after < problem.weights @ before
    return before, after, moved


def test_one_site_on_a_road_moves_to_the_median():
    nodes = np.arange(301)
    road = NetworkDistances(
        np.r_[nodes[1:], nodes[:-1]], np.r_[nodes[:-1], nodes[1:]], [1] * 600, nodes
    )
    problem = Problem(road, np.ones(301), 1)
    judge = by_sum(lambda _, moves: moves.sum(axis=1))
    assert relocate(
        DiscreteProblem(problem, Options()), np.array([3]), judge, Control()
    ).tolist() == [150]


def test_a_spent_control_leaves_the_plan_as_it_is():
    problem, sites = town(0)
    judge, control = by_sum(lambda _, moves: moves.sum(axis=1)), Control(work_limit=0)
    assert (relocate(DiscreteProblem(problem, Options()), sites, judge, control) == sites).all()


@pytest.mark.parametrize("backup", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_shorter_trips_keep_the_radius(seed, backup):
    before, after, _ = before_and_after(*town(seed), objective="center", backup=backup)
    assert after.max() <= before.max()


@pytest.mark.parametrize("seed", SEEDS)
def test_shorter_trips_keep_the_percentile(seed):
    problem, sites = town(seed)
    before, after, _ = before_and_after(problem, sites, objective="center", percentile=90)
    was, now = (percentile_distance(d, problem.weights, 90) for d in (before, after))
    assert now <= was


@pytest.mark.parametrize("seed", SEEDS)
def test_shorter_trips_are_no_less_fair(seed):
    problem, sites = town(seed)
    before, after, _ = before_and_after(problem, sites)
    was, now = (sorted(np.repeat(d, problem.weights.astype(int)))[::-1] for d in (before, after))
    assert now <= was


@pytest.mark.parametrize("seed", SEEDS)
def test_shorter_trips_cover_as_many_with_the_kept_sites_and_moves(seed):
    problem, sites = town(seed)
    problem = replace(problem, required=sites[:1], existing=sites[1:7], max_moves=2)
    before, after, moved = before_and_after(problem, sites, objective="cover", within=9)
    assert problem.weights @ (after <= 9) >= problem.weights @ (before <= 9)
    assert sites[0] in moved and np.isin(sites[1:7], moved).sum() >= 4


@pytest.mark.parametrize("seed", SEEDS)
def test_shorter_trips_make_a_standard_no_dearer(seed):
    problem, sites = town(seed)
    costs = np.random.default_rng(seed).integers(1, 9, len(problem.weights)) / 10
    problem = replace(problem, p=None, opening_costs=costs)
    within = trips(problem, sites).max()
    _, after, moved = before_and_after(problem, sites, objective="cover", within=within)
    assert after.max() <= within and costs[moved].sum() <= costs[sites].sum() + 1e-9


@pytest.mark.parametrize("backup", [1, 2])
@pytest.mark.parametrize("seed", SEEDS)
def test_nobody_counts_on_a_site_that_has_moved_away(seed, backup):
    """Among many sites, a customer's nearest two often both move in one round."""
    problem, sites = town(seed, side=20, p=60)
    rng, seen = np.random.default_rng(seed), []

    def judge(now, customers, moves):
        row = int(rng.integers(len(moves)))
        seen[:] = [now.copy()]
        seen[0][customers] = moves[row]
        return row

    moved = relocate(DiscreteProblem(problem, Options(backup=backup)), sites, judge, Control())
    assert (seen[0] >= trips(problem, moved, backup)).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_proven_radius_outlasts_the_shortening(seed):
    problem, _ = town(seed, side=20, p=60)
    plan = solve(problem, Options(objective="center"))
    assert (plan.status, plan.max_distance) == ("optimal", plan.lower_bound)
