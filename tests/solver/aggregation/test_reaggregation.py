from itertools import combinations

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, Options, PlanarDistances, Problem, solve
from evenreach.solver.aggregation.row_column import Aggregation, line_medians
from evenreach.solver.minimax.reaggregation import _Minimax, one_centre
from evenreach.solver.util.control import Control, Stopped
from tests.solver.small import allowed, best_by_enumeration, random_problem


@pytest.fixture(scope="module")
def region():
    rng = np.random.default_rng(1)
    xy = 100.0 * np.column_stack(divmod(rng.choice(1600, 600, replace=False), 40))
    zones = (xy[:, 0] + xy[:, 1]) // 2500
    weights = rng.integers(0, 20, 600)
    return Problem(PlanarDistances(xy), weights, 4, coordinates=xy, zones=zones, resolution=100)


@pytest.mark.parametrize("seed", range(30))
def test_line_medians_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    x, weights = np.sort(rng.choice(60, 9, replace=False)) * 1.0, rng.integers(1, 30, 9) * 1.0

    def cost(medians):
        return np.abs(x[:, None] - np.array(medians)).min(axis=1) @ weights

    count = 1 + seed % 5
    assert cost(line_medians(x, weights, count)) == min(map(cost, combinations(x, count)))


def test_aggregates_keep_to_their_zone_and_conserve_people(region):
    aggregation = Aggregation.of(region, 60)
    assert 45 <= len(aggregation.representatives) <= 60
    assert (region.zones[aggregation.representatives][aggregation.group] == region.zones).all()
    assert aggregation.people.sum() == region.weights.sum()


@pytest.mark.parametrize("parts", [2, 3, 4, 9])
def test_a_split_gives_at_most_lambda_parts_and_touches_no_other(region, parts):
    before = Aggregation.of(region, 20)
    largest = before.sizes.argmax()
    after = before.split(np.array([largest]), parts)
    pieces = len(np.unique(after.group[before.group == largest]))
    assert 2 <= pieces <= parts
    assert len(after.sizes) == len(before.sizes) + pieces - 1


def test_one_centre_needs_no_matrix_to_be_exact(region):
    customers = np.arange(0, 300, 7)
    worst = region.distances.rows(customers).max(axis=0)
    assert worst[one_centre(region.distances, customers, 599)] == worst.min()


@pytest.mark.parametrize("method", ["reagg-v1", "reagg-v2"])
def test_the_best_iteration_is_returned_with_a_bound(region, method):
    plan = solve(region, Options(method=method, epsilon=400))
    records, optimum = plan.to_dict()["iterations"], solve(region, Options(objective="center"))
    assert set(records[0]) == {"aggregates", "alpha", "radius", "gini", "point_gini", "seconds"}
    assert [r["alpha"] for r in records] == sorted((r["alpha"] for r in records), reverse=True)
    assert np.ceil(plan.max_distance / 100) <= min(np.ceil(r["radius"] / 100) for r in records)
    assert plan.lower_bound <= optimum.max_distance
    assert plan.max_distance <= optimum.max_distance + 200
    assert (plan.status, plan.proven_down_to) == ("feasible", None)


def test_the_caps_stop_it_and_say_so(region):
    plan = solve(region, Options(method="reagg-v1", max_iterations=1))
    assert (len(plan.details["iterations"]), plan.stopped) == (1, "max-iterations")
    plan = solve(region, Options(method="reagg-v1", epsilon=900, max_share=0.12))
    assert plan.stopped == "max-share"
    assert plan.details["iterations"][-1]["aggregates"] <= 72


@pytest.mark.parametrize("seed", range(440, 480))
def test_islands_and_kept_sites_without_coordinates(seed):
    problem, options = random_problem(seed), Options(method=f"reagg-v{2 - seed % 2}")
    if (best := best_by_enumeration(problem)) is None:
        with pytest.raises(InfeasibleError):
            solve(problem, options)
        return
    plan = solve(problem, options)
    assert allowed(problem, plan.indices.tolist())
    assert plan.lower_bound <= best[1] <= plan.max_distance < np.inf


@pytest.mark.parametrize("shape", ["scattered", "diagonal"])
def test_points_off_any_grid_are_aggregated_with_bounded_medians(shape, monkeypatch):
    rng, steps = np.random.default_rng(0), []
    xy = rng.uniform(0, 1e4, (20_000, 2))
    if shape == "diagonal":
        xy[:, 1] = xy[:, 0]

    def counted(positions, weights, count):
        steps.append(len(positions) * count)
        return line_medians(positions, weights, count)

    monkeypatch.setattr("evenreach.solver.aggregation.row_column.line_medians", counted)
    problem = Problem(PlanarDistances(xy), rng.integers(1, 9, len(xy)), 2, coordinates=xy)
    aggregation = Aggregation.of(problem, 1000)
    assert {"scattered": 800, "diagonal": 450}[shape] <= len(aggregation.representatives) <= 1000
    assert np.abs(xy - xy[aggregation.representatives][aggregation.group]).max() < 500
    assert max(steps) <= 1024 * 256


def test_aggregation_stops_at_a_limit(region):
    control = Control()
    control.interrupt.set()
    with pytest.raises(Stopped):
        Aggregation.of(region, 60, control)


def test_all_the_area_within_epsilon_of_a_site_is_split(region, monkeypatch):
    seen, locate, split = [], _Minimax.locate, Aggregation.split

    def located(self, *given):
        seen.append(locate(self, *given))
        return seen[-1]

    def checked(self, aggregates, *rest):
        if seen:
            near = self.group[region.distances.nearest(seen.pop())[0] < 600]
            assert {*near[self.sizes[near] > 1]} <= {*aggregates}
        return split(self, aggregates, *rest)

    monkeypatch.setattr(_Minimax, "locate", located)
    monkeypatch.setattr(Aggregation, "split", checked)
    assert len(solve(region, Options(method="reagg-v1", epsilon=600)).details["iterations"]) > 1
