"""`gtopt info --contacts`, with no holdings."""

import json
import os
import shlex
from collections.abc import Iterator
from typing import Any

from gtopt.base.display import counted, duration
from gtopt.cli.outputs import check_outputs, draw
from gtopt.cli.terminal import show
from gtopt.errors import InputError
from gtopt.io.contacts.activity import Activity, activity_of
from gtopt.io.contacts.trace import Trace
from gtopt.io.hints import HOLDING_OPTIONS, Hints, flag_of
from gtopt.io.source import shown
from gtopt.io.stated import StatedRules
from gtopt.rules import among

_LISTED = 5


def _busiest(trace: Trace, activity: Activity) -> Iterator[dict[str, Any]]:
    for period in activity.busiest(_LISTED):
        times = (activity.start + k * activity.length for k in (period, period + 1))
        window = [trace.spell and trace.spell(time) for time in times]
        if all(window):
            yield {
                "window": window,
                "nodes": activity.nodes_in(period),
                "contacts": int(activity.contacts[period]),
            }


def describe(hints: Hints, plot: str | None, as_json: bool) -> None:
    """Describe a file of contacts, and list its busiest periods as flags."""
    for option in hints.stated((*HOLDING_OPTIONS, "sizes", "rounds", "criterion", "unmatched")):
        raise InputError(f"{flag_of(option)} is about an instance; name a file of holdings, or leave it out")
    check_outputs(None, plot, hints.files)
    trace, name = StatedRules(hints).trace(), shown(hints.contacts)
    contacts, clock = among(tuple(trace.labels), trace.labels, trace.ends, trace.rounds), trace.clock
    activity = activity_of(contacts, clock) if clock and contacts else None
    if plot and activity is None:
        raise InputError(f"{name}: these contacts have no times to draw; leave --plot out")
    facts: dict[str, Any] = {
        "name": name,
        "nodes": len(trace.labels),
        "pairs": len(set(contacts.keys)),
        "contacts": len(contacts),
        "rounds": max(contacts.lasts) if activity else None,
        "read_as": "; ".join([str(contacts), *trace.notes]),
        "flags": Hints(**trace.flags).as_flags(),
        "busiest": list(_busiest(trace, activity)) if activity else [],
    }
    lines = [("read as", facts["read_as"]), ("flags", facts["flags"]), ("nodes", f"{facts['nodes']:,}")]
    lines.append(("contacts", f"{facts['contacts']:,}, between {counted(facts['pairs'], 'pair')}"))
    if activity and clock and facts["busiest"]:
        length = float(activity.length)
        lines.append(
            ("busiest", f"periods of {f'{length:g}' if clock.kind == 'count' else duration(length)}")
        )
    for each in facts["busiest"]:
        counts = f"{counted(each['nodes'], 'node')}, {counted(each['contacts'], 'contact')}"
        lines.append(("", f"--window {shlex.join(each['window'])}  # {counts}"))
    if as_json:
        print(json.dumps(facts))
    else:
        show(name, [line for line in lines if line[1]])
    if plot and activity and clock:
        from gtopt.plot.activity import activity as drawn

        draw(drawn(activity, clock._replace(file=os.path.basename(name))), plot, 1, hints.files)
