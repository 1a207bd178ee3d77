import pytest
from hypothesis import given
from ortools.sat.python import cp_model

import gtopt
from gtopt.custom import complete_horizon
from gtopt.methods.cpsat import engine
from gtopt.methods.cpsat.size import count_clauses
from gtopt.methods.table import PAPER_METHODS
from tests import twins
from tests.methods.test_engines import drawn, on_trace
from tests.support import FOUR, SHARED, instances, needs_shared, plan_task_of, tasks_of

GOSSIP = gtopt.Instance([{k} for k in range(4)])


@pytest.mark.parametrize("start", PAPER_METHODS)
def test_each_heuristics_schedule_is_a_complete_hint(start):
    instance = gtopt.Instance([{1, 2}, {1, 2}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {1, 5}])
    lines = []
    gtopt.solve(instance, "cpsat", 5, threads=1, warm_start=start, bounds=False, log=lines.append)
    log = "\n".join(lines)
    assert "hint is complete and is feasible" in log
    assert "complete_hint" in log


def test_a_short_horizon_is_never_reported_as_optimal():

    short, solver = gtopt.CpSatModel(GOSSIP, horizon=1), cp_model.CpSolver()
    status = solver.solve(short.model)
    assert (status, solver.objective_value) == (cp_model.OPTIMAL, 8)
    assert short.bound(solver, status) is None


@given(instances(nodes=9, segments=8))
def test_every_schedule_fits_the_complete_horizon(instance):
    for method in ("randomized", "greedy-links"):
        assert gtopt.solve(instance, method).rounds <= complete_horizon(instance)


def test_the_open_model_takes_a_side_constraint():
    built, solver = gtopt.CpSatModel(FOUR), cp_model.CpSolver()
    built.hint(gtopt.solve(FOUR).schedule)
    assert built.bound(solver, solver.solve(built.model)) == 20
    built.model.add(sum(built.exchanges(0, 3)) == 0)
    built.model.add(built.holds(1, 2)[-1] == 1)

    def best(sets):
        own = twins.total(sets) if 2 in sets[1] else 0
        return max([own, *(best(twins.after(sets, *link)) for link in twins.links(sets) if link != (0, 3))])

    status = solver.solve(built.model)
    schedule = built.schedule(solver)
    assert (0, 3) not in schedule
    assert (
        gtopt.verify(FOUR, schedule).objective
        == built.bound(solver, status)
        == best(twins.sets_of(FOUR))
        < 20
    )


@needs_shared
def test_the_open_model_builds_a_long_trace_that_cpsat_builds():
    (instance,) = [
        each
        for each in gtopt.read_all(SHARED / "suites" / "windows.jsonl.gz")
        if "hospital-120min" in each.name
    ]
    built, start = gtopt.CpSatModel(instance), gtopt.solve(instance, "greedy-incremental")
    built.hint(start.schedule)
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(built.model) == cp_model.OPTIMAL
    assert solver.value(built.objective) == start.objective


def test_a_model_too_large_is_not_built():
    instance = gtopt.generate("stream", 200, 60, 5)
    result = gtopt.solve(instance, "cpsat")
    assert (result.stopped, result.proof) == ("size", "doubling")
    assert "not built" in result.notices[0]
    with pytest.raises(gtopt.TooLargeError):
        gtopt.CpSatModel(instance)


def test_the_threads_and_the_seed_reach_the_solver():
    lines = []
    gtopt.solve(FOUR, "cpsat", seed=77, threads=3, warm_start="none", log=lines.append)
    assert "random_seed: 77" in "\n".join(lines)
    assert "num_workers: 3" in "\n".join(lines)


@pytest.mark.parametrize("change", ["minimize", "maximize", "clear"])
def test_the_bound_of_another_objective_is_not_passed_off_as_ours(change):
    built = gtopt.CpSatModel(gtopt.Instance([{1}, {2}, {3}]))
    if change == "clear":
        built.model.clear_objective()
    else:
        getattr(built.model, change)(sum(built.exchanges(0, 1)))
    solver = cp_model.CpSolver()
    assert built.bound(solver, solver.solve(built.model)) is None


def test_the_workers_are_as_many_as_the_memory_allows(monkeypatch):
    workers, plain = [], engine.new_solver
    monkeypatch.setattr(engine, "new_solver", lambda *given: workers.append(given[2]) or plain(*given))
    for memory in (20, 1024):
        gossips = gtopt.Instance([{1}, {2}, {3}])
        gtopt.solve(gossips, "cpsat", threads=16, memory_mb=memory, bounds=False)
    assert workers == [2, 16]


@pytest.mark.parametrize("holdings", ["uniform 30 20 4", "stream 30 40 4"])
@pytest.mark.parametrize("is_plan", [False, True])
@pytest.mark.parametrize("criterion", ["give-and-take", "none"])
def test_the_counted_size_is_close_to_the_models(holdings, is_plan, criterion):
    instance = drawn(holdings, contacts=on_trace(30, 200, 15).contacts, criterion=criterion)
    tasks = plan_task_of(instance) if is_plan else tasks_of(instance)
    task = max(tasks, key=lambda each: len(each.component.nodes))
    problem = engine._problem_of(task, 10**6)
    built = engine._model_of(task, problem).clauses.count + len(problem.masks) * len(problem.weights)
    counted = count_clauses(problem, criterion == "none")
    assert 0.95 * built <= counted <= 2 * built
    assert count_clauses(problem, criterion == "none", counted - 1) > counted - 1
