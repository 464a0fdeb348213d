import pytest

from evenreach.pipeline.study.scenario import Scenario, check_unused, combine
from evenreach.solver import InputError, MatrixDistances, Options, Problem


@pytest.mark.parametrize(
    ("choices", "labels"),
    [
        ({"p": [5], "work_limit": [60]}, "p5-exact"),
        ({"p": [5], "work_limit": [1, 2.5]}, "p5-exact-work_limit1 p5-exact-work_limit2.5"),
        ({"p": [5], "percentile": [99.9], "backup": [2]}, "p5-percentile99.9-backup2-exact"),
        ({"budget": [1e6]}, "budget1000000-exact"),
        ({"p": [5], "group": ["everyone", "../0-14"]}, "p5-exact p5-0-14-exact"),
        ({"p": [5], "group": ["Old", "old!"]}, "p5-Old-exact-group1 p5-old-exact-group2"),
        (
            {"p": [5], "percentile": [99], "objective": ["lexminimax", "cost"]},
            "p5-percentile99-exact p5-cost-exact",
        ),
    ],
)
def test_a_label_names_the_question_and_is_fit_for_a_file(choices, labels):
    scenarios = combine(choices)
    check_unused(choices, scenarios.values())
    assert list(scenarios) == labels.split()


def test_a_thousand_plans_have_a_thousand_labels_and_more_are_refused():
    choices = {"p": range(1, 11), "resolution": range(1, 101)}
    assert len(combine(choices)) == 1000
    with pytest.raises(InputError, match="more than 1,000"):
        combine(choices | {"levels": [1, 2]})


@pytest.mark.parametrize(
    "options", [Options(budget=9), Options(objective="cover", within=1, percentile=90)]
)
def test_a_budget_or_a_standard_decides_the_number_of_sites(options):
    problem = Problem(MatrixDistances([[1, 2, 3]]), [1], 2, existing=[0])
    assert Scenario(options=options).pose(problem).p is None
    assert Scenario(move=1, options=options).pose(problem).p is None
