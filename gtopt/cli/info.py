import json
from functools import reduce
from operator import or_
from typing import Any

from gtopt.cli.reading import Files, Inputs, Json, reads_instances
from gtopt.cli.terminal import show
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.labels import preview
from gtopt.theory import lemma1_lower_bound


def _facts(instance: Instance) -> dict[str, Any]:
    from gtopt.core.bounds import counting_bound
    from gtopt.core.reduce import components

    parts = components(instance.masks)
    bounds = [counting_bound(part) for part in parts]
    return {
        "name": instance.name,
        "nodes": len(instance.nodes),
        "segments": len(instance.segments),
        "held": instance.held,
        "realised": reduce(or_, instance.masks).bit_count(),
        "distinct_sets": len(set(instance.masks)),
        "unlinked_nodes": len(instance.nodes) - sum(len(part.nodes) for part in parts),
        "components": [
            {"nodes": len(part.nodes), "classes": len(part.weights), "proof": bound.proof}
            for part, bound in zip(parts, bounds)
        ],
        "lower_bound": lemma1_lower_bound(instance),
        "bound": instance.held + sum(bound.value - part.held for part, bound in zip(parts, bounds)),
        "read_as": instance.source,
        "flags": instance._flags,
    }


@reads_instances
def command(files: Files, hints: Hints, as_json: Json = False) -> None:
    """Show how a file was read, its sizes and its bounds."""
    inputs = Inputs(files, hints, announce=as_json)
    for instance in inputs:
        facts = _facts(instance)
        if as_json:
            print(json.dumps(facts))
            continue
        parts = sorted(facts["components"], key=lambda part: -part["nodes"])
        listed = [f"{part['nodes']:,} nodes with {part['classes']:,} classes" for part in parts[:5]]
        cells = facts["nodes"] * facts["segments"]
        show(
            instance.name,
            [
                ("read as", instance.source),
                ("flags", instance._flags),
                ("starts", preview(instance, nodes=4).partition("; ")[2]),
                (
                    "nodes",
                    "{nodes:,}, with {distinct_sets:,} distinct sets; {unlinked_nodes:,} have no link".format(
                        **facts
                    ),
                ),
                ("segments", "{segments:,}, of which {realised:,} are held".format(**facts)),
                ("held", f"{instance.held:,} of m·n = {cells:,}"),
                ("components", "; ".join([f"{len(parts):,}", *listed, *["..."] * (len(parts) > 5)])),
                (
                    "optimum",
                    "at least {lower_bound:,} (Lemma 1), at most {bound:,} (counting)".format(**facts),
                ),
            ],
        )
    inputs.finish()
