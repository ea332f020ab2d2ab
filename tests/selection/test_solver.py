"""HiGHS is shared with the user's own program, and may fail."""

import highspy
import pytest

import grammarlang as ngr
from tests.sketches import (
    WALLS,
    draw,
)


def solved_on_two_threads():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    x = solver.addVariable(ub=3)
    solver.addConstr(2 * x <= 5)
    solver.maximize(x)
    return solver.getModelStatus() == highspy.HighsModelStatus.kOptimal and solver.val(x) == 2.5


def test_a_users_solve_on_two_threads_works_before_and_after_find():
    highspy.Highs.resetGlobalScheduler(True)  # Other tests have solved on one.
    try:
        assert solved_on_two_threads()
        assert len(ngr.load("std.hex").find(draw(WALLS)).objects) == 1
        assert solved_on_two_threads()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("step", ["passModel", "run"])
def test_a_solvers_failure_is_an_error_and_no_empty_page(monkeypatch, step):
    monkeypatch.setattr(highspy.Highs, step, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(RuntimeError, match="HiGHS"):
        ngr.load("std.hex").find(draw(WALLS))
