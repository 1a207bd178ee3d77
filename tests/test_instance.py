import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import sparse

import gtopt
from gtopt import Instance
from tests import twins
from tests.support import FOUR, instances


def test_a_list_is_labelled_from_zero_and_a_count_means_one_to_n():
    instance = Instance([{1}, {3}], universe=4)
    assert (instance.nodes, instance.segments, instance.held) == ((0, 1), (1, 2, 3, 4), 2)
    assert dict(instance.sets) == {0: {1}, 1: {3}}


def test_instances_and_results_are_immutable_print_well_and_pickle():
    result = gtopt.solve(FOUR)
    for value, field in ((FOUR, "name"), (result, "bound")):
        assert pickle.loads(pickle.dumps(value)) == value
        with pytest.raises(AttributeError):
            setattr(value, field, 0)
    assert repr(FOUR) == "Instance(4 nodes, 5 segments, 10 held)"
    assert repr(result).startswith("Result(optimal, objective=20, bound=20")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([{1}, {7}], 5), "node 1 holds segment 7, which is outside the universe 1..5"),
        (({"a": "xy"},), "node 'a' holds 'xy'"),
        (([[[1]]],), "nested list"),
        (([],), "no nodes"),
        (([{1}], [1, 1]), "segment 1 occurs twice"),
        (([{1}], 10**12), "exceeds the limit"),
        ((5,), "give a list of sets"),
        ((np.array([[1, -1]]),), "row 0, column 1 is -1"),
        ((np.array([[1, np.nan]]),), "row 0, column 1 is nan"),
        ((sparse.csr_array([[0, 0], [0, -2]]),), "row 1, column 1 is -2"),
        ((pd.DataFrame({"name": ["a"], "x": [1]}),), "text"),
        ((pd.DataFrame([[1], [0]], index=["a", "a"]),), "node 'a' occurs twice"),
        ((nx.path_graph(3),), "has no side"),
    ],
)
def test_bad_input_is_our_error(arguments, message):
    with pytest.raises(gtopt.InputError, match=message):
        Instance(*arguments)


@given(instances(copies=(1, 30)))
def test_arrays_graphs_and_transposing_keep_everything(instance):
    array = instance.to_array()
    assert array.sum() == instance.held
    for form in (array, sparse.coo_array(array.astype(int))):
        assert Instance.from_array(form, instance.nodes, instance.segments) == instance
    assert Instance(instance.to_graph()) == instance
    if instance.segments:
        assert instance.transpose().transpose() == instance
    assert sorted(map(sorted, instance.link_graph().edges)) == list(
        map(list, twins.links(twins.sets_of(instance)))
    )


def test_a_frame_keeps_its_labels():
    frame = pd.DataFrame({"oak": [2.5, 0], "ash": [True, True]}, index=["hill", "fen"])
    assert dict(Instance(frame).sets) == {"hill": {"oak", "ash"}, "fen": {"ash"}}


def test_a_graph_whose_sides_share_labels_comes_back():
    assert Instance.from_graph(FOUR.to_graph()) == FOUR
    women = Instance(nx.davis_southern_women_graph())
    assert (len(women.nodes), len(women.segments), women.held) == (18, 14, 89)


def test_rows_of_marks_are_a_table_and_padding_is_no_segment():
    assert Instance([[1, 0, 1], [0, 1, 1]]) == Instance(np.array([[1, 0, 1], [0, 1, 1]]))
    assert dict(Instance({"a": [True, False], "b": [True, True]}, ["x", "y"]).sets) == {
        "a": {"x"},
        "b": {"x", "y"},
    }
    assert Instance([[1.0, 2.0], [2.0, float("nan")], [3, None], [1, pd.NA]]).held == 5


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ([[1, 0], [0, 1]], "from_array"),
        ([[3, 0, 0], [0, 2, 1]], "from_array"),
        ([("a", "x"), ("a", "y"), ("b", "x")], "from_pairs"),
        (np.array([[1, 10], [1, 11], [2, 11]]), "from_pairs"),
        (pd.DataFrame({"a": [1, 0, 1], "b": [0, 1, 1], "mass": [3.5, 2, 9]}), "'mass'"),
        (pd.DataFrame({"year": [2020, 2021], "a": [1, 0]}), "'year'"),
        (pd.DataFrame({"name": [7, 9], "a": [1, 0]}, index=["p", "q"]), "'name'"),
    ],
)
def test_what_may_be_misread_is_refused_with_a_way_to_state_each_reading(given, cure):
    with pytest.raises(gtopt.InputError, match=cure) as refusal:
        Instance(given)
    if isinstance(given, list):
        assert "[set(row) for row in rows]" in str(refusal.value)
        assert list(Instance([set(row) for row in given]).sets.values()) == list(map(set, given))
    else:
        assert "`table > 0`" in str(refusal.value)
        assert Instance(given > 0).to_array().tolist() == (np.array(given) > 0).tolist()


def test_a_mapping_is_never_taken_for_pairs():
    assert Instance({"ann": ["x", "p"], "bo": ["x", "q"]}).held == 4


def test_a_frame_with_an_id_column_or_in_long_form():
    wide = pd.DataFrame({"id": [7, 9], "oak": [1, 0], "ash": [1, 1]})
    assert dict(Instance(wide).sets) == {7: {"oak", "ash"}, 9: {"ash"}}
    big = 2**53
    long = pd.DataFrame(
        {"user": [big, big, big + 1], "item": [1, 2, 2], "rating": [0.5, 0, 1], "n2": [1, 1, 3]}
    )
    with pytest.raises(gtopt.InputError, match="from_pairs"):
        Instance(long)
    assert dict(Instance.from_pairs(long).sets) == {big: {1}, big + 1: {2}}
    assert dict(Instance.from_pairs(long, ["item", "n2"]).sets) == {1: {1}, 2: {1, 3}}
    assert Instance.from_pairs(iter([("a", 1), ("b", None), ("a", 2)])) == Instance({"a": {1, 2}, "b": ()})
    for pairs in (["ab"], [(1, 2, -1)], [(None, 2)], [(1,)], 5):
        with pytest.raises(gtopt.InputError, match="pair"):
            Instance.from_pairs(pairs)
