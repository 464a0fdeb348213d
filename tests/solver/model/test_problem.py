import json

import numpy as np
import pandas as pd
import pytest

from evenreach.solver import (
    InfeasibleError,
    InputError,
    MatrixDistances,
    Options,
    Problem,
    evaluate,
    solve,
)

SQUARE = MatrixDistances([[0, 3], [4, 0]])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"weights": [1, -2]}, r"weights\[1\] is -2"),
        ({"weights": [1, np.nan]}, "is nan"),
        ({"weights": [1]}, r"shape \(1,\)"),
        ({"weights": [0, 0]}, "any people"),
        ({"p": 3}, "from 1 to 2"),
        ({"p": 1.5}, "whole number"),
        ({"site_ids": ["a", "a"]}, "repeats 'a'"),
        ({"required": [2]}, "holds 2"),
        ({"required": [False, True]}, "holds False.*flatnonzero"),
        ({"existing": np.array([False, True])}, "flatnonzero"),
        ({"required": "1"}, "holds '1'"),
        ({"p": True}, "whole number"),
        ({"weights": np.ma.array([1, 9], mask=[0, 1])}, "masked"),
        ({"weights": pd.Series({"a": 1, "x": 2}), "point_ids": ["a", "b"]}, "lacks 'b'"),
        *[({"resolution": wrong}, "resolution is") for wrong in (np.nan, -5, 0, np.inf, "1")],
        ({"required": [0, 1]}, "at least 2"),
        ({"existing": [0, 1], "max_moves": 0}, "at least 2"),
    ],
)
def test_a_wrong_field_is_named_with_its_value(fields, message):
    with pytest.raises(InputError, match=message):
        Problem(SQUARE, **{"weights": [1, 1], "p": 1, **fields})


def test_measures_count_people_not_points():
    plan = evaluate(Problem(SQUARE, [3, 1], site_ids=["a", "b"]), ["a"])
    figures = (plan.max_distance, plan.mean_distance, plan.gini, plan.mean_difference)
    assert figures == (4, 1, 0.75, 1.5)
    assert (plan.status, plan.lower_bound) == ("feasible", 3)


def test_a_point_without_people_need_not_be_reached():
    plan = evaluate(Problem(MatrixDistances([[2], [np.inf]]), [1, 0]), ["0"])
    assert json.loads(json.dumps(plan.to_dict(), allow_nan=False))["max_distance"] == 2


def test_sites_that_strand_people_are_refused():
    problem = Problem(MatrixDistances([[0, np.inf], [np.inf, 0]]), [1, 7], point_ids=["a", "b"])
    with pytest.raises(InfeasibleError, match=r"7 people.*'b'"):
        evaluate(problem, ["0"])
    with pytest.raises(InputError, match="no candidate site 'x'"):
        evaluate(problem, ["x"])


def test_a_series_is_matched_to_the_ids():
    weights, costs = pd.Series({"b": 9, "a": 1}), pd.Series({20: 5, 10: 7})
    problem = Problem(SQUARE, weights, 1, [10, 20], ["a", "b"], opening_costs=costs)
    assert (problem.weights.tolist(), problem.opening_costs.tolist()) == ([1, 9], [7, 5])


def test_row_numbers_are_not_taken_for_ids(caplog):
    table = pd.DataFrame({"id": [1, 0], "people": [9, 1]})
    assert Problem(SQUARE, table.people, point_ids=table.id).weights.tolist() == [9, 1]
    assert not caplog.text
    assert Problem(SQUARE, table.people[::-1]).weights.tolist() == [1, 9]
    assert "in the order given" in caplog.text


def test_a_string_is_one_site():
    problem = Problem(MatrixDistances(np.arange(13.0)[None]), [1])
    assert evaluate(problem, "12").sites == Options(start="12").start == ("12",)


def test_a_stand_in_for_infinity_is_refused_only_if_the_plan_needs_it():
    assert solve(Problem(MatrixDistances([[0, 5], [1e9, 0]]), [1, 1], 1)).max_distance == 5
    with pytest.raises(InputError, match="coarser"):
        solve(Problem(MatrixDistances([[0, 2e9], [1e9, 0]]), [1, 1], 1))


def test_distances_below_one_do_not_share_one_class(caplog):
    small = MatrixDistances([[0.9, 0.31, 0.5], [0.1, 0.2, 0.5]])
    assert solve(Problem(small, [1, 1], 1), Options(objective="center")).max_distance == 0.31
    assert not caplog.text
    solve(Problem(small, [1, 1], 1, resolution=1))
    assert "finer resolution" in caplog.text


def test_a_series_is_matched_to_the_labels_of_a_table():
    table = pd.DataFrame([[0, 3], [4, 0]], index=["a", "b"])
    assert Problem(MatrixDistances(table), pd.Series({"b": 9, "a": 1})).weights.tolist() == [1, 9]
