"""The steps of the checker's proof rules give the values that were worked out on paper."""

from collections import Counter

import pytest

import gtopt
from gtopt.proof import checker
from gtopt.proof.checker import Side
from tests.proof.corpus import parsed

THREE = parsed(gtopt.Instance([{0}, {1}, {2}]))


def lattice(rounds=0):
    return checker.Lattice(THREE, Counter([1, 2, 4]), 7, 8, rounds)


def network(sets, **rules):
    instance = parsed(gtopt.Instance(sets, **rules))
    return checker.Network(instance, dict(instance.held))


def test_the_sides_of_a_branch_cover_every_count():
    tree = [{"on": ["7"], "at": 1}, "a", {"on": ["2", "1"], "at": 0}, "b", "c"]
    many = Side((0, 7), -1, 2)
    assert list(checker.cases(lattice(), tree)) == [
        ("a", [Side((0, 7), 1, 1)]),
        ("b", [many, Side((0, 1, 2), 1, 0)]),
        ("c", [many, Side((0, 1, 2), -1, 1)]),
    ]


def test_a_branch_on_no_set_counts_the_exchanges_of_a_round():
    paths = [path for _, path in checker.cases(lattice(2), [{"on": [], "at": 0, "round": 2}, "a", "b"])]
    assert paths == [[Side((2,), 1, 0)], [Side((2,), -1, 1)]]


def test_each_toll_is_paid_as_often_as_its_branch_allows():
    leaf = {"scale": 2, "prices": [9, 9, 9], "tolls": [4, 1]}
    total = checker.potential(lattice(), leaf, [Side((0, 7), 1, 3), Side((0, 3), -1, 2)])
    assert (total, type(total)) == ((27 + 4 * 3 - 1 * 2) // 2, int)


def test_an_exchange_pays_the_tolls_of_its_union_its_pair_and_its_round():
    prices = {1: 10, 2: 21}
    assert checker.price_of_union(prices, {(1, 3): 2, (1, 1, 2): 8, (1,): 32}, 1, 1, 2) == 36
    assert checker.price_of_union(prices, {(2, 3): 100}, 1, 1, 2) == 15


@pytest.mark.parametrize(("rounds", "unions"), [(1, {3: 6, 5: 10, 6: 12}), (2, {3: 6, 5: 10, 6: 12, 7: 8})])
def test_each_round_prices_one_more_layer_of_unions(rounds, unions):
    first = {1: 4, 2: 8, 4: 16}
    assert dict(checker.prices_by_rounds(lattice(rounds), dict(first), {})) == first | unions


def test_a_flow_may_have_just_the_rounds_of_the_deadline():
    component = checker.Component(THREE, Counter([1, 2, 4]))
    rule = {"counted": "0", "rounds": 1, "tree": [{"scale": 1, "prices": [2, 2, 2], "tolls": []}]}
    assert checker.flow(component, rule, [], 1) == 6
    with pytest.raises(checker.Rejected, match="below its worth"):
        checker.flow(component, rule | {"rounds": 2}, [], 2)


def test_a_wild_node_is_valued_as_complete_but_for_the_counted_segments():
    component = checker.Component(THREE, Counter([1, 2, 4]))
    rule = {"counted": "1", "exact": ["1"], "tree": [{"scale": 1, "prices": [2, 2], "tolls": []}]}
    assert checker.flow(component, rule, [], 1e9) == 6 + 3


def test_a_node_that_can_gain_once_from_a_cut_lifts_one_node_out_of_it():
    component = checker.Component(THREE, Counter({3: 5, 4: 1}))
    assert checker.heights(component, 3).stuck == 4


def test_shared_matchings_follow_a_segment_over_two_hops():
    for path in ([(0, 1, 1), (1, 2, 2)], [(2, 1, 1), (1, 0, 2)]):
        line = network([{0}, {1}, {2}], contacts=path)
        # The tolls would be enough if the middle node could bring only its own segment to round 2.
        rule = {"scale": 1, "classes": ["1", "2", "4"], "prices": [[[1] * 3] * 3] * 2}
        with pytest.raises(checker.Rejected, match="an exchange raises"):
            checker.shared_matchings(line, rule | {"tolls": [[0, 2, 0], [0, 2, 0]]}, [1, 2, 4], False)


def test_a_seed_reaches_a_node_that_has_nothing_to_give_at_first():
    pair = network([set(), set(), {0}], universe=[0, 1], contacts=[(0, 1, 1), (1, 2, 2)])
    with pytest.raises(checker.Rejected, match="too much weight"):
        checker.cover(pair, {"scale": 1, "weights": [[], [[0, 1], [2, 1]]]})


@pytest.mark.parametrize("sizes", [(1, 2, 4), (4, 2, 1), (5, 6, 4), (3, 7, 6)])
def test_the_odd_node_may_download_the_largest_segment(sizes, monkeypatch):
    three = network([{0}, {1}, {2}], sizes=sizes)
    for missing, needs_another in ((max(sizes), 0), (max(sizes) + 1, 1)):
        monkeypatch.setattr(checker, "schedule_bound", lambda *_, missing=missing: 3 * sum(sizes) - missing)
        assert checker.schedules(three, []) == needs_another


def test_complete_nodes_need_no_download():
    assert checker.plan_bound(parsed(gtopt.Instance([{0}, {0}])), []) == 0


def test_nodes_that_a_schedule_leaves_idle_keep_the_first_round():
    instance = parsed(gtopt.Instance([{0}, {1}, {2}, {3}], rounds=1))
    replay = checker.Replay(instance)
    replay.exchange(1, 0, 1)
    checker.start_after(instance, replay)
    assert instance.contacts == [checker.Contact(1, 1, 2, 3)]


@pytest.mark.parametrize(("nodes", "bound"), [(2, 4), (3, 8)])
def test_only_an_odd_group_leaves_a_node_short(nodes, bound):
    path = network([{k} for k in range(nodes)], contacts=[(k, k + 1) for k in range(nodes - 1)])
    component = checker.Component(path.instance, Counter(path.start.values()))
    reach = dict.fromkeys(path.start, component.union)
    assert checker.matching(component, path, reach, []) == bound


def test_where_anyone_may_meet_all_pairs_are_in_contact():
    assert list(network([{1}, {2}, {3}], rounds=2).pairs_in(1)) == [(0, 1), (0, 2), (1, 2)]


def test_nodes_may_be_given_by_name():
    assert checker.Instance({"universe": 2, "nodes": {"b": [2], "a": [1]}}, 1).held == {"b": 2, "a": 1}
