import json
from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import Annotated, Any

import typer

from gtopt.cli.reading import Inputs, Json, reads_instances
from gtopt.cli.terminal import show
from gtopt.errors import InputError
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.labels import preview
from gtopt.theory import lemma1_lower_bound


def _facts(instance: Instance) -> dict[str, Any]:
    from gtopt.core.budget import Budget
    from gtopt.core.reduce import components
    from gtopt.core.task import Scoreboard

    parts, board = components(instance.masks, instance._rules), Scoreboard(instance, Budget(0), None)
    tasks = board.open(parts)
    for task in tasks:
        task.count()
    return {
        "name": instance.name,
        "nodes": len(instance.nodes),
        "segments": len(instance.segments),
        "held": instance.held,
        "realised": reduce(or_, instance.masks).bit_count(),
        "distinct_sets": len(set(instance.masks)),
        "unlinked_nodes": len(instance.nodes) - sum(len(part.nodes) for part in parts),
        "components": [
            {"nodes": len(part.nodes), "classes": len(part.weights), "proof": task.proof}
            for part, task in zip(parts, tasks)
        ],
        "lower_bound": lemma1_lower_bound(instance),
        "bound": board.bound,
        "read_as": instance.source,
        "flags": instance._flags,
        **({"rules": instance._rules.facts()} if instance._rules.names else {}),
    }


def _lines(instance: Instance, facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "read as", instance.source
    yield "flags", instance._flags
    yield "starts", preview(instance, nodes=4).partition("; ")[2]
    nodes = "{nodes:,}, with {distinct_sets:,} distinct sets; {unlinked_nodes:,} have no link"
    yield "nodes", nodes.format(**facts)
    yield "segments", "{segments:,}, of which {realised:,} are held".format(**facts)
    whole = f"{facts['nodes'] * instance._total_size:,}"
    yield "held", f"{instance.held:,} of {whole if instance.sizes else f'm·n = {whole}'}"
    if "rules" in facts:
        yield "rules", "; ".join(facts["rules"])
    if instance._clock is not None:
        yield "trace", str(instance._clock)
    parts = sorted(facts["components"], key=lambda part: -part["nodes"])
    listed = [f"{part['nodes']:,} nodes with {part['classes']:,} classes" for part in parts[:5]]
    if len(parts) > len(listed):
        listed.append("...")
    yield "components", "; ".join([f"{len(parts):,}", *listed])
    yield "optimum", "at least {lower_bound:,} (Lemma 1), at most {bound:,} (counting)".format(**facts)


@reads_instances
def command(
    hints: Hints,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help="Instance files or folders; - is standard input."),
    ] = None,
    as_json: Json = False,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="With --contacts alone, draw the activity over time.")
    ] = None,
) -> None:
    """Show how a file was read, its sizes and its bounds. With --contacts alone, describe the trace."""
    if not files:
        if hints.contacts is None:
            raise InputError("there is nothing to describe; name a file of holdings, or give --contacts")
        from gtopt.cli.trace_info import describe

        return describe(hints, plot, as_json)
    if plot:
        raise InputError("--plot draws a trace; leave the holdings out, and give only --contacts")
    inputs = Inputs(files, hints, announce=as_json)
    for instance in inputs:
        facts = _facts(instance)
        if as_json:
            print(json.dumps(facts))
            continue
        show(instance.name, _lines(instance, facts))
    inputs.finish()
