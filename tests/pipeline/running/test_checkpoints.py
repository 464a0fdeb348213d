from dataclasses import replace

from evenreach.pipeline.running.checkpoints import Checkpoint
from evenreach.pipeline.study.scenario import Scenario
from evenreach.solver import MatrixDistances, Options, Problem, solve

PROBLEM = Problem(MatrixDistances([[0, 4, 9], [4, 0, 5], [9, 5, 0]]), [1, 1, 1], 2)


def checkpoint(folder, **options):
    return Checkpoint(folder, "town", Scenario(p=2, options=Options(**options)))


def test_a_file_of_the_first_release_resumes_its_own_question_only(tmp_path):
    stored = tmp_path / "7c143162ca9d61c3eff07d8a.best.json"
    stored.write_text('d612d1d10a8902bc931c8351\n["a", "b"]\n')
    assert checkpoint(tmp_path).resuming(Options()).start == ("a", "b")
    assert checkpoint(tmp_path, percentile=99).resuming(Options(percentile=99)).start == ()


def test_a_plan_that_work_stopped_is_kept_for_that_limit_alone(tmp_path):
    plan = replace(solve(PROBLEM), status="feasible", stopped="work-limit")
    checkpoint(tmp_path, work_limit=1).ended(plan)
    assert checkpoint(tmp_path, work_limit=1).finished()(PROBLEM).to_dict() == plan.to_dict()
    assert checkpoint(tmp_path, work_limit=2).finished() is checkpoint(tmp_path).finished() is None


def test_a_work_limit_ends_where_a_clean_run_does(tmp_path):
    checkpoint(tmp_path).improved(["0", "1"])
    assert checkpoint(tmp_path, work_limit=1).resuming(Options(work_limit=1)).start == ()
    both = checkpoint(tmp_path, work_limit=1, time_limit=9)
    assert both.resuming(Options(work_limit=1, time_limit=9)).start == ("0", "1")
    both.ended(replace(solve(PROBLEM), status="feasible", stopped="work-limit"))
    assert checkpoint(tmp_path, work_limit=1).finished() is None
