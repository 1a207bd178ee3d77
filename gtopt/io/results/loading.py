"""Saved work comes back: `load`, and the forms of `verify` and `check` that take a path."""

import os
from collections.abc import Iterable
from typing import Any

from gtopt import verifier
from gtopt.base.output import PathLike
from gtopt.errors import CertificateError, InputError, ScheduleError, located, quoted
from gtopt.instance import Instance, check_instance
from gtopt.io import native, source
from gtopt.io.results import certificates
from gtopt.io.results.schedules import Claim, differences, read_claims
from gtopt.plans import Plan, delayed_rounds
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
    if differing := differences(claim, instance):
        raise ScheduleError(f"it is about an instance that differs in its {differing[0]}; {_CURE}")


def _proof(claim: Claim, bound: int) -> Proof | None:
    return Proof(bound, _field(claim, "proof", [])) if claim.is_certificate else None


def _plan(claim: Claim, instance: Instance) -> Plan:
    (downloads, cost), bound = verifier.verify_plan(instance, claim.schedule), _field(claim, "bound", 0)
    _reaches(claim, cost)
    if bound > cost:
        raise ScheduleError(f"its bound is above its cost of {cost}; make the plan again")
    exchanges = [step[1:] for step in claim.schedule if step[0] == "exchange" and len(step) > 3]
    if claim.is_certificate:
        rounds = _field(claim, "after_rounds", [])
        exchanges = [(*step[1:], when) for step, when in zip(claim.schedule, rounds)]
    return Plan(
        instance=instance,
        steps=tuple(tuple(step[:3]) for step in claim.schedule),
        downloads=downloads,
        bound=bound,
        seconds=_field(claim, "seconds", 0.0, int, float),
        stopped=_field(claim, "stopped", None, str),
        after=_field(claim, "after", 0),
        notices=tuple(_field(claim, "notices", [])),
        _proof=_proof(claim, bound),
        _stated=delayed_rounds(instance, exchanges),
    )


def result_of(claim: Claim, instance: Instance) -> Result:
    """Replay a saved schedule, and return it as a result."""
    replay = verifier.verify(instance, claim.schedule)
    _reaches(claim, replay.objective)
    bound = _field(claim, "bound", len(instance.nodes) * instance._total_size)
    if bound < replay.objective + (not replay.maximal):
        raise ScheduleError(f"its bound is below what can be reached; {_CURE}")
    stated = tuple(step[2] for step in claim.schedule if len(step) > 2)
    left_links = not replay.maximal and "step_rounds" not in (claim.record or {})
    return Result(
        method=_field(claim, "method", "saved"),
        seed=_field(claim, "seed", 0),
        schedule=tuple((a, b) for a, b, *_ in claim.schedule),
        bound=bound,
        proof="certificate" if claim.is_certificate else _field(claim, "proof", "trivial"),
        seconds=_field(claim, "seconds", 0.0, int, float),
        stopped=_field(claim, "stopped", "not-maximal" if left_links else None, str),
        cut_short=_field(claim, "cut_short", False),
        states=_field(claim, "states", None, int),
        notices=tuple(_field(claim, "notices", [])),
        rounds_bound=_field(claim, "rounds_bound", None, int),
        _replay=replay,
        _proof=_proof(claim, bound),
        _stated=stated or None,
        _own_objective=_field(claim, "own_objective", None, int),
    )


def load(path: PathLike, instance: Instance) -> Result | Plan:
    """The result or plan that a file has for this instance, replayed."""
    check_instance(instance)
    claims = read_claims(path)
    with located(claims.place):
        claim = claims.about(instance)
        _is_about(claim, instance)
        return _plan(claim, instance) if claim.is_plan else result_of(claim, instance)


def verify(instance: Instance, schedule: Iterable[Any] | Result | PathLike) -> Replay:
    """Replay a schedule by the rules alone.

    Args:
        instance: Who holds what, and under which rules.
        schedule: Steps `(a, b)`, which take their earliest rounds, or steps `(a, b, round)`; a `Result`; or
            the path of a saved one.

    Returns:
        Where the schedule ends.

    Raises:
        ScheduleError: If a step is illegal. It names the step and the reason.
    """
    if isinstance(schedule, Result):
        return verifier.verify(instance, schedule._timed_schedule)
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
    """Check the certificate of a result or a plan, with the checker that `gtopt checker` prints.

    Args:
        certificate: An object, JSON text or a path.

    Returns:
        The `name`, `objective` and `bound` that it proves. A plan's objective is its cost. If the attribute
        `after` is not 0, the bound holds only for plans that start with the first `after` steps of this one.

    Raises:
        CertificateError: If it does not prove its claim. It gives the reason.
    """
    if isinstance(certificate, os.PathLike) or (isinstance(certificate, str) and os.path.exists(certificate)):
        with located(source.shown(certificate)):
            return certificates.check(source.decode(source.load(certificate), None)[0])
    if isinstance(certificate, str) and certificate.strip() and not set(certificate) & set("{[\n"):
        raise CertificateError(f"there is no file {quoted(certificate)}; give a certificate, or its path")
    return certificates.check(certificate)
