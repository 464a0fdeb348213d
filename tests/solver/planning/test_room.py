import math
from dataclasses import replace

import numpy as np
import pytest

from evenreach.solver import NetworkDistances, Options, Problem, solve
from evenreach.solver.model.measures import group_figures
from evenreach.solver.model.plan import Outcome, make_plan
from evenreach.solver.planning.room import find_room
from tests.solver.planning.questions import QUESTIONS, allowed, rank, solved, trips


def by_trying(problem, options, plan, site, limit):
    served = trips(problem, options, plan.indices) <= limit
    others, area = [other for other in plan.indices if other != site], []
    for candidate in sorted({*range(len(problem.site_ids))} - {*others}):
        moved = trips(problem, options, [*others, candidate])
        near = moved.max() < math.inf and (moved[served] <= limit).all()
        area += [candidate] * bool(near and allowed(problem, options, [*others, candidate]))
    return area


def streets(side=22):
    """A grid whose streets differ in length by direction."""
    random, grid = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    a, b = (
        np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()],
        np.r_[grid[1:].ravel(), grid[:, 1:].ravel()],
    )
    lengths = random.uniform(50, 150, 2 * len(a))
    distances = NetworkDistances(np.r_[a, b], np.r_[b, a], lengths, grid.ravel())
    return Problem(distances, np.ones(grid.size), 5, resolution=300)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_room_is_every_candidate_that_keeps_the_radius_class(question):
    moving = 0
    for problem, options, plan in solved(question, range(30)):
        room = find_room(problem, options, plan)
        fair = options if options.objective != "median" else Options()
        limit = options.within or rank(problem, fair, plan.indices) * problem.resolution
        assert (room.distance, room.complete) == (limit, True)
        areas = {
            problem.site_ids[site]: by_trying(problem, options, plan, site, limit)
            for site in plan.indices
            if site not in problem.required
        }
        assert {site: area.tolist() for site, area in room.areas.items()} == areas
        moving += any(len(area) > 1 for area in areas.values())
    assert moving > 3


def test_on_a_network_the_short_cuts_lose_nothing_and_a_limit_claims_too_little():
    problem, options = streets(), Options()
    given = Outcome(np.array([70, 130, 250, 360, 410]), False, None)
    plan = make_plan(problem, given, objective="evaluate", method="given", seconds=0)
    room, part = (find_room(problem, options, plan, work) for work in (10, 1e-3))
    matrix = problem.distances.matrix()
    for site, name in zip(plan.indices, plan.sites, strict=True):
        others = plan.indices[plan.indices != site]
        radii = np.minimum(matrix, matrix[:, others].min(axis=1)[:, None]).max(axis=0)
        assert {*room.areas[name]} == {*np.flatnonzero(radii <= room.distance)} - {*others}
        assert {site} <= {*part.areas[name]} <= {*room.areas[name]}
    assert (room.complete, part.complete) == (True, False)


def test_capacities_leave_no_room_to_state():
    problem = streets(4)
    assert find_room(replace(problem, capacities=np.ones(16)), Options(), solve(problem)) is None


def test_a_group_is_measured_by_its_own_people_and_names_those_with_no_way():
    figures = group_figures(np.array([0, 19, 1, 3]), np.array([900, 100, 300, np.inf]))
    assert figures == {
        "population": 23,
        "max_distance": 300,
        "mean_distance": 110,
        "p95_distance": 100,
        "unreached": 3,
    }
    assert group_figures(np.zeros(2), np.ones(2))["max_distance"] is None
