"""Most tests start a fresh process, since that is where a cache shows its faults."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import gtopt
from gtopt.core import bits
from gtopt.jit import cache, compiler, kernels
from gtopt.passes.plain import PlainPasses, blocks, descent
from tests.support import GTOPT, ROOT, run, tasks_of

FOUR = ROOT / "instances" / "four.json"
ONE_KERNEL = """
from gtopt.jit import kernels
from gtopt.core import reduce
kernels.always_compile()
def use():
    assert len(reduce.components([1, 2, 2])[0].distinct) == 2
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
from gtopt.methods.plain.commonest_first import engine as commonest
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
    (task,) = tasks_of(gtopt.generate("uniform", 100, 70, 9))
    whole = PlainPasses(task, 1).finish()
    cold = kernels.Kernel(descent.descend_once.function)
    monkeypatch.setattr(descent, "descend_once", cold)
    monkeypatch.setattr(kernels, "_plain_seconds", 0.005)
    asked, saved = iter([False]), cache.has
    monkeypatch.setattr(cache, "has", lambda name: next(asked, True) and saved(name))
    assert (PlainPasses(task, 1).finish() == whole).all()
    assert cold.compiled is not None and cold._spent > 0


def test_the_cache_is_used_and_a_damaged_one_is_a_miss(tmp_path):
    script = ONE_KERNEL + "use()"
    assert "compiling" in python(script, tmp_path).stderr
    assert "compiling" not in python(script, tmp_path).stderr
    (code,) = tmp_path.rglob("*first_twins*.nbc")
    data = code.read_bytes()
    code.write_bytes(data[:600] + bytes(512) + data[1112:])
    assert "compiling" in python(script, tmp_path).stderr


def test_without_numbas_private_names_or_a_folder_a_kernel_is_compiled_in_place(tmp_path):
    script = (
        "from numba.core import compiler, cpu; del cpu.CPUTargetOptions.__base__._nrt\n"
        "del compiler.CompileResult._rebuild, compiler.CompileResult._reduce\n"
        "from gtopt.jit import cache; cache._homes = list\n"
    )
    python(script + ONE_KERNEL + "use(); assert reduce._first_twins.compiled", tmp_path)
    assert not list(tmp_path.iterdir())


def test_first_use_from_ten_threads_starts_one_compiler(tmp_path):
    threads = "import concurrent.futures as f\nlist(f.ThreadPoolExecutor(10).map(lambda _: use(), range(10)))"
    count = "\nfrom gtopt.jit import processes\nprint(len(set(processes._children.values())))"
    assert python(ONE_KERNEL + threads + count, tmp_path).stdout == "1\n"


def test_the_cache_goes_to_the_first_folder_that_can_be_written_and_the_others_are_read(
    tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    blocked, home = tmp_path / "file" / "gtopt-kernels", tmp_path / "gtopt-kernels"
    monkeypatch.setattr(cache, "_homes", lambda: [blocked.parent, home.parent, tmp_path / "later"])
    assert cache.folders.__wrapped__() == ([blocked, home], home)
    monkeypatch.setattr(cache, "_homes", lambda: [blocked.parent])
    assert cache.folders.__wrapped__() == ([blocked], None)


def test_with_no_home_no_folder_is_named_after_the_tilde(monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert all(home.is_absolute() for home in cache._homes())


@pytest.mark.parametrize("edited", ["jit/compiler.py", "core/bits.py", "passes/plain/pool.py"])
def test_the_key_covers_all_that_shapes_the_code(tmp_path, edited):
    shutil.copytree(ROOT / "gtopt", tmp_path / "gtopt", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "gtopt" / edited).write_text((ROOT / "gtopt" / edited).read_text() + "EDITED = True\n")
    name = descent.descend_once.name
    script = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from gtopt.jit import cache"
    assert python(f"{script}; print(cache.stem({name!r}))", tmp_path).stdout.strip() != cache.stem(name)


def test_compile_covers_every_kernel_and_none_can_be_compiled_again(command):
    sources = [path.read_text() for path in (ROOT / "gtopt").rglob("*.py")]
    declared = sum(len(re.findall(r"^ *@kernel", source, re.M)) for source in sources)
    assert command("compile").out.startswith(f"{declared} kernels are ready")
    assert [source for source in sources if "import numba" in source] == [Path(compiler.__file__).read_text()]
    with pytest.raises(TypeError, match="No matching definition"):
        blocks._apply(bits.ints(1, 1), bits.ints(0, 2))


def test_after_compile_no_command_adds_to_the_cache(tmp_path):
    shutil.copytree(cache.folders()[1], tmp_path / "gtopt-kernels")
    gtopt.write(gtopt.generate("stream", 200, 60, 8), tmp_path / "wide.json")
    before = sorted(tmp_path.rglob("*.nbc"))
    lines = ["plan wide.json --time-limit 0.2", "bench wide.json -o runs --methods polygon --workers 1"]
    lines += [
        f"solve wide.json --method {name} --threads {threads} --time-limit 0.05 --certificate proof.json"
        for name in gtopt.METHODS
        for threads in (1, 2)
    ]
    script = f"""
import os, sys
from gtopt import cli
os.chdir({str(tmp_path)!r})
for line in {[*lines, "verify wide.json proof.json"]}:
    sys.argv[1:] = line.split()
    assert cli.exit_status() == 0
"""
    assert "compiling" not in python(script, tmp_path).stderr
    assert sorted(tmp_path.rglob("*.nbc")) == before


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


@pytest.mark.parametrize(
    "line", ["from . import walk", "from .walk import x", "from ..plain import (\n    walk,\n)"]
)
def test_the_key_follows_relative_imports(tmp_path, line):
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain" / "walk.py").touch()
    (tmp_path / "plain" / "user.py").write_text(line + "\n")
    assert cache._imports(tmp_path / "plain" / "user.py")[1] == {tmp_path / "plain" / "walk.py"}
