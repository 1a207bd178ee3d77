"""A benchmark runs the code that was named, each run starts afresh, and nothing stale is reused."""

import json
import os
import pickle
import random
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

import gtopt
from gtopt import bench
from gtopt.methods.table import resolve
from tests.bench.helpers import FOUR, GOOD, POOR, method, objectives, rows, write
from tests.support import GTOPT, ROOT, run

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


@pytest.fixture
def scores(command):
    """Runs a benchmark on the instance with four nodes, and returns the objectives."""
    write({"four.json": FOUR})

    def call(methods, *flags):
        ran = command("bench", "four.json", "--methods", methods, "--workers", 1, "-o", "out", *flags)
        assert ran.status == 0, ran.err
        return objectives("out")

    return call


def solved(name):
    return gtopt.solve(gtopt.read("four.json"), name).objective


LAYOUT = {
    "four.json": FOUR,
    "one/rule.py": method("common.STEPS", "import common"),
    "one/common.py": f"STEPS = {GOOD}",
    "two/rule.py": method("STEPS", "from common import STEPS"),
    "two/common.py": f"STEPS = {POOR}",
    "own/random.py": method("POOR if random.Random else GOOD", "import random", "sample"),
    "test.py": method("GOOD"),
}
NAMES = ["one/rule.py:go", "two/rule.py:go", "own/random.py:sample", "./test.py:go", "test:go"]


def test_a_file_is_loaded_by_its_path_with_its_own_helpers(scores):
    write(LAYOUT)
    search_path = sys.path[:]
    assert scores(",".join(NAMES)) == list(map(solved, NAMES)) == [16, 13, 13, 16, 16]
    assert [row["method"] for row in rows("out")] == NAMES
    assert sys.path == search_path and "common" not in sys.modules


def test_a_file_that_does_not_exist_is_refused(command):
    write({"four.json": FOUR, "mine.py": method("GOOD")})
    ran = command("bench", "four.json", "--methods", "mine:go,nosuch/mine.py:go", "-o", "out")
    assert (ran.status, "nosuch/mine.py" in ran.err, os.path.exists("out")) == (2, True, False)


@pytest.mark.parametrize(
    "lookup",
    [
        "__import__('common').STEPS",
        "importlib.import_module('common').STEPS",
        "pickle.loads(b'ccommon\\nSTEPS\\n.')",
        "pickle.loads(pickle.dumps(lazily))()",
    ],
)
def test_a_helper_is_found_however_it_is_asked_for(command, lookup):
    before = "import importlib, pickle\ndef lazily():\n    import common\n    return common.STEPS"
    write(LAYOUT | {f"{name}/rule.py": method(lookup, before) for name in ("one", "two")})
    assert [solved("one/rule.py:go"), solved("two/rule.py:go")] == [16, 13]


def test_the_users_folder_does_not_affect_gtopts_own_imports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trap = "open('executed', 'w').close()"
    script = "import gtopt\ngtopt.bench.run('four.json', 'also', ['mine:go'], workers=1)"
    write({"four.json": FOUR, "mine.py": method("POOR"), "coverage.py": trap, "study.py": script})
    assert run("bench", "four.json", "--methods", "mine:go", "--workers", 1, "-o", "out").returncode == 0
    subprocess.run([sys.executable, "study.py"], check=True)
    assert (objectives("out"), objectives("also"), os.path.exists("executed")) == ([13], [13], False)


COUNTING = "GOOD if state.calls.append(1) or len(state.calls) == 1 else POOR"
SPAWNING = """import multiprocessing
multiprocessing.set_start_method("spawn", force=multiprocessing.current_process().name != "MainProcess")
def steps(): return GOOD
def in_pool():
    with multiprocessing.Pool(1) as pool:
        return pool.apply(steps)"""


def test_each_run_starts_afresh_and_no_method_affects_another(scores):
    write(
        {
            "lab/state.py": "calls = []",
            "counting.py": method(
                COUNTING, "from lab import state\nprint('imported', file=open('log', 'a'))"
            ),
            "spawning.py": method("in_pool()", SPAWNING),
            "moving.py": method("GOOD", "import os, numpy\nos.chdir('/')\nnumpy.seterr(all='raise')"),
            "steps.json": json.dumps(GOOD),
            "reading.py": method(
                "numpy.float64(1) / 0 and json.load(DATA)", "import json, numpy\nDATA = open('steps.json')"
            ),
        }
    )
    assert scores("moving:go,counting:go,spawning:go,reading:go", "--seeds", 3) == [16] * 12
    assert Path("log").read_text().count("imported") == 2  # once to check it, and once for all its runs


@pytest.mark.parametrize(
    "obstacle",
    [
        "import os\ndel os.fork",
        "from concurrent.futures import ThreadPoolExecutor as T\nPOOL = T(1)\nPOOL.submit(int)",
    ],
    ids=["no fork", "threads"],
)
def test_where_a_fork_cannot_be_used_each_run_has_a_new_process(scores, obstacle):
    answer = f"POOL.submit(list, {COUNTING}).result()" if "POOL" in obstacle else COUNTING
    write({"state.py": "calls = []", "mine.py": method(answer, f"import state\n{obstacle}")})
    assert scores("mine:go", "--seeds", 2, "--time-limit", 5) == [16, 16]


def test_a_method_that_starts_a_process_and_exits_is_reported_as_dead_and_leaves_nothing(scores):
    leave = """import os, time
def leave():
    if (child := os.fork()) == 0:
        time.sleep(1000)
    open("child", "w").write(str(child))
    os._exit(7)"""
    write({"mine.py": method("leave()", leave)})
    assert scores("mine:go", "--time-limit", 1) == [4]
    assert rows("out")[0]["reason"] == "its process died with exit status 7"
    child = int(Path("child").read_text())
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE


def test_a_method_is_run_again_unless_it_is_resumed(scores, monkeypatch):
    write({"mine.py": method("globals()[os.environ['WHICH']]", "import os")})
    monkeypatch.setenv("WHICH", "GOOD")
    assert scores("mine:go,polygon", "--seeds", 2) == [16] * 4
    journal = Path("out/runs.jsonl").read_text()
    monkeypatch.setenv("WHICH", "POOR")
    assert scores("mine:go,polygon") == [13, 16]
    monkeypatch.setenv("WHICH", "GOOD")
    # The second seed was last run before the fresh start, so it is not kept.
    assert scores("mine:go,polygon", "--seeds", 2, "--resume") == [13, 16, 16, 16]
    assert Path("out/runs.jsonl").read_text().startswith(journal)
    runs = map(json.loads, Path("out/runs.jsonl").read_text().splitlines())
    assert [(run["method"], run["instance"], run["seed"], run["objective"]) for run in runs][1:] == [
        *((name, "four", seed, 16) for name in ("mine:go", "polygon") for seed in range(2)),
        ("mine:go", "four", 0, 13),
        ("mine:go", "four", 1, 16),
    ]


def test_a_fresh_start_that_made_no_run_is_not_resumed_from_older_rows(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    four = gtopt.Instance({k: {k} for k in range(1, 5)})
    bench.run(four, tmp_path, {"mine": lambda instance, rng: GOOD}, workers=1)
    with pytest.raises(KeyboardInterrupt):
        bench.run(four, tmp_path, {"mine": lambda instance, rng: POOR}, workers=1, progress=interrupt)
    assert bench.run(four, tmp_path, {"mine": lambda instance, rng: POOR}, workers=1, resume=True).reused == 0
    assert objectives(tmp_path) == [13]


@gtopt.protocol
def patient(view, rng, least=6):
    return [(a, b) for a, b in view.links if len(view.sets[a] ^ view.sets[b]) >= least]


def test_each_value_of_a_sweep_or_a_partial_is_run(command):
    command("generate", *MORNING)
    flags = ["--methods", f"{__name__}:patient", "--sweep", "least=2,4,8,20", "--time-limit", 1]
    assert command("bench", "morning.json", *flags, "--workers", 1, "-o", "swept").status == 0
    partials = {str(least): partial(patient, least=least) for least in (2, 20)}
    bench.run("morning.json", "partials", partials, time_limit=1, workers=1)
    assert (objectives("swept"), objectives("partials")) == ([483, 481, 451, 80], [483, 80])


def test_a_function_is_sent_with_the_present_state_of_its_modules(command):
    command("generate", *MORNING)
    write({"stateful.py": STATEFUL, "ledger.py": "WIDTH = 99\ncalls = []\n"})
    once = resolve("stateful:once")
    once.function.__globals__["ledger"].WIDTH = 1
    methods = {"named": "stateful:once", "object": once}
    bench.run("morning.json", "runs", methods, seeds=range(2), workers=1, time_limit=1)
    narrow = gtopt.solve(gtopt.read("morning.json"), once).objective
    assert objectives("runs") == [420, 420, narrow, narrow] and narrow != 420


def test_an_old_folder_warns_of_shared_rows_until_it_is_run_again(command, caplog):
    shutil.copytree(ROOT / "tests" / "saved" / "v2" / "swept", ".", dirs_exist_ok=True)
    command("report", "benchmark")
    assert "policies:patient [least=20], policies:patient [least=2] may be wrong" in caplog.text
    assert "may be wrong" in Path("benchmark/report.html").read_text()
    settings = {"time_limit": 5, "parameters": {"least": [2, 20]}, "workers": 1, "resume": True}
    assert bench.run("instance.json", "benchmark", ["policies:patient"], **settings)[1:3] == (2, 0)
    swept = [partial(resolve("policies:patient"), least=least) for least in (2, 20)]
    expected = [gtopt.solve(gtopt.read("instance.json"), each).objective for each in swept]
    assert objectives("benchmark") == expected and expected[0] != expected[1]
    assert bench.summarise("benchmark").warnings == []


RULE = """import os, gtopt
{imports}

@gtopt.protocol
def go(view, rng):
    {helper}.calls.append(view.round)
    width = {helper}.WIDTH + int(open({data!r}).read()) + int(os.environ["WIDTH"]) + {own}
    if len({helper}.calls) > 3:
        return []
    return [view.links[k] for k in rng.permutation(len(view.links))][: 1 + width % 5]
"""
DIRECT = """import os, pickle, sys, gtopt, gtopt.solver.solving
for name, instance, seed in pickle.load(sys.stdin.buffer):
    if os.fork() == 0:  # a fresh process, which imports the file as a script would
        path = name.rpartition(":")[0]
        sys.path.insert(0, os.path.dirname(os.path.abspath(path)))
        exec(compile(open(path).read(), path, "exec"), space := {"__name__": "script"})
        print(gtopt.solve(instance, space["go"], seed=seed, threads=1).objective, flush=True)
        os._exit(0)
    os.wait()
"""


def random_method(rng, folder, stem):
    """Return the files of a method whose score depends on its source, a helper, a data file and its state."""
    helper, imports = rng.choice(
        [("common", "import common"), ("state", "from lab import state"), ("lab.state", "import lab.state")]
    )
    helper_file = "common.py" if helper == "common" else "lab/state.py"
    data = f"{folder}/{stem}.txt"
    files = {
        f"{folder}/{stem}.py": RULE.format(imports=imports, helper=helper, data=data, own=rng.randrange(5)),
        f"{folder}/{helper_file}": f"WIDTH = {rng.randrange(5)}\ncalls = []\n",
        data: str(rng.randrange(5)),
    }
    return files | ({f"{folder}/lab/__init__.py": ""} if rng.random() < 0.3 else {})


@pytest.mark.parametrize("seed", range(int(os.environ.get("GTOPT_LAYOUTS", 2))))
def test_every_row_is_what_a_fresh_process_gives_whatever_the_layout_edits_and_order(
    tmp_path, monkeypatch, seed
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    rng = random.Random(seed)
    instances = {
        each.name: each for each in (gtopt.generate("uniform", 10, 12, 3, seed=k, rounds=5) for k in range(2))
    }
    gtopt.write(instances.values(), "drawn.jsonl")
    places = [
        (folder, rng.choice(["rule", "rule", "test", "code"]))
        for folder in rng.sample(["a", "b", "a/b", "c d", "."], 3)
    ]
    names = [f"{folder}/{stem}.py:go" for folder, stem in places]
    for edited in (places, rng.sample(places, 2)):
        for place in edited:
            write(random_method(rng, *place))
        monkeypatch.setenv("WIDTH", str(rng.randrange(5)))
        rng.shuffle(names)
        flags = ["--methods", ",".join(names), "--seeds", "2", "--workers", str(rng.choice([1, 2]))]
        subprocess.run([*GTOPT, "bench", "drawn.jsonl", *flags, "-o", "out"], check=True)
        calls = [(row["method"], instances[row["instance"]], int(row["run_seed"])) for row in rows("out")]
        direct = subprocess.run(
            [sys.executable, "-P", "-c", DIRECT],
            input=pickle.dumps(calls),
            stdout=subprocess.PIPE,
            check=True,
        )
        assert objectives("out") == list(map(int, direct.stdout.split())) and len(calls) == 12
