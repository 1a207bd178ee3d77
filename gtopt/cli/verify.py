import json
import os
import re
from typing import Annotated

import typer

from gtopt.cli.reading import File, Inputs, Json, reads_instances
from gtopt.cli.terminal import complain, show
from gtopt.errors import InputError, ScheduleError, located, quoted
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.schedules import Claim, Claims, parse_claims, read_claims
from gtopt.io.source import shown
from gtopt.verifier import Replay, verify


def _replay(instance: Instance, claim: Claim) -> Replay:
    replay = verify(instance, claim.schedule)
    if claim.objective is not None and claim.objective != replay.objective:
        raise ScheduleError(
            f"it claims the objective {quoted(claim.objective)}, and its schedule gives {replay.objective}; "
            "check that the instance and the reading flags are those it was solved with"
        )
    return replay


@reads_instances
def command(
    file: File,
    result: Annotated[str, typer.Argument(metavar="RESULT", help="A saved result, or pairs: '(1,4) (2,4)'.")],
    hints: Hints,
    as_json: Json = False,
) -> None:
    """Replay a schedule; exit 1 if a step or its objective is wrong."""
    if file == result == "-":
        raise InputError("standard input can give only one of the two; name a file for the other")
    typed = not os.path.exists(result) and re.match(r"\s*[\[(]", result)
    place = "the typed pairs" if typed else shown(result)
    with located(place if typed else ""):
        claims = Claims(parse_claims(result), place) if typed else read_claims(result)
    inputs = Inputs([file], hints)
    instances = list(inputs)
    if len(instances) > 1 and all(claim.name is not None for claim in claims.all):
        names = {claim.name for claim in claims.all}
        if not any(claim.objective is None for claim in claims.all):
            # An interrupted solve saves fewer results than there are instances.
            for name in names - {instance.name for instance in instances}:
                inputs.fail(
                    f"{place}: {inputs.place} has no instance {quoted(name)}; give the file it came from"
                )
            instances = [instance for instance in instances if instance.name in names]

    wrong = False
    for instance in instances:
        try:
            with located(place + (f" ({instance.name})" if len(instances) > 1 else "")):
                claim = claims.about(instance)
                replay = _replay(instance, claim)
        except ScheduleError as error:
            complain(error)
            wrong = True
            continue
        facts = {"exchanges": len(claim.schedule), "objective": replay.objective, "maximal": replay.maximal}
        if as_json:
            print(json.dumps({"name": instance.name, **facts}))
        else:
            show(f"{instance.name}: legal", (facts | {"maximal": "yes" if replay.maximal else "no"}).items())
    inputs.finish()
    if wrong:
        raise typer.Exit(1)
