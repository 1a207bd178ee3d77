"""Most tests start a fresh process, since that is where a cache shows its faults."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import gtopt
from gtopt.core import bits, cache, jit
from tests.support import GTOPT, ROOT, run

FOUR = ROOT / "instances" / "four.json"
ONE_KERNEL = """
from gtopt.core import jit, reduce
jit.always_compile()
def use():
    assert len(reduce.components([1, 2, 2])[0].kinds) == 2
"""
ALL_METHODS = """
import gtopt
cases = [(gtopt.generate("stream", 7, 70, 40, seed=2), name, {}) for name in gtopt.METHODS if name != "cpsat"]
cases += [(gtopt.generate("uniform", 21, 130, 9), name, {}) for name in ("auto", "polygon", "rarest-first")]
small = gtopt.generate("uniform", 5, 6, 2)
cases += [(small, name, {"warm_start": "none", "bounds": False}) for name in ("dp", "flow")]
cases += [(gtopt.generate("stream", 14, 9, 4, seed=1), "auto", {})]
results = [gtopt.solve(each, name, 200, 3, 1, certify=True, **more) for each, name, more in cases]
found = [[result.certificate, result._reason] for result in results]
found.append(gtopt.plan(gtopt.generate("cohort", 14, 6, 3), 200, 3, 1).to_dict() | {"seconds": 0})

from gtopt.core.task import Options
from gtopt.search import commonest
from tests.support import tasks_of
(task,) = tasks_of(gtopt.generate("uniform", 9, 70, 30), bounds=True)
list(commonest.run(task, Options()))
found.append(task.steps.tolist())
"""


def python(script, home, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(home), **variables}
    ran = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=ROOT, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    return ran


def test_a_small_first_solve_compiles_nothing(tmp_path):
    script = (
        "import sys, gtopt; assert not {'numpy', 'numba'} & set(sys.modules);"
        "print(gtopt.solve(gtopt.generate('uniform', 20, 30, 5)).status,"
        "[name for name in sys.modules if name.startswith(('ortools', 'numba', 'matplotlib', 'pandas'))])"
    )
    assert python(script, tmp_path).stdout.strip() == "optimal []"


def test_every_kernel_gives_the_same_schedule_with_numba_turned_off(tmp_path):
    compiled = {}
    exec(ALL_METHODS, compiled)
    plain = python(ALL_METHODS + "import json; print(json.dumps(found))", tmp_path, NUMBA_DISABLE_JIT="1")
    assert json.loads(plain.stdout) == compiled["found"]


def test_a_plain_call_that_runs_out_of_time_is_undone(monkeypatch):
    def draw(rng, drawn):
        for k in range(len(drawn)):
            drawn[k] += bits.below(rng, 1000)

    monkeypatch.setattr(cache, "folder_for", lambda package: None)
    whole, undone = np.zeros((2, 5000), np.int64)
    jit.Kernel(draw).plain(bits.random_state(1), whole)
    monkeypatch.setattr(jit, "_plain_left", 0.002)
    kernel = jit.Kernel(draw)
    kernel(bits.random_state(1), undone)
    assert kernel.dispatcher().signatures
    assert (whole == undone).all()


@pytest.mark.parametrize(
    "private", ["", "from numba.core import cpu; del cpu.CPUTargetOptions.__base__._nrt"]
)
def test_the_cache_is_used_and_a_damaged_one_is_a_miss(tmp_path, private):
    script = private + ONE_KERNEL + "use()"
    assert "compiling" in python(script, tmp_path).stderr
    assert "compiling" not in python(script, tmp_path).stderr
    (code,) = tmp_path.rglob("*.nbc")
    data = code.read_bytes()
    code.write_bytes(data[:600] + bytes(512) + data[1112:])
    assert "compiling" in python(script, tmp_path).stderr


def test_first_use_from_ten_threads_makes_one_flat_cache(tmp_path):
    threads = "import concurrent.futures as f\nlist(f.ThreadPoolExecutor(10).map(lambda _: use(), range(10)))"
    python(ONE_KERNEL + threads, tmp_path)
    assert [path.parent for path in tmp_path.rglob("kernels-*")] == [tmp_path]


def test_the_cache_goes_to_the_first_folder_that_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    blocked = tmp_path / "file" / "cache"
    monkeypatch.setattr(cache, "_homes", lambda: [blocked, tmp_path / "home"])
    assert cache.folder_for(tmp_path / "a").parent == tmp_path / "home"
    monkeypatch.setattr(cache, "_homes", lambda: [blocked])
    assert cache.folder_for(tmp_path / "b") is None


def test_with_no_home_no_folder_is_named_after_the_tilde(monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert all(home.is_absolute() for home in cache._homes())


def test_the_host_can_compile_a_function_without_a_module():
    import numba

    gtopt.solve(gtopt.read(FOUR))
    nameless = eval("lambda x: x + 1", {})
    assert nameless.__module__ is None
    assert numba.njit(nameless)(1) == 2


def test_ctrl_c_during_a_compile_gives_a_result(tmp_path):
    assert run("generate", "stream", 400, 60, 8, "-o", tmp_path / "wide.json").returncode == 0
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [*GTOPT, "solve", tmp_path / "wide.json", "--json"], env=environment, **pipes
    ) as child:
        assert any("compiling" in line for line in child.stderr)
        child.send_signal(signal.SIGINT)
        assert json.loads(child.communicate(timeout=100)[0])["stopped"] == "interrupt"
    assert child.returncode == 130
