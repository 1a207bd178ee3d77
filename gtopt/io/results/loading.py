"""Saved work comes back: `load`, and the forms of `verify` and `check` that take a path."""

import os
from collections.abc import Iterable
from typing import Any

from gtopt import verifier
from gtopt.base.output import PathLike
from gtopt.errors import CertificateError, InputError, ScheduleError, located, quoted
from gtopt.instance import Instance
from gtopt.io import source
from gtopt.io.formats import native
from gtopt.io.results import certificates
from gtopt.io.results.schedules import Claim, read_claims
from gtopt.plans import Plan
from gtopt.result import Proof, Result
from gtopt.verifier import Replay

_CURE = "give the instance, with the rules and the reading flags, that it was made for"


def _field(claim: Claim, key: str, default: Any, *kinds: type) -> Any:
    value = (claim.record or {}).get(key)
    if value is not None and type(value) not in (kinds or (type(default),)):
        raise InputError(f'its "{key}" is {quoted(value)}; save it again')
    return default if value is None else value


def _reaches(claim: Claim, value: int) -> None:
    if claim.objective not in (None, value):
        raise ScheduleError(f"it claims {quoted(claim.objective)}, and its steps give {value}; {_CURE}")


def _is_about(claim: Claim, instance: Instance) -> None:
    """A bound is for one instance, even where the steps are legal in another."""
    if claim.record is None or "bound" not in claim.record:
        return
    if claim.is_certificate:
        certificates.check(claim.record)
        if native.instance_of(claim.record["instance"], "") != instance:
            raise CertificateError(f"it holds, but is about another instance; {_CURE}")
        return
    facts = {"nodes": len(instance.nodes), "segments": len(instance.segments), "held": instance.held}
    differing = [key for key, value in facts.items() if claim.record.get(key, value) != value]
    differing += ["rules"] * (claim.record.get("rules") != instance._rules.digest())
    if differing:
        raise ScheduleError(f"it is about an instance that differs in its {differing[0]}; {_CURE}")


def _plan(claim: Claim, instance: Instance) -> Plan:
    downloads, bound = verifier.verify_plan(instance, claim.schedule), _field(claim, "bound", 0)
    _reaches(claim, downloads)
    if bound > downloads:
        raise ScheduleError(f"its bound is above its {downloads} downloads; make the plan again")
    return Plan(
        instance=instance,
        steps=tuple(map(tuple, claim.schedule)),
        downloads=downloads,
        bound=bound,
        seconds=_field(claim, "seconds", 0.0, int, float),
        stopped=_field(claim, "stopped", None, str),
        after=_field(claim, "after", 0),
    )


def _result(claim: Claim, instance: Instance) -> Result:
    replay = verifier.verify(instance, claim.schedule)
    _reaches(claim, replay.objective)
    bound = _field(claim, "bound", len(instance.nodes) * instance._total_size)
    if bound < replay.objective + (not replay.maximal):
        raise ScheduleError(f"its bound is below what can be reached; {_CURE}")
    return Result(
        method=_field(claim, "method", "saved"),
        seed=_field(claim, "seed", 0),
        schedule=tuple(map(tuple, claim.schedule)),
        bound=bound,
        proof="certificate" if claim.is_certificate else _field(claim, "proof", "trivial"),
        seconds=_field(claim, "seconds", 0.0, int, float),
        stopped=_field(claim, "stopped", None if replay.maximal else "not-maximal", str),
        cut_short=_field(claim, "cut_short", False),
        states=_field(claim, "states", None, int),
        notices=tuple(_field(claim, "notices", [])),
        rounds_bound=_field(claim, "rounds_bound", None, int),
        _replay=replay,
        _proof=Proof(bound, _field(claim, "proof", [])) if claim.is_certificate else None,
    )


def load(path: PathLike, instance: Instance) -> Result | Plan:
    """The result or plan that a file has for this instance, replayed.

    A certificate's bound is checked. Any other is taken as it was saved, and a table of steps has only the
    trivial one.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"the instance is {quoted(instance)}; build one with gtopt.Instance or gtopt.read")
    claims = read_claims(path)
    with located(claims.place):
        claim = claims.about(instance)
        _is_about(claim, instance)
        return _plan(claim, instance) if claim.is_plan else _result(claim, instance)


def verify(instance: Instance, schedule: Iterable[Any] | Result | PathLike) -> Replay:
    """Replay pairs of node labels, a `Result`, or a saved one.

    An illegal step raises `ScheduleError`, naming it and the reason.
    """
    if isinstance(schedule, Result):
        return verifier.verify(instance, schedule.schedule)
    if not isinstance(instance, Instance) or not isinstance(schedule, str | os.PathLike) or schedule == "":
        return verifier.verify(instance, schedule)
    if isinstance(schedule, str) and not os.path.exists(schedule):
        raise ScheduleError(f"there is no file {quoted(schedule)}; give a saved result, or a list of pairs")
    claims = read_claims(schedule)
    with located(claims.place):
        claim = claims.about(instance)
        replay = verifier.verify(instance, claim.exchanges())
        _reaches(claim, replay.objective)
    return replay


def check(certificate: Any) -> certificates.Proven:
    """Check a certificate, given as an object, as JSON text or as a path.

    Returns the `name`, `objective` and `bound` that it proves, or raises `CertificateError` with the reason.
    """
    if isinstance(certificate, os.PathLike) or (isinstance(certificate, str) and os.path.exists(certificate)):
        with located(source.shown(certificate)):
            return certificates.check(source.decode(source.load(certificate), None)[0])
    if isinstance(certificate, str) and certificate.strip() and not set(certificate) & set("{[\n"):
        raise CertificateError(f"there is no file {quoted(certificate)}; give a certificate, or its path")
    return certificates.check(certificate)
