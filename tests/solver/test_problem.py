import json

import numpy as np
import pytest

from evenreach.solver import InfeasibleError, InputError, MatrixDistances, Problem, evaluate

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
