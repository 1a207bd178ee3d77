import ast

import pytest

import gtopt
from tests.support import FOUR, ROOT


def test_it_reports_the_objective_the_sets_and_maximality():
    part = gtopt.verify(FOUR, [(0, 3)])
    assert (part.objective, part.maximal, part.final_sets[3]) == (13, False, {2, 3, 4, 5})
    whole = gtopt.verify(FOUR, [(0, 3), (1, 3), (0, 2)])
    assert (whole.objective, whole.maximal) == (20, True)


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ((1, 2), "1 holds nothing that 2 lacks"),
        ((3, 0), "not linked"),
        ((2, 2), "itself"),
        ((0, 9), "no node 9"),
        ((0, 1, 2), "only some exchanges state a round"),
        ((0, 1, 2, 3), "not a pair"),
        ("01", "not a pair"),
        (None, "not a pair"),
    ],
)
def test_an_illegal_step_is_named(step, reason):
    with pytest.raises(gtopt.ScheduleError, match=f"step 2: .*{reason}") as caught:
        gtopt.verify(FOUR, [(0, 3), step])
    assert caught.value.step == 2


@pytest.mark.unmutated
def test_it_imports_no_solver():
    tree = ast.parse((ROOT / "gtopt" / "verifier.py").read_text())
    ours = {
        node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and "gtopt" in node.module
    }
    assert ours == {"gtopt.errors", "gtopt.instance", "gtopt.rules", "gtopt.base.masks"}
