import numpy as np
import pytest

import gtopt
from gtopt.core.task import Options
from gtopt.methods.plain.smallest_first import engine
from gtopt.passes.plain.descent import UNIT, Style
from tests import twins
from tests.support import as_sets, tasks_of

SHAPES = [("uniform", 31, 150, 20), ("nested", 40, 70), ("cohort", 60, 12, 6), ("stream", 50, 20, 4)]


def weigh(sets, task):
    return sum(int(task.component.weights[c]) for held in sets for c in held)


@pytest.mark.parametrize("thrift", [0, 1, 30])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_step_is_one_that_the_plain_rule_allows(shape, thrift):
    for task in tasks_of(gtopt.generate(*shape, seed=thrift)):
        sets, classes = as_sets(task.component.sets), len(task.component.weights)
        for i, j in engine.PlainPasses(task, 1).finish(style=Style(10**6, UNIT * thrift)).tolist():
            links = twins.links(sets)
            smallest = min(len(sets[node]) for link in links for node in link)

            def is_best(own, other, sets=sets, classes=classes):
                scores = [twins.partner_score(own, s, thrift, classes) for s in sets if twins.linked(own, s)]
                return twins.partner_score(own, other, thrift, classes) == min(scores)

            assert (min(i, j), max(i, j)) in links
            assert any(len(sets[a]) == smallest and is_best(sets[a], sets[b]) for a, b in ((i, j), (j, i)))
            sets = twins.after(sets, i, j)
        assert not twins.links(sets)
        assert weigh(sets, task) == task.value


def test_a_pass_skips_illegal_steps_and_outgrows_its_buffer():
    (task,) = tasks_of(gtopt.generate("uniform", 20, 12, 3))
    passes = engine.PlainPasses(task, 0)
    passes.room = 1
    steps = passes.finish(np.array([[0, 1], [1, 0], [2, 2]]))
    assert steps[0].tolist() == [0, 1]
    assert gtopt.verify(gtopt.Instance(as_sets(task.component.sets)), steps.tolist()).maximal


def test_the_local_search_offers_only_true_improvements():
    task = max(tasks_of(gtopt.generate("stream", 200, 60, 5)), key=lambda task: len(task.component.nodes))
    instance = gtopt.Instance(as_sets(task.component.sets))
    values = []
    for _ in zip(range(40), engine.run(task, Options())):
        assert weigh(gtopt.verify(instance, task.steps.tolist()).final_sets.values(), task) == task.value
        values.append(task.value)
    assert len(set(values)) > 3


def test_rare_segments_are_relayed_so_that_the_first_pass_completes_a_long_tail():
    common = gtopt.generate("zipf", 6000, 120, 4, seed=1)
    instance = gtopt.Instance([held | {-node} if node < 6 else held for node, held in common.sets.items()])
    assert gtopt.solve(instance, time_limit=0).status == "optimal"
