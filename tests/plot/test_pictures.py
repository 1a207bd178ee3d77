import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import gtopt
from gtopt import plot
from gtopt.plot.style import save
from tests.support import FOUR, ROOT

CASES = {
    "no links": gtopt.Instance([set()]),
    "odd labels": gtopt.Instance({"$\\frac{$": {"_a$"}, "日本": {"\x1b"}}, name="$x^{$"),
    "medium": gtopt.generate("nested", 40, 30),
    "large": gtopt.generate("uniform", 10_000, 30, 3),
}


@pytest.mark.parametrize("name", CASES)
def test_the_overview_draws_at_every_size(name, tmp_path):
    figure = plot.overview(gtopt.solve(CASES[name]))
    save(figure, tmp_path / "out.png")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert all(len(ax.get_yticks()) <= 100 for ax in figure.axes)


def test_each_picture_draws_the_result_on_the_given_axes():
    result = gtopt.solve(FOUR)
    a, b, c, d = Figure().subplots(4)
    assert (
        len({tuple(colour) for row in plot.holdings(result, a).images[0].get_array() for colour in row}) == 2
    )
    assert len(plot.timeline(result, b).lines) == len(result.schedule)
    assert len(plot.links(FOUR, c).collections[0].get_segments()) == FOUR.link_graph().number_of_edges()
    assert [line.get_ydata()[-1] for line in plot.progress(result, d).lines] == [20, 20]


def test_solve_saves_a_picture_for_each_instance(command):
    files = [ROOT / "instances" / name for name in ("four.json", "birds.csv")]
    assert command("solve", *files, "--plot", "out.svg").status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["out-2.svg", "out.svg"]
    assert command("solve", *files, "--plot", "out.bmp").status == 2


def test_a_panel_with_nothing_to_show_is_left_out():
    assert [ax.get_title() for ax in plot.overview(gtopt.solve(CASES["no links"])).axes] == ["Who holds what"]


def test_only_labels_in_other_scripts_get_the_installed_fallback_fonts(monkeypatch):
    monkeypatch.setattr("gtopt.plot.fonts._FALLBACKS", ("No Such Font", "DejaVu Serif"))
    instance = gtopt.Instance({label: {label} for label in ("é", "日本")})
    ax = plot.holdings(gtopt.solve(instance), Figure().subplots())
    families = {text.get_text(): text.get_fontfamily()[1:] for text in ax.get_yticklabels()}
    assert families == {"é": [], "日本": ["DejaVu Serif"]}


@pytest.mark.parametrize("backend", ["inline", "module://no_such_backend"])
def test_a_backend_that_is_not_installed_does_no_harm(backend, tmp_path):
    code = (
        "import gtopt; gtopt.plot.holdings(gtopt.solve(gtopt.Instance([{1}, {2}]))).figure.savefig('a.png')"
    )
    subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"MPLBACKEND": backend}, check=True
    )
    assert (tmp_path / "a.png").exists()


def test_the_progress_of_a_loaded_result_is_its_end(tmp_path):
    instance = gtopt.Instance([{1}, {2}, {3}])
    (tmp_path / "saved.json").write_text(json.dumps(gtopt.solve(instance).to_dict()))
    ax = plot.progress(gtopt.load(tmp_path / "saved.json", instance))
    assert [list(line.get_ydata()) for line in ax.lines] == [[8], [8]]


@pytest.mark.parametrize("name", plot.__all__)
def test_a_plot_refuses_the_wrong_kind_of_object(name):
    instance = gtopt.Instance([{1}, {2}])
    with pytest.raises(gtopt.InputError, match=f"plot.{name} cannot draw"):
        getattr(plot, name)(gtopt.solve(instance) if name == "links" else instance)
