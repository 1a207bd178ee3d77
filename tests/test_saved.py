"""Files as each format version saved them. They must open in every later release, so never edit them."""

import json

import pytest

import gtopt
from tests.support import ROOT


@pytest.mark.parametrize("saved", sorted((ROOT / "tests" / "saved").iterdir()), ids=lambda path: path.name)
def test_saved_files_still_open(saved, command):
    instance = gtopt.read(saved / "instance.json")
    assert (instance.name, instance.held, instance.best) == ("four", 10, 20)
    for name in ("result.json", "steps.csv"):
        assert (
            json.loads(command("verify", saved / "instance.json", saved / name, "--json").out)["objective"]
            == 20
        )
    scores = gtopt.bench.summarise(saved / "benchmark").scores
    assert [(score.method, score.best, score.success) for score in scores] == [
        ("auto", 20, 1),
        ("greedy-links", 20, 0),
    ]
