"""Strategies, paths and helpers that several test modules use."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st

import gtopt
from gtopt.base.masks import positions_of, to_masks
from gtopt.core.budget import Budget
from gtopt.core.plan_task import PlanTask
from gtopt.core.reduce import components, plan_component
from gtopt.core.task import Task
from gtopt.io.holdings import parser
from gtopt.io.holdings.layout import Layout
from tests import twins

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
GTOPT = [sys.executable, "-m", "gtopt"]
FOUR = gtopt.Instance([{2, 3, 4}, {1, 5}, {1, 3, 5}, {4, 5}])
OPEN = gtopt.generate("cohort", 2000, 60, 40, seed=1)

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not here")


@cache
def suite(name):
    return gtopt.read_all(SHARED / "suites" / f"{name}.jsonl")


@st.composite
def instances(draw, nodes=6, segments=7, copies=(1,)):
    """With empty, full and repeated sets. `copies` widens each segment, to cross word boundaries."""
    n = draw(st.integers(1, segments))
    masks = draw(st.lists(st.integers(0, 2**n - 1), min_size=1, max_size=nodes))
    masks += draw(st.lists(st.sampled_from(masks), max_size=nodes - len(masks)))
    widths = [draw(st.sampled_from(copies)) for _ in range(n)]
    sets = [{(s, copy) for s in range(n) if mask >> s & 1 for copy in range(widths[s])} for mask in masks]
    return gtopt.Instance(sets)


@st.composite
def ruled(draw, rules=("sizes", "rounds", "contacts", "criterion"), nodes=6, segments=6):
    """An instance with some of these rules. Traces may be a round or two long, and may start late."""
    chosen = draw(st.lists(st.sampled_from(rules), min_size=1, unique=True))
    if "criterion" in chosen:  # exhaustive search then has far more orders to try
        nodes = min(nodes, 5 if "rounds" in chosen else 4)
    m, n = draw(st.integers(2, nodes)), draw(st.integers(2, segments))
    sets = [positions_of(draw(st.integers(0, 2**n - 1))) for _ in range(m)]
    pairs = st.lists(st.integers(0, m - 1), min_size=2, max_size=2, unique=True)
    is_trace = "contacts" in chosen and draw(st.booleans())
    late = draw(st.sampled_from([0, 0, 100, 10**14])) if is_trace else 0
    length = draw(st.sampled_from([1, 2, 7, 7]))

    def meeting(pair, first, more):
        return [*pair, late + first, late + min(length, first + more)]

    meetings = st.builds(meeting, pairs, st.integers(1, min(length, 5)), st.integers(0, 2))
    sizes = st.integers(1, 9) | st.integers(10**8, 10**10) | st.integers(1, 10**13)
    choices = {
        "sizes": st.lists(sizes, min_size=n, max_size=n),
        "rounds": st.integers(late + 1, late + 4),
        "contacts": st.lists(meetings if is_trace else pairs, min_size=m - 1, max_size=3 * m),
        "criterion": st.just("none"),
    }
    return gtopt.Instance(sets, universe=list(range(n)), **{rule: draw(choices[rule]) for rule in chosen})


def cases(usual):
    """The settings of a property test. GTOPT_CASES asks for more cases than CI has time for."""
    return settings(max_examples=int(os.environ.get("GTOPT_CASES", usual)))


def with_rules(instance, **rules):
    return gtopt.Instance(instance.sets, universe=instance.segments, **rules)


def one_each(count, **rules):
    return gtopt.Instance({node: {node} for node in range(count)}, **rules)


def plan_task_of(instance):
    part = plan_component(instance.masks, len(instance.segments), instance._rules)
    tasks = [] if part is None else [PlanTask(part, Budget(60))]
    for task in tasks:
        task.count()
    return tasks


def optimum(instance):
    return twins.exhaustive(twins.sets_of(instance))


def as_sets(rows):
    return [frozenset(positions_of(mask)) for mask in to_masks(rows)]


def tasks_of(instance, bounds=False):
    tasks = [
        Task(part, Budget(60), lambda gain, drop: None)
        for part in components(instance.masks, instance._rules)
    ]
    for task in tasks if bounds else []:
        task.count()
    return tasks


def component_optimum(component):
    weights = component.weights.tolist()
    sets = [{(c, k) for c in held for k in range(weights[c])} for held in as_sets(component.sets)]
    return twins.exhaustive(sets)


def run(*arguments, **options):
    command = [*GTOPT, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=90, check=False, **options)


def taken_offers(command, path, refusal):
    """Run each offer in a refusal, and see that it gives what it promised. Returns the counts of each."""
    found = []
    for flags, gives in re.findall(r"^ +(--.*)\n +(.*)", refusal, re.M):
        facts = json.loads(command("info", path, "--json", *shlex.split(flags)).out)
        assert gives.startswith("{nodes:,} nodes, {segments:,} segments, {held:,} held".format(**facts)), (
            flags
        )
        found.append([facts["nodes"], facts["segments"], facts["held"]])
    assert len(found) == len(re.findall(r"^ +--", refusal, re.M))
    return found


@contextmanager
def without_sniffer(monkeypatch):
    """Make the readers of tables follow the flags that they are given, and infer nothing."""

    def holdings(opener, hints, named=None, wary=False):
        given = {name: getattr(hints, name) for name in Layout._fields}
        given |= {name: tuple(k - 1 for k in given[name] or ()) for name in ("columns", "ignore_columns")}
        return parser.parse(opener(hints), Layout(**given))._replace(sheet=hints.sheet)

    with monkeypatch.context() as patch:
        patch.setattr("gtopt.io.holdings.sniffing.choice.read", holdings)
        patch.setattr("gtopt.io.contacts.files.sniff", lambda table, cut, hints, *rest: hints)
        yield


def end_group(process):
    """Kill a process that has a session of its own, with its children."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def proven_by(certificate):
    """The objective and the bound that a certificate proves."""
    proven = gtopt.check(certificate)
    return proven.objective, proven.bound
