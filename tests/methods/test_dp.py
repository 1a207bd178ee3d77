import numpy as np
import pytest
from hypothesis import given, settings

import gtopt
from gtopt.core.bits import digest, ints, pack
from gtopt.core.task import Options
from gtopt.methods.dp import canonical, engine, table
from tests.support import component_optimum, instances, tasks_of


@pytest.mark.parametrize("counting", [False, True])
@settings(max_examples=200)
@given(instances(copies=(1, 1, 2, 7)))
def test_the_search_keeps_the_optimum(counting, instance):
    for task in tasks_of(instance):
        list(engine.run(task, Options(bounds=counting)))
        assert task.value == task.bound == component_optimum(task.component)


def key_of(masks):
    form = canonical.new_form(len(masks), 8, 1)
    with np.errstate(over="ignore"):
        canonical.describe(pack(masks, 8), np.ones(8, np.int64), form)
    totals = form.key.totals
    return form.key.shape[: totals.shape_length].tolist(), form.key.weights[: totals.classes].tolist()


def test_each_reduction_merges_states():
    shape, weights = key_of([0b001, 0b001, 0b110])
    assert key_of([0b110, 0b001, 0b001]) == (shape, weights)  # equal nodes change places
    assert key_of([0b100, 0b100, 0b011]) == (shape, weights)  # segments are renamed
    assert key_of([0b001, 0b001, 0b110, 0b111, 0]) == (shape, weights)  # nodes without a link are left out
    assert key_of([0b001, 0b001, 0b010]) == (shape, [1, 1])  # segments with the same holders are one class
    assert key_of([0b001, 0b110, 0b100])[0] != shape


def test_more_than_64_classes_and_64_kinds():
    for shape in (("uniform", 9, 400, 150), ("uniform", 66, 30, 8)):
        instance = gtopt.generate(*shape)
        result = gtopt.solve(instance, "dp", warm_start="none")
        assert result.objective == result.bound == gtopt.solve(instance).bound
        assert result.states > 0


def test_the_table_compares_whole_keys_and_uses_dominance():
    key, known = canonical.new_form(4, 2, 1).key, table.new_memo(4096)._replace(heads=ints(1))
    key.totals.shape_length, key.totals.classes = 3, 2
    key.shape[:3], key.weights[:], key.lacking[:] = (1, 2, 3), (5, 5), (2, 3)
    with np.errstate(over="ignore"):
        at = table.insert(known, key, 10)
        assert table.look_up(known, key, 99) == (at, 10)
        key.weights[:] = 4, 6
        assert table.look_up(known, key, 99) == (table.NO_ENTRY, 13)
        key.shape[2] = 4
        known.entries[at].digest = digest(key.shape[:3])
        assert table.look_up(known, key, 99) == (table.NO_ENTRY, 99)


def test_a_full_table_stops_with_a_true_bound():
    instance = gtopt.generate("uniform", 13, 20, 4)
    result = gtopt.solve(instance, "dp", warm_start="none", bounds=False, memory_mb=1)
    assert result.stopped == "memory"
    assert result.bound > gtopt.solve(instance).objective
    assert "--memory-mb" in result.notices[0]
