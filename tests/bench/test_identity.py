"""Runs share a result only if they are known to be the same, and a worker runs what `solve` runs."""

import csv
import re
import shutil
import sys
import threading
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import gtopt
from gtopt import bench
from gtopt.bench import identity, old_folders
from gtopt.methods.table import resolve
from tests.support import ROOT

MORNING = ["uniform", 30, 4, "--contacts", ROOT / "instances" / "campus.csv", "-o", "morning.json"]
STATEFUL = """import gtopt
import ledger

met = set()

def note(link):
    met.add(link)

@gtopt.protocol
def once(view, rng):
    new = [link for link in view.links if link not in met][: ledger.WIDTH]
    for link in new:
        note(link)
    ledger.calls.append(view.round)
    return new if len(ledger.calls) <= 36 else []
"""


@pytest.fixture(autouse=True)
def forget_imports():
    yield
    for name in ("stateful", "ledger", "policies"):
        sys.modules.pop(name, None)


def objectives(folder):
    with open(Path(folder, "results.csv")) as table:
        return [int(row["objective"]) for row in csv.DictReader(table)]


@gtopt.protocol
def patient(view, rng, least=6):
    return [(a, b) for a, b in view.links if len(view.sets[a] ^ view.sets[b]) >= least]


def test_each_value_of_a_sweep_or_a_partial_is_run(command):
    command("generate", *MORNING)
    flags = ["--methods", f"{__name__}:patient", "--sweep", "least=2,4,8,20", "--time-limit", 1]
    assert command("bench", "morning.json", *flags, "-o", "swept").status == 0
    partials = {str(least): partial(patient, least=least) for least in (2, 4, 8, 20)}
    bench.run("morning.json", "partials", partials, time_limit=1)
    assert objectives("swept") == objectives("partials") == [483, 481, 451, 80]


@dataclass(repr=False)
class Settings:
    value: object

    def __call__(self, instance, rng):
        return []


def nested(value, depth):
    return value if not depth else {"inner": [nested(value, depth - 1)]}


def closure(value):
    return gtopt.protocol(lambda view, rng: value)


@pytest.mark.parametrize("bind", [Settings, closure, lambda value: resolve(partial(patient, least=value))])
@pytest.mark.parametrize(
    "make",
    [
        lambda k: nested(k, 20),
        Settings,
        lambda k: np.zeros(10_000) + (np.arange(10_000) == 5000 + k),
        lambda k: np.zeros(6).reshape(2 + k, -1),
        lambda k: (1, 1.0)[k],
        lambda k: ([1], (1,))[k],
        lambda k: (np, re)[k],
        lambda k: (min, max)[k],
        lambda k: re.compile("ab"[k]),
        lambda k: {frozenset({(0, k)})},
    ],
)
def test_any_difference_in_a_bound_value_changes_the_identity(bind, make):
    first, again, other = (identity.of_method(bind(make(k))) for k in (0, 0, 1))
    assert first == again != other and first and other
    assert old_folders.of_method(bind(make(0))) is None or make(0) == 1


def test_a_method_that_cannot_be_described_has_no_identity():
    assert identity.of_method(Settings(threading.Lock())) is None


def test_a_protocol_with_state_in_its_modules_scores_as_in_solve(command):
    command("generate", *MORNING)
    Path("stateful.py").write_text(STATEFUL)
    Path("ledger.py").write_text("WIDTH = 99\ncalls = []\n")
    once, settings = resolve("stateful:once"), {"seeds": range(3), "workers": 1, "time_limit": 1}
    bench.run("morning.json", "runs", {"named": "stateful:once", "object": once}, **settings)
    assert objectives("runs") == [420] * 6

    sys.modules["ledger"].WIDTH = 1
    assert bench.run("morning.json", "runs", [once], **settings).reused == 0
    narrow = gtopt.solve(gtopt.read("morning.json"), once).objective
    assert objectives("runs") == [narrow] * 3 and narrow != 420


def test_editing_an_imported_module_runs_the_method_again(command):
    command("generate", *MORNING)
    Path("stateful.py").write_text(STATEFUL)
    reused = []
    for width in (99, 99, 1):
        Path("ledger.py").write_text(f"WIDTH = {width}\ncalls = []\n")
        reused.append(bench.run("morning.json", "runs", ["stateful:once"], time_limit=1).reused)
    assert reused == [0, 1, 0]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the saved keys include Python 3.11's bytecode")
def test_an_old_folder_warns_of_shared_rows_and_repeats_only_those(command, caplog):
    shutil.copytree(ROOT / "tests" / "saved" / "v2" / "swept", ".", dirs_exist_ok=True)
    command("report", "benchmark")
    assert "policies:patient [least=20], policies:patient [least=2] may be wrong" in caplog.text
    assert "may be wrong" in Path("benchmark/report.html").read_text()
    methods, instance = ["policies:eager", "policies:patient", "randomized"], gtopt.read("instance.json")
    outcome = bench.run("instance.json", "benchmark", methods, time_limit=5, parameters={"least": [2, 20]})
    assert (outcome.rows, outcome.reused) == (4, 2)
    swept = [partial(resolve("policies:patient"), least=least) for least in (2, 20)]
    expected = [gtopt.solve(instance, method).objective for method in (methods[0], *swept, methods[2])]
    assert objectives("benchmark") == expected and expected[1] != expected[2]
    assert bench.summarise("benchmark").warnings == []
