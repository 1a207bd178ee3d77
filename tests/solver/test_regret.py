"""`regret` against exhaustive search, and the commands that show it."""

import json
import pickle
import re
from dataclasses import replace
from functools import cache
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtopt
from tests import twins
from tests.support import FOUR, ROOT, cases, instances, ruled

CAMPUS = ROOT / "instances" / "campus.csv"


def by_rounds(instance):
    return instance.rounds is not None or (instance.contacts is not None and instance.contacts.timed)


def reachable_from(instance):
    """Return a function for the optimum after some exchanges, with the rounds up to `now` used up."""
    size = dict(zip(instance.segments, instance.sizes or [1] * len(instance.segments)))

    @cache
    def best(state):
        value = sum(size[segment] for held, _ in state for segment in held)
        for i, j in combinations(range(len(state)), 2):
            (a, last_a), (b, last_b) = state[i], state[j]
            when = twins.may_exchange(instance, a, b) and twins.first_round(
                instance, i, j, max(last_a, last_b) + 1
            )
            if when:
                both = a | b, when if by_rounds(instance) else 0
                value = max(value, best(tuple(both if k in (i, j) else x for k, x in enumerate(state))))
        return value

    def reachable(exchanges, now):
        sets = dict(instance.sets)
        for a, b in exchanges:
            sets[a] = sets[b] = sets[a] | sets[b]
        return best(tuple((held, now if by_rounds(instance) else 0) for held in sets.values()))

    return reachable


def placed(result):
    if by_rounds(result.instance):
        return sorted(result.steps, key=lambda step: step[2])
    return [(a, b, at) for at, (a, b) in enumerate(result.schedule, 1)]


def true_values(result, places):
    """The optimum after each of these places."""
    reachable, steps = reachable_from(result.instance), placed(result)
    ended = not by_rounds(result.instance)
    return {
        place: result.objective
        if ended and place > len(steps)
        else reachable([(a, b) for a, b, at in steps if at <= place], place)
        for place in places
    }


def every_place(result):
    """All places at which something can happen. A test's trace may start very late."""
    instance = result.instance
    if not by_rounds(instance):
        return range(1, len(result.schedule) + 2)
    if instance.contacts is None or not instance.contacts.timed:
        return range(1, instance.rounds + 1)
    return sorted({at for *_, first, last in instance.contacts for at in range(first, last + 1)})


@gtopt.protocol
def careless(view, rng):
    return [view.links[k] for k in rng.permutation(len(view.links)) if rng.random() < 0.6]


def unfinished(instance, rng):
    return gtopt.solve(instance, "randomized", seed=int(rng.integers(99))).schedule[: rng.integers(4)]


@given(
    instances(5, 5) | ruled(nodes=5, segments=5),
    st.sampled_from([careless, unfinished, "randomized"]),
    st.integers(0, 99),
)
@cases(150)
def test_the_losses_are_those_of_exhaustive_search(instance, method, seed):
    result = gtopt.solve(instance, method, seed=seed)
    losses, places, steps = gtopt.regret(result, threads=1), every_place(result), placed(result)
    value = true_values(result, {0, *places, *(at - 1 for at in places)})
    expected = [(at, value[at - 1], value[at]) for at in places if value[at] < value[at - 1]]
    assert [(loss.at, loss.before, loss.after) for loss in losses] == expected
    assert losses.proven and losses.stopped is None and losses.best == losses.bound == value[0]
    for loss in losses:
        assert loss.proven and loss.made == tuple((a, b) for a, b, at in steps if at == loss.at)
        earlier = [step for step in steps if step[2] < loss.at]
        followed = [*earlier, *((a, b, loss.at) for a, b in loss.instead)]
        gtopt.verify(instance, followed if by_rounds(instance) else [step[:2] for step in followed])
        assert reachable_from(instance)([step[:2] for step in followed], loss.at) == loss.before


@given(instances(5, 5) | ruled(nodes=5, segments=5), st.integers(0, 99))
@cases(60)
def test_without_time_the_ranges_are_true_and_the_losses_add_up(instance, seed):
    result = gtopt.solve(instance, careless, seed=seed)
    losses = gtopt.regret(result, time_limit=0, threads=1)
    value = true_values(result, {0, *(loss.at - k for loss in losses for k in (0, 1))})
    assert losses.best <= value[0] <= losses.bound
    assert sum(loss.lost for loss in losses) == losses.best - result.objective
    for loss in losses:
        assert loss.before <= value[loss.at - 1] <= loss.before_bound
        assert loss.after <= value[loss.at] <= loss.after_bound
        assert set(map(frozenset, loss.made)) != set(map(frozenset, loss.instead))


def test_the_right_choice_may_be_to_wait_and_an_idle_round_may_lose():
    # If b gets segment 3 from a, then c has nothing to give for b's large segment.
    sets, contacts = {"a": {2, 3}, "b": {1, 2}, "c": {3}}, [("a", "b", 1), ("b", "c", 5)]
    instance = gtopt.Instance(sets, sizes=[1, 9, 1], contacts=contacts)
    (early,) = gtopt.regret(gtopt.solve(instance, lambda instance, rng: [("a", "b")]))
    (idle,) = gtopt.regret(gtopt.solve(instance, lambda instance, rng: []))
    assert (early.at, early.before, early.after, early.made, early.instead) == (1, 32, 23, (("a", "b"),), ())
    assert (idle.at, idle.before, idle.after, idle.made, idle.instead) == (5, 32, 21, (), (("b", "c"),))


def test_a_far_deadline_is_bisected():
    instance = gtopt.Instance([{1}, {2}, {3}, {4}], rounds=10**14)
    losses = gtopt.regret(gtopt.solve(instance, lambda instance, rng: []))
    assert [(10**14 - loss.at, loss.before, loss.after) for loss in losses] == [(1, 16, 8), (0, 8, 4)]


def test_a_saved_bound_is_not_believed(tmp_path):
    result = gtopt.solve(FOUR, "greedy-links")
    (tmp_path / "false.json").write_text(json.dumps(replace(result, bound=result.objective).to_dict()))
    assert gtopt.regret(gtopt.load(tmp_path / "false.json", FOUR)).best == 20 > result.objective


def test_ctrl_c_gives_what_is_known():
    def interrupt(now):
        raise KeyboardInterrupt

    result = gtopt.solve(FOUR, "greedy-links")
    losses = gtopt.regret(result, progress=interrupt)
    assert losses.stopped == "interrupt" and losses.best <= 20 <= losses.bound


def test_the_list_pickles_and_shows_labels_as_text():
    instance = gtopt.Instance({f"<b>{node}": held for node, held in FOUR.sets.items()})
    losses = pickle.loads(pickle.dumps(gtopt.regret(gtopt.solve(instance, "greedy-links"))))
    assert losses and losses.best == 20 and "(&lt;b&gt;" in losses._repr_html_()
    with pytest.raises(gtopt.InputError, match="give a schedule"):
        gtopt.regret(gtopt.plan(FOUR))


def test_both_commands_give_the_losses_of_a_direct_call(command, tmp_path):
    command("generate", "uniform", 8, 2, "--contacts", CAMPUS, "--rounds", "30m", "-o", "i.json")
    instance = gtopt.read("i.json")
    direct = gtopt.regret(gtopt.solve(instance, "randomized"))
    expected = [(loss.at, loss.before, loss.after, loss.time) for loss in direct]
    assert direct.proven and expected[0][3].startswith("2025-03-17 09:")
    solving = ["solve", "i.json", "--method", "randomized", "--regret"]
    for arguments in (
        [*solving, "-o", "steps.csv", "--certificate", "proof.json"],
        ["verify", "i.json", "steps.csv", "--regret", "--plot", "regret.png"],
        ["verify", "i.json", "proof.json", "--regret"],
    ):
        record = json.loads(command(*arguments, "--json").out)
        assert [
            (each["at"], each["before"], each["after"], each["time"]) for each in record["regret"]
        ] == expected
        assert (record["best"], record["best_bound"], record["regret_proven"]) == (
            direct.best,
            direct.best,
            True,
        )
    assert (tmp_path / "regret.png").read_bytes().startswith(b"\x89PNG")
    printed = re.findall(r"^\d+ +09:\d\d:00 +(\d+)", command(*solving).out, re.M)
    assert list(map(int, printed)) == sorted((loss.lost for loss in direct), reverse=True)


def test_an_unproven_answer_says_so(command):
    command("generate", "uniform", 30, 4, "--contacts", CAMPUS, "-o", "i.json")
    printed = command("solve", "i.json", "--method", "polygon", "--regret", "--time-limit", 0).out
    assert "not all is proven" in " ".join(printed.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["[]", "--plot", "x.png"], "no effect without --regret"),
        (["plan.json", "--regret"], "this is a plan"),
        ([], "RESULT is missing"),
    ],
)
def test_verify_refuses_what_it_cannot_do(command, arguments, message):
    four = ROOT / "instances" / "four.json"
    command("plan", four, "-o", "plan.json")
    ran = command("verify", four, *arguments)
    assert ran.status == 2 and message in ran.err
