"""Each benchmark in the manual gives the numbers of direct calls of `solve`, and can be reported."""

import csv
import re
import shlex
import shutil

import pytest

import gtopt
from gtopt.bench.folder import COLUMNS
from gtopt.methods.table import resolve
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(page, name):
    shell = "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text())).replace("\\\n", " ")
    return [shlex.split(line)[1:] for line in shell.splitlines() if line.startswith(f"gtopt {name} ")]


def method_of(row):
    """Return the method of a row, with the keyword that was swept."""
    method = resolve(row["base_method"])
    swept = {key: int(value) for key, value in row.items() if key not in COLUMNS and value}
    return method.given(least=swept["least"]) if "least" in swept else method


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page, "bench")], ids=lambda page: page.name
)
def test_each_row_is_what_solve_gives(page, command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"(?ms)^```python\n(# mine.py\n.*?)^```", page.read_text()):
        (tmp_path / "mine.py").write_text(code)
    for line in commands(page, "generate"):
        assert command(*line)[0] == 0
    for line in commands(page, "bench"):
        assert command(*line, "--schedules", "--optimum-limit", "0.3")[0] == 0
        folder = tmp_path / line[line.index("--output") + 1]
        with (folder / "results.csv").open(encoding="utf-8-sig") as table:
            rows = list(csv.DictReader(table))
        assert rows
        for row in rows:
            instance = gtopt.read(next((folder / "instances").glob(row["content"] + "*")))
            direct = gtopt.solve(instance, method_of(row), seed=int(row["run_seed"]), threads=1)
            assert int(row["objective"]) == direct.objective, row
