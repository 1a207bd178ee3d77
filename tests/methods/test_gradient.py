"""The kernels of the gradient ascent, against plain numpy and finite differences."""

import networkx as nx
import numpy as np
import pytest

import gtopt
from gtopt.core.bits import to_bools
from gtopt.core.task import Options
from gtopt.methods.timed.gradient import engine
from gtopt.methods.timed.gradient.ascent import Ascent, Pace, bytes_for
from gtopt.methods.timed.gradient.kernels import Step, ascend
from tests.methods.test_engines import on_graph
from tests.support import tasks_of

GRAPH = nx.barabasi_albert_graph(14, 2, seed=1)


def started(segments, steps=2, **rules):
    sizes = [1 + k % 7 for k in range(segments)]
    instance = on_graph(GRAPH, segments, max(1, segments // 3), rounds=3, sizes=sizes, **rules)
    (task,) = tasks_of(instance)
    ascent = Ascent(task.component, Pace(), np.random.default_rng(0))
    for step in range(steps):
        ascent.step(step / steps)
    return instance, ascent


def takers(ascent):
    return ascent.arcs.giver[ascent.arcs.twin]


def expected_total(ascent, shares):
    """The manual's formula, with a matrix for each round."""
    part = ascent.component
    held = to_bools(part.sets, len(part.weights)).astype(float)
    for share in shares:
        matrix = np.zeros((len(held), len(held)))
        matrix[takers(ascent), ascent.arcs.giver] = share
        held = held + (1 - held) * (matrix @ held)
    return (held @ part.weights).sum() / part.weights.mean()


@pytest.mark.parametrize("segments", [2, 32, 33, 100])
def test_the_gradient_equals_finite_differences(segments):
    _, ascent = started(segments)
    shares = ascent.matchings.share.astype(float)
    shares = ascent.matchings.share[:] = (shares + shares[:, ascent.arcs.twin]) / 2
    ascent.differentiate()
    differences = np.zeros_like(shares)
    for at in np.ndindex(shares.shape):
        change = np.zeros_like(shares)
        change[at] = 1e-4
        differences[at] = (
            expected_total(ascent, shares + change) - expected_total(ascent, shares - change)
        ) / 2e-4
    assert differences.max() > 1
    assert ascent.gradient == pytest.approx(differences, rel=1e-3, abs=1e-4)


def test_a_step_follows_the_manuals_formula():
    _, ascent = started(40)
    own, taker, giver = ascent.matchings, takers(ascent), ascent.arcs.giver
    logs, log_idle = own.log_share.astype(float), own.log_idle.astype(float)
    ascend(ascent.arcs, own, ascent.gradient, Step.new(rate=2, power=0.8, passes=3000))
    for number, one_way in enumerate(ascent.gradient):
        derivative, largest = one_way + one_way[ascent.arcs.twin], np.zeros(len(GRAPH))
        np.maximum.at(largest, taker, derivative)
        tilted = np.maximum(np.exp(logs[number]), 1e-4) ** 0.8 * np.exp(2 * derivative / largest.mean())
        idle, factor = np.maximum(np.exp(log_idle[number]), 1e-4) ** 0.8, np.ones(len(GRAPH))
        for _ in range(3000):
            factor = np.sqrt(factor / (idle + np.bincount(taker, tilted * factor[giver])))
        assert own.share[number] == pytest.approx(tilted * factor[taker] * factor[giver], abs=2e-3)


@pytest.mark.parametrize("criterion", ["give-and-take", "none"])
def test_the_ascent_raises_the_expected_total_and_rounds_to_a_legal_schedule(criterion):
    _, first = started(40, 0, criterion=criterion)
    instance, last = started(40, 100, criterion=criterion)
    assert expected_total(last, last.matchings.share) > expected_total(first, first.matchings.share)
    values = [gtopt.verify(instance, (each.rounded() + 1).tolist()).objective for each in (first, last)]
    assert values[1] > values[0]


def test_it_keeps_the_memory_limit():
    _, ascent = started(100)
    arrays = [*ascent.arcs, *ascent.matchings, *ascent.block, ascent.gradient, ascent.first_sets]
    needed = bytes_for(ascent.component)
    assert sum(each.nbytes for each in arrays) < needed
    (task,) = tasks_of(started(100)[0])
    assert engine.fits(task, Options(threads=2, memory=2 * needed))
    assert not engine.fits(task, Options(threads=2, memory=2 * needed - 1))
