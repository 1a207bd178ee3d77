import numpy as np
import pytest
from hypothesis import given, settings

import gtopt
from gtopt.core.bits import digest, ints
from gtopt.core.task import Options
from gtopt.exact.dp import canonical, engine, table
from tests.support import component_optimum, instances, tasks_of


@pytest.mark.parametrize("reductions", [0, 1, 2, 3, 5, 7, 11, 14, 15])
@settings(max_examples=40)
@given(instances(copies=(1, 1, 2, 7)))
def test_each_set_of_reductions_keeps_the_optimum(reductions, instance):
    for task in tasks_of(instance):
        list(engine.run(task, Options(bounds=False), reductions))
        assert task.value == task.bound == component_optimum(task.component)


def test_each_reduction_saves_states():
    def states(reductions):
        task = max(tasks_of(gtopt.generate("stream", 9, 8, 6, seed=8)), key=lambda task: task.bound)
        list(engine.run(task, Options(bounds=False), reductions))
        return task.states

    counts = [states(reductions) for reductions in (0, 1, 3, 7, 15)]
    assert counts == sorted(set(counts), reverse=True)


def test_more_than_64_classes_and_64_kinds():
    for shape in (("uniform", 9, 400, 150), ("uniform", 66, 30, 8)):
        instance = gtopt.generate(*shape)
        result = gtopt.solve(instance, "dp", warm_start="none")
        assert result.objective == result.bound == gtopt.solve(instance).bound
        assert result.states > 0


def test_the_table_compares_whole_keys_and_uses_dominance():
    form, known = canonical.new_form(4, 2, 1), table.Table(ints(1), ints(99), np.array([1, 0]))
    form.totals[[canonical.SHAPE, canonical.WIDTH]] = 3, 2
    form.shape[:3], form.weights[:], form.lacking[:] = (1, 2, 3), (5, 5), (2, 3)
    with np.errstate(over="ignore"):
        at = table.insert(known, form, 10)
        assert table.look_up(known, form, 99, True) == (at, 10)
        form.weights[:] = 4, 6
        assert table.look_up(known, form, 99, True) == (0, 13)
        assert table.look_up(known, form, 99, False) == (0, 99)
        form.shape[2] = 4
        known.arena[at + table.HASH] = digest(form.shape[:3])
        assert table.look_up(known, form, 99, True) == (0, 99)


def test_a_full_table_stops_with_a_true_bound():
    instance = gtopt.generate("uniform", 13, 20, 4)
    result = gtopt.solve(instance, "dp", warm_start="none", bounds=False, memory_mb=1)
    assert result.stopped == "memory"
    assert result.bound > gtopt.solve(instance).objective
    assert "--memory-mb" in result.notices[0]
