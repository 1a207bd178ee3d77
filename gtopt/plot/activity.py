"""The figure of `gtopt info --contacts`."""

from datetime import datetime, timedelta
from typing import Any

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gtopt.base.display import duration, time_unit
from gtopt.io.contacts.activity import Activity
from gtopt.plot.style import BLUE, as_text, finished, new_figure
from gtopt.rules import TraceClock


def activity(found: Activity, clock: TraceClock) -> Figure:
    """Draw the number of contacts of a trace in each period."""
    figure = new_figure(8, 3.2)
    ax, length = figure.add_subplot(), float(found.length)
    times: list[Any] = [float(found.start) + k * length for k in range(len(found.contacts) + 1)]
    if clock.kind == "date" and 0 <= times[0] < times[-1] < 10**11:
        times = [datetime(1970, 1, 1) + timedelta(seconds=each) for each in times]
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    elif clock.kind == "count":
        ax.set_xlabel("time")
    else:
        unit, seconds = time_unit(times[-1] - times[0])
        times = [each / seconds for each in times]
        ax.set_xlabel(f"time ({unit})")
    ax.fill_between(times, [*found.contacts, 0], step="post", color=BLUE, linewidth=0)
    period = f"{length:g}" if clock.kind == "count" else duration(length)
    ax.set(title=as_text(clock.file, 60), ylabel=f"contacts in each period of {period}", ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    finished(ax)
    return figure
