"""Pictures. Each function draws on `ax`, or on new axes, and returns them; `overview` gives a figure."""

from gtopt.plot import backend  # noqa: F401 - it must come before any other import of matplotlib
from gtopt.plot.comparison import comparison
from gtopt.plot.contacts import contacts
from gtopt.plot.growth import growth
from gtopt.plot.holdings import holdings
from gtopt.plot.links import links
from gtopt.plot.objectives import objectives
from gtopt.plot.overview import overview
from gtopt.plot.progress import progress
from gtopt.plot.proven import proven
from gtopt.plot.regret import regret
from gtopt.plot.sweep import delivery, sweep
from gtopt.plot.timeline import timeline
from gtopt.plot.within import within

__all__ = [
    "comparison",
    "contacts",
    "delivery",
    "growth",
    "holdings",
    "links",
    "objectives",
    "overview",
    "progress",
    "proven",
    "regret",
    "sweep",
    "timeline",
    "within",
]
