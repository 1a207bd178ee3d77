"""The scripts in benchmarks/ use inner modules, so a move there can break one unseen."""

import subprocess
import sys

from tests.support import ROOT

IMPORT_ALL = """
import importlib, pathlib, sys, types
sys.modules["didppy"] = types.ModuleType("didppy")  # of an extra that the tests do without
for script in pathlib.Path().glob("*.py"):
    print(importlib.import_module(script.stem).__name__)
"""


def test_every_script_imports():
    done = subprocess.run(
        [sys.executable, "-c", IMPORT_ALL], cwd=ROOT / "benchmarks", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "peers" in done.stdout.split()
