from evenreach.solver.planning.allowance import Allowance


def test_the_overtime_of_one_solve_is_taken_from_the_later_ones():
    allowance = Allowance(work_limit=2)
    first = allowance.part(0.25)
    first.spend(0.5)
    overtime = first.overtime()
    overtime.spend(1)
    assert (overtime.reason, allowance.work_left) == ("work-limit", 0.5)
