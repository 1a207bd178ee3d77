"""The clauses that only speed up CP-SAT leave the optimum of exhaustive search in the model."""

from itertools import combinations
from random import Random

import pytest

import gtopt
from gtopt.core.task import Options
from gtopt.methods.cpsat import engine
from gtopt.methods.cpsat.candidates import without_repeats
from tests import twins
from tests.support import plan_task_of, tasks_of


def long_contacts(seed, nodes, segments):
    """Return a trace in which pairs meet again and again, so that every family of clauses applies."""
    random = Random(seed)
    sets = [set(random.sample(range(segments), random.randint(seed % 3 > 0, 2))) for _ in range(nodes)]
    pairs = random.choices(list(combinations(range(nodes), 2)), k=2 * nodes)
    starts = [random.randint(1, 6) for _ in pairs]
    contacts = [(*pair, first, first + random.randrange(3)) for pair, first in zip(pairs, starts)]
    sizes = [random.randint(1, 9) for _ in range(segments)] if seed % 2 else None
    return gtopt.Instance(sets, list(range(segments)), contacts=contacts, sizes=sizes)


def worked(tasks, run):
    for task in tasks:
        list(run(task, Options(method="cpsat")))
    return tasks


@pytest.mark.parametrize("seed", range(60))
def test_the_model_of_a_schedule_keeps_the_optimum(seed):
    instance = long_contacts(seed, 5, 5)
    gain = twins.exhaustive_with_rules(instance)[0] - instance.held
    assert sum(task.bound - task.component.held for task in worked(tasks_of(instance), engine.run)) == gain


@pytest.mark.parametrize("seed", range(60))
def test_the_model_of_a_plan_keeps_the_least_cost(seed):
    instance = long_contacts(seed, 4, 3)
    least = twins.least_cost(instance)
    assert sum(task.least_cost for task in worked(plan_task_of(instance), engine.run)) == least


def test_a_candidate_is_dropped_only_if_neither_node_had_another():
    candidates = {1: [(0, 1)], 3: [(0, 1)], 4: [(1, 2)], 6: [(0, 1), (1, 2)], 7: [(0, 1)]}
    assert without_repeats(candidates) == {1: [(0, 1)], 4: [(1, 2)], 6: [(0, 1)]}
