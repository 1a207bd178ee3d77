"""Compare methods against proven optima: `run` makes a folder, and `summarise` and `report` read it."""

import sys

from gtopt.bench.reporting import summary
from gtopt.bench.reporting.pages import report
from gtopt.bench.reporting.summary import Summary, summarise
from gtopt.bench.running.runner import Outcome, run
from gtopt.scores import Score

sys.modules[f"{__name__}.summary"] = summary  # where saved pickles look for `Summary`

__all__ = ["Outcome", "Score", "Summary", "report", "run", "summarise"]
