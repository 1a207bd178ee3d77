"""The manual's examples run, its links lead somewhere, and its tables name everything."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import typer

import gtopt
from gtopt import cli
from gtopt.io.hints import FORMATS
from tests.support import GTOPT, ROOT, optimum

PAGES = [ROOT / "README.md", ROOT / "instances" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ACTIVATE, INSTALLING = ". .venv/bin/activate", r"python3 -m venv \.venv|pip install [^&]*"
BARE = os.environ | {"PATH": os.defpath}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    (tmp_path / ".venv" / "bin").mkdir(parents=True)
    (tmp_path / ".venv" / "bin" / "activate").write_text(
        f'gtopt() {{ {shlex.join(GTOPT)} "$@"; }}\npython3() {{ {shlex.quote(sys.executable)} "$@"; }}\n'
    )
    script = "" if page == PAGES[0] else ACTIVATE + "\n"
    for language, code in blocks(page):
        if language == "python":
            environment = os.environ | {"MPLBACKEND": "agg"}
            subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
        elif language == "sh":
            # Installing and testing are left to .ci/run. A shell that activates nothing finds no `gtopt`.
            lines = [re.sub(INSTALLING, "true", line) for line in code.splitlines() if "pytest" not in line]
            script += "\n".join(lines)
            ran = subprocess.run(
                ["bash", "-ec", script], cwd=tmp_path, env=BARE, capture_output=True, text=True
            )
            script = ACTIVATE + "\n" if ACTIVATE in script else ""
            assert ran.returncode == 0, ran.stderr
            if page.parent.name == "instances":
                recorded = [*ROOT.glob("instances/*.json"), *ROOT.glob("instances/suites/*")]
                proofs = (tmp_path / "proofs.jsonl").read_text().splitlines()
                assert len(proofs) == sum(len(gtopt.read_all(path)) for path in recorded)
        elif language in FORMATS:
            (tmp_path / "example").write_text(code)
            instance = gtopt.read(tmp_path / "example")
            assert instance.source.startswith(language)
            assert (len(instance.nodes), len(instance.segments), instance.held) == (2, 3, 4)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w./-]*)(?:#([\w-]+))?\)", re.sub(r"(?s)```.*?```", "", page.read_text())
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_method_name_and_flag_is_documented():
    methods = (ROOT / "docs" / "methods.md").read_text()
    for name, method in gtopt.METHODS.items():
        assert re.search(rf"`{name}`\S* \| {method.summary} \|", methods)
    manual = (ROOT / "docs" / "reference.md").read_text() + (ROOT / "docs" / "formats.md").read_text()
    commands = typer.main.get_command(cli.app).commands
    flags = [
        flag
        for command in commands.values()
        for each in command.params
        for flag in each.opts
        if flag[:2] == "--"
    ]
    assert [name for name in (*gtopt.__all__, *commands, *flags) if name not in manual] == []


def test_the_recorded_optima_are_true():
    small = [*ROOT.glob("instances/*.json"), ROOT / "instances" / "suites" / "tiny.jsonl"]
    for instance in (each for path in small for each in gtopt.read_all(path)):
        assert instance.best == instance.bound == optimum(instance)
    for instance in (each for path in ROOT.glob("instances/suites/*") for each in gtopt.read_all(path)):
        family, parameters, seed = instance.name.split("-")
        assert instance == gtopt.generate(family, *map(int, parameters.split("x")), seed=int(seed))
        result = gtopt.solve(instance, time_limit=0.2)
        assert result.objective <= instance.best == instance.bound <= result.bound


def test_no_page_but_the_list_of_versions_names_a_commit():
    named = [page.name for page in PAGES if re.search(r"\b(?=\d*[a-f]\w*\d)[0-9a-f]{7}\b", page.read_text())]
    assert named == ["contributing.md"]
