"""Runs a benchmark's function under a release too, so that ratios come from one run.

A release is installed from git into build/, or into the folder that GTOPT_RELEASES names.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

RELEASE = "6808530"
_HERE = Path(__file__).resolve().parent
_CALL = (
    "import importlib, json, sys; sys.path.append(sys.argv[1]);"
    "function = getattr(importlib.import_module(sys.argv[2]), sys.argv[3]);"
    "print(json.dumps(function(*json.loads(sys.argv[4]))))"
)


@cache
def released_python(release: str) -> str:
    home = Path(os.environ.get("GTOPT_RELEASES") or _HERE.parent / "build", release, "env")
    python = str(home / "bin" / "python")
    if not os.path.exists(python):
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        source = f"git+{_HERE.parent.as_uri()}@{release}"
        subprocess.run([python, "-m", "pip", "install", "-q", source], check=True)
    return python


def call(python: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a script's function in a fresh process. Arguments and result travel as JSON."""
    module = Path(function.__code__.co_filename).stem
    line = [python, "-P", "-c", _CALL, _HERE, module, function.__name__, json.dumps(arguments)]
    return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
