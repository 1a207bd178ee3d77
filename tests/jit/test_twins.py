"""Every kernel, compiled, against its own text run as plain Python, on the arguments of real work."""

import sys
import time
from collections import Counter

import networkx as nx
import numpy as np

import gtopt
from gtopt.core.bits import ints
from gtopt.jit import kernels
from gtopt.jit.allowance import TooSlowError
from gtopt.methods.engines import ENGINES, PLANS, SCHEDULES, named
from gtopt.methods.timed.gradient.ascent import Ascent, Pace
from gtopt.methods.timed.node_states import engine as node_states
from gtopt.methods.timed.symmetric import engine as symmetric
from gtopt.passes.plain import PlainPasses
from gtopt.passes.timed.greedy import depth_first
from gtopt.passes.timed.play import new_play
from tests.methods.test_engines import broadcast, drawn, on_graph, on_trace, worked
from tests.support import tasks_of

COMPARISONS, TRIES, SECONDS = 2, 6, 3


def same(plain, compiled):
    if np.asarray(plain).dtype.kind == "f":  # numpy and Numba round sums of 32-bit floats differently
        return np.allclose(plain, compiled, rtol=1e-2, atol=1e-2)
    return np.array_equal(plain, compiled)


def real_work():
    cases = [
        (drawn("stream 9 70 30"), SCHEDULES),
        (drawn("cohort 20 8 4"), SCHEDULES),
        (drawn("uniform 6 8 2", rounds=2), SCHEDULES),
        (on_graph(nx.cycle_graph(6), 8, 2, rounds=2), SCHEDULES),
        (on_graph(nx.path_graph(6), 8, 2), SCHEDULES),
        (on_trace(8, 14, 6), SCHEDULES),
        (drawn("uniform 7 8 2", criterion="none"), SCHEDULES),
        (on_graph(nx.path_graph(6), 8, 2, criterion="none"), SCHEDULES),
        (broadcast(nx.grid_2d_graph(3, 3), rounds=3), SCHEDULES),
        (drawn("nested 6 8"), PLANS),
        (on_trace(8, 14, 6), PLANS),
    ]
    for instance, problem in cases:
        for engine in ENGINES:
            if engine.name in ("commonest-first", "by-sets", "heights"):
                engine = engine._replace(suits=())
            if engine.name not in ("cpsat", "untimed", "cores", "plan-cores"):
                effort = 0.05 if engine.name in ("node-states", "shared-matchings", "symmetric") else 0.002
                worked(instance, problem, [engine], effort, bounds=engine.counts)
    worked(on_trace(8, 14, 6), SCHEDULES, named("cores"), 9, checkable=True)
    (task,) = tasks_of(on_graph(nx.cycle_graph(6), 8, 2, rounds=2))
    ascent = Ascent(task.component, Pace(), np.random.default_rng(0))
    ascent.step(0)
    ascent.rounded()
    for method in gtopt.METHODS:
        if gtopt.METHODS[method].kind in ("paper", "baseline"):
            for rules in ({}, {"rounds": 2}):
                gtopt.solve(drawn("uniform 7 70 9", **rules), method, threads=1)
    (task,) = tasks_of(drawn("uniform 40 70 9"))
    PlainPasses(task, 1).complete(np.array([[0, 1]], np.int32), 1)
    (task,) = tasks_of(on_graph(nx.path_graph(6), 8, 2))
    part = task.component
    depth_first(new_play(part.timing, part.sets, part.weights, 99, ints(4), task.flag), 99, *ints(3, 6))


def test_every_kernel_does_what_its_plain_twin_does(monkeypatch):
    every, call = kernels.compile_all(notice=False), kernels.Kernel.__call__
    compared, tried = Counter(), Counter()

    def both_ways(kernel, *arguments):
        tried[kernel.name] += 1
        if compared[kernel.name] >= COMPARISONS or tried[kernel.name] > TRIES:
            return call(kernel, *arguments)
        arrays = list(kernels._arrays(arguments))
        before = [array.copy() for array in arrays]
        try:
            plain = [kernel.plain(*arguments, deadline=time.monotonic() + SECONDS), *map(np.copy, arrays)]
        except TooSlowError:
            plain = []
        for array, saved in zip(arrays, before):
            array[...] = saved
        answer = call(kernel, *arguments)
        assert all(map(same, plain, [answer, *arrays])), kernel.name
        compared[kernel.name] += bool(plain)
        return answer

    monkeypatch.setattr(kernels.Kernel, "__call__", both_ways)
    # Plain Python needs short slices, and small blocks let a small instance take the way of large ones.
    for name, module in list(sys.modules.items()):
        for constant, value in (("SLICE", 50_000), ("BLOCK", 16)):
            if name.startswith("gtopt.") and constant in vars(module):
                monkeypatch.setattr(module, constant, value)
    monkeypatch.setattr(symmetric, "PARAMETERS", symmetric.Parameters(first_tries=40))
    monkeypatch.setattr(node_states, "PARAMETERS", node_states.Parameters(whole_lp=0))
    real_work()
    assert not ", ".join(kernel.name for kernel in every if not compared[kernel.name])
