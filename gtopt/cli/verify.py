import json
import os
import re
from collections import defaultdict
from typing import Annotated, Any

import typer

from gtopt.cli.reading import File, Inputs, Json, reads_instances
from gtopt.cli.terminal import complain, notice, show
from gtopt.errors import CertificateError, InputError, ScheduleError, located, quoted
from gtopt.instance import Instance
from gtopt.io import native
from gtopt.io.hints import Hints
from gtopt.io.results import certificates
from gtopt.io.results.schedules import Claim, Claims, parse_claims, read_claims
from gtopt.io.source import shown
from gtopt.verifier import verify, verify_plan


def _replay(instance: Instance, claim: Claim) -> dict[str, Any]:
    """The facts about a legal schedule or plan."""
    if claim.is_plan:
        downloads, value = verify_plan(instance, claim.schedule)
        what, record = "cost", claim.record or {}
        facts = {"exchanges": len(claim.schedule) - downloads, "downloads": downloads}
        if instance.sizes is not None:
            facts["cost"] = value
        if record.get("downloads") not in (None, downloads):
            claimed = quoted(record["downloads"])
            raise ScheduleError(
                f"it claims the downloads {claimed}, and has {downloads}; make the plan again"
            )
        bound, status = record.get("bound"), record.get("status")
        if bound is not None and (
            type(bound) not in (int, float)
            or bound > value
            or status not in (None, "optimal" if bound == value else "feasible")
        ):
            raise ScheduleError(f"its bound and status do not fit its cost of {value}; make the plan again")
    else:
        replay = verify(instance, claim.schedule)
        what, value = "objective", replay.objective
        facts = {"exchanges": len(claim.schedule), what: value, "maximal": replay.maximal}
    if claim.objective is not None and claim.objective != value:
        raise ScheduleError(
            f"it claims the {what} {quoted(claim.objective)}, and its schedule gives {value}; "
            "check that the instance and the reading flags are those it was solved with"
        )
    return facts


def _certificates_hold(claims: Claims, instances: list[Instance], place: str, as_json: bool) -> bool:
    """Each certificate must hold, and be about one of the instances as they were read."""
    known = defaultdict(list)
    for instance in instances:
        known[len(instance.nodes), instance.held].append(instance)
    covered, sound = set(), True
    with located(claims.place):
        found = certificates.parse(claims.text)
    for number, certificate in enumerate(found, 1):
        try:
            with located(f"{claims.place}, certificate {number}" if len(found) > 1 else claims.place):
                _, objective, bound = certificates.check(certificate)
                own = native.instance_of(certificate["instance"], "")
                rivals = sorted(known[len(own.nodes), own.held], key=lambda each: each.name != own.name)
                if own not in rivals:
                    raise CertificateError(
                        f"it holds, but is about no instance in {place}; "
                        "give the file and the reading flags that it was solved with"
                    )
        except CertificateError as error:
            complain(error)
            sound = False
            continue
        instance = rivals[rivals.index(own)]
        covered.add(id(instance))
        status = "optimal" if objective == bound else "feasible"
        if "steps" in certificate:
            facts = {"cost": objective, "bound": bound, "after": certificate["after"]}
        else:
            facts = {"exchanges": len(certificate["schedule"]), "objective": objective, "bound": bound}
        if as_json:
            print(json.dumps({"name": instance.name, **facts, "status": status}))
        else:
            show(f"{instance.name}: certified {status}", facts.items())
    if sound and len(covered) < len(instances):
        notice(f"{place}: {len(instances) - len(covered):,} of its instances have no certificate here")
    return sound


@reads_instances
def command(
    file: File,
    result: Annotated[
        str,
        typer.Argument(
            metavar="RESULT", help="A saved result, plan or certificate, or pairs: '(1,4) (2,4)'."
        ),
    ],
    hints: Hints,
    as_json: Json = False,
) -> None:
    """Replay a schedule or a plan, or check a certificate. The exit status is 1 if it is wrong."""
    if file == result == "-":
        raise InputError("standard input can give only one of the two; name a file for the other")
    typed = not os.path.exists(result) and re.match(r"\s*[\[(]", result)
    place = "the typed pairs" if typed else shown(result)
    with located(place if typed else ""):
        claims = Claims(parse_claims(result), place, result) if typed else read_claims(result)
    inputs = Inputs([file], hints)
    instances = list(inputs)
    if any(claim.is_certificate for claim in claims.all):
        sound = _certificates_hold(claims, instances, inputs.place, as_json)
        inputs.finish()
        raise typer.Exit(0 if sound else 1)
    if len(instances) > 1 and all(claim.name is not None for claim in claims.all):
        names = {claim.name for claim in claims.all}
        if not any(claim.objective is None for claim in claims.all):
            # An interrupted solve saves fewer results than there are instances.
            for name in names - {instance.name for instance in instances}:
                inputs.fail(
                    f"{place}: {inputs.place} has no instance {quoted(name)}; give the file it came from"
                )
            total, instances = len(instances), [instance for instance in instances if instance.name in names]
            if missing := total - len(instances):
                notice(f"{inputs.place}: {missing:,} of its {total:,} instances have no result in {place}")

    wrong = False
    for instance in instances:
        try:
            with located(place + (f" ({instance.name})" if len(instances) > 1 else "")):
                facts = _replay(instance, claims.about(instance))
        except ScheduleError as error:
            complain(error)
            wrong = True
            continue
        if as_json:
            print(json.dumps({"name": instance.name, **facts}))
        else:
            if "maximal" in facts:
                facts["maximal"] = "yes" if facts["maximal"] else "no"
            show(f"{instance.name}: legal", facts.items())
    inputs.finish()
    if wrong:
        raise typer.Exit(1)
