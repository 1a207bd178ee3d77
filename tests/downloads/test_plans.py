import csv
import json
import pickle
import signal
from functools import cache
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import assume, given, settings

import gtopt
from gtopt.core.budget import Budget
from gtopt.core.plan_task import PlanTask
from gtopt.core.reduce import plan_component
from gtopt.core.task import Options
from gtopt.methods.plans import bounds, exact
from gtopt.methods.plans.search import Planner
from gtopt.verifier import verify_plan
from tests import twins
from tests.support import FOUR, ROOT, SHARED, instances, needs_shared, optimum, suite

STUCK = ROOT / "instances" / "stuck.json"
OPEN = gtopt.generate("stream", 500, 100, 6)


@cache
def fewest(instance):
    return twins.fewest_downloads(instance.sets.values(), instance.segments)


def task_of(instance):
    part = plan_component(instance.masks, len(instance.segments), instance._rules)
    return part and PlanTask(part, Budget(60))


def check(instance):
    found = gtopt.plan(instance, threads=1)
    assert verify_plan(instance, found.steps).cost == found.downloads == found.bound == fewest(instance)
    assert gtopt.plan(instance, 0).bound <= fewest(instance) <= gtopt.plan(instance, 0).downloads

    if (task := task_of(instance)) is None:
        return
    distinct = task.distinct
    for family in (each for size in range(len(distinct)) for each in combinations(distinct, size + 1)):
        assert len(bounds.sources(distinct, family, task.full)) + task.odd_node <= fewest(instance)
    list(exact.run(task, Options()))
    assert task.cost == task.least_cost == fewest(instance)


@settings(max_examples=120)
@given(instances(nodes=5, segments=4))
def test_the_plan_every_bound_and_the_exact_method_agree_with_exhaustive_search(instance):
    check(instance)


@settings(max_examples=60)
@given(instances(nodes=8, segments=3))
def test_so_do_they_for_crowds_with_an_unheld_segment(instance):
    check(instance)
    if len(instance.segments) < 3:
        check(gtopt.Instance(instance.sets, [*instance.segments, "unheld"]))


@pytest.mark.parametrize(
    ("sets", "universe", "downloads"),
    [
        ([set()], 3, 3),
        ([{1, 2}], 2, 0),
        ([set()] * 5, 1, 5),
        ([set(), set()], 0, 0),
        ([{1}, set()], 2, 1),
        ([{1}, {2}], 5000, 4998),
    ],
)
def test_the_edges(sets, universe, downloads):
    found = gtopt.plan(gtopt.Instance(sets, universe))
    assert (found.status, found.downloads) == ("optimal", downloads)
    assert pickle.loads(pickle.dumps(found)) == found


@needs_shared
@pytest.mark.parametrize(("name", "limit"), [("tiny", 60), ("paper", 60), ("structured", 0.05)])
def test_the_reference_values_hold(name, limit):
    with open(SHARED / "suites" / "downloads.tsv") as table:
        known = {row["name"]: row for row in csv.DictReader(table, delimiter="\t")}
    for instance in suite(name):
        found = gtopt.plan(instance, limit)
        assert found.bound <= int(known[instance.name]["best"])
        assert found.downloads >= int(known[instance.name]["bound"])
        assert limit < 1 or found.status == "optimal"


@settings(max_examples=60)
@given(instances(nodes=7, segments=5))
def test_the_stated_saving_is_against_the_true_optimum(instance):
    found = gtopt.plan(instance, threads=1)
    left = len(instance.nodes) * len(instance.segments) - optimum(instance)
    stated = f"{left - found.downloads} of the {left} left after exchanging once, at the optimum"
    assert dict(found._facts())["saves"] == stated


def test_so_it_is_where_a_quick_schedule_is_far_off():
    instance = gtopt.generate("cohort", 200, 16, 8, seed=2)
    left = 200 * 16 - gtopt.solve(instance).bound
    assert 200 * 16 - gtopt.solve(instance, time_limit=0).objective > left
    assert f"of the {left:,} left after exchanging once" in dict(gtopt.plan(instance)._facts())["saves"]
    assert "optimum" not in dict(gtopt.plan(instance, 0)._facts())["saves"]


@settings(max_examples=60)
@given(instances(nodes=9, segments=6, copies=(1, 4)))
def test_an_opening_is_legal_and_leads_to_the_sets_that_it_claims(instance):
    assume(task := task_of(instance))
    for passes in range(3):
        relay, held = Planner(task, Options()).relayed(passes + 1, 2), list(task.masks)
        for i, j in relay.steps.tolist():
            if j < 0:
                assert not held[i] >> (-1 - j) & 1
                held[i] |= 1 << (-1 - j)
            else:
                assert held[i] != held[i] | held[j] != held[j]
                held[i] = held[j] = held[i] | held[j]
        assert held == relay.masks


def test_a_seed_gives_one_plan():
    instance = gtopt.generate("cohort", 200, 16, 8, seed=1)
    first, second = (gtopt.plan(instance, seed=4, threads=1) for _ in range(2))
    assert (first.status, first.steps) == ("optimal", second.steps)


def test_ctrl_c_gives_the_best_so_far_and_progress_is_true():
    seen = []

    def progress(now):
        seen.append(now)
        if len(seen) == 5:
            signal.raise_signal(signal.SIGINT)

    found = gtopt.plan(OPEN, progress=progress)
    assert (found.status, found.stopped) == ("feasible", "interrupt")
    assert all(now.bound <= found.bound <= found.downloads <= now.best for now in seen)


def test_after_starts_where_a_schedule_ends():
    result = gtopt.solve(FOUR, "greedy-links")
    found = gtopt.plan(FOUR, after=result)
    assert found.steps[: found.after] == tuple(("exchange", *pair) for pair in result.schedule)
    assert found.downloads == fewest(gtopt.Instance(result.final_sets)) > gtopt.plan(FOUR).downloads
    with pytest.raises(gtopt.ScheduleError, match="step 1"):
        gtopt.plan(FOUR, after=[(0, 0)])


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.tsv"])
def test_the_command_saves_what_verify_replays(command, name):
    gtopt.write(
        [gtopt.read(STUCK), gtopt.Instance({"=a": {"x y"}, "b": ()}, ["x y", "7"], "odd")], "two.jsonl"
    )
    assert "`gtopt plan`" in command("solve", "two.jsonl", "--output", "once.json").out
    ran = command("plan", "two.jsonl", "--after", "once.json", "--output", name, "--plot", "plan.svg")
    assert (ran.status, "56 of the 64" in ran.out, "node b downloads 7" in ran.out) == (0, True, True)
    assert "download" in Path("plan.svg").read_text()
    checked = command("verify", "two.jsonl", name, "--json")
    assert [json.loads(line)["downloads"] for line in checked.out.splitlines()] == [8, 1]
    assert "this is a plan" in command("solve", "two.jsonl", "--warm-start", name).err


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"steps": [["download", 2, 2]]}, "ends without"),
        ({"steps": [["download", 1, 1]]}, "already"),
        ({"steps": [["exchange", 1, 2]]}, "not linked"),
        ({"steps": [["download", 2, 3]]}, "step 1"),
        ({"steps": [["steal", 2, 1]]}, "step 1"),
        ({"steps": [[1, 2]]}, "not a step"),
        ({"downloads": 2}, "claims the downloads"),
        ({"bound": 0}, "bound and status"),
    ],
)
def test_a_wrong_plan_is_refused(command, change, reason):
    Path("pair.json").write_text('{"universe": 2, "nodes": [[1], []]}')
    good = json.loads(command("plan", "pair.json", "--json").out)
    assert good["steps"][0] == ["download", 2, 2]
    Path("plan.json").write_text(json.dumps(good | change))
    ran = command("verify", "pair.json", "plan.json")
    assert (ran.status, reason in ran.err) == (1, True)


def test_a_table_of_steps_may_have_a_title_and_its_columns_in_any_order(command):
    Path("pair.json").write_text('{"universe": 2, "nodes": [[1], []]}')
    Path("plan.csv").write_text(
        "My plan\nSegment;Partner;Node;Action;Step\n2;;2;Download;1\n;2;1;Exchange;2\n"
    )
    assert json.loads(command("verify", "pair.json", "plan.csv", "--json").out)["downloads"] == 1
