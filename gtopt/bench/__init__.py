"""Compare methods against proven optima: `run` makes a folder, and `summarise` and `report` read it."""

from gtopt.bench.reporting import report
from gtopt.bench.runner import Outcome, run
from gtopt.bench.summary import Summary, summarise
from gtopt.scores import Score

__all__ = ["Outcome", "Score", "Summary", "report", "run", "summarise"]
