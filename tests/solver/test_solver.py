import json
import os
import pickle
import random
import signal
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtopt
from gtopt import METHODS, Instance, solve
from gtopt.core import bounds
from gtopt.methods.table import HEURISTICS
from gtopt.solver import solving
from tests import twins
from tests.support import FOUR, OPEN, instances, optimum

ENGINES = [name for name in METHODS if name not in HEURISTICS]
EXACT = [name for name, method in METHODS.items() if method.kind == "exact"]


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=60)
@given(instances(copies=(1, 1, 2, 25)))
def test_every_method_brackets_the_optimum_and_keeps_lemma_one(method, instance):
    result = solve(instance, method, time_limit=0.1 if method == "smallest-first" else 30)
    replay = gtopt.verify(instance, result.schedule)
    assert replay.maximal
    assert gtopt.theory.lemma1_lower_bound(instance) <= replay.objective == result.objective
    assert result.objective <= optimum(instance) <= result.bound
    realised = frozenset().union(*instance.sets.values())
    if realised not in instance.sets.values():
        assert list(result.final_sets.values()).count(realised) >= 2
    if method in ("auto", *EXACT):
        assert result.status == "optimal"


@pytest.mark.parametrize("method", EXACT)
@settings(max_examples=150)
@given(instances(copies=(1, 1, 3, 20)))
def test_exact_methods_prove_the_optimum_unaided(method, instance):
    result = solve(instance, method, warm_start="none", bounds=False)
    assert result.objective == result.bound == optimum(instance)
    assert set(result.proof.split("+")) <= {method, "trivial", "no-links"}


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("shape", [("cohort", 11, 8, 4), ("stream", 11, 9, 4), ("nested", 9, 10)])
def test_dp_and_flow_agree_past_the_reach_of_exhaustive_search(shape, seed):
    instance = gtopt.generate(*shape, seed=seed)
    first = solve(instance, "dp", warm_start="none")
    second = solve(instance, "flow", warm_start="none", bounds=False)
    assert first.objective == first.bound == second.objective == second.bound


@given(instances(nodes=9, segments=8), st.randoms(use_true_random=False))
def test_renaming_and_reordering_keep_the_optimum(instance, rng):
    names = dict(zip(instance.segments, rng.sample(range(100), len(instance.segments))))
    rows = [(f"node {node}", {names[s] for s in held}) for node, held in instance.sets.items()]
    rng.shuffle(rows)
    before, after = solve(instance), solve(Instance(dict(rows)))
    assert before.objective == before.bound == after.objective == after.bound


@pytest.mark.parametrize(("m", "value"), [(2, 4), (3, 8), (4, 16), (5, 24), (6, 36)])
def test_the_gossip_values(m, value):
    assert solve(Instance([{k} for k in range(m)]), "dp", bounds=False).bound == value


@pytest.mark.parametrize("method", METHODS)
def test_one_thread_and_one_seed_give_one_schedule(method):
    shape = ("stream", 60, 20, 4) if method in ("auto", "flow") else ("uniform", 6, 9, 3)
    instance = gtopt.generate(*shape, seed=1)
    options = {"warm_start": "none"} if method in EXACT else {}
    first, second = (solve(instance, method, seed=5, threads=1, **options) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.stopped is None


def test_no_solver_reads_the_recorded_values():
    result = solve(Instance(dict(FOUR.sets), name="tiny", best=3, bound=4))
    assert (result.objective, result.bound) == (20, 20)


def test_a_result_gives_the_downloads_and_the_trace():
    result = solve(Instance({"a": {1}, "b": {2}, "c": set()}, universe=3))
    assert dict(result.downloads) == {"a": {3}, "b": {3}, "c": {1, 2, 3}}
    assert result.trace[-1][1:] == (4, 4)
    assert solve(Instance([{1}, {1, 2}])).proof == "no-links"


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_only_a_solver_finishes_its_schedule_and_the_bound_true(method):
    instance = gtopt.generate("stream", 100, 30, 4)
    result = solve(instance, method, time_limit=0)
    assert gtopt.verify(instance, result.schedule).maximal == (method not in HEURISTICS)
    if method in HEURISTICS:
        assert result.schedule == solve(instance, method).schedule[: len(result.schedule)]
    assert result.objective < solve(instance).objective <= result.bound
    assert (result.stopped, result.cut_short) == ("time", method in HEURISTICS)


@pytest.mark.parametrize("method", ["auto", "smallest-first", "greedy-links"])
def test_ctrl_c_returns_the_best_so_far(method):
    solve(FOUR, method)
    sent = []

    def interrupt(progress):
        if (not sent and progress.best > OPEN.held) or (not sent and progress.seconds > 0.2):
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    result = solve(OPEN, method, time_limit=600, progress=interrupt)
    assert (result.stopped, result.status) == ("interrupt", "feasible")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("method", ENGINES)
def test_the_result_is_never_worse_than_its_warm_start(method, tmp_path):
    instance = gtopt.generate("stream", 100, 30, 4)
    best = solve(instance)
    (tmp_path / "saved.json").write_text(gtopt.io.results.schedules.render_json(best))
    for start in (best, best.schedule, tmp_path / "saved.json", lambda instance, rng: best.schedule):
        assert solve(instance, method, time_limit=0, warm_start=start).objective == best.objective


@pytest.mark.parametrize("start", HEURISTICS)
def test_any_heuristic_is_a_warm_start(start):
    instance = gtopt.generate("stream", 300, 30, 4)
    assert solve(instance, "cpsat", warm_start=start).objective == solve(instance, start).objective


def any_link(instance, rng):
    sets, schedule = twins.sets_of(instance), []
    while links := twins.links(sets):
        i, j = links[rng.integers(len(links))]
        sets = twins.after(sets, i, j)
        schedule.append((instance.nodes[i], instance.nodes[j]))
    return schedule


def test_a_function_is_a_method():
    result = solve(FOUR, any_link, seed=2)
    assert (result.method, result.bound, result.cut_short) == ("any_link", 20, False)
    assert result.schedule == solve(FOUR, "tests.solver.test_solver:any_link", seed=2).schedule


def test_a_functions_illegal_step_is_named_and_its_unfinished_schedule_is_marked():
    with pytest.raises(gtopt.ScheduleError, match="step 2"):
        solve(FOUR, lambda instance, rng: iter(lambda: (0, 1), None))
    result = solve(FOUR, lambda instance, rng: [(0, 3)])
    assert (result.schedule, result.cut_short, result.stopped) == (((0, 3),), False, "not-maximal")


def test_a_false_bound_is_an_error_and_never_a_result(monkeypatch):
    monkeypatch.setattr(bounds, "counting_loss", lambda *arguments: (8, 0))
    with pytest.raises(gtopt.SolverError, match="below a schedule"):
        solve(FOUR)


def test_large_instances_past_every_word_boundary():
    rng = random.Random(0)
    for m, n in ((9001, 130), (65, 3000)):
        result = solve(Instance([rng.sample(range(n), n // 20) for _ in range(m)]))
        assert result.status == "optimal"


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"method": "no_such_module:f"},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"seed": -1},
        {"threads": 0},
        {"warm_start": "fast"},
        {"warm_start": [(1, 2)]},
        {"method": "polygon", "warm_start": "randomized"},
    ],
)
def test_bad_arguments_are_our_error(options):
    with pytest.raises(gtopt.InputError):
        solve(FOUR, **options)


def test_every_bound_shown_is_true_even_before_the_reduction(monkeypatch):
    seen, reduced = [], solving.components

    def slowly(*given):
        while not seen:
            time.sleep(0.01)
        return reduced(*given)

    monkeypatch.setattr(solving, "components", slowly)
    result = solve(FOUR, progress=seen.append)
    assert seen[0].best == FOUR.held
    assert all(point.best <= 20 <= point.bound for point in (*seen, *result.trace))


def test_numpy_labels_give_valid_json():
    result = solve(Instance({np.int64(7): {1}, np.str_("a"): {2}, (1, 2): {3}, np.float32(0.5): {4}}))
    names = {name for step in json.loads(json.dumps(result.to_dict()))["schedule"] for name in step}
    assert names == {7, "a", "(1, 2)", "0.5"}


def test_without_or_tools_auto_goes_on_and_the_rest_say_why(monkeypatch):
    for module in ("ortools.sat.python.cp_model", "ortools.linear_solver.pywraplp"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "auto went on without flow" in solve(OPEN, time_limit=0.5).notices[0]
    for method in ("cpsat", "flow"):
        with pytest.raises(gtopt.InputError, match="OR-Tools cannot be imported"):
            solve(FOUR, method)


def test_a_long_schedule_is_labelled_on_first_use_and_is_the_same_on_any_threads():
    instance = gtopt.generate("uniform", 13001, 70, 4)
    one, two = (solve(instance, threads=threads) for threads in (1, 2))
    assert pickle.loads(pickle.dumps(one)).schedule == two.schedule
    assert gtopt.verify(instance, one.schedule) == one._replay


def test_a_long_warm_start_is_finished_in_blocks():
    instance = gtopt.generate("uniform", 13001, 70, 4)
    half = solve(instance, "randomized").schedule[:20_000]
    result = solve(instance, "smallest-first", time_limit=0, warm_start=half)
    assert result.schedule[:20_000] == half
    assert gtopt.verify(instance, result.schedule) == result._replay and result._replay.maximal
