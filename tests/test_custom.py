"""`CpSatModel.solve`, against exhaustive search under the same side constraints."""

import os
import signal
import threading
from functools import cache
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.sat.python import cp_model

import gtopt
from tests import twins
from tests.methods.test_engines import on_graph
from tests.support import FOUR, cases, ruled

HARD = on_graph(nx.grid_2d_graph(8, 8), 40, 4, rounds=6)


def final_states(instance, banned):
    """Every state that some schedule ends in, if one pair may not exchange."""

    @cache
    def ends(state):
        found = {tuple(held for held, _ in state)}
        for i, j in set(combinations(range(len(state)), 2)) - {banned}:
            (a, last_a), (b, last_b) = state[i], state[j]
            now = twins.first_round(instance, i, j, max(last_a, last_b) + 1)
            if now and twins.may_exchange(instance, a, b):
                found |= ends(tuple((a | b, now) if k in (i, j) else x for k, x in enumerate(state)))
        return found

    return ends(tuple((held, 0) for held in instance.sets.values()))


@cases(60)
@given(ruled(nodes=4, segments=4), st.sampled_from(["total", "fairness", "least"]), st.sampled_from([1, 2]))
def test_a_changed_model_matches_exhaustive_search(instance, goal, threads):
    if instance.contacts and max(instance.contacts.firsts) > 1000:
        return  # its steps are too many to list
    built, size = gtopt.CpSatModel(instance), dict(zip(instance.segments, instance._weights))
    built.model.add(sum(built.exchanges(0, 1)) == 0)
    built.model.add(built.holds(0, 0)[-1] == 1)
    counts = [sum(built.holds(node, segment)[-1] for segment in size) for node in instance.nodes]
    states = [state for state in final_states(instance, (0, 1)) if 0 in state[0]]
    if goal == "fairness":
        worst = built.model.new_int_var(0, len(size), "")
        built.model.add_min_equality(worst, counts)
        built.model.maximize(worst)
        best = max((min(map(len, state)) for state in states), default=None)
    elif goal == "least":
        built.model.minimize(sum(counts) + 10**12)
        best = min((twins.total(state) + 10**12 for state in states), default=None)
    else:
        best = max((sum(size[s] for held in state for s in held) for state in states), default=None)
    found = built.solve(threads=threads)
    assert found[:3] == ("infeasible" if best is None else "optimal", best, best)
    assert best is None or tuple(gtopt.verify(instance, found.schedule).final_sets.values()) in states


def test_the_model_is_left_unchanged_and_can_be_solved_again():
    built = gtopt.CpSatModel(FOUR)
    before = str(built.model.proto)
    assert (built.solve().value, str(built.model.proto)) == (20, before)
    built.model.add(sum(built.exchanges(0, 3)) == 0)
    assert built.solve()[:3] == ("optimal", 18, 18)
    built.model.clear_objective()
    assert built.solve()[:3] == ("optimal", None, None)
    built.model.maximize(0.5 * built.objective)
    with pytest.raises(gtopt.InputError, match="not an integer"):
        built.solve()


def test_large_coefficients_do_not_overflow():
    built = gtopt.CpSatModel(
        gtopt.Instance([{1}, {2}, {3}], sizes=[300000001, 1100000000, 4000000000], rounds=1)
    )
    built.model.add(built.objective >= 6_800_000_002)
    built.model.maximize(built.objective + 1)
    assert built.solve()[:3] == ("optimal", 10_500_000_002, 10_500_000_002)


def test_a_search_that_is_cut_off_keeps_its_start_and_a_true_bound():
    instance = HARD
    built, known = gtopt.CpSatModel(instance), gtopt.solve(instance, time_limit=0.3)
    assert built.solve(time_limit=0)[::3] == ("unknown", None)
    found = built.solve(time_limit=4, threads=2)
    assert found.status == "feasible" and found.bound >= known.objective
    assert (
        gtopt.verify(instance, found.schedule).objective
        == found.value
        >= gtopt.solve(instance, "selfish").objective
    )


def test_ctrl_c_returns_the_best_so_far():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets Ctrl-C")
    built = gtopt.CpSatModel(HARD)
    timer = threading.Timer(4, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    try:
        assert built.solve(time_limit=600, threads=2).status in ("feasible", "unknown")
    finally:
        timer.cancel()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_constant_in_the_objective_is_exact(sign):
    custom = gtopt.CpSatModel(FOUR)
    (custom.model.maximize if sign > 0 else custom.model.minimize)(sign * custom.objective + 10**18 + 3)
    assert custom.solve(20, threads=1)[:3] == ("optimal", *[10**18 + 3 + sign * 20] * 2)


def test_a_solver_whose_variables_are_fixed_to_a_hint_gives_no_bound():
    custom, solver = gtopt.CpSatModel(FOUR), cp_model.CpSolver()
    custom.hint([])
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert (status := solver.solve(custom.model)) == cp_model.OPTIMAL
    assert custom.bound(solver, status) is None
