"""Instances that are made or changed in Python take the same rules as those from files."""

import pandas as pd
import pytest

import gtopt
from tests.support import FOUR, ROOT

CAMPUS = ROOT / "instances" / "campus.csv"
RULES = {"slot": "10m", "window": ("2025-03-17 09:00", "2025-03-17 11:00"), "rounds": "110m"}


@pytest.fixture
def morning():
    return gtopt.generate("uniform", 6, 2, contacts=CAMPUS, sizes=[1, 2, 3, 4, 5, 6], **RULES)


@pytest.mark.parametrize("contacts", [CAMPUS, pd.read_csv(CAMPUS)], ids=["file", "frame"])
def test_an_instance_takes_the_keywords_of_read(morning, contacts):
    made = gtopt.Instance(morning.sets, morning.segments, contacts=contacts, sizes=morning.sizes, **RULES)
    assert made == morning and made.rounds == 11
    assert made.replace(rounds="30m").rounds == 3
    assert (
        FOUR.replace(nodes=morning.sets, universe=6, sizes=morning.sizes, contacts=contacts, **RULES)
        == morning
    )


def test_what_is_not_named_is_kept_and_none_removes_a_rule(morning):
    recorded = morning.replace(best=7, factors={"k": 2}, criterion="none")
    renamed = recorded.replace(name="other")
    assert renamed == recorded != morning
    assert (renamed.name, renamed.best, renamed.factors, renamed._clock) == (
        "other",
        7,
        {"k": 2},
        morning._clock,
    )
    for rule in ("sizes", "rounds", "contacts"):
        changed = recorded.replace(**{rule: None})
        assert changed._rules == recorded._rules._replace(**{rule: None}) and changed.best is None
    assert recorded.replace(criterion=None) == morning
    assert recorded.replace(contacts=None)._clock is None and not recorded.replace(factors=None).factors


def test_new_holdings_keep_the_universe_and_the_contacts(morning):
    seed = morning.nodes[5]
    seeded = morning.replace(nodes={seed: [2, 3]})
    assert dict(seeded.sets) == dict.fromkeys(morning.nodes, frozenset()) | {seed: {2, 3}}
    assert (seeded.segments, seeded.sizes, seeded.rounds) == (morning.segments, morning.sizes, 11)
    pairs = [{(frozenset(row[:2]), row[2:]) for row in each.contacts} for each in (seeded, morning)]
    assert pairs[0] == pairs[1] and seeded._clock == morning._clock


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"nodes": {"nobody": [1]}}, gtopt.InputError, "mismatched"),
        ({"nodes": {"quin": [99]}}, gtopt.InputError, "universe"),
        ({"slot": "1m"}, gtopt.InputError, "contacts"),
        ({"factors": {"k": [1]}}, gtopt.InputError, "number or some text"),
        ({"factors": {"k": float("nan")}}, gtopt.InputError, "number or some text"),
        ({"factors": {"": 1}}, gtopt.InputError, "plain text"),
        ({"deadline": 3}, TypeError, "deadline"),
    ],
)
def test_bad_changes_are_refused(morning, changes, error, message):
    with pytest.raises(error, match=message):
        morning.replace(**changes)


def test_factors_and_the_clock_are_saved_and_change_no_result(morning, tmp_path):
    marked = morning.replace(factors={"seeds": 4, "rule": "hubs", "share": 0.5})
    gtopt.write(marked, tmp_path / "one.json")
    read = gtopt.read(tmp_path / "one.json")
    assert (read, read.factors, read._clock) == (morning, marked.factors, morning._clock)
    assert gtopt.check(gtopt.solve(read, "polygon", certify=True).certificate)
