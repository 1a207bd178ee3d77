"""The manual's examples run, its links lead somewhere, and its tables name everything."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cached_property
from types import FunctionType

import pytest
import typer

import gtopt
from gtopt import cli
from gtopt.io.hints import FORMATS, Hints
from gtopt.methods.engines import ENGINES, EVERY_RULE
from gtopt.proof import checker
from tests import twins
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
    printed = ""
    script = "" if page == PAGES[0] else ACTIVATE + "\n"
    for language, code in blocks(page):
        if language == "python":
            if saved_as := re.match(r"# (\w+\.py)\n", code):
                (tmp_path / saved_as[1]).write_text(code)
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
            printed = ran.stdout
            if page.parent.name == "instances":
                recorded = [*ROOT.glob("instances/*.json"), *ROOT.glob("instances/suites/*")]
                proofs = (tmp_path / "proofs.jsonl").read_text().splitlines()
                assert len(proofs) == sum(len(gtopt.read_all(path)) for path in recorded)
        elif language == "output":
            assert [
                line for line in code.splitlines() if " ".join(line.split()) not in " ".join(printed.split())
            ] == []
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


def table_after(page, heading):
    """The cells of the first table below a heading, by the name in its first column."""
    text = (ROOT / "docs" / page).read_text().partition(heading + "\n")[2]
    rows = re.search(r"(?m)(^\|.*\n)+", text)[0].splitlines()[2:]
    cells = [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]
    return {re.search(r"`([\w-]+)", name)[1]: rest for name, *rest in cells}


def in_words(rules):
    return "all" if len(rules) == len(EVERY_RULE) else ", ".join(rules) or "none"


def test_the_tables_of_methods_and_engines_are_those_of_the_code():
    methods = table_after("methods.md", "# Choosing a method")
    assert {name: cells[:2] for name, cells in methods.items()} == {
        name: [method.summary, in_words(method.rules)] for name, method in gtopt.METHODS.items()
    }
    engines = table_after("methods.md", "## How `auto` works")
    assert engines == {
        engine.name: [engine.summary, " and ".join(engine.solves), in_words(engine.rules), engine.conditions]
        for engine in ENGINES
    }


@pytest.mark.parametrize("name", [engine.name for engine in ENGINES])
def test_each_engine_is_explained_and_measured(name):
    pages = "".join(page.read_text() for page in PAGES)
    (section,) = re.findall(rf"(?ms)^#+ `{name}`.*?(?=^#)", pages)
    assert "**The difficulty.**" in section and "**The idea.**" in section
    assert name in table_after("performance.md", "## What each engine adds")


@pytest.mark.parametrize(
    ("sets", "rules", "best"),
    [
        ([{1}, {2}, {1, 3}, {2, 4}], {}, 16),
        ([{3}, {1}, {1, 2}, {1, 2}], {"rounds": 2}, 12),
        ([{3}, {1, 4}, {1, 2}, {1, 2}, {1, 2}], {}, 18),
        ([{2, 3}, {1, 2}, {3}], {"contacts": [(0, 1, 1), (1, 2, 2)]}, 8),
        ([{1}, {2}, {3}], {"contacts": [(0, 1), (1, 2)], "rounds": 1}, 5),
        ([{1}, {2}, {1}], {"contacts": [(0, 1), (1, 2)]}, 5),
    ],
)
def test_the_examples_of_the_engines_have_the_optima_that_the_manual_gives(sets, rules, best):
    assert twins.exhaustive_with_rules(gtopt.Instance(sets, **rules))[0] == best


def test_each_command_has_its_own_flags_in_its_row_and_the_shared_ones_have_a_page():
    rows = table_after("reference.md", "# Commands")
    pages = "".join((ROOT / "docs" / f"{name}.md").read_text() for name in ("formats", "rules", "traces"))
    commands = typer.main.get_command(cli.app).commands
    assert rows.keys() == commands.keys()
    for name, command in commands.items():
        flags = {each.name: each.opts[0] for each in command.params if each.opts[0].startswith("--")}
        shared = {flag for key, flag in flags.items() if key in vars(Hints())}
        assert set(re.findall(r"--[\w-]+", rows[name][-1])) == set(flags.values()) - shared
        assert shared <= set(re.findall(r"--[\w-]+", pages))


def test_the_python_reference_has_every_public_name_and_each_has_a_docstring():
    listed = re.findall(r":: gtopt\.(\w+)$", (ROOT / "docs" / "python.md").read_text(), re.M)
    assert set(listed) == {*gtopt.__all__, "plot"}
    public = [getattr(module, name) for module in (gtopt, gtopt.plot, gtopt.bench) for name in module.__all__]
    public += [
        getattr(each, name)
        for each in public
        if isinstance(each, type)
        for name, member in vars(each).items()
        if name[0] != "_" and isinstance(member, FunctionType | classmethod | property | cached_property)
    ]
    assert [each for each in public if not each.__doc__] == [gtopt.METHODS]  # a mapping cannot have one


def test_the_checker_has_each_function_that_the_page_on_certificates_names():
    named = table_after("certificates.md", "## Rules") | table_after("certificates.md", "## Plans")
    assert len(named) > 8 and [name for name in named if not hasattr(checker, name)] == []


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
