"""The vectorised replay against its twin, the plain verifier."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtopt
from gtopt.proof import bulk
from gtopt.verifier import verify_plan
from tests.support import instances

pytestmark = pytest.mark.unmutated


@settings(max_examples=400)
@given(instances(nodes=9, copies=(1, 30, 400)), st.sampled_from([2, 5, 64]), st.data())
def test_it_accepts_just_the_legal_schedules(instance, window, data):
    steps = [list(step) for step in gtopt.solve(instance, "randomized").schedule]
    if steps and data.draw(st.booleans()):
        step = data.draw(st.sampled_from(steps))
        step[data.draw(st.integers(0, 1))] = data.draw(st.integers(-1, len(instance.nodes)))
    steps = steps[: len(steps) - data.draw(st.sampled_from([0, 0, 1]))]
    try:
        plain = gtopt.verify(instance, steps)
    except gtopt.ScheduleError:
        plain = None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "_WINDOW", window)
        found = bulk.replay(instance, np.array(steps, np.int32).reshape(-1, 2))
    assert found == (plain if steps else None)


@settings(max_examples=150)
@given(instances(copies=(1, 40)), st.randoms(use_true_random=False))
def test_the_bulk_replay_of_a_plan_agrees_with_the_verifier(instance, random):
    node, segment = instance._index, {label: -1 - k for k, label in enumerate(instance.segments)}
    steps = list(gtopt.plan(instance, threads=1, time_limit=0).steps)
    if steps and random.random() < 0.6:
        steps.insert(random.randrange(len(steps)), random.choice(steps))
        steps.pop(random.randrange(len(steps)))
    positions = [(node[a], (node if action == "exchange" else segment)[b]) for action, a, b in steps]
    try:
        expected = len(steps) > 0 and verify_plan(instance, steps).downloads <= len(instance.nodes)
    except gtopt.ScheduleError:
        expected = False
    assert bulk.is_complete_plan(instance, np.array(positions, np.int32).reshape(-1, 2)) == expected
