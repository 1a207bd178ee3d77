"""Each test starts a fresh process, since that is where a cache shows its faults."""

import os
import subprocess
import sys

from gtopt.core import jit
from tests.support import ROOT, run

FOUR = ROOT / "instances" / "four.json"


def test_the_first_run_says_that_it_compiles_and_is_not_charged_for_it(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (run("solve", FOUR, "--time-limit", 3, env=environment) for _ in range(2))
    assert "compiling" in cold.stderr
    assert "compiling" not in warm.stderr
    assert "four: optimal" in cold.stdout
    assert "four: optimal" in warm.stdout


def test_the_cache_goes_to_the_first_folder_that_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    blocked = tmp_path / "file" / "cache"
    monkeypatch.setattr(jit, "_cache_homes", lambda: [blocked, tmp_path / "home"])
    assert jit._cache_folder(tmp_path / "a").startswith(str(tmp_path / "home"))
    monkeypatch.setattr(jit, "_cache_homes", lambda: [blocked])
    assert jit._cache_folder(tmp_path / "b") is None
    monkeypatch.setattr(jit, "_cache_folder", lambda package: None)
    assert jit.kernel(lambda x: x + 1)(1) == 2


def test_an_easy_instance_imports_no_exact_method():
    script = (
        "import sys, gtopt; assert not {'numpy', 'numba'} & set(sys.modules);"
        "gtopt.solve(gtopt.generate('uniform', 40, 50, 5));"
        "print([name for name in sys.modules if name.startswith(('ortools', 'gtopt.exact', 'matplotlib'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
