"""Protocols, and results over time."""

import json
import signal
import threading
import time
from functools import partial
from itertools import combinations

import pytest
from hypothesis import given, settings

import gtopt
from tests import twins
from tests.support import ROOT, one_each, proven_by, ruled

TRACE = one_each(4, contacts=[(0, 1, 3, 4), (2, 3, 4), (1, 2, 10**12, 10**12 + 1)])


@gtopt.protocol
def largest_gain(view, rng):
    return sorted(view.links, key=lambda link: -len(view.sets[link[0]] ^ view.sets[link[1]]))


@gtopt.protocol
def patient(view, rng, wait=4):
    return view.links if view.round >= wait else []


def plain_run(instance):
    """The steps of `largest_gain`, by a loop over every round."""
    sets, steps = dict(instance.sets), []
    first = min((contact[2] for contact in instance.contacts or () if contact[2:]), default=1)
    for now in range(first, first + 40):
        pairs = combinations(range(len(sets)), 2)
        links = [(i, j) for i, j in pairs if twins.first_round(instance, i, j, now) == now]
        links = [(instance.nodes[i], instance.nodes[j]) for i, j in links]
        links = [(a, b) for a, b in links if twins.may_exchange(instance, sets[a], sets[b])]
        busy = set()
        for a, b in sorted(links, key=lambda link: -len(sets[link[0]] ^ sets[link[1]])):
            if busy.isdisjoint((a, b)):
                busy |= {a, b}
                sets[a] = sets[b] = sets[a] | sets[b]
                steps.append((a, b, now))
    return tuple(steps)


@settings(max_examples=150)
@given(ruled())
def test_a_protocol_matches_a_plain_loop(instance):
    result = gtopt.solve(instance, largest_gain)
    assert result.steps == plain_run(instance)
    assert result.objective <= twins.exhaustive_with_rules(instance)[0] <= result.bound
    assert (result.growth[0], result.growth[-1][1]) == ((0, instance.held), result.objective)
    assert [when for when, _ in result.growth[1:]] == sorted({when for *_, when in result.steps})
    assert (result.flooding is None) == (instance.contacts is None)


def test_a_protocol_keeps_its_rounds_through_a_file(tmp_path):
    result = gtopt.solve(TRACE, patient)
    assert result.steps == ((0, 1, 4), (2, 3, 4), (1, 2, 10**12))
    assert result.growth == ((0, 4), (4, 8), (10**12, 12))
    (tmp_path / "saved.json").write_text(json.dumps(result.to_dict()))
    assert gtopt.load(tmp_path / "saved.json", TRACE).steps == result.steps


def test_a_protocol_is_scored_as_it_stands():
    assert gtopt.solve(TRACE, partial(patient, wait=5)).objective == 6
    assert gtopt.solve(one_each(4), patient).objective == 4


def test_a_protocol_is_called_only_when_a_link_is_on_offer_and_cannot_see_or_change_more():
    views = []
    gtopt.solve(TRACE, gtopt.protocol(lambda view, rng: views.append(view)))
    assert [view.round for view in views] == [3, 4, 10**12, 10**12 + 1]
    assert set(vars(views[0])) == {"round", "rounds", "links", "sets", "sizes", "memory", "encounters"}
    with pytest.raises(TypeError):
        views[0].sets[0] = frozenset()


def _hang(view, rng):
    while True:
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("function", "problem"),
    [
        (lambda view, rng: 1 / 0, "ZeroDivisionError"),
        (lambda view, rng: [(0, 3)], "not on offer"),
        (lambda view, rng: view.links[0], "not on offer"),
        (lambda view, rng: 7, "return a list"),
        (_hang, "time limit"),
    ],
)
def test_a_faulty_protocol_gets_an_error_that_names_the_round(function, problem):
    with pytest.raises(gtopt.ScheduleError, match=f"round 3: .*{problem}"):
        gtopt.solve(TRACE, gtopt.protocol(function), time_limit=0.1)


@pytest.mark.parametrize(("steps", "objective"), [([], 4), ([(0, 1)], 6)])
def test_a_heuristic_is_credited_with_its_own_exchanges_alone(steps, objective):
    result = gtopt.solve(one_each(4), lambda instance, rng: steps, certify=True)
    assert (result.objective, result.status, list(result.schedule)) == (objective, "feasible", steps)
    assert proven_by(result.certificate) == (objective, 16)


def test_the_table_by_node_says_why_each_fell_short():
    rows = gtopt.by_node(gtopt.solve(TRACE))
    assert [(row.end, row.reach, row.completed) for row in rows] == [
        (2, 2, None),
        (4, 4, 10**12),
        (4, 4, 10**12),
        (2, 2, None),
    ]
    assert rows[0].why and not rows[1].why


def test_a_benchmark_sweeps_a_parameter_and_the_slot_and_keeps_them_apart(tmp_path):
    reading = {"contacts": ROOT / "instances" / "meetings.csv"}
    sweeps = {"slots": ["1m", "5m"], "parameters": {"wait": [1, 50]}}
    methods = ["tests.test_protocols:patient"]
    holdings = tmp_path / "sets.json"
    people = {row.split(",")[k] for row in reading["contacts"].read_text().splitlines()[1:] for k in (1, 2)}
    gtopt.write(gtopt.Instance({person: {person} for person in sorted(people)}), holdings)
    tmp_path /= "runs"
    gtopt.bench.run(holdings, tmp_path, methods, reading=reading, workers=1, **sweeps)
    scores = [score for score in gtopt.bench.summarise(tmp_path).scores if "patient" in score.method]
    assert len({(score.group, score.method) for score in scores}) == 4
    assert "meetings.csv" in (tmp_path / "results.csv").read_text()


def _slow(view, rng):
    time.sleep(0.01)


@pytest.mark.parametrize(
    ("function", "cause"),
    [(_hang, "endless loop"), (_slow, "make it faster"), (lambda view, rng: [], "gtopt's listing")],
)
def test_a_run_that_times_out_says_where_the_time_went(function, cause):
    with pytest.raises(gtopt.ScheduleError, match=cause) as caught:
        gtopt.solve(one_each(2, contacts=[(0, 1, 1, 10**9)]), gtopt.protocol(function), time_limit=0)
    assert ("endless loop" in str(caught.value)) == (function is _hang)


def test_many_nodes_without_contacts_are_run_or_refused_for_their_links():
    assert gtopt.solve(gtopt.Instance([{1}] * 20_000 + [{2}]), largest_gain).objective == 20_003
    with pytest.raises(gtopt.TooLargeError, match="give contacts"):
        gtopt.solve(gtopt.Instance([{1}, {2}] * 10_000), largest_gain)


def test_an_interrupted_protocol_keeps_its_exchanges():
    @gtopt.protocol
    def interrupted(view, rng):
        if view.round == 4:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            _hang(view, rng)
        return view.links

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets Ctrl-C")
    result = gtopt.solve(TRACE, interrupted)
    assert (result.steps, result.stopped, result.cut_short) == (((0, 1, 3),), "interrupt", True)


def test_a_protocol_sees_each_encounter_once_and_starts_each_run_with_no_memory():
    seen = []

    @gtopt.protocol
    def watching(view, rng):
        view.memory["calls"] = view.memory.get("calls", 0) + 1
        seen.append((view.round, view.encounters, view.memory["calls"]))

    instance = gtopt.Instance([{1}, {1}, {2}], contacts=[(0, 1, 1, 2), (0, 2, 4, 5)])
    for each in (instance, instance, one_each(2, contacts=[(0, 1)]), one_each(2)):
        gtopt.solve(each, watching)
    assert seen == [(4, [(0, 1, 1), (0, 2, 4)], 1), (5, [], 2)] * 2 + [(1, [(0, 1, 1)], 1), (1, [], 1)]
    assert gtopt.protocols.View(1, None, (), {}, {}).encounters == []
