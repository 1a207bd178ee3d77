"""`gtopt info --contacts`, with no holdings."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import gtopt
from tests.support import ROOT

MINUTES = [7, 65, 70, 125, 130, 135, 140, 179, 400, 500]
FORMS = {
    "seconds": ("time (s)", lambda moment: 3600 * moment.hour + 60 * moment.minute),
    "milliseconds since 1970": (
        "time",
        lambda moment: int((moment - datetime(1970, 1, 1)).total_seconds()) * 1000,
    ),
    "dates": ("time", lambda moment: f"{moment:%d/%m/%Y %H:%M}"),
    "dates with an offset": ("time", lambda moment: f"{moment:%Y-%m-%d %H:%M}+02:00"),
    "compact dates": ("time", lambda moment: f"{moment:%Y%m%d%H%M}"),
    "times of day": ("time", lambda moment: f"{moment:%H:%M}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_busy_period_is_a_window_with_the_counts_that_are_listed(form, command):
    heading, spell = FORMS[form]
    moments = (datetime(2024, 5, 31, 8) + timedelta(minutes=minute) for minute in MINUTES)
    rows = [f"{spell(moment)},p{k % 3},p{3 + k % 4}" for k, moment in enumerate(moments)]
    Path("trace.csv").write_text("\n".join([f"{heading},a,b", *rows]))
    facts = json.loads(command("info", "--contacts", "trace.csv", "--json").out)
    assert (facts["nodes"], [each["contacts"] for each in facts["busiest"]]) == (7, [5, 2, 1, 1, 1])
    for each in facts["busiest"]:
        cut = gtopt.generate("uniform", 3, 1, contacts="trace.csv", window=each["window"])
        assert (len(cut.nodes), len(cut.contacts)) == (each["nodes"], each["contacts"])


def test_a_trace_is_drawn_and_is_not_taken_for_holdings(command):
    campus = ROOT / "instances" / "campus.csv"
    assert "--window '2025-03-17 " in command("info", "--contacts", campus, "--plot", "activity.png").out
    assert Path("activity.png").read_bytes().startswith(b"\x89PNG")
    Path("tij.dat").write_text("".join(f"{20 * k} {100 + k % 5} {102 + k % 5}\n" for k in range(60)))
    for file in (campus, "tij.dat"):
        refused = command("info", file)
        assert refused.status == 2 and "gtopt info --contacts" in refused.err
    assert command("info", "tij.dat", "--format", "pairs").status == 0
    assert command("info").status == command("info", "--contacts", campus, "--rounds", 2).status == 2
