import subprocess
import sys

import nbformat

import gtopt
from gtopt import bench
from tests.bench.test_report import make
from tests.support import FOUR, ROOT

EVIL = "<script>$x$"


def test_labels_are_escaped_in_a_notebook(tmp_path):
    instance = gtopt.Instance({EVIL: {EVIL}, "b": {2}, "c": {3}}, name=EVIL)
    make(tmp_path, [{"instance": EVIL, "group": EVIL, "method": m, "objective": 200} for m in (EVIL, "m")])
    for each in (
        instance,
        gtopt.solve(instance),
        gtopt.plan(instance),
        bench.summarise(tmp_path, baseline=EVIL),
    ):
        assert "<script" not in each._repr_html_()
        assert "&lt;script&gt;" in each._repr_html_()


def test_a_large_result_shows_only_its_start():
    instance = gtopt.generate("uniform", 3000, 200, 30)
    assert max(len(each._repr_html_()) for each in (instance, gtopt.solve(instance))) < 5000


def test_the_frames():
    result = gtopt.solve(FOUR)
    steps = result.to_frame()
    assert list(zip(steps.node_a, steps.node_b)) == list(result.schedule)
    assert FOUR.held + sum(map(len, [*steps.a_gains, *steps.b_gains])) == result.objective
    assert gtopt.Instance(FOUR.to_frame()) == FOUR
    assert list(gtopt.plan(gtopt.Instance([{1}, ()], 2)).to_frame().action) == ["download", "exchange"]
    assert len(gtopt.solve(gtopt.Instance([{1}])).to_frame()) == 0


def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", 4)
    nbformat.validate(notebook)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    code += "\nassert len(paired) == 2 and [len(line.get_xdata()) for line in sweep.lines] == [4, 4, 4]"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
