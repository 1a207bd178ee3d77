"""Instances that once had a false result, or lost one, each with its right value."""

import io
import json
import subprocess
import sys
import zipfile

import pytest

import gtopt
from tests.support import proven_by

FOUR = gtopt.Instance([{2, 3, 4}, {1, 5}, {1, 3, 5}, {4, 5}])
LARGE_SIZES = gtopt.Instance([{1}, {2}, {3}], sizes=[300000001, 1100000000, 4000000000], rounds=1)
TRACE = gtopt.Instance({1: {1}, 2: {2}, 3: {3}}, contacts=[(1, 2, 3, 5), (2, 3, 5, 9)])


def numbered(*sets):
    return dict(enumerate(sets, 1))


def test_large_sizes_do_not_overflow_cpsat():
    result = gtopt.solve(LARGE_SIZES, "cpsat", warm_start="randomized")
    assert result.objective == result.bound == 10_500_000_001


def test_large_sizes_on_a_trace_are_feasible():
    instance = gtopt.Instance(
        numbered({4}, {3, 4}, {1, 3, 4}, {2, 3, 4, 5}, {1, 4}, {1, 2, 3}),
        universe=5,
        contacts=[(1, 6, 101, 106), (2, 4, 103, 105), (3, 4, 103, 105), (5, 6, 101, 104)],
        sizes=[6743827508, 9959023587, 1881460558, 189796694, 2039302326],
    )
    for method in ("auto", "cpsat"):
        result = gtopt.solve(instance, method)
        assert (result.status, result.notices) == ("optimal", ())


def test_the_open_model_gives_no_bound_that_presolve_may_have_spoilt():
    from ortools.sat.python import cp_model

    model, solver = gtopt.CpSatModel(LARGE_SIZES), cp_model.CpSolver()
    model.model.add(model.objective >= 9_700_000_002)
    with pytest.warns(UserWarning, match="presolve_inclusion_work_limit = 0"):
        assert model.bound(solver, solver.solve(model.model)) is None
    solver.parameters.presolve_inclusion_work_limit = 0
    assert model.bound(solver, solver.solve(model.model)) == 10_500_000_001


def test_a_trace_of_one_round_has_a_certificate():
    instance = gtopt.Instance(
        numbered({3}, {4}, {1}, {3}), universe=4, contacts=[(1, 2, 1), (3, 2, 1), (4, 3, 1)]
    )
    assert proven_by(gtopt.solve(instance, certify=True).certificate) == (8, 8)


def test_a_contact_that_opens_very_late_is_not_forgotten_by_the_checker():
    from gtopt.proof import checker

    instance = gtopt.Instance(numbered({1}, {2}, {3}, {4}), contacts=[(1, 2, 1)])
    certificate = gtopt.solve(instance, certify=True).certificate
    assert checker.check(certificate)[2] == 6
    certificate["instance"]["contacts"].append([2, 3, 2**64 + 5])
    with pytest.raises(checker.Rejected):
        checker.check(certificate)


@pytest.mark.parametrize("make", [gtopt.solve, gtopt.plan])
def test_what_was_saved_for_one_instance_does_not_load_for_another(make, tmp_path):
    saved_for = gtopt.Instance([{1}, {2}, {1, 2}, {1, 2}], universe=3, rounds=1)
    other = gtopt.Instance([{1}, {2}, {2, 3}, {2, 3}], universe=3, rounds=1)
    (tmp_path / "saved.json").write_text(json.dumps(make(saved_for).to_dict()))
    assert gtopt.load(tmp_path / "saved.json", saved_for).status == "optimal"
    with pytest.raises(gtopt.InputError, match="differs in its holdings"):
        gtopt.load(tmp_path / "saved.json", other)


@pytest.mark.parametrize(
    ("rounds", "status"), [((3, 5), 0), ((5, 9), 0), ((2, 5), 1), ((5, 5), 1), ((4, 10), 1)]
)
@pytest.mark.parametrize("header", ["step,round,a,b", "step,round,node_a,node_b"])
def test_verify_holds_a_log_to_its_rounds(command, tmp_path, header, rounds, status):
    gtopt.write(TRACE, "trace.json")
    (tmp_path / "log.csv").write_text("{}\n1,{},1,2\n2,{},2,3\n".format(header, *rounds))
    assert command("verify", "trace.json", "log.csv").status == status
    if status == 0:
        assert gtopt.load("log.csv", TRACE).steps == ((1, 2, rounds[0]), (2, 3, rounds[1]))


def test_steps_state_their_rounds_all_or_none():
    assert gtopt.solve(TRACE, warm_start=[(1, 2, 4), (2, 3, 8)]).objective == 8
    for steps in ([(1, 2, 4), (2, 3)], [(1, 2), (2, 3, 8)], [(1, 2, 1)]):
        with pytest.raises(gtopt.ScheduleError, match="step"):
            gtopt.solve(TRACE, warm_start=steps)


def test_the_reason_for_a_bound_does_not_say_that_the_schedule_reached_it(command):
    gtopt.write(FOUR, "four.json")
    lines = command("solve", "four.json", "--method", "greedy-links").out.splitlines()
    (why,) = [line for line in lines if line.split()[0] == "why"]
    assert "for the bound" in why and "can end" in why


@pytest.mark.parametrize("seed", range(6))
def test_greedy_links_does_not_count_closed_contacts(seed):
    # In round 5, node 1 may take 2 or 3. Taking 2 makes links with 4 and 5, whose contacts have closed.
    contacts = [(2, 4, 1), (2, 5, 1), (1, 2, 5), (1, 3, 5), (3, 6, 9)]
    instance = gtopt.Instance(numbered({1}, {2}, {3}, {2, 4}, {2, 5}, {3, 6}), contacts=contacts)
    assert gtopt.solve(instance, "greedy-links", seed=seed).schedule == ((1, 3), (3, 6))


@pytest.fixture
def lying_dp(monkeypatch):
    """On five nodes, `dp` claims a bound below what is held already."""
    from gtopt.methods.dp import engine

    honest = engine.run

    def run(task, *more):
        if len(task.component.nodes) == 5:
            task.tighten(task.value - 1, "dp")
        yield from honest(task, *more)

    monkeypatch.setattr(engine, "run", run)


def test_one_failure_does_not_lose_the_batch(command, lying_dp):
    gtopt.write([gtopt.generate("uniform", nodes, 9, 3) for nodes in (4, 5, 6)], "batch.jsonl")
    ran = command("solve", "batch.jsonl", "--json", "--method", "dp", "--no-bounds", "--warm-start", "none")
    assert [json.loads(line)["nodes"] for line in ran.out.splitlines()] == [4, 6]
    assert ran.status == 3 and "uniform-5x9x3" in ran.err


def test_auto_drops_an_engine_that_fails_with_what_it_claimed(lying_dp):
    result = gtopt.solve(gtopt.Instance([{k} for k in range(5)]), threads=1, bounds=False)
    assert result.objective == result.bound == 24
    assert "dropped the engine dp" in result.notices[0]


def test_a_solve_needs_no_standard_error(monkeypatch):
    from gtopt.jit import kernels

    monkeypatch.setattr(sys, "stderr", None)
    assert gtopt.solve(FOUR).objective == 20
    assert kernels.compile_all()


def packed(method, text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        archive.writestr("sets.txt", text)
    return bytearray(data.getvalue())


def test_a_zip_that_understates_its_size_is_refused_early(tmp_path):
    import tracemalloc

    data = packed(zipfile.ZIP_BZIP2, b"1 2\n" * 10**7)
    for place in (22, data.rindex(b"PK\x01\x02") + 24):
        data[place : place + 4] = (100).to_bytes(4, "little")
    (tmp_path / "sets.zip").write_bytes(data)
    tracemalloc.start()
    with pytest.raises(gtopt.InputError, match="zip"):
        gtopt.read(tmp_path / "sets.zip")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 10**7


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("cut", [False, True])
def test_a_damaged_zip_is_called_one(tmp_path, method, cut):
    data = packed(method, "".join(f"{k} {k * k}\n" for k in range(999)))
    data[60:90] = b"\xff" * 30
    (tmp_path / "sets.zip").write_bytes(data[:200] if cut else data)
    with pytest.raises(gtopt.InputError, match="damaged") as refusal:
        gtopt.read(tmp_path / "sets.zip")
    assert "xlsx" not in str(refusal.value)


def test_a_verdict_by_the_ranks_is_no_claim_about_the_mean():
    from gtopt.bench.reporting.paired import _verdict
    from gtopt.scores import Paired

    def verdict(mean, low, high):
        return _verdict(
            Paired("group", "mine", "theirs", 30, 0, 2, 0, mean, low, high, 0.001, 0.001, ""), 1.0
        )

    assert verdict(0.02, 0.01, 0.03) == "better"
    assert "the means may be equal" in verdict(1e-9, -0.01, 0.01)
    assert "not on average" in verdict(0.0, -0.01, 0.01)


def test_a_sweep_past_its_limit_names_the_limit(command):
    ran = command("bench", "--family", "uniform-4x5x2", "--sweep", "rounds=1..5000", "-o", "runs")
    assert ran.status == 2 and "limit of 1,000" in ran.err


def test_the_checker_floods_a_long_path_in_work_that_grows_with_its_length(monkeypatch):
    from gtopt.proof import checker

    nodes = 3000
    sets = gtopt.generate("uniform", nodes, 40, 5).sets
    path = gtopt.Instance(sets, contacts=[(node, node + 1) for node in range(1, nodes)])
    result = gtopt.solve(path, time_limit=0, certify=True)
    monkeypatch.setattr(checker, "MOST_WORK", 300 * nodes)
    assert checker.check(result.certificate)[1] == result.objective


def test_flooding_is_worked_out_once_and_before_the_clock_stops(monkeypatch):
    from gtopt.core import flooding

    result = gtopt.solve(TRACE)
    monkeypatch.setattr(flooding, "flood_of", None)
    assert result.flooding == result.to_dict()["flooding"] == 8


def test_a_clock_in_milliseconds_builds_no_calendar_of_every_round():
    import tracemalloc

    sets = gtopt.generate("uniform", 400, 20, 3).sets
    contacts = [(a, a % 400 + 1, 1000 * a, 10**8) for a in sets]
    instance = gtopt.Instance(
        sets, contacts=contacts + [(a, (7 * a + 2) % 400 + 1, 999 * a, 10**8) for a in range(2, 400, 2)]
    )
    gtopt.solve(TRACE, "cpsat", bounds=False, warm_start="none")
    tracemalloc.start()
    result = gtopt.solve(instance, "cpsat", 20, threads=1, memory_mb=16, warm_start="none", bounds=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.stopped == "size" and peak < 16 << 20


def test_sigterm_while_a_certificate_is_checked_does_not_hold_back_the_result(tmp_path):
    gtopt.write(FOUR, tmp_path / "four.json")
    script = (
        "import sys, time; from gtopt import cli; from gtopt.proof import checker\n"
        "def endless(*given): print('checking', file=sys.stderr, flush=True); time.sleep(600)\n"
        "checker.check = endless; cli.main()"
    )
    line = [sys.executable, "-c", script, "solve", "four.json", "--json", "--certificate", "proof.json"]
    with subprocess.Popen(
        line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        assert any("checking" in text for text in child.stderr)
        child.terminate()
        try:
            printed = child.communicate(timeout=20)[0]
        finally:
            child.kill()
    assert (json.loads(printed)["objective"], child.returncode) == (20, 143)
