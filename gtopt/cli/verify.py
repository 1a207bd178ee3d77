import json
import os
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from gtopt.cli.outputs import Threads, check_outputs, draw, finishing
from gtopt.cli.reading import Inputs, Json, reads_instances
from gtopt.cli.regret import RegretFlag, examined, print_regret
from gtopt.cli.terminal import complain, notice, show
from gtopt.errors import CertificateError, InputError, ScheduleError, located, quoted
from gtopt.instance import Instance
from gtopt.io import native
from gtopt.io.hints import Hints
from gtopt.io.results import certificates
from gtopt.io.results.loading import result_of
from gtopt.io.results.schedules import Claim, Claims, parse_claims, read_claims, spelled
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


@dataclass
class _Report:
    """Prints the verdict on each instance, with the losses of its schedule if they are wanted."""

    as_json: bool
    regret: bool
    time_limit: float
    threads: int | None
    plot: str | None
    sources: list[str]
    count: int = 0

    def add(self, instance: Instance, claim: Claim, verdict: str, facts: dict[str, Any], **more: str) -> None:
        losses = None
        if not self.as_json:
            words = {key: ("no", "yes")[value] for key, value in facts.items() if isinstance(value, bool)}
            show(f"{instance.name}: {verdict}", (facts | words).items())
        if self.regret:
            # Only the steps are taken from the file, since its bound has not been checked.
            method = str((claim.record or {}).get("method") or "the schedule")
            result = result_of(Claim(claim.schedule, record={"method": method}), instance)
            losses = examined(result, self.time_limit, threads=self.threads)
        with finishing(None if losses is None else losses.stopped):
            if self.as_json:
                found = {} if losses is None else losses.to_dict()
                print(json.dumps({"name": instance.name, **facts, **more, **found}))
            elif losses is not None:
                print_regret(losses)
            if losses is not None and self.plot:
                self.count += 1
                draw(losses, self.plot, self.count, self.sources)


def _certificates_hold(claims: Claims, instances: list[Instance], place: str, report: _Report) -> bool:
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
                proven = certificates.check(certificate)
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
        objective, bound = proven.objective, proven.bound
        status = "optimal" if objective == bound else "feasible"
        if "steps" in certificate:
            facts = {"cost": objective, "bound": bound, "after": certificate["after"]}
        else:
            facts = {"exchanges": len(certificate["schedule"]), "objective": objective, "bound": bound}
        steps = Claim(certificate.get("schedule", []))
        report.add(instance, spelled(steps, instance), f"certified {status}", facts, status=status)
    if sound and len(covered) < len(instances):
        notice(f"{place}: {len(instances) - len(covered):,} of its instances have no certificate here")
    return sound


@reads_instances
def command(
    hints: Hints,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="An instance file. A plan from a cold start needs none.")
    ],
    result: Annotated[
        str | None,
        typer.Argument(
            metavar="RESULT", help="A saved result, plan or certificate, or pairs: '(1,4) (2,4)'."
        ),
    ] = None,
    as_json: Json = False,
    regret: RegretFlag = False,
    time_limit: Annotated[
        float | None,
        typer.Option(min=0, help="The time limit of --regret for each instance, by default 60 s."),
    ] = None,
    threads: Threads = None,
    plot: Annotated[str | None, typer.Option(help="With --regret, draw the reachable value.")] = None,
) -> None:
    """Replay a schedule or a plan, or check a certificate. The exit status is 1 if it is wrong."""
    if file == result == "-":
        raise InputError("standard input can give only one of the two; name a file for the other")
    if result is None and (hints.contacts is None or hints.sizes is None):
        raise InputError(
            "RESULT is missing; name the instance, and then the saved result, plan or certificate"
        )
    for flag, value in (("--time-limit", time_limit), ("--threads", threads), ("--plot", plot)):
        if value is not None and not regret:
            raise InputError(f"{flag} has no effect without --regret; add that, or leave it out")
    files, result = (None, file) if result is None else ([file], result)
    sources = [file, result, *hints.files]
    check_outputs(None, plot, sources)
    report = _Report(as_json, regret, 60 if time_limit is None else time_limit, threads, plot, sources)
    typed = not os.path.exists(result) and re.match(r"\s*[\[(]", result)
    place = "the typed pairs" if typed else shown(result)
    with located(place if typed else ""):
        claims = Claims(parse_claims(result), place, result) if typed else read_claims(result)
    if regret and any(claim.is_plan for claim in claims.all):
        raise InputError(f"{place}: --regret is for schedules, and this is a plan; leave it out")
    inputs = Inputs(files, hints)
    instances = list(inputs)
    if any(claim.is_certificate for claim in claims.all):
        sound = _certificates_hold(claims, instances, inputs.place, report)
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
                facts = _replay(instance, claim := claims.about(instance))
        except ScheduleError as error:
            complain(error)
            wrong = True
            continue
        report.add(instance, claim, "legal", facts)
    inputs.finish()
    if wrong:
        raise typer.Exit(1)
