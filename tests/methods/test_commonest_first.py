import numpy as np
import pytest
from hypothesis import given, settings

import gtopt
from gtopt.core.task import Options
from gtopt.methods.plain.commonest_first import engine as commonest
from gtopt.methods.plain.commonest_first.settings import FOR_STREAMS
from gtopt.methods.plain.commonest_first.views import ByClasses, BySets
from tests.support import as_sets, component_optimum, instances, tasks_of


def swept(task, patience, view):
    """The loss that a sweep claims, and its steps as they were before any pass could mend them."""
    sweeper, steps = commonest.Sweeper(task, Options(), 0, view), []
    sweeper.passes.finish = steps.append
    rarity = np.random.default_rng(patience).permutation(view.levels)
    engine = sweeper.sweep(commonest.Recipe(rarity, FOR_STREAMS, FOR_STREAMS), patience, 5, 1 << 60)
    with pytest.raises(StopIteration) as ending:
        while True:
            next(engine)
    return ending.value.value[0], steps[-1]


def check(task, patience):
    for view in (ByClasses, BySets):
        check_view(task.copy_for(task.component), patience, view(task.component))


def check_view(task, patience, view):
    loss, steps = swept(task, patience, view)
    held, weights = as_sets(task.component.sets), task.component.weights.tolist()
    for i, j in steps.tolist():
        assert held[i] - held[j] and held[j] - held[i]
        held[i] = held[j] = held[i] | held[j]
    assert all(a <= b or b <= a for a in set(held) for b in set(held))
    assert sum(weights[c] for each in held for c in each) == task.component.ceiling - loss


@settings(max_examples=150)
@given(instances(nodes=9, segments=8, copies=(1, 3)))
def test_a_sweep_is_legal_maximal_and_worth_what_it_claims(instance):
    for task in tasks_of(instance):
        check(task, 20)


@pytest.mark.parametrize("shape", [("stream", 150, 140, 9), ("nested", 90, 70), ("cohort", 3000, 20, 9)])
@pytest.mark.parametrize("patience", [0, 5])
def test_so_is_one_over_several_words_or_with_crowds(shape, patience):
    for task in tasks_of(gtopt.generate(*shape)):
        check(task, patience)


@settings(max_examples=100)
@given(instances(nodes=7))
def test_the_cuts_from_schedules_keep_the_bound_true(instance):
    for task in tasks_of(instance, bounds=True):
        for _ in zip(range(6), commonest.run(task, Options())):
            pass
        assert task.value <= component_optimum(task.component) <= task.bound


@pytest.mark.parametrize("shape", [("stream", 300, 100, 10), ("rasch", 300, 40, 8), ("nested", 200, 100)])
def test_auto_meets_the_bound_where_smallest_first_lags(shape):
    instance = gtopt.generate(*shape, seed=3)
    first, second = (gtopt.solve(instance, threads=1) for _ in range(2))
    assert (first.status, first.schedule) == ("optimal", second.schedule)
